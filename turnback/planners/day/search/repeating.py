"""Keeps trips repeating: a move that changes a trip in a period of `rules.repeats` is made in every cycle of it."""

from turnback.planners.day.rules.repeats import NO_PERIOD, RepeatTables, period_of
from turnback.planners.day.search.edits import (
    NEARBY_TRIPS,
    alternating_offset,
    delete_trip,
    insert_trip,
    is_real_trip,
    nearest_index,
    sort_edited_trips,
)
from turnback.planners.day.trips.pair_timetable import PairTimes, PairTimetable, pack_trip, unpack_trip
from turnback.support.arrays import Ints2D
from turnback.support.compiled import kernel_helper

DIRECTION, TRIP, IS_ADDED = range(3)
"""The columns of a table of changes. A trip that moves is one trip taken away, and one added."""


@kernel_helper
def list_changes(before: PairTimetable, after: PairTimetable, changes: Ints2D) -> int:
    """Fills `changes` with the trips that a move took away or added, by direction and step. Returns their number."""
    count = 0
    for direction in range(2):
        old_index = new_index = after.edited[direction, 0]
        while old_index < before.length[direction] and new_index < after.length[direction]:
            old, new = before.trips[direction, old_index], after.trips[direction, new_index]
            if old != new:
                changes[count, DIRECTION], changes[count, TRIP] = direction, min(old, new)
                changes[count, IS_ADDED] = new < old
                count += 1
            old_index += old <= new
            new_index += new <= old
    return count


@kernel_helper
def first_period_changed(repeats: RepeatTables, changes: Ints2D) -> int:
    """Returns the period of the first change that lies in one, or NO_PERIOD."""
    for change in changes:
        period = period_of(repeats, change[DIRECTION], change[TRIP])
        if period != NO_PERIOD:
            return period
    return NO_PERIOD


@kernel_helper
def repeat_changes(
    times: PairTimes, repeats: RepeatTables, period: int, changes: Ints2D, timetable: PairTimetable
) -> bool:
    """Makes the changes in every cycle of a period, and returns whether it could.

    If any change of a cycle lies in the period, all that cycle's changes are made. So a trip that is added at the
    period's edge keeps its return trip, and one that is shifted over the edge is not lost.
    """
    cycle_steps = repeats.cycle_steps[period]
    is_round_trip = sections_added(changes) != 0  # Moves add and cut track in both directions at once.
    for adds in range(2):
        for change in changes:
            if change[IS_ADDED] != adds:
                continue
            direction = change[DIRECTION]
            earliest, latest = _cycles_to_change(repeats, period, changes, direction, is_round_trip)
            for cycle in range(earliest, latest + 1):
                trip = change[TRIP] + pack_trip(cycle * cycle_steps, 0, 0, 0)
                if period_of(repeats, direction, trip) not in (period, NO_PERIOD):
                    return False
                if not (
                    _add(times, timetable, direction, trip) if adds else _take(repeats, timetable, direction, trip)
                ):
                    return False
    return True


@kernel_helper
def sections_added(changes: Ints2D) -> int:
    """Returns how many more sections the changed trips run over than before. It is negative for a cut."""
    added = 0
    for change in changes:
        _, first, last = unpack_trip(change[TRIP])
        added += last - first if change[IS_ADDED] else first - last
    return added


@kernel_helper
def keep_one_cycle(changes: Ints2D, cycle_steps: int) -> int:
    """Discards changes so that those of each direction span one cycle at most. Returns how many are left at the front.

    Otherwise two of them could be copies of each other. What is left is another move, and is priced as such.
    """
    kept = start = 0
    while start < len(changes):
        stop = start
        while stop < len(changes) and changes[stop, DIRECTION] == changes[start, DIRECTION]:
            stop += 1
        cycle_start = unpack_trip(changes[(start + stop) // 2, TRIP])[0] - cycle_steps // 2
        for index in range(start, stop):
            if 0 <= unpack_trip(changes[index, TRIP])[0] - cycle_start < cycle_steps:
                for column in range(3):
                    changes[kept, column] = changes[index, column]
                kept += 1
        start = stop
    return kept


@kernel_helper
def _cycles_to_change(
    repeats: RepeatTables, period: int, changes: Ints2D, direction: int, is_round_trip: bool
) -> tuple[int, int]:
    """Returns the first and the last cycle, counted from the move's, in which any change lies in the period.

    The changes of the other direction count only for a round trip that is added or cut.
    """
    earliest, latest, cycle_steps = 2**30, -(2**30), repeats.cycle_steps[period]
    for change in changes:
        if is_round_trip or change[DIRECTION] == direction:
            step, first, _ = unpack_trip(change[TRIP])
            earliest = min(earliest, -((step - repeats.start_step[period, change[DIRECTION], first]) // cycle_steps))
            latest = max(latest, (repeats.stop_step[period, change[DIRECTION], first] - 1 - step) // cycle_steps)
    return earliest, latest


@kernel_helper
def _add(times: PairTimes, timetable: PairTimetable, direction: int, trip: int) -> bool:
    """Adds a trip in its place, if the grid and the array have room for it."""
    step = unpack_trip(trip)[0]
    if not 0 < step < times.steps - 1 - times.max_hold_steps[direction]:
        return False
    if timetable.length[direction] == timetable.trips.shape[1]:
        return False
    insert_trip(timetable, direction, nearest_index(timetable, direction, step), trip)
    sort_edited_trips(timetable, direction)
    return True


@kernel_helper
def _take(repeats: RepeatTables, timetable: PairTimetable, direction: int, trip: int) -> bool:
    """Takes a trip away, if it runs. Outside the periods, the nearest trip with the same ends will do."""
    step, first, last = unpack_trip(trip)
    nearest, is_outside = nearest_index(timetable, direction, step), period_of(repeats, direction, trip) == NO_PERIOD
    for attempt in range(2 * NEARBY_TRIPS):
        index = nearest + alternating_offset(attempt)
        if is_real_trip(timetable, direction, index):
            other = timetable.trips[direction, index]
            is_like = unpack_trip(other)[1:] == (first, last) and period_of(repeats, direction, other) == NO_PERIOD
            if other == trip or (is_outside and is_like):
                delete_trip(timetable, direction, index)
                return True
    return False
