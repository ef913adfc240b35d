"""Builds the sparse timetable: round trips from one depot, over the whole pattern, at the longest headway.

A pair that is alone on its track keeps the rules with it. So it is the search's last resort, and it tells an error
message how many trains or train-km would be enough.
"""

import math

import numpy as np

from turnback.planners.day.problem import DayProblem, PatternPair
from turnback.planners.day.rules.circulation import DEPOT
from turnback.planners.day.trips.pair_timetable import GridTrip, PatternTrips


def main_pairs(problem: DayProblem, fleet: str) -> list[PatternPair]:
    """Returns the first pair of each of a fleet's lines, which holds the line's longest pattern."""
    by_line: dict[str, PatternPair] = {}
    for pair in problem.pairs:
        if pair.fleet.name == fleet:
            by_line.setdefault(pair.line, pair)
    return list(by_line.values())


def trains_for_sparse_timetable(problem: DayProblem, fleet: str) -> int:
    """Returns the trains that a fleet needs to run the sparse timetable on the main pair of each of its lines."""
    return sum(_trains_for(pair) for pair in main_pairs(problem, fleet))


def _trains_for(pair: PatternPair) -> int:
    return math.ceil(sum(pair.trip_and_layover_steps()) / pair.max_headway_steps())


def sparse_trips(pair: PatternPair) -> list[PatternTrips]:
    """Returns a pair's sparse timetable by direction, from the depot that needs the fewest trips."""
    depots = np.flatnonzero(pair.fleet.tracks[pair.times.stabling[0]] == DEPOT).tolist()
    timetables = [_round_trips_from(pair, depot) for depot in depots or [0]]
    return min(timetables, key=lambda trips: sum(map(len, trips)))


def _round_trips_from(pair: PatternPair, depot: int) -> list[PatternTrips]:
    """Returns the sparse timetable whose trains pull out and pull in at this turning point of the first direction."""
    times, headway, trains = pair.times, pair.max_headway_steps(), _trains_for(pair)
    if times.directions == 1:
        depot = 0
    cycle_steps = trains * headway
    inward_lag = _steps_until_trip_back(pair, cycle_steps)

    # For each segment: when a round trip must set out to be its first train, and to be its last.
    first_steps, last_steps = [], []
    for direction, pattern in enumerate(pair.patterns):
        for position, (first_s, last_s) in enumerate(pattern.segments[["first_s", "last_s"]].to_numpy()):
            if direction:
                lag = inward_lag
            elif pattern.section_of(position) < depot:
                lag = cycle_steps  # A train reaches the sections behind its depot one cycle after it set out.
            else:
                lag = 0
            first_steps.append(pattern.leave_s[position].searchsorted(first_s, "right") - 1 - lag)
            last_steps.append(pattern.leave_s[position].searchsorted(last_s) - lag)
    start = int(min(first_steps))
    round_trips = max(1, math.ceil((max(last_steps) - start) / headway) + 1)

    outward = []
    for number in range(round_trips + trains):
        first = depot if number < trains else 0
        last = times.sections if number < round_trips else depot
        if first < last:
            outward.append(GridTrip(start + number * headway, first, last))
    inward = [GridTrip(start + inward_lag + number * headway, 0, times.sections) for number in range(round_trips)]
    return [outward, inward][: times.directions]


def _steps_until_trip_back(pair: PatternPair, cycle_steps: int) -> int:
    """Returns the steps from a train's outward trip to its trip back.

    The spare time of a cycle is spent at a terminal with a depot, or else half at each terminal.
    """
    outward_steps, inward_steps = pair.trip_and_layover_steps()
    spare_steps = cycle_steps - outward_steps - inward_steps
    tracks = pair.fleet.tracks[pair.times.stabling[0]]
    if tracks[-1] == DEPOT:
        return outward_steps + spare_steps
    if tracks[0] == DEPOT:
        return outward_steps
    return outward_steps + spare_steps // 2
