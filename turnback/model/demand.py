"""Who is expected to travel."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model.storage import Stored
from turnback.support.files.values import format_clock

PAIR = ["origin", "destination"]
FLOW = [*PAIR, "start_s", "end_s", "passengers"]
"""The columns of a table of flows: passengers who set out evenly over a period, or all at once if it has no length."""


@dataclass(frozen=True, eq=False)
class Demand(Stored):
    rates: pd.DataFrame
    shares: pd.DataFrame
    bulks: pd.DataFrame
    outlook: pd.DataFrame = field(default_factory=pd.DataFrame)
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)
    findings: list[str] = field(default_factory=list)
    """What was odd in the counts."""

    def flows(self) -> pd.DataFrame:
        """The rates, split by destination, and the bulks."""
        totals = self.shares.groupby(["origin", "start_s", "end_s"], as_index=False)[["share"]].sum()
        for origin, start_s, _, total in totals[(totals["share"] - 1).abs() > 1e-6].to_numpy():
            raise InputError(
                f"shares.parquet: the shares of {origin} at {format_clock(start_s)} sum to {total:.6g}. "
                "Make them sum to 1."
            )
        parts = _within(self.rates, totals.drop(columns="share").rename(columns={"origin": "station_id"}))
        shares = self.shares.drop(columns="end_s").rename(columns={"start_s": "period_s"})
        flows = parts.rename(columns={"station_id": "origin"}).merge(shares, on=["origin", "period_s"])
        return pd.concat(
            [flows.assign(passengers=flows["passengers"] * flows["share"])[FLOW], self.bulks], ignore_index=True
        )

    def scenario(self, name: str) -> Self:
        """The same demand, with each station's rates as that scenario has them."""
        own = self.scenarios[self.scenarios["scenario"] == name]
        parts = _within(self.rates, own.assign(start_s=own["hour"] * 3600, end_s=(own["hour"] + 1) * 3600))
        return replace(self, rates=parts.assign(passengers=parts["passengers"] * parts["factor"]))


def _within(rates: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """The part of each rate that falls in each of its station's periods, which starts at `period_s`."""
    parts = rates.merge(periods.rename(columns={"start_s": "period_s", "end_s": "period_end_s"}), on="station_id")
    start_s, end_s = np.maximum(parts["start_s"], parts["period_s"]), np.minimum(parts["end_s"], parts["period_end_s"])
    share = (end_s - start_s) / (parts["end_s"] - parts["start_s"])
    return parts.assign(start_s=start_s, end_s=end_s, passengers=parts["passengers"] * share).query("end_s > start_s")
