"""Makes a starting timetable repeat in the periods of `rules.repeats`.

Each section keeps its number of trips, as the search can mend times, but hardly a difference between two directions.
"""

from typing import NamedTuple

import numpy as np

from turnback.planners.day.problem import PatternPair
from turnback.planners.day.search.rounding import join_sections
from turnback.planners.day.trips.pair_timetable import GridTrip, PatternTrips
from turnback.support.arrays import Ints


class _Period(NamedTuple):
    """One period of RepeatTables in one direction, with the flow model's trips per cycle on each section."""

    cycle_steps: int
    start_step: Ints
    stop_step: Ints
    per_cycle: Ints

    def holds(self, trip: GridTrip) -> bool:
        return bool(self.start_step[trip.first] <= trip.step < self.stop_step[trip.first])

    def copies(self, trip: GridTrip) -> PatternTrips:
        """Returns the trip as it runs in each cycle."""
        start, stop = int(self.start_step[trip.first]), int(self.stop_step[trip.first])
        earliest = start + (trip.step - start) % self.cycle_steps
        return [trip._replace(step=step) for step in range(earliest, stop, self.cycle_steps)]

    def has_every_copy(self, trips: PatternTrips) -> bool:
        return {copy for trip in trips if self.holds(trip) for copy in self.copies(trip)} <= set(trips)

    def even_trips(self) -> PatternTrips:
        """Returns the period's trips, at about even headways on each section."""
        steps = [self.start_step[0] + self.cycle_steps * (np.arange(count) + 0.5) / count for count in self.per_cycle]
        return [copy for trip in join_sections(steps) for copy in self.copies(trip)]


def made_to_repeat(trips: list[PatternTrips], pair: PatternPair, per_cycle: list[Ints]) -> list[PatternTrips]:
    """Returns a pair's trips by direction. Unless they repeat already, those in the periods are replaced.

    `per_cycle` has, for each period, the trips that a cycle should have on each section of the first direction.
    """
    periods = [
        [
            _Period(int(cycle_steps), start[direction], stop[direction], counts[::-1] if direction else counts)
            for cycle_steps, start, stop, counts in zip(*pair.repeats, per_cycle, strict=True)
        ]
        for direction in range(pair.times.directions)
    ]
    directions = list(zip(trips, periods, strict=False))
    if all(period.has_every_copy(old) for old, its_periods in directions for period in its_periods):
        return trips
    return [_with_even_periods(old, its_periods, pair.times.sections) for old, its_periods in directions]


def _with_even_periods(trips: PatternTrips, periods: list[_Period], sections: int) -> PatternTrips:
    """Returns one direction's trips, with each period filled anew.

    Trips that a section gains in a period's first half are taken away just before the period, if there are any, and
    those of its second half just after. Trips that it loses are added there.
    """
    outside = [trip for trip in trips if not any(period.holds(trip) for period in periods)]
    steps_by_section = [_steps_over(outside, section) for section in range(sections)]
    inside = []
    for period in periods:
        old, new = [trip for trip in trips if period.holds(trip)], period.even_trips()
        inside += new
        before, after = int(period.start_step[0]) - 1, int(period.stop_step[-1])
        for section, steps in enumerate(steps_by_section):
            halves = [-np.inf, (before + after) / 2, np.inf]
            old_count, new_count = (np.histogram(_steps_over(each, section), halves)[0] for each in (old, new))
            for edge, surplus in zip((before, after), new_count - old_count, strict=True):
                _change_count(steps, -surplus, edge)
    joined = join_sections([np.sort(steps) for steps in steps_by_section])
    return inside + [_moved_outside(trip, periods) for trip in joined]


def _steps_over(trips: PatternTrips, section: int) -> list[int]:
    return [trip.step for trip in trips if trip.first <= section < trip.last]


def _change_count(steps: list[int], more: int, near: int) -> None:
    """Adds so many `more` steps at one step. If that number is negative, it takes the nearest ones away."""
    steps.sort(key=lambda step: abs(step - near))
    steps[: max(0, -more)] = [near] * max(0, more)


def _moved_outside(trip: GridTrip, periods: list[_Period]) -> GridTrip:
    """Returns the trip at the nearest step that lies in no period."""
    first = trip.first
    edges = [int(edge) for period in periods for edge in (period.start_step[first] - 1, period.stop_step[first])]
    moved = [trip._replace(step=step) for step in sorted([trip.step, *edges], key=lambda step: abs(step - trip.step))]
    return next(trip for trip in moved if not any(period.holds(trip) for period in periods))
