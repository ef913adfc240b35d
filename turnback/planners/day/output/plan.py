"""Writes the search's trips as a plan, with stop times and blocks."""

from collections import Counter

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.common.trips import joined, plan_of
from turnback.planners.day.output.blocks import with_blocks
from turnback.planners.day.output.train_sizes import with_train_sizes
from turnback.planners.day.problem import DayProblem
from turnback.planners.day.trips.pair_timetable import DayTrips, GridTrip, PatternTrips
from turnback.planners.day.trips.patterns import TimedPattern


def write_plan(trips: DayTrips, problem: DayProblem) -> Plan:
    """Returns the plan of these trips, with the pinned trips and the kept lines."""
    rules, fixed = problem.rules, problem.fixed
    calls = []
    patterns_so_far: Counter[str] = Counter()
    for pair, pair_trips in zip(problem.pairs, trips, strict=True):
        for pattern, pattern_trips in zip(pair.patterns, pair_trips, strict=False):
            calls.append(calls_of(pattern, pattern_trips, f"{pattern.line}-{patterns_so_far[pattern.line]}"))
            patterns_so_far[pattern.line] += 1
    plan = with_blocks(joined(plan_of(calls), fixed.pinned), rules, fixed.kept, problem.instance.in_force)
    if len(rules.limits.sizes) > 1 or rules.trains_of_size:
        plan = with_blocks(with_train_sizes(plan, problem), rules, fixed.kept, problem.instance.in_force)
    return joined(plan, fixed.kept)


def calls_of(pattern: TimedPattern, trips: PatternTrips, id_prefix: str) -> pd.DataFrame:
    """Returns a row for each call of each of a pattern's trips. The trips' ids are the prefix and a running number."""
    table = np.array(trips, dtype=np.int64).reshape(-1, len(GridTrip._fields))
    start, end = pattern.turning_positions[table[:, 1:3].T]
    all_positions = np.arange(len(pattern.segments) + 1)
    trip, position = np.nonzero((start[:, None] <= all_positions) & (all_positions <= end[:, None]))
    enters_s, ends_s, _ = pattern.times_of(table)
    leave_s, arrive_s = enters_s[position.clip(max=len(pattern.segments) - 1), trip], ends_s[position - 1, trip]
    calls = {
        "trip_id": [f"{id_prefix}-{number + 1:03}" for number in trip],
        "line_id": pattern.line,
        "station_id": np.array(pattern.stations, dtype=object)[position],
        "arrive_s": np.where(position == start[trip], leave_s, arrive_s),
        "leave_s": np.where(position == end[trip], arrive_s, leave_s),
    }
    return pd.DataFrame(calls)
