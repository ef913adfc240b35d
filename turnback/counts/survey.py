"""Says what was read from the files of counts and what is odd about it, and refuses counts that are of no use."""

from collections import Counter
from pathlib import Path

import pandas as pd

from turnback.counts.common_sense import implausible_counts
from turnback.counts.read import matches_table
from turnback.counts.reader import ReadContext
from turnback.counts.shapes import with_shapes
from turnback.counts.taps import ORDINARY_TAPS
from turnback.demand.calendar import HolidayCalendar
from turnback.demand.quality import find_oddities
from turnback.errors import InputError
from turnback.model.counts import DAY_TYPES, Source, Survey
from turnback.model.storage import read_json, read_table
from turnback.settings import FitSettings, IngestSettings

MAX_TABLES_LISTED = 10


def make_survey(
    day_folders: dict[str, Path], sources: list[Source], context: ReadContext, settings: IngestSettings
) -> Survey:
    """Returns the survey of the stored days. Raises an InputError if they have no passengers, or no time of day."""
    _refuse_unmatched_patterns(settings, sources)
    hours = {day: read_table(folder / "hours.parquet") for day, folder in day_folders.items()}
    hours = {day: table for day, table in hours.items() if len(table)}
    if not hours:
        skipped = "".join(f" {source.name} was {source.description}." for source in sources[:3] if not source.rows)
        raise InputError(
            f"The counts hold no entry and no journey between two stations. Give a table of either.{skipped}"
        )
    infos = {day: read_json(folder / "info.json") for day, folder in day_folders.items()}
    has_profile = any(shape.spreads_day_totals for _, shape in with_shapes(sources))
    if not has_profile and not any(infos[day]["is_timed"] for day in hours):
        raise InputError(
            "The counts have no time of day. If a column holds it, name that in ingest.columns.time. Else add a "
            "profile to the counts: a table with the columns time and share."
        )

    account = sum((Counter(info["account"]) for info in infos.values()), Counter[str]())
    findings = findings_of_days(sources, account)
    dates = [day for day in hours if day not in DAY_TYPES]
    if dates:
        dated_hours = pd.concat([hours[day].assign(day=pd.Timestamp(day)) for day in dates])
        calendar = HolidayCalendar(context.zone.key, FitSettings())
        findings += find_oddities(dated_hours, context.stations.names.titles, calendar)
    findings += implausible_counts(hours, {day: info["exits"] for day, info in infos.items()}, context.stations)
    return Survey(
        sources=sources,
        account=dict(account),
        findings=findings,
        dates=dates,
        day_types=[day for day in day_folders if day in DAY_TYPES],
    )


def findings_of_days(sources: list[Source], account: Counter[str]) -> list[str]:
    """Returns a sentence for each oddity in a table, and for each line of the days' account that is not ordinary."""
    of_days = [f"{what}: {count:,}." for what, count in account.items() if what not in ORDINARY_TAPS]
    of_days = [f"T{finding[1:]}" if finding.startswith("taps") else finding for finding in of_days]
    return [*(finding for source in sources for finding in source.findings), *of_days]


def _refuse_unmatched_patterns(settings: IngestSettings, sources: list[Source]) -> None:
    for pattern in settings.files:
        if not any(matches_table(pattern, source.name) for source in sources):
            names = ", ".join(source.name for source in sources[:MAX_TABLES_LISTED])
            raise InputError(f'ingest.files: "{pattern}" matches no file or sheet. Choose from {names}.')
