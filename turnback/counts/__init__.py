"""Whatever the fare system exports, as clean tables by day, with an account of every row."""

from turnback.counts.ingest import ingest_counts
from turnback.counts.stations import Stations

__all__ = ["Stations", "ingest_counts"]
