"""Cuts a timetable's trips into parts, each of which keeps its running times and dwells, and moves as one.

A trip is cut at its hold points, the busiest interchanges on its way. There its dwell can grow or shrink.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.support.arrays import Ints

CLOCK = 0
"""The number of a part that never moves. It stands for the clock, and holds every trip that must stay as it is."""
HOLD_POINTS_PER_TRIP = 2


@dataclass(frozen=True, eq=False)
class TripParts:
    """A timetable with the part of each arrival and departure. Arrays are by row of `Plan.stop_times`."""

    plan: Plan
    arrives_with: Ints
    leaves_with: Ints

    @property
    def count(self) -> int:
        return int(self.leaves_with.max(initial=CLOCK)) + 1

    def times_s(self, shifts_s: Ints) -> tuple[Ints, Ints]:
        """Returns the arrivals and the departures, if each part is later by its shift."""
        arrive_s, leave_s = (self.plan.stop_times[name].to_numpy() for name in ("arrive_s", "leave_s"))
        return arrive_s + shifts_s[self.arrives_with], leave_s + shifts_s[self.leaves_with]

    def shifted(self, shifts_s: Ints) -> Plan:
        """Returns the plan with each part later by its shift."""
        arrive_s, leave_s = self.times_s(shifts_s)
        return replace(self.plan, stop_times=self.plan.stop_times.assign(arrive_s=arrive_s, leave_s=leave_s))


def cut_into_parts(plan: Plan, transfers: "pd.Series[float]", fixed_trips: "pd.Series[str]") -> TripParts:
    """Returns the parts. `transfers` gives the passengers who change trains at each station at which to hold."""
    calls = plan.stop_times
    is_first = ~calls.duplicated("trip_id")
    is_inner = ~is_first & calls.duplicated("trip_id", keep="last")
    changing = calls["station_id"].map(transfers[transfers > 0]).astype(float).where(is_inner)
    is_hold_point = changing.groupby(calls["trip_id"]).rank(method="first", ascending=False) <= HOLD_POINTS_PER_TRIP
    can_move = ~calls["trip_id"].isin(fixed_trips)
    leaves_with = ((is_first | is_hold_point) & can_move).cumsum().to_numpy()
    arrives_with: Ints = leaves_with - is_hold_point.to_numpy()
    return TripParts(plan, np.where(can_move, arrives_with, CLOCK), np.where(can_move, leaves_with, CLOCK))
