"""Counts the passengers who want each segment of track, by time."""

import numpy as np
import pandas as pd

from turnback.support.arrays import Floats, Ints

Segment = tuple[str, str]


def segment_demand(legs: pd.DataFrame, paths: list[pd.DataFrame], step_s: int, steps: int) -> dict[Segment, Floats]:
    """Returns each segment's passengers, by the step of the day in which they would leave if a train were waiting.

    `legs` is what `passenger_legs` returns for these `paths`.
    """
    demand: dict[Segment, Floats] = {}
    for number, path in enumerate(paths):
        on_path = legs[legs["path"] == number]
        totals = aboard_by_start(on_path, len(path), np.arange(-steps, steps + 1) * step_s)
        for segment, lag_s, so_far in zip(
            zip(path["from_station"], path["to_station"], strict=True), path["leave_s"], totals, strict=True
        ):
            by_clock = np.interp(np.arange(steps + 1) * step_s - lag_s, np.arange(-steps, steps + 1) * step_s, so_far)
            demand[segment] = demand.get(segment, 0) + np.diff(by_clock).clip(min=0)
    return demand


def aboard_by_start(legs: pd.DataFrame, segments: int, starts_s: Ints) -> Floats:
    """Returns, by segment and start time, the running total of one pattern's passengers over that segment.

    `starts_s` are evenly spaced times at which a trip could leave the pattern's first station. Each total counts the
    passengers who are in time for the trip that starts then.
    """
    step_s = starts_s[1] - starts_s[0]
    start, end = ((legs[time] - legs["lag_s"] - starts_s[0]).to_numpy() / step_s for time in ("start_s", "end_s"))
    start = np.minimum(start, end - 1e-3)
    rate = legs["passengers"].to_numpy() / (end - start)
    bends = np.zeros((segments + 1, len(starts_s) + 2))
    for station, sign in ((legs["board"].to_numpy(), 1), (legs["alight"].to_numpy() + 1, -1)):
        for at, change in ((start, sign * rate), (end, -sign * rate)):
            whole, part = np.divmod(at.clip(0, len(starts_s) - 1), 1)
            np.add.at(bends, (station, whole.astype(int) + 1), change * (1 - part))
            np.add.at(bends, (station, whole.astype(int) + 2), change * part)
    return np.asarray(bends.cumsum(axis=1).cumsum(axis=1).cumsum(axis=0)[:segments, : len(starts_s)])
