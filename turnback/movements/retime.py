"""Puts the fitted running times and dwells in the place of the feed's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from turnback.model import Network, Plan

STEP_S = 5
"""A time changes only by whole steps of this length, so that one more day of records seldom changes the plan."""


def with_fitted_times(network: Network, fitted: pd.DataFrame) -> Network:
    """Returns the network with the times of `Running.whole_day`. The shortest times change by as much as the usual."""
    segments = network.segments.copy()
    for time, least_s in (("run_s", 1), ("dwell_s", 0)):
        change_s = np.trunc((fitted[time].to_numpy() - segments[time]) / STEP_S).astype(int) * STEP_S
        for column in (time, f"min_{time}"):
            segments[column] = (segments[column] + change_s).clip(lower=segments[column].clip(upper=least_s))
    return replace(network, segments=segments)


def retimed_timetable(timetable: Plan, before: Network, after: Network) -> Plan:
    """Returns the timetable with each trip's start kept, and its runs and dwells changed as the network's have."""
    stop_times, moves = timetable.stop_times, timetable.moves()
    change_s = (after.segments[["run_s", "dwell_s"]] - before.segments[["run_s", "dwell_s"]]).to_numpy()
    run_change_s, dwell_change_s = change_s[before.segment_numbers(moves)].T
    # By call: what is added to the run that ends there, and to the dwell there. Neither may become negative.
    run_s, dwell_s = (moves["arrive_s"] - moves["leave_s"]).to_numpy(), moves["stop_s"].to_numpy(float)
    added_run_s, added_dwell_s = np.zeros((2, len(stop_times)), dtype=int)
    added_run_s[stop_times.duplicated("trip_id")] = np.maximum(run_change_s, -run_s)
    added_dwell_s[stop_times.duplicated("trip_id", keep="last")] = np.nan_to_num(np.maximum(dwell_change_s, -dwell_s))
    later_s = pd.Series(added_run_s + added_dwell_s).groupby(stop_times["trip_id"]).cumsum()
    arrive_s, leave_s = stop_times["arrive_s"] + later_s - added_dwell_s, stop_times["leave_s"] + later_s
    return replace(timetable, stop_times=stop_times.assign(arrive_s=arrive_s, leave_s=leave_s))
