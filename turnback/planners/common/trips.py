"""Builds a plan from trips that run at their stopping pattern's usual times."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.support.files.values import format_clock

TEN_DAYS_S = 864_000


def time_in_trip_id(start_s: float) -> str:
    """Returns a start time as HHMMSS. A short turn's start time can be negative, and then wraps round ten days."""
    return format_clock(start_s % TEN_DAYS_S).replace(":", "")


def path_trip(trip_id: str, segments: pd.DataFrame, start_s: int) -> pd.DataFrame:
    """Returns the calls of a trip over some segments of a pattern, whose first station it would leave at `start_s`."""
    leave_s, arrive_s = (start_s + segments[time].to_numpy() for time in ("leave_s", "arrive_s"))
    stations = [*segments["from_station"], segments["to_station"].iloc[-1]]
    calls = {"station_id": stations, "arrive_s": np.r_[leave_s[0], arrive_s], "leave_s": np.r_[leave_s, arrive_s[-1]]}
    return pd.DataFrame({"trip_id": trip_id, "line_id": segments["line_id"].iloc[0]} | calls)


def plan_of(trips: Iterable[pd.DataFrame], duties: Iterable[tuple[str, str]] = ()) -> Plan:
    """Returns the plan of these trips' calls. Each duty is a train's id and a trip's id."""
    calls = pd.concat([*trips] or [pd.DataFrame(columns=["trip_id"])])
    return Plan(calls.drop_duplicates("trip_id"), calls, pd.DataFrame(duties, columns=["train_id", "trip_id"]))


def joined(plan: Plan, more: Plan) -> Plan:
    """Returns one plan with the trips and duties of both."""
    return Plan(*(pd.concat(tables) for tables in zip(vars(plan).values(), vars(more).values(), strict=True)))
