"""The edits that moves are made of. Each changes one direction's trips in place, and may leave them out of order.

An `index` is a position in `PairTimetable.trips`. A stretch is the track from turning point `start` to `end`.
"""

import numpy as np

from turnback.planners.day.trips.pair_timetable import (
    PairTimes,
    PairTimetable,
    hold_of,
    pack_within_limits,
    unpack_trip,
)
from turnback.support.compiled import chance, inlined_helper, kernel_helper, pick

NEARBY_TRIPS = 4
"""How many trips on each side an edit looks at for a trip to change, and at most spaces out again."""


@inlined_helper
def set_trip(timetable: PairTimetable, direction: int, index: int, trip: int) -> None:
    """Overwrites the trip at an index."""
    timetable.trips[direction, index] = trip
    _mark_edited(timetable, direction, index, index + 1)


@kernel_helper
def set_ends(times: PairTimes, timetable: PairTimetable, direction: int, index: int, first: int, last: int) -> None:
    """Gives the trip at an index other turning points. It keeps its times on the track that it still runs over."""
    trip = timetable.trips[direction, index]
    step, hold = unpack_trip(trip)[0], hold_of(trip)
    if first > times.hold_between[direction, 0]:
        step += hold
    set_trip(timetable, direction, index, pack_within_limits(times, direction, step, first, last, hold))


@inlined_helper
def _mark_edited(timetable: PairTimetable, direction: int, start: int, stop: int) -> None:
    timetable.edited[direction, 0] = min(timetable.edited[direction, 0], start)
    timetable.edited[direction, 1] = max(timetable.edited[direction, 1], stop)


@inlined_helper
def clip_to_grid(times: PairTimes, step: int) -> int:
    """Returns the nearest step that a real trip can have, between the two markers."""
    return min(max(step, 1), times.steps - 2)


@kernel_helper
def random_index(timetable: PairTimetable, direction: int) -> int:
    """Returns the index of a random trip, or of the marker at the end of the day if there is no trip."""
    return 1 + pick(timetable.length[direction] - 2)


@kernel_helper
def nearest_index(timetable: PairTimetable, direction: int, step: int) -> int:
    """Returns the index of the trip nearest to a step, or of the marker at the end of the day if there is no trip."""
    low, high = 1, timetable.length[direction] - 2
    while low < high:
        middle = (low + high) // 2
        halfway_to_next = (timetable.trips[direction, middle] + timetable.trips[direction, middle + 1]) >> 1
        if unpack_trip(halfway_to_next)[0] < step:
            low = middle + 1
        else:
            high = middle
    return low


@inlined_helper
def is_real_trip(timetable: PairTimetable, direction: int, index: int) -> bool:
    """Returns whether an index lies between the two markers."""
    return bool(1 <= index < timetable.length[direction] - 1)


@inlined_helper
def step_at(timetable: PairTimetable, direction: int, index: int) -> int:
    """Returns the step of the trip at an index."""
    return int(unpack_trip(timetable.trips[direction, index])[0])


@kernel_helper
def headway_around(timetable: PairTimetable, direction: int, index: int) -> float:
    """Returns the mean headway in steps, over two trips on each side of an index."""
    low = max(1, index - 2)
    high = max(low, min(timetable.length[direction] - 2, index + 2))
    return (step_at(timetable, direction, high) - step_at(timetable, direction, low)) / max(1, high - low)


@inlined_helper
def shift_trip(times: PairTimes, timetable: PairTimetable, direction: int, index: int, steps: float) -> None:
    """Moves a trip later by some steps, or earlier if they are negative. Does nothing if the index has no real trip."""
    if is_real_trip(timetable, direction, index):
        retime_trip(times, timetable, direction, index, round(steps), 0)


@inlined_helper
def retime_trip(
    times: PairTimes, timetable: PairTimetable, direction: int, index: int, later: int, longer: int
) -> None:
    """Makes a trip start some steps `later`, and its hold some steps `longer`. Either may be negative."""
    trip = timetable.trips[direction, index]
    step, first, last = unpack_trip(trip)
    trip = pack_within_limits(times, direction, step + later, first, last, hold_of(trip) + longer)
    set_trip(timetable, direction, index, trip)


@kernel_helper
def shift_trips_around(
    times: PairTimes, timetable: PairTimetable, direction: int, index: int, full: int, taper: int, steps: int
) -> None:
    """Shifts a trip and `full` trips on each side by `steps`, and `taper` more on each side by less and less."""
    for offset in range(-full - taper, full + taper + 1):
        share = min(1.0, (full + taper + 1 - abs(offset)) / (taper + 1))
        shift_trip(times, timetable, direction, index + offset, steps * share)


@kernel_helper
def respace(
    times: PairTimes, timetable: PairTimetable, direction: int, before: int, after: int, push_steps: float
) -> None:
    """Pushes a few trips on each side of an edit outwards, by less and less. A negative push draws them together.

    `before` and `after` are the indices of the nearest trip on each side.
    """
    reach = pick(NEARBY_TRIPS + 1)
    for offset in range(reach):
        steps = push_steps * (reach - offset) / (reach + 0.5)
        shift_trip(times, timetable, direction, before - offset, -steps)
        shift_trip(times, timetable, direction, after + offset, steps)


@kernel_helper
def insert_trip(timetable: PairTimetable, direction: int, index: int, trip: int) -> None:
    """Inserts a trip before an index. The array must have room for it."""
    for later in range(timetable.length[direction], index, -1):
        timetable.trips[direction, later] = timetable.trips[direction, later - 1]
    timetable.trips[direction, index] = trip
    timetable.length[direction] += 1
    _mark_edited(timetable, direction, index, timetable.length[direction])


@kernel_helper
def delete_trip(timetable: PairTimetable, direction: int, index: int) -> None:
    """Deletes the trip at an index."""
    _mark_edited(timetable, direction, index, timetable.length[direction])
    timetable.length[direction] -= 1
    for later in range(index, timetable.length[direction]):
        timetable.trips[direction, later] = timetable.trips[direction, later + 1]


@kernel_helper
def add_stretch(times: PairTimes, timetable: PairTimetable, direction: int, step: int, start: int, end: int) -> bool:
    """Serves a stretch once more near a step, by extending a trip or by adding one. Returns whether it could."""
    nearest, share_of_pattern = nearest_index(timetable, direction, step), (end - start) / times.sections
    if chance(0.85):
        for attempt in range(2 * NEARBY_TRIPS):
            index = nearest + alternating_offset(attempt)
            if is_real_trip(timetable, direction, index):
                _, first, last = unpack_trip(timetable.trips[direction, index])
                if last == start or first == end:
                    set_ends(times, timetable, direction, index, min(first, start), max(last, end))
                    push_steps = headway_around(timetable, direction, index) * share_of_pattern * np.random.random() / 2
                    respace(times, timetable, direction, index - 1, index + 1, push_steps)
                    return True
    if timetable.length[direction] == timetable.trips.shape[1]:
        return False
    step = clip_to_grid(times, step)
    index = nearest + 1 if step_at(timetable, direction, nearest) < step else nearest
    if 1 < index < timetable.length[direction] - 1 and chance(0.9):
        step = (step_at(timetable, direction, index - 1) + step_at(timetable, direction, index)) // 2
    push_share = share_of_pattern + (1 - share_of_pattern) * np.random.random()
    push_steps = headway_around(timetable, direction, nearest) * push_share / 2
    insert_trip(timetable, direction, index, pack_within_limits(times, direction, step, start, end, 0))
    respace(times, timetable, direction, index - 1, index + 1, push_steps)
    return True


@kernel_helper
def cut_stretch(times: PairTimes, timetable: PairTimetable, direction: int, step: int, start: int, end: int) -> bool:
    """Serves a stretch once less near a step, by shortening a trip or by dropping one. Returns whether it could."""
    nearest, share_of_pattern = nearest_index(timetable, direction, step), (end - start) / times.sections
    for attempt in range(2 * NEARBY_TRIPS):
        index = nearest + alternating_offset(attempt)
        if not is_real_trip(timetable, direction, index):
            continue
        _, first, last = unpack_trip(timetable.trips[direction, index])
        half_headway = headway_around(timetable, direction, index) / 2
        if first == start and last == end:
            delete_trip(timetable, direction, index)
            pull_share = share_of_pattern + (1 - share_of_pattern) * np.random.random()
            respace(times, timetable, direction, index - 1, index, -half_headway * pull_share)
            return True
        if (first == start and last > end) or (first < start and last == end):
            first, last = (end, last) if first == start else (first, start)
            set_ends(times, timetable, direction, index, first, last)
            pull_steps = half_headway * share_of_pattern * np.random.random()
            respace(times, timetable, direction, index - 1, index + 1, -pull_steps)
            return True
    return False


@kernel_helper
def alternating_offset(attempt: int) -> int:
    """Returns 0, 1, -1, 2, -2 and so on, for attempts 0, 1, 2, 3, 4."""
    return (attempt + 1) // 2 if attempt % 2 else -(attempt // 2)


@kernel_helper
def sort_edited_trips(timetable: PairTimetable, direction: int) -> None:
    """Puts the trips back in order of step, by an insertion sort of the edited range."""
    trips = timetable.trips[direction]
    index = max(2, timetable.edited[direction, 0])
    while index < timetable.length[direction] - 1 and index <= timetable.edited[direction, 1]:
        sinking = index
        while trips[sinking] < trips[sinking - 1]:
            trips[sinking], trips[sinking - 1] = trips[sinking - 1], trips[sinking]
            _mark_edited(timetable, direction, sinking - 1, sinking + 1)
            sinking -= 1
        index += 1
