"""A plan, which is a day's timetable with the trains that work it, and a planner's record of making it."""

from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd

from turnback.model.storage import Stored

BY_HAND = "by hand"
"""The `method` in the record of a plan that was edited in a spreadsheet, and published as it was."""


@dataclass(frozen=True, eq=False)
class Plan(Stored):
    """A day's trips with their times, and the train that works each trip."""

    trips: pd.DataFrame
    stop_times: pd.DataFrame
    duties: pd.DataFrame
    """The blocks: which train works which trip or empty run. A feed without block ids gives no duties."""
    empty_runs: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def empty(cls) -> "Plan":
        """Returns a plan without trips."""
        return cls(pd.DataFrame(), pd.DataFrame(), pd.DataFrame())

    def has_duties(self) -> bool:
        """Returns whether every trip has a train."""
        return bool(self.trips["trip_id"].isin(self.duties["trip_id"]).all())

    def only(self, trip_ids: "pd.Series[str]") -> "Plan":
        """Returns the part of the plan that belongs to these trips and empty runs."""
        return Plan(*(table[table["trip_id"].isin(trip_ids)] for table in vars(self).values()))

    def moves(self) -> pd.DataFrame:
        """Returns a row for each move, which is one trip's run over one segment.

        `stop_s` is the dwell at `from_station`. It is missing on a trip's first move.
        """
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
        """Returns a row for each trip, with where and when the trip starts and ends, in order of departure."""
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
    """A planner's account of its search. The figures are in the planner's terms: the simulator scores the plan."""

    planner: str
    method: str
    status: Literal["optimal", "feasible"]
    objective: float | None
    """The value of the plan in the planner's model. Lower is better."""
    bound: float | None
    """A proven lower bound on the objective, if the method gives one."""
    gap: float | None = field(init=False)
    """(objective - bound) / |objective|, if both are known."""
    stopped_by_clock: bool
    """Whether `solve.time_limit_s` cut the search short."""
    estimates: dict[str, float]
    """Further figures from the planner's model, by name."""
    notes: list[str]
    log: list[dict[str, float]]
    """The figures of the search at each logged step, for the report's chart of progress."""

    def __post_init__(self) -> None:
        gap = None
        if self.objective is not None and self.bound is not None:
            gap = (self.objective - self.bound) / max(abs(self.objective), 1e-9)
        object.__setattr__(self, "gap", gap)

    def summary(self) -> list[str]:
        """Returns the record as sentences for the user."""
        if self.method == BY_HAND:
            return self.notes
        quality = "proven optimal for its model" if self.status == "optimal" else "feasible, and not proven optimal"
        sentences = [f"The {self.planner} planner's plan is {quality}."]
        if self.objective is not None:
            bound = "" if self.gap is None else f", with a bound of {self.bound:,.2f} and a gap of {self.gap:.2%}"
            sentences.append(f"The objective of its model is {self.objective:,.2f}{bound}.")
        sentences += self.notes
        if self.stopped_by_clock:
            sentences.append("solve.time_limit_s cut the search short, so another run may give another plan.")
        return sentences


@dataclass(frozen=True, eq=False)
class Solution(Stored):
    """What a planner returns: the plan, and the record of the search."""

    plan: Plan
    record: SolveRecord
    alternatives: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The simulated loads of the plans that the planner compared, if it compared any."""
    textbook: Plan = field(default_factory=Plan.empty)
    """A timetable with even headways from each hour's peak load, to compare with. It may have no trips."""

    def with_note(self, note: str) -> "Solution":
        """Returns the solution with one more note for the user."""
        return replace(self, record=replace(self.record, notes=[*self.record.notes, note]))
