"""The random moves that the search tries. Most keep the arrivals and departures at each turning point in balance.

An `index` is a position in `PairTimetable.trips`. A stretch is the track from turning point `start` to `end`. A move
that returns a bool returns whether it could be made. Powers of random numbers make small changes the most likely.
"""

import numpy as np

from turnback.planners.day.rules.circulation import DEPOT
from turnback.planners.day.search.edits import (
    NEARBY_TRIPS,
    add_stretch,
    clip_to_grid,
    cut_stretch,
    delete_trip,
    headway_around,
    insert_trip,
    is_real_trip,
    nearest_index,
    random_index,
    retime_trip,
    set_ends,
    shift_trip,
    shift_trips_around,
    sort_edited_trips,
    step_at,
)
from turnback.planners.day.trips.pair_timetable import PairTimes, PairTimetable, hold_of, unpack_trip
from turnback.support.arrays import Floats, Ints
from turnback.support.compiled import chance, kernel_helper, pick

ADD_ANYWHERE, HOLD, RETIME, RETIME_BLOCK, ADD_OR_CUT, MOVE_STRETCH, SWAP_ENDS, SPLIT, MOVE_OVERNIGHT_TRAIN = range(9)
"""The kinds of move."""


@kernel_helper
def random_kind(shares: Floats) -> int:
    """Returns a kind of move. `shares` holds the chance of each kind."""
    kind, draw = 0, np.random.random()
    while draw >= shares[kind] and kind < len(shares) - 1:
        draw -= shares[kind]
        kind += 1
    return kind


@kernel_helper
def try_move(times: PairTimes, timetable: PairTimetable, tracks: Ints, kind: int, share_of_day: float) -> bool:
    """Makes a random move of one kind in place, at the trip that is this far through the day's list.

    If it returns False, the move is half made, and the caller must undo it.
    """
    direction = pick(times.directions)
    index = 1 + int(share_of_day * (timetable.length[direction] - 2))
    is_made = True
    if kind == ADD_ANYWHERE or not is_real_trip(timetable, direction, index):
        is_made = _add_round_trip_anywhere(times, timetable, direction)
    elif kind == HOLD and times.max_hold_steps[direction]:
        is_made = _change_hold(times, timetable, direction, index)
    elif kind <= RETIME:
        _retime_trips(times, timetable, direction, index)
    elif kind == RETIME_BLOCK:
        _retime_block(times, timetable, direction, index)
    elif kind == ADD_OR_CUT:
        is_made = _add_or_cut_round_trip(times, timetable, direction, index, tracks)
    elif kind == MOVE_STRETCH:
        is_made = _move_stretch(times, timetable, direction, index)
    elif kind == SWAP_ENDS:
        is_made = _swap_ends(times, timetable, direction, index)
    elif kind == SPLIT:
        is_made = _split_trip(times, timetable, direction, index)
    else:
        is_made = _move_overnight_train(timetable, pick(len(tracks)), pick(len(tracks)), tracks)
    sort_edited_trips(timetable, 0)
    sort_edited_trips(timetable, 1)
    return is_made


@kernel_helper
def _random_shift(times: PairTimes, timetable: PairTimetable, direction: int, index: int) -> int:
    """Returns steps to shift a trip by, earlier or later: mostly a small part of the headway, and at most all of it."""
    headway = max(headway_around(timetable, direction, index), times.min_headway_steps)
    steps = 1 + int(headway * np.random.random() ** 4)
    return steps if chance(0.5) else -steps


@kernel_helper
def _retime_trips(times: PairTimes, timetable: PairTimetable, direction: int, index: int) -> None:
    """Shifts a trip with some of its neighbours, and at times also the trips that their trains work before or after."""
    steps = _random_shift(times, timetable, direction, index)
    neighbours = int(12 * np.random.random() ** 4)
    full = pick(neighbours + 1)
    step, first, last = unpack_trip(timetable.trips[direction, index])
    shift_trips_around(times, timetable, direction, index, full, neighbours - full, steps)
    if chance(0.2):
        if chance(0.5):
            opposite_step = _step_of_next_trip(times, direction, step, last)
        else:
            opposite_step = _step_of_previous_trip(times, direction, step, first)
        opposite = _opposite(times, direction)
        opposite_index = nearest_index(timetable, opposite, opposite_step)
        shift_trips_around(times, timetable, opposite, opposite_index, full, neighbours - full, steps)


@kernel_helper
def _change_hold(times: PairTimes, timetable: PairTimetable, direction: int, index: int) -> bool:
    """Holds a trip for more or less time, by moving its part before the hold point, its part after it, or both."""
    trip = timetable.trips[direction, index]
    steps = 1 + int(times.max_hold_steps[direction] * np.random.random() ** 3)
    longer = steps if chance(0.5) else -min(steps, hold_of(trip))
    retime_trip(times, timetable, direction, index, -round(longer * pick(3) / 2), longer)
    return bool(hold_of(timetable.trips[direction, index]) != hold_of(trip))


@kernel_helper
def _retime_block(times: PairTimes, timetable: PairTimetable, direction: int, index: int) -> None:
    """Shifts a few successive trips of one train. A train with no spare layover cannot shift one trip alone."""
    steps = _random_shift(times, timetable, direction, index)
    for _ in range(2 + int(12 * np.random.random() ** 3)):
        step, _, last = unpack_trip(timetable.trips[direction, index])
        shift_trip(times, timetable, direction, index, steps)
        next_step = _step_of_next_trip(times, direction, step, last)
        direction = _opposite(times, direction)
        index = nearest_index(timetable, direction, next_step)


@kernel_helper
def _opposite(times: PairTimes, direction: int) -> int:
    """Returns the direction of a train's next trip, which is the same direction in a pair with one pattern."""
    return times.directions - 1 - direction


@kernel_helper
def _step_of_next_trip(times: PairTimes, direction: int, step: int, point: int) -> int:
    """Returns about the first step in the opposite direction that a trip's train can work, if it turns at `point`."""
    ready_s = times.arrive_s[direction, clip_to_grid(times, step), point] + times.min_layover_s
    # Running times vary through the day, so the first estimate is corrected once.
    for _ in range(2):
        step = clip_to_grid(times, step)
        step -= (times.leave_s[_opposite(times, direction), step, times.sections - point] - ready_s) // times.step_s
    return step


@kernel_helper
def _step_of_previous_trip(times: PairTimes, direction: int, step: int, point: int) -> int:
    """Returns about the last step in the opposite direction whose train can work a trip that starts at `point`."""
    needed_s = times.leave_s[direction, clip_to_grid(times, step), point] - times.min_layover_s
    for _ in range(2):
        step = clip_to_grid(times, step)
        step += (needed_s - times.arrive_s[_opposite(times, direction), step, times.sections - point]) // times.step_s
    return step


@kernel_helper
def _random_stretch(times: PairTimes, trip: int, adds: bool) -> tuple[int, int]:
    """Returns a stretch to add to a trip or beside it, or else one to cut from it. The stretch may be empty."""
    _, first, last = unpack_trip(trip)
    draw = np.random.random()
    if draw < 0.25:
        return first, last
    if adds and draw < 0.3:
        start = pick(times.sections)
        return start, start + 1 + pick(times.sections - start)
    if adds:
        most_at_end, most_at_start = times.sections - last, first
    else:
        most_at_end = most_at_start = last - first - 1
    is_at_end = most_at_end > 0 and (most_at_start == 0 or chance(0.5))
    most_sections = most_at_end if is_at_end else most_at_start
    sections = min(most_sections, 1 + int(most_sections * np.random.random() ** 2))
    if adds:
        return (last, last + sections) if is_at_end else (first - sections, first)
    return (last - sections, last) if is_at_end else (first, first + sections)


@kernel_helper
def _add_or_cut_round_trip(
    times: PairTimes, timetable: PairTimetable, direction: int, index: int, tracks: Ints
) -> bool:
    """Adds or cuts a stretch in both directions: a round trip more or less, or a short turn made longer or shorter.

    Now and then it changes one direction only, which a ring or a pinned trip needs.
    """
    adds, trip = chance(0.5), timetable.trips[direction, index]
    start, end = _random_stretch(times, trip, adds)
    if start == end:
        return False
    headway = max(headway_around(timetable, direction, index), times.min_headway_steps)
    step = unpack_trip(trip)[0] + (round(headway * (2 * np.random.random() - 1)) if adds else 0)
    turns_soon = chance(0.85)
    extra_layover_steps = int(headway * 2 * np.random.random() ** 2)
    if times.directions == 1 or chance(0.03):
        return _add_or_cut_stretch(times, timetable, direction, step, start, end, adds)
    opposite = 1 - direction
    if turns_soon:
        if chance(0.5):
            opposite_step = _step_of_next_trip(times, direction, step, end) + extra_layover_steps
        else:
            opposite_step = _step_of_previous_trip(times, direction, step, start) - extra_layover_steps
    else:
        # Between two depots the trip back may be at any time, and the train may spend the night in the other depot.
        opposite_step = step_at(timetable, opposite, random_index(timetable, opposite))
        if chance(0.5):
            source, target = times.stabling[direction, start], times.stabling[direction, end]
            if adds == (step < opposite_step):
                source, target = target, source
            _move_overnight_train(timetable, source, target, tracks)
    if not _add_or_cut_stretch(times, timetable, direction, step, start, end, adds):
        return False
    opposite_start, opposite_end = times.sections - end, times.sections - start
    return _add_or_cut_stretch(times, timetable, opposite, opposite_step, opposite_start, opposite_end, adds)


@kernel_helper
def _add_or_cut_stretch(
    times: PairTimes, timetable: PairTimetable, direction: int, step: int, start: int, end: int, adds: bool
) -> bool:
    if adds:
        return add_stretch(times, timetable, direction, step, start, end)
    return cut_stretch(times, timetable, direction, step, start, end)


@kernel_helper
def _add_round_trip_anywhere(times: PairTimes, timetable: PairTimetable, direction: int) -> bool:
    """Adds a round trip over a random stretch at any time of the day, which need not be near another trip."""
    step = pick(times.steps)
    start = pick(times.sections)
    end = start + 1 + pick(times.sections - start)
    if not add_stretch(times, timetable, direction, step, start, end):
        return False
    if times.directions == 1:
        return True
    opposite_step = _step_of_next_trip(times, direction, step, end)
    return add_stretch(times, timetable, 1 - direction, opposite_step, times.sections - end, times.sections - start)


@kernel_helper
def _move_stretch(times: PairTimes, timetable: PairTimetable, direction: int, index: int) -> bool:
    """Cuts a stretch from a trip, and serves that stretch at another time instead."""
    trip = timetable.trips[direction, index]
    start, end = _random_stretch(times, trip, False)
    step = unpack_trip(trip)[0]
    new_step = step + round(2 * (np.random.random() - 0.5) * times.steps * np.random.random() ** 4)
    if start == end or not cut_stretch(times, timetable, direction, step, start, end):
        return False
    return add_stretch(times, timetable, direction, new_step, start, end)


@kernel_helper
def _swap_ends(times: PairTimes, timetable: PairTimetable, direction: int, index: int) -> bool:
    """Swaps the starts, the ends or both of two nearby trips. Two trips that meet end to start can become one."""
    other = index + (1 + int(NEARBY_TRIPS * np.random.random() ** 3)) * (1 if chance(0.5) else -1)
    if not is_real_trip(timetable, direction, other):
        return False
    _, first, last = unpack_trip(timetable.trips[direction, index])
    _, other_first, other_last = unpack_trip(timetable.trips[direction, other])
    draw = pick(3)
    if draw != 0:
        first, other_first = other_first, first
    if draw != 1:
        last, other_last = other_last, last
    if first >= last or other_first > other_last:
        return False
    set_ends(times, timetable, direction, index, first, last)
    set_ends(times, timetable, direction, other, other_first, other_last)
    if other_first == other_last:
        delete_trip(timetable, direction, other)
    return True


@kernel_helper
def _split_trip(times: PairTimes, timetable: PairTimetable, direction: int, index: int) -> bool:
    """Splits a trip in two at a turning point, and mostly shifts one of the two."""
    _, first, last = unpack_trip(timetable.trips[direction, index])
    if last - first < 2 or timetable.length[direction] == timetable.trips.shape[1]:
        return False
    point = first + 1 + pick(last - first - 1)
    insert_trip(timetable, direction, index + 1, timetable.trips[direction, index])
    set_ends(times, timetable, direction, index, first, point)
    set_ends(times, timetable, direction, index + 1, point, last)
    if chance(0.7):
        shift_trip(times, timetable, direction, index + pick(2), _random_shift(times, timetable, direction, index))
    return True


@kernel_helper
def _move_overnight_train(timetable: PairTimetable, source: int, target: int, tracks: Ints) -> bool:
    """Makes one train start and end its day at the stabling `target` instead of `source`, if the target is a depot."""
    if timetable.overnight_trains[source] == 0 or tracks[target] != DEPOT:
        return False
    timetable.overnight_trains[source] -= 1
    timetable.overnight_trains[target] += 1
    return True
