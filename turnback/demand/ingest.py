"""Journey tables, as one clean table with an account of every row."""

from collections.abc import Callable, Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from turnback.demand.columns import HEADINGS, Gate, find_columns, gate_in_heading, read_times, usual_step_s
from turnback.errors import InputError
from turnback.files.sheet import Sheet, read_sheet
from turnback.files.text import fold
from turnback.files.values import DAY_S, decimal_mark, format_span, parse_clock, parse_count
from turnback.model import Counts
from turnback.model.demand import PAIR
from turnback.model.names import StationNames
from turnback.settings import IngestSettings

CELL = ["time_s", *PAIR]
MAX_DAILY_JOURNEYS = 30_000_000


def ingest_counts(files: Sequence[Path], names: StationNames, zone: ZoneInfo, settings: IngestSettings) -> Counts:
    resolve = _with_aliases(names, settings.aliases)
    headings = [*settings.columns.values(), *(heading for role in HEADINGS.values() for heading in role)]
    tables, rows, gates = [], {}, set()
    for file in files:
        sheet = read_sheet(file, headings)
        columns = find_columns(sheet, settings.columns)
        table, rows[file.name] = _read_journeys(sheet, columns, resolve, zone, settings)
        tables.append(table.assign(file=file.name))
        gates.add(gate_in_heading(columns))
    if not any(len(table) for table in tables):
        raise InputError("The counts hold no journey between two stations. Give a table of journeys.")
    journeys = pd.concat(tables, ignore_index=True)
    _refuse_overlaps(journeys)
    time_is, notes = _gate(gates, settings)
    if settings.bin_s is None:
        steps = " or ".join(map(format_span, sorted(journeys["bin_s"].unique())))
        notes.append(f"A row of the counts is taken to cover {steps} from its time (ingest.bin_s).")
    return Counts(_by_service_day(journeys, parse_clock(settings.day_starts)), time_is, rows, notes)


def _with_aliases(names: StationNames, aliases: dict[str, str]) -> Callable[[str], str]:
    stations = {}
    for alias, name in aliases.items():
        try:
            stations[fold(alias)] = names.resolve(name)
        except ValueError as error:
            raise InputError(f"ingest.aliases.{alias}: {error} Give a name or an id from the feed.") from error

    def resolve(word: str) -> str:
        if not word:
            raise ValueError("the station is missing. Fill it in, or remove the row.")
        try:
            return stations.get(fold(word)) or names.resolve(word)
        except ValueError as error:
            raise ValueError(f"{error} Correct it, or add it to ingest.aliases.") from error

    return resolve


def _read_journeys(
    sheet: Sheet, columns: dict[str, str], resolve: Callable[[str], str], zone: ZoneInfo, settings: IngestSettings
) -> tuple[pd.DataFrame, dict[str, int]]:
    if sheet.cells.empty:
        raise InputError(f"{sheet.name}: it has a header and no rows. Export it again, or leave it out.")
    mark = settings.decimal or decimal_mark(sheet.column(columns["count"]).unique())
    table = pd.DataFrame({end: sheet.parse(columns[end], resolve) for end in PAIR})
    table["time_s"] = read_times(sheet, columns, settings, zone)
    table["passengers"] = sheet.parse(columns["count"], lambda text: parse_count(text, mark))
    is_empty = table["passengers"] == 0
    is_round_trip = ~is_empty & (table["origin"] == table["destination"])
    journeys = table[~is_empty & ~is_round_trip].groupby(CELL, as_index=False).sum()
    account = {
        "read": len(table),
        "no passengers": int(is_empty.sum()),
        "same station at both ends": int(is_round_trip.sum()),
        "added to a row for the same journey": int((~is_empty & ~is_round_trip).sum()) - len(journeys),
        "kept": len(journeys),
    }
    return journeys.assign(bin_s=settings.bin_s or usual_step_s(table["time_s"])), account


def _refuse_overlaps(journeys: pd.DataFrame) -> None:
    """Two files may share a day or a station, but not one pair's journeys at one time."""
    if journeys["file"].nunique() == 1:
        return
    spans = journeys.groupby([journeys["time_s"] // DAY_S, *PAIR, "file"])["time_s"].agg(["min", "max"])
    spans = spans.sort_values("min", kind="stable")
    before = spans.assign(file=spans.index.get_level_values("file")).groupby(level=[0, 1, 2]).shift()
    if (overlap := spans["min"] <= before["max"]).any():
        day, origin, destination, file = spans.index[overlap][0]
        raise InputError(
            f"{before['file'][overlap].iloc[0]} and {file} both count the journeys from {origin} to {destination} on "
            f"{pd.Timestamp(day, unit='D'):%Y-%m-%d}. Leave one out, so that nobody is counted twice."
        )


def _gate(in_headings: set[Gate | None], settings: IngestSettings) -> tuple[Gate, list[str]]:
    if settings.time_is:
        return settings.time_is, []
    if "exit" in in_headings and len(in_headings) > 1:
        raise InputError("Only some files of counts say that their time is that of exit. Set ingest.time_is.")
    if None in in_headings:
        return "entry", ["The counts' time is taken to be that of entry. If it is that of exit, set ingest.time_is."]
    return "exit" if "exit" in in_headings else "entry", []


def _by_service_day(journeys: pd.DataFrame, day_starts_s: int) -> pd.DataFrame:
    day = (journeys["time_s"] - day_starts_s) // DAY_S
    totals = journeys["passengers"].groupby(day).sum()
    if totals.max() > MAX_DAILY_JOURNEYS:
        raise InputError(
            f"The counts of {pd.Timestamp(int(totals.idxmax()), unit='D'):%Y-%m-%d} pass the limit of "
            f"{MAX_DAILY_JOURNEYS:,} journeys a day. Check the column that ingest.columns.count names."
        )
    start_s = journeys["time_s"] - day * DAY_S
    table = journeys.assign(day=pd.to_datetime(day, unit="D"), start_s=start_s, end_s=start_s + journeys["bin_s"])
    return table.sort_values(["day", "start_s", *PAIR])
