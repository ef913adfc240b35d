"""The stage `ingest`: from the user's files of counts to one clean table for each day."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
from filelock import FileLock

from turnback.counts import Stations, ingest_counts
from turnback.counts.inspection import inspect_file
from turnback.gtfs import Feed, read_stations
from turnback.gtfs.stations import busy_stations, read_entrances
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
    known = stations_of(feed, settings)
    with FileLock(cache.with_suffix(".lock")):
        return ingest_counts(files, known, feed.time_zone(), settings.ingest, into, cache, progress)


def inspect_counts(
    feed: Feed | None, files: Mapping[str, Path], settings: Settings, is_whole: bool = True
) -> Iterator[dict[str, Any]]:
    """Yields how each file would be read. Without a feed no station is matched, and times are taken to be in UTC."""
    if feed:
        stations, zone = stations_of(feed, settings), feed.time_zone()
    else:
        none = pd.DataFrame(columns=["station_id", "stop_id", "code", "name"])
        stations, zone = (
            Stations(StationNames(none, none), (), settings.ingest),
            ZoneInfo(settings.ingest.time_zone or "UTC"),
        )
    for name, path in files.items():
        yield inspect_file(path, name, stations, zone, settings.ingest, is_whole)


def stations_of(feed: Feed, settings: Settings) -> Stations:
    """Returns the feed's stations as the counts may name them."""
    stations, stops = read_stations(feed, settings.network.routes)
    unplanned_stops = set(feed.sheet("stops").column("stop_id")) - {*stops["stop_id"], *stations["station_id"]}
    entrances, busy = read_entrances(feed, stops), busy_stations(feed, stops)
    return Stations(StationNames(stations, stops), unplanned_stops, settings.ingest, entrances, busy)
