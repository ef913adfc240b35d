"""The steps that moves are made of. Each changes one direction's trips in place, and may leave them out of order."""

import numpy as np

from turnback.planners.day.line import Line, Service, make_trip, unpack
from turnback.support.compiled import chance, inlined_helper, kernel_helper, pick

REACH = 4
"""How many trips away a partner for a change is looked for, and how many are spaced again."""


@inlined_helper
def put(service: Service, direction: int, at: int, trip: int) -> None:
    service.trips[direction, at] = trip
    _touch(service, direction, at, at + 1)


@inlined_helper
def _touch(service: Service, direction: int, start: int, stop: int) -> None:
    service.touched[direction, 0] = min(service.touched[direction, 0], start)
    service.touched[direction, 1] = max(service.touched[direction, 1], stop)


@inlined_helper
def in_day(line: Line, slot: int) -> int:
    return min(max(slot, 1), line.slots - 2)


@kernel_helper
def any_trip(service: Service, direction: int) -> int:
    """Where there is none, it is the mark at the end of the day."""
    return 1 + pick(service.size[direction] - 2)


@kernel_helper
def trip_near(service: Service, direction: int, slot: int) -> int:
    low, high = 1, service.size[direction] - 2
    while low < high:
        middle = (low + high) // 2
        if unpack(service.trips[direction, middle] + service.trips[direction, middle + 1] >> 1)[0] < slot:
            low = middle + 1
        else:
            high = middle
    return low


@inlined_helper
def is_trip(service: Service, direction: int, at: int) -> bool:
    return bool(1 <= at < service.size[direction] - 1)


@kernel_helper
def headway_at(service: Service, direction: int, at: int) -> float:
    low = max(1, at - 2)
    high = max(low, min(service.size[direction] - 2, at + 2))
    return (unpack(service.trips[direction, high])[0] - unpack(service.trips[direction, low])[0]) / max(1, high - low)


@inlined_helper
def shift(line: Line, service: Service, direction: int, at: int, slots: float) -> None:
    if is_trip(service, direction, at):
        slot, first, last = unpack(service.trips[direction, at])
        put(service, direction, at, make_trip(in_day(line, slot + round(slots)), first, last))


@kernel_helper
def shift_run(line: Line, service: Service, direction: int, at: int, flat: int, taper: int, slots: int) -> None:
    """Shifts the trips within `flat` of one, and the `taper` beyond them on each side by less and less."""
    for away in range(-flat - taper, flat + taper + 1):
        shift(line, service, direction, at + away, slots * min(1.0, (flat + taper + 1 - abs(away)) / (taper + 1)))


@kernel_helper
def space_again(line: Line, service: Service, direction: int, before: int, after: int, push: float) -> None:
    """Pushes the trips on either side of a change apart, or draws them together, by less and less."""
    reach = pick(REACH + 1)
    for away in range(reach):
        slots = push * (reach - away) / (reach + 0.5)
        shift(line, service, direction, before - away, -slots)
        shift(line, service, direction, after + away, slots)


@kernel_helper
def insert(service: Service, direction: int, at: int, trip: int) -> None:
    for later in range(service.size[direction], at, -1):
        service.trips[direction, later] = service.trips[direction, later - 1]
    service.trips[direction, at] = trip
    service.size[direction] += 1
    _touch(service, direction, at, service.size[direction])


@kernel_helper
def delete(service: Service, direction: int, at: int) -> None:
    _touch(service, direction, at, service.size[direction])
    service.size[direction] -= 1
    for later in range(at, service.size[direction]):
        service.trips[direction, later] = service.trips[direction, later + 1]


@kernel_helper
def add_stretch(line: Line, service: Service, direction: int, slot: int, start: int, end: int) -> bool:
    """Serves the track between two turning points once more near a slot, by a longer trip or by a new one."""
    near, share = trip_near(service, direction, slot), (end - start) / line.sections
    for away in range(2 * REACH if chance(0.85) else 0):
        at = near + _outwards(away)
        if is_trip(service, direction, at):
            own, first, last = unpack(service.trips[direction, at])
            if last == start or first == end:
                put(service, direction, at, make_trip(own, min(first, start), max(last, end)))
                push = headway_at(service, direction, at) * share * np.random.random() / 2
                space_again(line, service, direction, at - 1, at + 1, push)
                return True
    if service.size[direction] == service.trips.shape[1]:
        return False
    slot = in_day(line, slot)
    at = near + (unpack(service.trips[direction, near])[0] < slot)
    if 1 < at < service.size[direction] - 1 and chance(0.9):
        slot = (unpack(service.trips[direction, at - 1])[0] + unpack(service.trips[direction, at])[0]) // 2
    push = headway_at(service, direction, near) * (share + (1 - share) * np.random.random()) / 2
    insert(service, direction, at, make_trip(slot, start, end))
    space_again(line, service, direction, at - 1, at + 1, push)
    return True


@kernel_helper
def cut_stretch(line: Line, service: Service, direction: int, slot: int, start: int, end: int) -> bool:
    """Serves the track between two turning points once less near a slot, by a shorter trip or by dropping one."""
    near, share = trip_near(service, direction, slot), (end - start) / line.sections
    for away in range(2 * REACH):
        at = near + _outwards(away)
        if not is_trip(service, direction, at):
            continue
        own, first, last = unpack(service.trips[direction, at])
        pull = headway_at(service, direction, at) / 2
        if first == start and last == end:
            delete(service, direction, at)
            space_again(line, service, direction, at - 1, at, -pull * (share + (1 - share) * np.random.random()))
            return True
        if (first == start and last > end) or (first < start and last == end):
            put(service, direction, at, make_trip(own, end, last) if first == start else make_trip(own, first, start))
            space_again(line, service, direction, at - 1, at + 1, -pull * share * np.random.random())
            return True
    return False


@kernel_helper
def _outwards(step: int) -> int:
    """0, 1, -1, 2, -2 and so on."""
    return (step + 1) // 2 if step % 2 else -(step // 2)


@kernel_helper
def put_in_order(service: Service, direction: int) -> None:
    trips = service.trips[direction]
    at = max(2, service.touched[direction, 0])
    while at < service.size[direction] - 1 and at <= service.touched[direction, 1]:
        back = at
        while trips[back] < trips[back - 1]:
            trips[back], trips[back - 1] = trips[back - 1], trips[back]
            _touch(service, direction, back - 1, back + 1)
            back -= 1
        at += 1
