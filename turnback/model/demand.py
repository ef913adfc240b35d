"""The passengers who are expected on the planned day. docs/demand.md says how they are forecast."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model.storage import Stored
from turnback.support.files.values import format_clock

PAIR = ["origin", "destination"]
FLOW = [*PAIR, "start_s", "end_s", "passengers"]
"""The columns of a table of flows.

A flow is a number of passengers between two stations, who set out evenly from `start_s` to `end_s`. If the two times
are equal, the passengers all set out at once.
"""


@dataclass(frozen=True, eq=False)
class Demand(Stored):
    """A day's demand: when passengers reach each station's platforms, and where they go."""

    rates: pd.DataFrame
    """The passengers who reach each station in each period, at an even rate."""
    shares: pd.DataFrame
    """The share of a station's passengers who go to each destination, in each period."""
    bulks: pd.DataFrame
    """Crowds that come on top of the rates, as flows."""
    outlook: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The forecast entries by station and hour, with their likely range."""
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Other ways in which the day may go, each as factors on the rates by station and hour."""
    findings: list[str] = field(default_factory=list)
    """A sentence for each oddity in the counts, such as a missing day."""

    def flows(self) -> pd.DataFrame:
        """Returns the whole demand as flows: the rates split by destination, followed by the bulks.

        Raises InputError if the shares of a station in some period do not sum to 1.
        """
        totals = self.shares.groupby(["origin", "start_s", "end_s"], as_index=False)[["share"]].sum()
        for origin, start_s, _, total in totals[(totals["share"] - 1).abs() > 1e-6].to_numpy():
            raise InputError(
                f"shares.parquet: the shares of {origin} at {format_clock(start_s)} sum to {total:.6g}. "
                "Make them sum to 1."
            )
        parts = _cut_at_periods(self.rates, totals.drop(columns="share").rename(columns={"origin": "station_id"}))
        shares = self.shares.drop(columns="end_s").rename(columns={"start_s": "period_s"})
        flows = parts.rename(columns={"station_id": "origin"}).merge(shares, on=["origin", "period_s"])
        return pd.concat(
            [flows.assign(passengers=flows["passengers"] * flows["share"])[FLOW], self.bulks], ignore_index=True
        )

    def scenario(self, name: str) -> Self:
        """Returns this demand with its rates multiplied by the factors of the named scenario."""
        factors = self.scenarios[self.scenarios["scenario"] == name]
        parts = _cut_at_periods(
            self.rates, factors.assign(start_s=factors["hour"] * 3600, end_s=(factors["hour"] + 1) * 3600)
        )
        return replace(self, rates=parts.assign(passengers=parts["passengers"] * parts["factor"]))


def _cut_at_periods(rates: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """Returns the part of each rate that falls in each period of its station. `period_s` is the period's start."""
    parts = rates.merge(periods.rename(columns={"start_s": "period_s", "end_s": "period_end_s"}), on="station_id")
    start_s, end_s = np.maximum(parts["start_s"], parts["period_s"]), np.minimum(parts["end_s"], parts["period_end_s"])
    share = (end_s - start_s) / (parts["end_s"] - parts["start_s"])
    return parts.assign(start_s=start_s, end_s=end_s, passengers=parts["passengers"] * share).query("end_s > start_s")
