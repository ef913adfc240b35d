"""Turns whatever the fare system exports into clean tables for each day, with an account of every row.

The steps, in order:

1. `find` lists the user's files, and `ingest` skips those that an earlier run has read.
2. `read` opens each table of a file. `columns` and `layout` recognise which of the `shapes` the table has.
3. `rows` or `matrix` turns the table into `records`, which wait in the `spool`.
4. `day` builds each day from its records: `overlaps` drops what is counted twice, and `taps` pairs taps into journeys.
5. `survey` says what was read, and what is odd about it.
"""

from turnback.counts.ingest import ingest_counts
from turnback.counts.stations import Stations

__all__ = ["Stations", "ingest_counts"]
