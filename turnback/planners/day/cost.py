"""What each trip costs its passengers, and by how much it breaks the rules of the timetable."""

from turnback.arrays import Floats, Ints
from turnback.compiled import part
from turnback.planners.day.line import Line, Service, unpack

STRANDED_S = 3600
LOAD_SPREAD = 0.15
"""Real loads scatter round the expected ones by about this share of a train, so crowding starts to cost early."""


@part
def price_trips(
    line: Line, service: Service, direction: int, start: int, stop: int, prices: Floats, previous: Ints, load: Floats
) -> None:
    """Fills `prices` with the cost and the fault of the trips from `start` up to `stop`.

    A passenger's wait is the trip's time less the time of arrival. The arrivals sum to a constant, which is left out.
    `previous` and `load` are scratch space: the slot of each class's last trip, and a trip's load by section.
    """
    trips = service.trips[direction]
    since = start - 1
    while not is_whole(line, trips[since]):
        since -= 1
    for at in range(since, stop):
        slot, first, last = unpack(trips[at])
        if at >= start:
            is_end_mark = at == service.size[direction] - 1
            boarded = _boarded(line, direction, slot, first, last, previous)
            prices[at, 0] = boarded * (slot * line.step_s + STRANDED_S * is_end_mark)
            if boarded > line.comfortable_places * (1 - LOAD_SPREAD) and not is_end_mark:
                prices[at, 0] += _crowding(line, direction, slot, first, last, previous, load)
            if is_end_mark:
                prices[at, 0] += line.connection_cost * _connections_missed_by(line, direction, previous)
            prices[at, 1] = _fault_s(line, direction, slot, first, last, previous, is_end_mark)
        for board in range(first, last):
            for alight in range(board, last):
                previous[board, alight] = slot


@part
def is_whole(line: Line, trip: int) -> bool:
    _, first, last = unpack(trip)
    return first == 0 and last == line.sections


@part
def _boarded(line: Line, direction: int, slot: int, first: int, last: int, previous: Ints) -> float:
    arrived, total = line.arrived[direction], 0.0
    for board in range(first, last):
        for alight in range(board, last):
            column = line.column[board, alight]
            total += arrived[slot, column] - arrived[previous[board, alight], column]
    return total


@part
def _crowding(line: Line, direction: int, slot: int, first: int, last: int, previous: Ints, load: Floats) -> float:
    arrived = line.arrived[direction]
    for section in range(first, last):
        load[section] = 0.0
    for board in range(first, last):
        for alight in range(board, last):
            column, before = line.column[board, alight] + 1 - board, previous[board, alight]
            for section in range(board, alight + 1):
                load[section] += arrived[slot, column + section] - arrived[before, column + section]
    cost, spread = 0.0, LOAD_SPREAD * line.comfortable_places
    for section in range(first, last):
        ride_s = line.arrive_s[direction, section + 1] - line.arrive_s[direction, section]
        cost += line.crowded_cost * ride_s * _expected_excess(load[section] - line.comfortable_places, spread)
        cost += line.left_behind_cost * _expected_excess(load[section] - line.places, spread)
    return cost


@part
def _expected_excess(mean: float, spread: float) -> float:
    """The mean positive part of a number that is uniform within `spread` of `mean`."""
    return mean if mean >= spread else max(0.0, mean + spread) ** 2 / (4 * spread)


@part
def _connections_missed_by(line: Line, direction: int, previous: Ints) -> int:
    slots = 0
    for board in range(line.sections):
        for alight in range(board, line.sections):
            slots = max(slots, line.last_connection[direction, board, alight] - previous[board, alight])
    return slots


@part
def _fault_s(line: Line, direction: int, slot: int, first: int, last: int, previous: Ints, is_end_mark: bool) -> int:
    """By how long the trip misses the headways and the first and last trains, summed over its sections."""
    fault = 0
    for section in range(first, last):
        before = previous[section, section]
        if is_end_mark:
            fault += max(0, line.last_train[direction, section] - before)
        elif before == 0:
            fault += max(0, slot - line.first_train[direction, section])
        else:
            in_core = min(slot - line.core_opens[direction, section], line.core_closes[direction, section] - before)
            fault += max(0, line.min_gap - slot + before, slot - before - line.max_gap_early_and_late)
            fault += max(0, min(in_core, slot - before - line.max_gap))
    before_midnight_s = -(line.origin_s + slot * line.step_s + line.leave_s[direction, first])
    return fault * line.step_s + max(0, before_midnight_s)
