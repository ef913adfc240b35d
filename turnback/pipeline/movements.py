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
LEAST_USED_SHARE, MOST_SHARE_AT_NIGHT = 0.5, 0.03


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


def check_trips(feed: Feed, movements: Movements, dates: list[str], settings: Settings) -> list[str]:
    """Returns notes on the calls of the last few dates. Raises InputError if too few of those calls make up trips."""
    if not (dates := dates[-DAYS_INSPECTED:]):
        return []
    network, timetable, _ = read_network(feed, date.fromisoformat(dates[-1]), settings.network)
    moves, fates = recorded_moves(movements, dates, network)
    account = account_of_calls(fates, dates)
    if fates["used"] <= LEAST_USED_SHARE * fates.total():
        names = [one.name for one in movements.survey.sources if one.shape == "calls" and dates[-1] in one.days]
        raise InputError(
            f"{names[-1]}: too few trains can be followed along a line. {account} Check the times, and that each train "
            "has an id of its own. movements.columns can name another column of ids."
        )
    hours_with_trains = timetable.stop_times["leave_s"] // 3600 % 24
    if (share := (~(moves["leave_s"] // 3600 % 24).isin(hours_with_trains)).mean()) > MOST_SHARE_AT_NIGHT:
        warning = f"Warning: {share:.0%} of the recorded runs lie in hours in which the feed has no trains."
        return [account, f"{warning} If the times are not local, as in UTC, set movements.time_zone."]
    return [account]


def inspect_movements(feed: Feed | None, files: Mapping[str, Path], settings: Settings) -> dict[str, Any]:
    """Returns how the files would be read: their `days`, `notes` for the user, and any `refusal`.

    They are read together, since trips_performed describes another file's calls. If that fails, each is tried alone.
    """
    inspection: dict[str, Any] = {"files": list(files), "days": [], "notes": [], "refusal": None}
    if feed is None:
        return inspection | {"refusal": f"{', '.join(files)}: movements need the feed. Give it with --gtfs."}
    try:
        with tempfile.TemporaryDirectory() as scratch:
            movements = read_movements(feed, files, settings, Path(scratch, "days"), Path(scratch, "cache"))
            dates = movements.survey.dates
            return inspection | {
                "days": dates,
                "notes": movements.notes() + check_trips(feed, movements, dates, settings),
            }
    except InputError as error:
        alone = [inspect_movements(feed, {name: files[name]}, settings) for name in files if len(files) > 1]
        refusals = [one["refusal"] for one in alone if one["refusal"]] or [str(error)]
        return inspection | {"notes": [note for one in alone for note in one["notes"]], "refusal": "\n".join(refusals)}
