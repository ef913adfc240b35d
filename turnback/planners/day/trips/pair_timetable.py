"""The times and the trips of one pair of patterns, as the arrays that the compiled search works on.

Turning points are numbered from 0 in each direction's running order, so point n of one direction is point
`sections - n` of the other. Arrays are indexed by direction and then by step, so that a trip's data lie together.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from turnback.model import Limits
from turnback.planners.day.trips.patterns import TimedPattern
from turnback.planners.day.trips.time_grid import DepartureGrid
from turnback.support.arrays import Floats2D, Int32s3D, Ints, Ints2D
from turnback.support.compiled import inlined_helper, kernel_helper


class GridTrip(NamedTuple):
    """A trip on a pattern: its step, its first and last turning points, and the steps for which it is held."""

    step: int
    first: int
    last: int
    hold: int = 0


PatternTrips = list[GridTrip]
DayTrips = list[list[PatternTrips]]
"""The trips of all planned patterns, by pair and direction."""


class PairTimes(NamedTuple):
    """When and how far a pair's trips can run. The search never changes this."""

    directions: int
    """2, or 1 for a pair with one pattern."""
    sections: int
    steps: int
    step_s: int
    min_layover_s: int
    min_headway_steps: int
    """The network's shortest headway, which sizes the search's moves. A segment may have another."""
    leave_s: Int32s3D
    """When a trip leaves, by direction, step and turning point."""
    arrive_s: Int32s3D
    """When a trip arrives, by direction, step and turning point."""
    km: Floats2D
    """The distance from the first station, by direction and turning point."""
    stabling: Ints2D
    """The fleet's number for the depot or turn-back, by direction and turning point."""
    hold_between: Ints2D
    """By direction: the last turning point before the pattern's hold point, and the first one after it."""
    max_hold_steps: Ints
    """By direction: the longest hold. It is 0 for a pattern without a hold point."""


class PairTimetable(NamedTuple):
    """A pair's current trips, which the search changes in place."""

    trips: Ints2D
    """By direction: the packed trips in order of step. The first and the last are markers, which do not run. They are
    full-length trips at the two ends of the grid, so that every real trip has one before it and one after it."""
    length: Ints
    """By direction: how many entries of `trips` are in use, with the two markers."""
    edited: Ints2D
    """By direction: the start and the stop of the range of `trips` that the current move has written to."""
    overnight_trains: Ints
    """The trains that start and end the day at each stabling. All pairs of a fleet share this array."""

    def trip_table(self, direction: int) -> Ints:
        """Returns the trips that run, with a column for each field of GridTrip."""
        trips = self.trips[direction, 1 : self.length[direction] - 1]
        return np.column_stack([*unpack_trip(trips), hold_of(trips)])

    def trip_lists(self) -> list[PatternTrips]:
        """Returns the trips that run, by direction."""
        return [list(map(GridTrip._make, self.trip_table(direction).tolist())) for direction in (0, 1)]


Packed = TypeVar("Packed", int, Ints)


@kernel_helper
def pack_trip(step: int, first: int, last: int, hold: int) -> int:
    """Returns the fields of a GridTrip as one integer, which sorts by step."""
    return step << 24 | hold << 16 | first << 8 | last


@kernel_helper
def unpack_trip(trip: Packed) -> tuple[Packed, Packed, Packed]:
    """Returns a packed trip's step, and its first and last turning points."""
    return trip >> 24, trip >> 8 & 255, trip & 255


@kernel_helper
def hold_of(trip: Packed) -> Packed:
    """Returns the steps for which a packed trip is held."""
    return trip >> 16 & 255


@inlined_helper
def pack_within_limits(times: PairTimes, direction: int, step: int, first: int, last: int, hold: int) -> int:
    """Returns a packed trip that lies between the two markers. It is held only if it runs through the hold point."""
    step = min(max(step, 1), times.steps - 2)
    runs_through = first <= times.hold_between[direction, 0] and times.hold_between[direction, 1] <= last
    longest = min(times.max_hold_steps[direction], times.steps - 2 - step) if runs_through else 0
    return pack_trip(step, first, last, min(max(hold, 0), longest))


@inlined_helper
def is_full_length(times: PairTimes, trip: int) -> bool:
    """Returns whether a packed trip runs from the first turning point to the last."""
    return bool(trip & 0xFFFF == times.sections)


@inlined_helper
def trip_km(times: PairTimes, direction: int, trip: int) -> float:
    """Returns the length of a packed trip."""
    _, first, last = unpack_trip(trip)
    return float(times.km[direction, last] - times.km[direction, first])


def make_pair_times(
    patterns: Sequence[TimedPattern], grid: DepartureGrid, limits: Limits, stablings: list[list[int]]
) -> PairTimes:
    """Returns a pair's times. A pair with one pattern has it in both directions, and runs trips only in the first."""
    both = patterns[0], patterns[-1]
    leave_s = [np.vstack([pattern.leave_s, pattern.arrive_s[-1]])[pattern.turning_positions].T for pattern in both]
    arrive_s = [np.vstack([pattern.leave_s[0], pattern.arrive_s])[pattern.turning_positions].T for pattern in both]
    return PairTimes(
        directions=len(patterns),
        sections=patterns[0].sections,
        steps=grid.steps,
        step_s=grid.step_s,
        min_layover_s=limits.min_turn_s,
        min_headway_steps=-(-limits.min_headway_s // grid.step_s),
        leave_s=np.ascontiguousarray(leave_s),
        arrive_s=np.ascontiguousarray(arrive_s),
        km=np.array([pattern.km for pattern in both]),
        stabling=np.array([stablings[0], stablings[-1]], dtype=np.int64),
        hold_between=np.array([pattern.turning_points_around_hold() for pattern in both], dtype=np.int64),
        max_hold_steps=np.array([pattern.max_hold_steps for pattern in both], dtype=np.int64),
    )


def make_pair_timetable(
    times: PairTimes, trips: list[PatternTrips], overnight_trains: Ints, max_trips: int
) -> PairTimetable:
    """Returns a timetable with these trips, by direction. A trip outside the grid is moved to its edge."""
    timetable = PairTimetable(
        trips=np.zeros((2, max_trips), dtype=np.int64),
        length=np.zeros(2, dtype=np.int64),
        edited=np.zeros((2, 2), dtype=np.int64),
        overnight_trains=overnight_trains,
    )
    for direction in (0, 1):
        wanted = trips[direction][: max_trips - 2] if direction < len(trips) else []
        packed = sorted(pack_within_limits(times, direction, *trip) for trip in wanted)
        with_markers = [pack_trip(0, 0, times.sections, 0), *packed, pack_trip(times.steps - 1, 0, times.sections, 0)]
        timetable.trips[direction, : len(with_markers)] = with_markers
        timetable.length[direction] = len(with_markers)
    return timetable
