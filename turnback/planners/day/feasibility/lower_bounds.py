"""Lower bounds on the trips, train-km and trains that the longest headways and the service hours need."""

import math
from typing import Any

import numpy as np
import pandas as pd

from turnback.model import Repeat, Rules
from turnback.model.schemas import LINE_SEGMENT
from turnback.planners.day.problem import DayProblem
from turnback.planners.day.trips.time_grid import HOUR_S


def segments_to_serve(problem: DayProblem, lines: list[str]) -> pd.DataFrame:
    """Returns each segment of these lines once, but none of a line that a closure excuses.

    The column `is_dead_end` says whether every pattern of the line that uses the segment ends with it.
    """
    excused = {line for closure in problem.rules.closures for line in closure.excused_s}
    segments = pd.concat(
        pattern.segments.assign(is_last=np.arange(len(pattern.segments)) == len(pattern.segments) - 1)
        for pattern in problem.planned_patterns
    )
    segments["is_dead_end"] = segments.groupby(LINE_SEGMENT)["is_last"].transform("all")
    return segments[segments["line_id"].isin(set(lines) - excused)].drop_duplicates(LINE_SEGMENT)


def fewest_trips(segment: Any, rules: Rules) -> int:
    """Returns the trips over a segment if each leaves as late as the rules allow. `segment` is a row of a pattern's."""
    opens_s, closes_s = rules.limits.core_hours_s
    time_s, trips = segment.first_s, 1
    while time_s < segment.last_s:
        loose_s = time_s + segment.max_headway_early_and_late_s
        time_s = loose_s if time_s >= closes_s else max(time_s + segment.max_headway_s, min(loose_s, opens_s))
        trips += 1
    return trips


def fewest_km(problem: DayProblem) -> float:
    """Returns the train-km of the planned lines if every segment had its fewest trips."""
    segments = segments_to_serve(problem, problem.fixed.planned_lines)
    return float(segments["length_km"] @ [fewest_trips(segment, problem.rules) for segment in segments.itertuples()])


def fewest_trains(problem: DayProblem, fleet: str) -> int:
    """Returns a lower bound on a fleet's trains.

    It takes the part of the core hours in which every segment is served. The bound is the train-time that the longest
    headway needs in that window, over the length of the window.
    """
    opens_s, closes_s = problem.rules.limits.core_hours_s
    segments = segments_to_serve(problem, [pair.line for pair in problem.pairs if pair.fleet.name == fleet])
    if not len(segments):
        return 1
    window_s = max(0, min(closes_s, segments["last_s"].min()) - max(opens_s, segments["first_s"].max()))
    busy_s = _busy_s(segments, problem.rules)
    trips = window_s // segments["max_headway_s"]
    return max(1, math.ceil(trips @ busy_s / (window_s + busy_s.max() + 1)))


def fewest_trains_to_repeat(problem: DayProblem, repeat: Repeat) -> int:
    """Returns about the trains that a line needs for the fewest whole trips in a cycle that keep its longest headway.

    Only the segments count that are served through about the whole period. It returns 0 for a period of less than two
    round trips, in which the trains that are running at its start could matter.
    """
    segments, (opens_s, closes_s) = segments_to_serve(problem, [repeat.line_id]), problem.rules.limits.core_hours_s
    start_s, end_s = max(repeat.start_s, opens_s), min(repeat.end_s, closes_s)
    segments = segments[(segments["first_s"] <= start_s + HOUR_S) & (segments["last_s"] >= end_s - HOUR_S)]
    busy_s = _busy_s(segments, problem.rules)
    if end_s - start_s < 2 * (busy_s.sum() + repeat.every_s):
        return 0
    trips_per_cycle = np.ceil(repeat.every_s / segments["max_headway_s"])
    return math.ceil(float(trips_per_cycle @ busy_s) / repeat.every_s)


def _busy_s(segments: pd.DataFrame, rules: Rules) -> "pd.Series[int]":
    """Returns the least time for which one trip over each of `segments_to_serve` takes up a train."""
    layover_s = rules.limits.min_turn_s
    # Before a segment a train either dwells or turns, except at the start of a pattern.
    pause_s = segments["min_dwell_s"].clip(upper=layover_s).where(segments["leave_s"] != 0, 0)
    return segments["min_run_s"] + pause_s + layover_s * segments["is_dead_end"]
