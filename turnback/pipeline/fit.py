"""The stage `fit`: from the counts of past days to the demand of the planned day."""

from dataclasses import dataclass
from datetime import date

from turnback.demand import History, fit_demand
from turnback.model import Counts, Demand, Network
from turnback.settings import Settings


@dataclass(frozen=True, eq=False)
class FittedDemand:
    demand: Demand
    notes: list[str]
    """How the counts were read, and what the forecast assumed."""


def forecast_demand(counts: Counts, network: Network, day: date, settings: Settings) -> FittedDemand:
    """Returns who is expected to travel on `day`. Only the counts before that day are used."""
    demand, notes = fit_demand(History(counts, network, settings.fit), day)
    return FittedDemand(demand, counts.survey.notes() + notes)
