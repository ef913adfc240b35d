"""A day's timetable and the trains that work it."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from turnback.model.storage import Stored


@dataclass(frozen=True, eq=False)
class Plan(Stored):
    """A feed without block ids reads into a plan without duties."""

    trips: pd.DataFrame
    stop_times: pd.DataFrame
    duties: pd.DataFrame
    empty_runs: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def empty(cls) -> "Plan":
        return cls(pd.DataFrame(), pd.DataFrame(), pd.DataFrame())

    def has_duties(self) -> bool:
        return bool(self.trips["trip_id"].isin(self.duties["trip_id"]).all())

    def only(self, trip_ids: "pd.Series[str]") -> "Plan":
        return Plan(*(table[table["trip_id"].isin(trip_ids)] for table in vars(self).values()))

    def moves(self) -> pd.DataFrame:
        """A row for each segment of each trip. `stop_s` is its dwell before it, and missing where the trip starts."""
        calls = self.stop_times.merge(self.trips, on="trip_id")
        following = calls.shift(-1)
        moves = pd.DataFrame(
            {
                "trip_id": calls["trip_id"],
                "line_id": calls["line_id"],
                "places": calls["places"],
                "from_station": calls["station_id"],
                "to_station": following["station_id"],
                "leave_s": calls["leave_s"],
                "arrive_s": following["arrive_s"],
                "stop_s": (calls["leave_s"] - calls["arrive_s"]).where(calls.duplicated("trip_id")),
            }
        )
        return moves[calls["trip_id"] == following["trip_id"]].astype({"arrive_s": int}).reset_index(drop=True)

    def ends(self) -> pd.DataFrame:
        """A row for each trip, with where and when it starts and ends, in order of departure."""
        ends = self.stop_times.groupby("trip_id").agg(
            from_station=("station_id", "first"),
            to_station=("station_id", "last"),
            leave_s=("leave_s", "first"),
            arrive_s=("arrive_s", "last"),
        )
        ends = ends.reindex(self.trips["trip_id"]).set_axis(self.trips.index)
        return self.trips.join(ends).sort_values(["leave_s", "trip_id"], ignore_index=True)


@dataclass(frozen=True)
class SolveRecord:
    """How a planner fared. Its figures are the planner's own: the plan's score is the simulator's."""

    planner: str
    method: str
    status: Literal["optimal", "feasible"]
    objective: float | None
    bound: float | None
    gap: float | None = field(init=False)
    """From the bound to the objective, as a share of that."""
    stopped_by_clock: bool
    estimates: dict[str, float]
    notes: list[str]
    log: list[dict[str, float]]

    def __post_init__(self) -> None:
        gap = None
        if self.objective is not None and self.bound is not None:
            gap = (self.objective - self.bound) / max(abs(self.objective), 1e-9)
        object.__setattr__(self, "gap", gap)

    def summary(self) -> list[str]:
        standing = "proven optimal for its model" if self.status == "optimal" else "feasible, and not proven optimal"
        lines = [f"The {self.planner} planner's plan is {standing}."]
        if self.objective is not None:
            bound = "" if self.gap is None else f", with a bound of {self.bound:,.2f} and a gap of {self.gap:.2%}"
            lines.append(f"Its own objective is {self.objective:,.2f}{bound}.")
        cut = "solve.time_limit_s cut the search short, so another run may give another plan."
        return [*lines, *self.notes, *[cut] * self.stopped_by_clock]


@dataclass(frozen=True, eq=False)
class Solution(Stored):
    plan: Plan
    record: SolveRecord
    alternatives: pd.DataFrame = field(default_factory=pd.DataFrame)
    textbook: Plan = field(default_factory=Plan.empty)
    """A timetable by the textbook's method, to compare with. It may have no trips."""
