"""The passengers who want each segment of track, by time."""

import numpy as np
import pandas as pd

from turnback.arrays import Floats, Ints
from turnback.model import Instance
from turnback.model.routing import find_routes
from turnback.planners.legs import list_legs, map_legs

Segment = tuple[str, str]


def section_demand(instance: Instance, step_s: int, steps: int) -> dict[Segment, Floats]:
    """By the step of the day in which they would leave on it, if a train were always there."""
    paths = instance.network.path_segments()
    legs = list_legs(instance, map_legs(find_routes(instance.network), paths), paths)
    demand: dict[Segment, Floats] = {}
    for number, path in enumerate(paths):
        own = legs[legs["path"] == number]
        totals = aboard_by_slot(own, len(path), np.arange(-steps, steps + 1) * step_s)
        for segment, lag_s, so_far in zip(
            zip(path["from_station"], path["to_station"], strict=True), path["leave_s"], totals, strict=True
        ):
            by_clock = np.interp(np.arange(steps + 1) * step_s - lag_s, np.arange(-steps, steps + 1) * step_s, so_far)
            demand[segment] = demand.get(segment, 0) + np.diff(by_clock).clip(min=0)
    return demand


def aboard_by_slot(legs: pd.DataFrame, segments: int, slots_s: Ints) -> Floats:
    """By segment: the passengers of one path whom trips up to each of these even slots would carry over it."""
    step_s = slots_s[1] - slots_s[0]
    start, end = ((legs[time] - legs["lag_s"] - slots_s[0]).to_numpy() / step_s for time in ("start_s", "end_s"))
    start = np.minimum(start, end - 1e-3)
    rate = legs["passengers"].to_numpy() / (end - start)
    bends = np.zeros((segments + 1, len(slots_s) + 2))
    for station, sign in ((legs["board"].to_numpy(), 1), (legs["alight"].to_numpy() + 1, -1)):
        for at, change in ((start, sign * rate), (end, -sign * rate)):
            whole, part = np.divmod(at.clip(0, len(slots_s) - 1), 1)
            np.add.at(bends, (station, whole.astype(int) + 1), change * (1 - part))
            np.add.at(bends, (station, whole.astype(int) + 2), change * part)
    return np.asarray(bends.cumsum(axis=1).cumsum(axis=1).cumsum(axis=0)[:segments, : len(slots_s)])
