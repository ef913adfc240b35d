"""Who travelled, and who is expected to."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from turnback.model.storage import Stored

PAIR = ["origin", "destination"]
FLOW = [*PAIR, "start_s", "end_s", "passengers"]
"""The columns of a table of flows: passengers who set out evenly over a period, or all at once if it has no length."""


@dataclass(frozen=True, eq=False)
class Counts(Stored):
    journeys: pd.DataFrame
    time_is: Literal["entry", "exit"]
    rows: dict[str, dict[str, int]]
    """What became of each file's rows."""
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Demand(Stored):
    rates: pd.DataFrame
    shares: pd.DataFrame
    bulks: pd.DataFrame

    def flows(self) -> pd.DataFrame:
        """The rates and bulks, split by destination."""
        bulks = self.bulks.assign(start_s=self.bulks["time_s"], end_s=self.bulks["time_s"]).drop(columns="time_s")
        arrivals = pd.concat([self.rates, bulks]).rename(columns={"station_id": "origin"})
        periods = self.shares[["origin", "start_s", "end_s"]].drop_duplicates()
        parts = arrivals.merge(periods, on="origin", suffixes=("_arrival", ""))
        start = parts[["start_s", "start_s_arrival"]].max(axis=1)
        end = parts[["end_s", "end_s_arrival"]].min(axis=1)
        length = parts["end_s_arrival"] - parts["start_s_arrival"]
        within = ((end - start) / length).where(length > 0, ((start == end) & (start < parts["end_s"])) * 1.0)
        parts = parts.assign(passengers=parts["passengers"] * within, since=start, until=end)[within > 0]
        flows = parts.merge(self.shares, on=["origin", "start_s", "end_s"])
        return flows.assign(
            start_s=flows["since"], end_s=flows["until"], passengers=flows["passengers"] * flows["share"]
        )[FLOW]
