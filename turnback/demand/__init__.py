"""From the fare system's counts to the planned day's demand."""

from turnback.demand.fit import counted_flows, fit_demand
from turnback.demand.ingest import ingest_counts

__all__ = ["counted_flows", "fit_demand", "ingest_counts"]
