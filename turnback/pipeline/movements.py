"""The stage `movements`: from the user's records of the trains as they ran to one table of calls for each day."""

import tempfile
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from filelock import FileLock

from turnback.errors import InputError
from turnback.gtfs import Feed, read_network
from turnback.model.movements import Movements
from turnback.movements.ingest import ingest_movements
from turnback.movements.moves import account_of_calls, recorded_moves
from turnback.movements.read import OTHER_ROUTE, MovementContext
from turnback.pipeline.ingest import stations_of
from turnback.settings import Settings
from turnback.support.files.text import fold
from turnback.support.progress import Progress, silent

DAYS_INSPECTED = 14


def read_movements(
    feed: Feed, files: Mapping[str, Path], settings: Settings, into: Path, cache: Path, progress: Progress = silent
) -> Movements:
    """Reads the files, and returns the movements, whose days are written to the folder `into`.

    `cache` keeps what was read from each file, so that an unchanged file is not read twice.
    """
    planned, routes = feed.route_ids(settings.network.routes), feed.sheet("routes")
    numbers = [planned.index(route) if route in planned else OTHER_ROUTE for route in routes.column("route_id")]
    # Of two routes with one word, an id wins over a name, and a planned route over another.
    line_numbers = {
        fold(word): number
        for column in ("route_long_name", "route_short_name", "route_id")
        for number, word in sorted(zip(numbers, routes.optional(column), strict=True))
        if word
    }
    context = MovementContext(stations_of(feed, settings), planned, line_numbers, feed.time_zone(), settings)
    cache.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(cache.with_suffix(".lock")):
        return ingest_movements(files, context, into, cache, progress)


def require_trips(feed: Feed, movements: Movements, dates: list[str], settings: Settings) -> str:
    """Returns the account of the calls of the last few dates. Raises InputError if they make up no trip at all."""
    dates = dates[-DAYS_INSPECTED:]
    network = read_network(feed, date.fromisoformat(dates[-1]), settings.network)[0]
    fates = recorded_moves(movements, dates, network)[1]
    if not fates["used"]:
        names = [
            source.name for source in movements.survey.sources if source.shape == "calls" and dates[-1] in source.days
        ]
        raise InputError(
            f"{names[-1]}: no train can be followed along a line. {account_of_calls(fates, dates)} Check that the "
            "column of trains has the same value for all calls of a trip, or name another in movements.columns."
        )
    return account_of_calls(fates, dates)


def inspect_movements(feed: Feed | None, files: Mapping[str, Path], settings: Settings) -> dict[str, Any]:
    """Returns how the files would be read together: their `days`, `notes` for the user, and any `refusal`."""
    inspection: dict[str, Any] = {"files": list(files), "days": [], "notes": [], "refusal": None}
    try:
        if feed is None:
            raise InputError(f"{next(iter(files))} holds movements, which need the feed. Give it with --gtfs.")
        with tempfile.TemporaryDirectory() as scratch:
            movements = read_movements(feed, files, settings, Path(scratch, "days"), Path(scratch, "cache"))
            inspection |= {"days": (dates := movements.survey.dates), "notes": movements.notes()}
            inspection["notes"] += [require_trips(feed, movements, dates, settings)] if dates else []
    except InputError as error:
        inspection["refusal"] = str(error)
    return inspection
