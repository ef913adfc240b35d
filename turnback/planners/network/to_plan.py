"""Joins the planned trips and the feed's kept trips into a plan."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.common.corridor import stations_of
from turnback.planners.common.trips import time_in_trip_id
from turnback.planners.network.flows import PassengerFlows
from turnback.planners.network.horizon import PlanningHorizon
from turnback.planners.network.pattern import FULL


def assemble_plan(
    horizon: PlanningHorizon, planned: list[tuple[int, PassengerFlows]], kept_lines: Collection[str] = ()
) -> Plan:
    """Returns the plan, without duties. `planned` has an entry for each pattern in each piece: its path and trips.

    The `kept_lines` run the feed's trips in place of the planned ones.
    """
    feed = horizon.instance.timetable
    kept_trips = [*horizon.kept_trips, *feed.trips["trip_id"][feed.trips["line_id"].isin(kept_lines)]]
    capacities = horizon.instance.rules.limits.sizes
    trip_rows, call_rows = [], []
    for path, flows in planned:
        if (line := horizon.line_of(path)) in kept_lines:
            continue
        pattern, trips = flows.pattern, flows.trips
        station_ids = np.array(stations_of(horizon.paths[path]), object)
        for kind, size, arrive_s, leave_s in zip(trips.kind, trips.size, trips.arrive_s, trips.leave_s, strict=True):
            served = np.arange(pattern.station_count) if kind == FULL else np.flatnonzero(pattern.in_zone)
            first, last = served[0], served[-1]
            start_s = leave_s[first] - pattern.leave_s[first]
            trip_id = f"{line}-{path % 2}-{time_in_trip_id(start_s)}"
            trip_rows.append((trip_id, line, capacities[size]))
            # A trip has no dwell at its first and last stations.
            arrivals_s = np.r_[leave_s[first], arrive_s[served[1:]]]
            departures_s = np.r_[leave_s[served[:-1]], arrive_s[last]]
            call_rows += [(trip_id, *call) for call in zip(station_ids[served], arrivals_s, departures_s, strict=True)]

    def with_kept_trips(feed_table: pd.DataFrame, new_rows: list[Any], columns: list[str]) -> pd.DataFrame:
        kept = feed_table[feed_table["trip_id"].isin(kept_trips)]
        return pd.concat([kept, pd.DataFrame(new_rows, columns=columns)])

    return Plan(
        with_kept_trips(feed.trips, trip_rows, ["trip_id", "line_id", "places"]),
        with_kept_trips(feed.stop_times, call_rows, ["trip_id", "station_id", "arrive_s", "leave_s"]),
        pd.DataFrame(),
    )
