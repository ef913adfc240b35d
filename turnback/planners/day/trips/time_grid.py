"""The grid of departure steps, and the times at which a trip of each step passes each segment.

A trip's step is the time at which it leaves the first station of its pattern. A short turn that starts further along
has the step of the full-length trip whose times it keeps. So one number times any trip, and trips of one pattern never
overtake each other. A trip that is held at its pattern's hold point goes on with the times of a later step.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.model.schemas import LINE_SEGMENT
from turnback.support.arrays import Int32s

HOUR_S = 3600

HourlyTimes = dict[tuple[str, ...], pd.DataFrame]
"""By line and segment: the feed's median running time (`run_s`) and dwell (`stop_s`) in each `hour`."""


class DepartureGrid(NamedTuple):
    """The times at which trips can leave. Step n is at `origin_s + n * step_s` seconds after midnight."""

    origin_s: int
    step_s: int
    steps: int


def make_grid(paths: list[pd.DataFrame], min_layover_s: int, step_s: int) -> DepartureGrid:
    """Returns a grid over the service hours of these patterns' segments, with a margin for pull-outs and pull-ins."""
    segments = pd.concat(paths)
    headway_s = min(segments["max_headway_s"].max(), HOUR_S)
    margin_s = 3 * (segments["arrive_s"].max() + min_layover_s + headway_s + step_s)
    origin_s = int((segments["first_s"] - segments["leave_s"]).min() - margin_s) // step_s * step_s
    end_s = (segments["last_s"] - segments["leave_s"]).max() + margin_s
    return DepartureGrid(origin_s, step_s, int(end_s - origin_s) // step_s)


def hourly_times(timetable: Plan) -> HourlyTimes:
    """Returns the timetable's median running times and dwells in each hour."""
    moves = timetable.moves()
    moves = moves.assign(run_s=moves["arrive_s"] - moves["leave_s"], hour=moves["leave_s"] // HOUR_S)
    medians = moves.groupby([*LINE_SEGMENT, "hour"], as_index=False)[["run_s", "stop_s"]].median()
    return {tuple(map(str, segment)): hours for segment, hours in medians.groupby(LINE_SEGMENT)}


def times_by_step(path: pd.DataFrame, hourly: HourlyTimes, grid: DepartureGrid) -> tuple[Int32s, Int32s]:
    """Returns when a trip enters each segment of a pattern and when it reaches the end, both by segment and step.

    Running times and dwells are interpolated between the middles of the hours.
    """
    leave_s, arrive_s = np.zeros((2, len(path), grid.steps), dtype=np.int32)
    now_s = grid.origin_s + np.arange(grid.steps) * grid.step_s
    for position, (*segment, usual_dwell_s) in enumerate(path[[*LINE_SEGMENT, "dwell_s"]].to_numpy()):
        hours = hourly[tuple(segment)]
        middle_s = (hours["hour"] + 0.5) * HOUR_S
        dwell_s = np.interp(now_s, middle_s, hours["stop_s"].fillna(usual_dwell_s)).round() if position else 0
        # The running maximum keeps a later train from overtaking, however fast the running times fall.
        leave_s[position] = np.maximum.accumulate(now_s + dwell_s)
        run_s = np.interp(leave_s[position], middle_s, hours["run_s"]).round()
        now_s = np.maximum.accumulate(leave_s[position] + run_s)
        arrive_s[position] = now_s
    return leave_s, arrive_s


def with_steady_times(
    leave_s: Int32s, arrive_s: Int32s, start_s: int, end_s: int, step_s: int
) -> tuple[Int32s, Int32s]:
    """Returns the times of `times_by_step`, with the same running times for all trips under way between two times.

    Trips can repeat only then. They all get the times of the slowest, so that none is given less than it needs.
    """
    steps = np.flatnonzero((arrive_s[-1] >= start_s) & (leave_s[0] < end_s))
    if not len(steps):
        return leave_s, arrive_s
    slowest = steps[(arrive_s[-1] - leave_s[0])[steps].argmax()]

    def steady(times_s: Int32s) -> Int32s:
        times_s = times_s.copy()
        times_s[:, steps] = times_s[:, [slowest]] + step_s * (steps - slowest)
        # No trip before or after these may overtake them, or be overtaken.
        before, after = times_s[:, steps[0] :: -1], times_s[:, steps[-1] :]
        before[:], after[:] = np.minimum.accumulate(before, axis=1), np.maximum.accumulate(after, axis=1)
        return times_s

    return steady(leave_s), steady(arrive_s)
