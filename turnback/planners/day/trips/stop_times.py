"""Turns the trips on the time grid into stop times."""

from collections import Counter

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.common.trips import plan_of
from turnback.planners.day.trips.pair_timetable import DayTrips, GridTrip, PatternTrips
from turnback.planners.day.trips.patterns import PatternSet, TimedPattern


def plan_without_blocks(trips: DayTrips, pattern_set: PatternSet) -> Plan:
    """Returns a plan of these trips alone, in which no trip has a train yet."""
    calls = []
    patterns_so_far: Counter[str] = Counter()
    for pair, pair_trips in zip(pattern_set.pairs, trips, strict=True):
        for pattern, pattern_trips in zip(pair, pair_trips, strict=False):
            calls.append(calls_of(pattern, pattern_trips, f"{pattern.line}-{patterns_so_far[pattern.line]}"))
            patterns_so_far[pattern.line] += 1
    return plan_of(calls)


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
