"""The random changes that the search tries. After most, a turning point sends out the trains that it takes in."""

import numpy as np

from turnback.planners.day.circulation import DEPOT
from turnback.planners.day.edits import (
    REACH,
    add_stretch,
    any_trip,
    cut_stretch,
    delete,
    headway_at,
    in_day,
    insert,
    is_trip,
    put,
    put_in_order,
    shift,
    shift_run,
    trip_near,
)
from turnback.planners.day.line import Line, Service, make_trip, unpack
from turnback.support.arrays import Ints
from turnback.support.compiled import chance, kernel_helper, pick


@kernel_helper
def try_move(line: Line, service: Service, tracks: Ints) -> bool:
    """Changes the service in place. If it returns False, the service is spoilt and must be restored."""
    direction, draw = pick(line.ways), np.random.random()
    at = any_trip(service, direction)
    made = True
    if draw < 0.01 or not is_trip(service, direction, at):
        made = _add_anywhere(line, service, direction)
    elif draw < 0.40:
        _retime(line, service, direction, at)
    elif draw < 0.45:
        _retime_train(line, service, direction, at)
    elif draw < 0.80:
        made = _change_round_trip(line, service, direction, at, tracks)
    elif draw < 0.87:
        made = _move_stretch(line, service, direction, at)
    elif draw < 0.98:
        made = _swap_ends(service, direction, at)
    elif draw < 0.995:
        made = _split(line, service, direction, at)
    else:
        made = _move_train(service, pick(len(tracks)), pick(len(tracks)), tracks)
    put_in_order(service, 0)
    put_in_order(service, 1)
    return made


@kernel_helper
def _some_slots(line: Line, service: Service, direction: int, at: int) -> int:
    """Mostly a small part of the headway, and now and then all of it."""
    slots = 1 + int(max(headway_at(service, direction, at), line.min_gap) * np.random.random() ** 4)
    return slots if chance(0.5) else -slots


@kernel_helper
def _retime(line: Line, service: Service, direction: int, at: int) -> None:
    """Shifts a trip or a run of them, and at times the trips that their trains work before or after."""
    slots, size = _some_slots(line, service, direction, at), int(12 * np.random.random() ** 4)
    flat = pick(size + 1)
    slot, first, last = unpack(service.trips[direction, at])
    shift_run(line, service, direction, at, flat, size - flat, slots)
    if chance(0.2):
        partner = (
            _slot_after(line, direction, slot, last) if chance(0.5) else _slot_before(line, direction, slot, first)
        )
        back = _back(line, direction)
        shift_run(line, service, back, trip_near(service, back, partner), flat, size - flat, slots)


@kernel_helper
def _retime_train(line: Line, service: Service, direction: int, at: int) -> None:
    """Shifts a few successive trips of one train, as a train without slack needs."""
    slots = _some_slots(line, service, direction, at)
    for _ in range(2 + int(12 * np.random.random() ** 3)):
        slot, _, last = unpack(service.trips[direction, at])
        shift(line, service, direction, at, slots)
        back = _back(line, direction)
        direction, at = back, trip_near(service, back, _slot_after(line, direction, slot, last))


@kernel_helper
def _back(line: Line, direction: int) -> int:
    return line.ways - 1 - direction


@kernel_helper
def _slot_after(line: Line, direction: int, slot: int, point: int) -> int:
    """About the first slot of the way back that a train can take, if it turns at a point."""
    ready_s = line.arrive_s[direction, in_day(line, slot), point] + line.turn_s
    for _ in range(2):
        slot = in_day(line, slot)
        slot -= (line.leave_s[_back(line, direction), slot, line.sections - point] - ready_s) // line.step_s
    return slot


@kernel_helper
def _slot_before(line: Line, direction: int, slot: int, point: int) -> int:
    needed_s = line.leave_s[direction, in_day(line, slot), point] - line.turn_s
    for _ in range(2):
        slot = in_day(line, slot)
        slot += (needed_s - line.arrive_s[_back(line, direction), slot, line.sections - point]) // line.step_s
    return slot


@kernel_helper
def _stretch_of(line: Line, trip: int, adding: bool) -> tuple[int, int]:
    """A stretch that could be added to a trip or beside it, or cut from it. It may be empty."""
    _, first, last = unpack(trip)
    draw = np.random.random()
    if draw < 0.25:
        return first, last
    if adding and draw < 0.3:
        start = pick(line.sections)
        return start, start + 1 + pick(line.sections - start)
    room_after, room_before = (line.sections - last, first) if adding else (last - first - 1, last - first - 1)
    at_end = room_after > 0 and (room_before == 0 or chance(0.5))
    room = room_after if at_end else room_before
    length = min(room, 1 + int(room * np.random.random() ** 2))
    if adding:
        return (last, last + length) if at_end else (first - length, first)
    return (last - length, last) if at_end else (first, first + length)


@kernel_helper
def _change_round_trip(line: Line, service: Service, direction: int, at: int, tracks: Ints) -> bool:
    """Adds or cuts a stretch in both directions: a round trip more or less, or a turn moved out or in.

    Now and then it does so in one, as a ring or a pinned trip needs.
    """
    adding, trip = chance(0.5), service.trips[direction, at]
    start, end = _stretch_of(line, trip, adding)
    if start == end:
        return False
    headway = max(headway_at(service, direction, at), line.min_gap)
    slot = unpack(trip)[0] + (round(headway * (2 * np.random.random() - 1)) if adding else 0)
    draw, wait = np.random.random(), int(headway * 2 * np.random.random() ** 2)
    if line.ways == 1 or chance(0.03):
        return _change_stretch(line, service, direction, slot, start, end, adding)
    if draw < 0.85:
        turns_at_end = chance(0.5)
        other = _slot_after(line, direction, slot, end) if turns_at_end else _slot_before(line, direction, slot, start)
        other += wait if turns_at_end else -wait
    else:
        # Between depots the way back may be at any time, and the train may sleep in the other one.
        other = unpack(service.trips[1 - direction, any_trip(service, 1 - direction)])[0]
        if chance(0.5):
            here, there = line.place[direction, start], line.place[direction, end]
            if adding == (slot < other):
                here, there = there, here
            _move_train(service, here, there, tracks)
    return _change_stretch(line, service, direction, slot, start, end, adding) and _change_stretch(
        line, service, 1 - direction, other, line.sections - end, line.sections - start, adding
    )


@kernel_helper
def _change_stretch(
    line: Line, service: Service, direction: int, slot: int, start: int, end: int, adding: bool
) -> bool:
    if adding:
        return add_stretch(line, service, direction, slot, start, end)
    return cut_stretch(line, service, direction, slot, start, end)


@kernel_helper
def _add_anywhere(line: Line, service: Service, direction: int) -> bool:
    """A round trip at any time of the day, which need not be near any other."""
    slot, start = pick(line.slots), pick(line.sections)
    end = start + 1 + pick(line.sections - start)
    if not add_stretch(line, service, direction, slot, start, end):
        return False
    other = _slot_after(line, direction, slot, end)
    return line.ways == 1 or add_stretch(
        line, service, 1 - direction, other, line.sections - end, line.sections - start
    )


@kernel_helper
def _move_stretch(line: Line, service: Service, direction: int, at: int) -> bool:
    """Serves a stretch at another time instead."""
    trip = service.trips[direction, at]
    start, end = _stretch_of(line, trip, False)
    slot = unpack(trip)[0]
    other = slot + round(2 * (np.random.random() - 0.5) * line.slots * np.random.random() ** 4)
    if start == end or not cut_stretch(line, service, direction, slot, start, end):
        return False
    return add_stretch(line, service, direction, other, start, end)


@kernel_helper
def _swap_ends(service: Service, direction: int, at: int) -> bool:
    """Two neighbours swap their starts, their ends or both. Two that meet end to start become one."""
    other = at + (1 + int(REACH * np.random.random() ** 3)) * (1 if chance(0.5) else -1)
    if not is_trip(service, direction, other):
        return False
    slot, first, last = unpack(service.trips[direction, at])
    other_slot, other_first, other_last = unpack(service.trips[direction, other])
    draw = pick(3)
    if draw != 0:
        first, other_first = other_first, first
    if draw != 1:
        last, other_last = other_last, last
    if first >= last or other_first > other_last:
        return False
    put(service, direction, at, make_trip(slot, first, last))
    put(service, direction, other, make_trip(other_slot, other_first, other_last))
    if other_first == other_last:
        delete(service, direction, other)
    return True


@kernel_helper
def _split(line: Line, service: Service, direction: int, at: int) -> bool:
    """A trip ends early, and another train takes over the rest."""
    slot, first, last = unpack(service.trips[direction, at])
    if last - first < 2 or service.size[direction] == service.trips.shape[1]:
        return False
    point = first + 1 + pick(last - first - 1)
    put(service, direction, at, make_trip(slot, first, point))
    insert(service, direction, at + 1, make_trip(slot, point, last))
    if chance(0.7):
        shift(line, service, direction, at + pick(2), _some_slots(line, service, direction, at))
    return True


@kernel_helper
def _move_train(service: Service, source: int, target: int, tracks: Ints) -> bool:
    """A train starts and ends its day in another depot."""
    if service.stock[source] == 0 or tracks[target] != DEPOT:
        return False
    service.stock[source] -= 1
    service.stock[target] += 1
    return True
