"""Who travelled, and who is expected to."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.files.values import format_clock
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
        """The rates, split by destination, and the bulks."""
        totals = self.shares.groupby(["origin", "start_s", "end_s"], as_index=False)[["share"]].sum()
        for origin, start_s, _, total in totals[(totals["share"] - 1).abs() > 1e-6].to_numpy():
            raise InputError(
                f"shares.parquet: the shares of {origin} at {format_clock(start_s)} sum to {total:.6g}. Make them sum to 1."
            )
        parts = self.rates.rename(columns={"station_id": "origin"}).merge(
            totals.drop(columns="share"), on="origin", suffixes=("_rate", "")
        )
        since, until = np.maximum(parts["start_s"], parts["start_s_rate"]), np.minimum(parts["end_s"], parts["end_s_rate"])
        within = (until - since) / (parts["end_s_rate"] - parts["start_s_rate"])
        parts = parts.assign(passengers=parts["passengers"] * within, since=since, until=until)[within > 0]
        flows = parts.merge(self.shares, on=["origin", "start_s", "end_s"])
        flows = flows.assign(start_s=flows["since"], end_s=flows["until"], passengers=flows["passengers"] * flows["share"])
        return pd.concat([flows[FLOW], self.bulks], ignore_index=True)
