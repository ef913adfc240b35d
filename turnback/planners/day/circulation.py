"""Whether trains can work a service. At each turning point they leave in the order in which they came."""

from turnback.arrays import Ints
from turnback.compiled import part
from turnback.planners.day.line import DEPOT, Line, Service, place_of, unpack

ARRIVALS, DEPARTURES = 0, 1


@part
def circulation_fault_s(line: Line, service: Service, times: Ints, counts: Ints) -> int:
    """By how long trains come too late for their next trip, or stay after their track is needed.

    `times` and `counts` are scratch space, by place and by ARRIVALS or DEPARTURES.
    """
    _list_events(line, service, times, counts)
    fault_s = 0
    for place in range(line.sections + 1):
        arrivals, departures, count = times[place, ARRIVALS], times[place, DEPARTURES], counts[place, ARRIVALS]
        stock, tracks = service.stock[place], line.tracks[place]
        for train in range(count - stock):
            fault_s += max(0, arrivals[train] + line.turn_s - departures[train + stock])
        for train in range(0 if tracks == DEPOT else count - tracks):
            fault_s += max(0, departures[train] - arrivals[train + tracks])
    return fault_s


@part
def _list_events(line: Line, service: Service, times: Ints, counts: Ints) -> None:
    for place in range(line.sections + 1):
        counts[place, ARRIVALS] = counts[place, DEPARTURES] = 0
    for direction in range(2):
        for at in range(1, service.size[direction] - 1):
            slot, first, last = unpack(service.trips[direction, at])
            for kind, point, lag_s in (
                (DEPARTURES, first, line.leave_s[direction, first]),
                (ARRIVALS, last, line.arrive_s[direction, last]),
            ):
                place, time_s = place_of(line, direction, point), slot * line.step_s + lag_s
                position = counts[place, kind]
                counts[place, kind] += 1
                while position and times[place, kind, position - 1] > time_s:
                    times[place, kind, position] = times[place, kind, position - 1]
                    position -= 1
                times[place, kind, position] = time_s


@part
def train_km(line: Line, service: Service) -> float:
    km = 0.0
    for direction in range(2):
        for at in range(1, service.size[direction] - 1):
            km += trip_km(line, direction, service.trips[direction, at])
    return km


@part
def trip_km(line: Line, direction: int, trip: int) -> float:
    _, first, last = unpack(trip)
    return float(line.km[direction, last] - line.km[direction, first])
