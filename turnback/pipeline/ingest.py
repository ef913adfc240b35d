"""The stage `ingest`: from the user's files of counts to one clean table for each day."""

from collections.abc import Mapping
from pathlib import Path

from filelock import FileLock

from turnback.counts import Stations, ingest_counts
from turnback.gtfs import Feed, read_stations
from turnback.model import Counts
from turnback.model.names import StationNames
from turnback.settings import Settings
from turnback.support.progress import Progress, silent


def read_counts(
    feed: Feed, files: Mapping[str, Path], settings: Settings, into: Path, cache: Path, progress: Progress = silent
) -> Counts:
    """Reads the files, matches their stations with the feed's, and returns the counts.

    A year of counts does not fit in memory, so the days are written to the folder `into`, and read from there on
    demand. `cache` keeps what was read from each file, so that an unchanged file is not read twice.
    """
    stations, stops = read_stations(feed, settings.network.routes)
    unplanned_stops = set(feed.sheet("stops").column("stop_id")) - {*stops["stop_id"], *stations["station_id"]}
    known = Stations(StationNames(stations, stops), unplanned_stops, settings.ingest)
    with FileLock(cache.with_suffix(".lock")):
        return ingest_counts(files, known, feed.time_zone(), settings.ingest, into, cache, progress)
