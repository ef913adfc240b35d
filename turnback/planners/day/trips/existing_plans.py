"""Puts the trips of an existing plan, such as the feed's timetable or the plan in force, on the planner's patterns."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from turnback.model import Plan
from turnback.model.change import WITHIN_S
from turnback.planners.day.trips.pair_timetable import DayTrips, PatternTrips
from turnback.planners.day.trips.patterns import TimedPattern
from turnback.planners.day.trips.time_grid import DepartureGrid
from turnback.support.arrays import Ints

PatternDepartures = list[tuple[int, int, int]]
"""The trips of one pattern, each as its time of departure in seconds and its first and last turning points."""


def match_departures(plan: Plan, pairs: Sequence[Sequence[TimedPattern]]) -> list[list[PatternDepartures]]:
    """Returns the plan's trips by pair and direction, without those that no pattern can run between turning points."""
    departures: list[list[PatternDepartures]] = [[[] for _ in pair] for pair in pairs]
    by_line_and_calls: dict[tuple[str, ...], tuple[PatternDepartures, int, int]] = {}
    for pair, pair_departures in zip(pairs, departures, strict=True):
        for pattern, pattern_departures in zip(pair, pair_departures, strict=True):
            stations, positions = pattern.stations, pattern.turning_positions
            for first, last in combinations(range(len(positions)), 2):
                key = (pattern.line, *stations[positions[first] : positions[last] + 1])
                by_line_and_calls.setdefault(key, (pattern_departures, first, last))
    calls = plan.stop_times.astype({"station_id": object}).groupby("trip_id")["station_id"].agg(tuple)
    for trip_id, line, leave_s in plan.ends()[["trip_id", "line_id", "leave_s"]].to_numpy():
        if match := by_line_and_calls.get((line, *calls[trip_id])):
            pattern_departures, first, last = match
            pattern_departures.append((leave_s, first, last))
    return departures


def match_trips(plan: Plan, pairs: Sequence[Sequence[TimedPattern]]) -> DayTrips:
    """Returns the trips of `match_departures`, each at the first step that leaves no earlier than the trip did."""
    return [
        [_on_grid(pattern, departures) for pattern, departures in zip(pair, pair_departures, strict=True)]
        for pair, pair_departures in zip(pairs, match_departures(plan, pairs), strict=True)
    ]


def _on_grid(pattern: TimedPattern, departures: PatternDepartures) -> PatternTrips:
    return [
        (int(pattern.leave_s[pattern.turning_positions[first]].searchsorted(leave_s)), first, last)
        for leave_s, first, last in departures
    ]


def unchanged_trip_table(
    patterns: Sequence[TimedPattern], departures: list[PatternDepartures], grid: DepartureGrid
) -> Ints:
    """Returns which of a pair's possible trips have the same ends as one of `departures`, and leave within a minute.

    The table is indexed by direction, step and first turning point. Bit n of a cell stands for last turning point n.
    """
    table = np.zeros((2, grid.steps, patterns[0].sections), dtype=np.int64)
    for direction, (pattern, pattern_departures) in enumerate(zip(patterns, departures, strict=True)):
        for leave_s, first, last in pattern_departures:
            times_s = pattern.leave_s[pattern.turning_positions[first]]
            start, stop = times_s.searchsorted([leave_s - WITHIN_S, leave_s + WITHIN_S + 1])
            table[direction, start:stop, first] |= 1 << last
    return table
