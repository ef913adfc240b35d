"""Turns whatever the fare system exports into clean tables for each day, with an account of every row.

The steps, in order:

1. `find` lists the user's files, and `ingest` skips those that an earlier run has read.
2. `read` opens each table of a file. `recognise` completes the table's description, which gives its `layout`.
3. `rows` or `matrix` turns the table into `records`, which wait in the `spool`.
4. `day` builds each day from its records: `overlaps` drops what is counted twice, and `taps` pairs taps into journeys.
5. `survey` says what was read, and what is odd about it.

`inspection` takes one file through steps 2 to 4 on trial. The words that recognition knows are in words.toml.
"""

from turnback.counts.ingest import ingest_counts
from turnback.counts.stations import Stations

__all__ = ["Stations", "ingest_counts"]
