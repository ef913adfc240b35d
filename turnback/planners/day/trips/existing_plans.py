"""Puts the trips of an existing plan, such as the feed's timetable or the plan in force, on the planner's patterns."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from turnback.model import Plan
from turnback.model.change import WITHIN_S
from turnback.planners.day.trips.pair_timetable import DayTrips, GridTrip, PatternTrips, hold_of, unpack_trip
from turnback.planners.day.trips.patterns import TimedPattern
from turnback.support.arrays import Ints3D
from turnback.support.compiled import inlined_helper

RETIMED_SHARE = 0.2
"""The share of the price on change for a trip that moves by a minute or less. Without it, trips would drift."""


class _Departure(NamedTuple):
    """A trip of an existing plan on one pattern: its turning points, and when it enters its first and last segments."""

    first: int
    last: int
    leave_s: int
    leave_last_s: int


def match_trips(plan: Plan, pairs: Sequence[Sequence[TimedPattern]]) -> DayTrips:
    """Returns the plan's trips by pair and direction, without those that no pattern can run between turning points.

    Each is at the first step that leaves no earlier than the trip did.
    """
    return [
        [_on_grid(pattern, departures) for pattern, departures in zip(pair, pair_departures, strict=True)]
        for pair, pair_departures in zip(pairs, _match_departures(plan, pairs), strict=True)
    ]


def _match_departures(plan: Plan, pairs: Sequence[Sequence[TimedPattern]]) -> list[list[list[_Departure]]]:
    departures: list[list[list[_Departure]]] = [[[] for _ in pair] for pair in pairs]
    by_line_and_calls: dict[tuple[str, ...], tuple[list[_Departure], int, int]] = {}
    for pair, pair_departures in zip(pairs, departures, strict=True):
        for pattern, pattern_departures in zip(pair, pair_departures, strict=True):
            stations, positions = pattern.stations, pattern.turning_positions
            for first, last in combinations(range(len(positions)), 2):
                key = (pattern.line, *stations[positions[first] : positions[last] + 1])
                by_line_and_calls.setdefault(key, (pattern_departures, first, last))
    calls = plan.stop_times.astype({"station_id": object}).groupby("trip_id")["station_id"].agg(tuple)
    leave_last_s = plan.moves().groupby("trip_id")["leave_s"].last().to_dict()
    for trip_id, line, leave_s in plan.ends()[["trip_id", "line_id", "leave_s"]].to_numpy():
        if match := by_line_and_calls.get((line, *calls[trip_id])):
            pattern_departures, first, last = match
            pattern_departures.append(_Departure(first, last, leave_s, leave_last_s[trip_id]))
    return departures


def _on_grid(pattern: TimedPattern, departures: list[_Departure]) -> PatternTrips:
    """Returns the departures as trips. The time that a trip loses on its way, against the grid, is its hold."""
    trips = []
    for first, last, leave_s, leave_last_s in departures:
        step = int(pattern.leave_s[pattern.turning_positions[first]].searchsorted(leave_s))
        last_times_s = pattern.leave_s[pattern.turning_positions[last] - 1]
        is_on_time = last_times_s[min(step, len(last_times_s) - 1)] >= leave_last_s
        hold = 0 if is_on_time else int(last_times_s.searchsorted(leave_last_s)) - step
        trips.append(GridTrip(step, first, last, hold))
    return trips


class TripsInForce(NamedTuple):
    """Which of a pair's possible trips the plan in force has.

    Each table is indexed by direction, step and first turning point. Bit n of a cell stands for last turning point n.
    """

    nearby: Ints3D
    """The trips that have the ends of a trip in force, and leave within a minute of it."""
    same: Ints3D
    """The trips that have the ends and the step of a trip in force."""
    hold: Ints3D
    """The hold of the trip in force that leaves that turning point at that step. A cell is a number, not bits."""
    changed_cost_s: float
    """The cost of a trip that is not `nearby`."""


def no_trips_in_force(steps: int, sections: int) -> TripsInForce:
    """Returns tables without any trip, and without a price on change."""
    nearby, same, hold = np.zeros((3, 2, steps, sections), dtype=np.int64)
    return TripsInForce(nearby, same, hold, changed_cost_s=0.0)


def trips_in_force(plan: Plan, pairs: Sequence[Sequence[TimedPattern]], cost_s: float) -> list[TripsInForce]:
    """Returns the tables of each pair."""
    by_pair = []
    for pair, pair_departures in zip(pairs, _match_departures(plan, pairs), strict=True):
        steps = pair[0].leave_s.shape[1]
        tables = no_trips_in_force(steps, pair[0].sections)._replace(changed_cost_s=cost_s)
        for direction, (pattern, departures) in enumerate(zip(pair, pair_departures, strict=True)):
            for departure, (step, first, last, hold) in zip(departures, _on_grid(pattern, departures), strict=True):
                times_s = pattern.leave_s[pattern.turning_positions[first]]
                start, stop = times_s.searchsorted([departure.leave_s - WITHIN_S, departure.leave_s + WITHIN_S + 1])
                tables.nearby[direction, start:stop, first] |= 1 << last
                tables.same[direction, step : step + 1, first] |= 1 << last
                tables.hold[direction, step : step + 1, first] = hold
        by_pair.append(tables)
    return by_pair


@inlined_helper
def change_cost_s(in_force: TripsInForce, direction: int, trip: int) -> float:
    """Returns the price on change that a packed trip pays: all of it, a part if it is only retimed, or none."""
    step, first, last = unpack_trip(trip)
    if not in_force.nearby[direction, step, first] >> last & 1:
        return in_force.changed_cost_s
    if in_force.same[direction, step, first] >> last & 1 and in_force.hold[direction, step, first] == hold_of(trip):
        return 0.0
    return RETIMED_SHARE * in_force.changed_cost_s
