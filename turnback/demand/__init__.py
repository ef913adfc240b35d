"""From past counts to the planned day's demand."""

from turnback.demand.fit import fit_demand
from turnback.demand.history import History

__all__ = ["History", "fit_demand"]
