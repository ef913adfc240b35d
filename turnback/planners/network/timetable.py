"""The planned trips and the feed's kept ones, as a plan."""

from typing import Any

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.network.describe import Horizon
from turnback.planners.network.flows import Flows
from turnback.planners.network.problem import WHOLE
from turnback.support.files.values import format_clock


def write_plan(horizon: Horizon, planned: list[tuple[int, Flows]]) -> Plan:
    """From each planned path, with its trips in one piece."""
    feed, sizes, trips, calls = horizon.instance.timetable, horizon.instance.rules.limits.sizes, [], []
    for number, flows in planned:
        path, line, service = horizon.paths[number], flows.line, flows.service
        name, stations = path["line_id"].iloc[0], np.r_[path["from_station"], path["to_station"].iloc[-1:]]
        for kind, size, arrive_s, leave_s in zip(
            service.kind, service.size, service.arrive_s, service.leave_s, strict=True
        ):
            at = np.arange(line.stations) if kind == WHOLE else np.flatnonzero(line.in_zone)
            slot_s = leave_s[at[0]] - line.leave_s[at[0]]
            trip_id = f"{name}-{number % 2}-{format_clock(slot_s % 864_000).replace(':', '')}"
            trips.append((trip_id, name, sizes[size]))
            times_s = np.r_[leave_s[at[0]], arrive_s[at[1:]]], np.r_[leave_s[at[:-1]], arrive_s[at[-1]]]
            calls += [(trip_id, *call) for call in zip(stations[at], *times_s, strict=True)]

    def with_kept(table: pd.DataFrame, rows: list[Any]) -> pd.DataFrame:
        return pd.concat([table[table["trip_id"].isin(horizon.kept_trips)], pd.DataFrame(rows, columns=table.columns)])

    return Plan(with_kept(feed.trips, trips), with_kept(feed.stop_times, calls), pd.DataFrame())
