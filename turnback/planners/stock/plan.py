"""Turns the stock planner's result into a plan: named trips with their calls, empty runs, and a block for each unit."""

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.common.stands import without_overlapping_stands
from turnback.planners.stock.problem import StockProblem, StockResult
from turnback.planners.stock.units import unit_duties
from turnback.support.files.values import format_clock


def write_plan(result: StockResult, problem: StockProblem) -> Plan:
    """Returns the result as a plan. A fixed timetable keeps its trip ids, and the times at which trains move."""
    trips = result.trips.assign(places=problem.compositions["places"].to_numpy()[result.trips["composition"]])
    if problem.fixed_timetable is not None:
        trips = trips.assign(trip_id=trips["pattern"])
        stop_times = problem.fixed_timetable.stop_times
    else:
        start = trips["start_s"].map(format_clock).str.replace(":", "")
        trips = trips.assign(trip_id=trips["line_id"] + "-" + trips["pattern"] + "-" + start)
        stop_times = _stop_times(trips, problem.pattern_moves)
    empty_runs = _named_empty_runs(result.empty_runs, problem)
    duties = unit_duties(trips, empty_runs, result, problem)
    return without_overlapping_stands(Plan(trips, stop_times, duties, empty_runs))


def _named_empty_runs(empty_runs: pd.DataFrame, problem: StockProblem) -> pd.DataFrame:
    """Returns the empty runs in order of departure, with their ids, stations and clock times."""
    empty_runs = empty_runs.sort_values("leave_step", kind="stable")
    start, end = empty_runs["start_point"], empty_runs["end_point"]
    leave_s = problem.grid.start_s(empty_runs["leave_step"])
    return empty_runs.assign(
        trip_id=[f"empty-{number:03}" for number in range(1, len(empty_runs) + 1)],
        from_station=np.take(problem.points, start),
        to_station=np.take(problem.points, end),
        leave_s=leave_s,
        arrive_s=leave_s + np.ceil(problem.empty_s[start, end]).astype(int),
    )


def _stop_times(trips: pd.DataFrame, pattern_moves: pd.DataFrame) -> pd.DataFrame:
    """Returns the trips' calls: one at the start of each segment, and one at the end of each trip's last segment."""
    moves = trips[["trip_id", "pattern", "start_s"]].merge(pattern_moves, on="pattern")
    leave_s, arrive_s = moves["start_s"] + moves["leave_s"], moves["start_s"] + moves["arrive_s"]
    is_first, is_last = ~moves.duplicated("trip_id"), ~moves.duplicated("trip_id", keep="last")
    leaving = moves.assign(
        station_id=moves["from_station"], arrive_s=arrive_s.shift().where(~is_first, leave_s), leave_s=leave_s
    )
    ending = moves.assign(station_id=moves["to_station"], arrive_s=arrive_s, leave_s=arrive_s)[is_last]
    return pd.concat([leaving, ending]).sort_index(kind="stable")
