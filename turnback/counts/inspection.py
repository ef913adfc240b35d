"""Reads a file of counts on trial, and says how it was understood. Nothing is stored, and no error is raised."""

import secrets
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from turnback.counts.common_sense import implausible_counts
from turnback.counts.day import build_day
from turnback.counts.periods import HOUR_S
from turnback.counts.read import read_file
from turnback.counts.reader import ReadContext, TableReader
from turnback.counts.spool import Spool
from turnback.counts.stations import LEFT_OUT, NOT_FOUND, Stations
from turnback.counts.survey import findings_of_days
from turnback.errors import InputError
from turnback.model.counts import CountedDay, Source
from turnback.settings import IngestSettings
from turnback.support.arrays import Ints
from turnback.support.files.quoting import may_quote, may_quote_column, outline
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.values import DAY_S, parse_clock

MAX_UNKNOWN_STATIONS = 2000
_Result = TypeVar("_Result")


def inspect_file(
    path: Path, name: str, stations: Stations, zone: ZoneInfo, settings: IngestSettings, is_whole: bool = True
) -> dict[str, Any]:
    """Returns what `turnback inspect --json` shows of one file. The keys are described in docs/counts.md.

    Unless `is_whole`, only the first block of each table's rows is read.
    """
    lenient = _LenientStations(stations)
    context = ReadContext(
        lenient, zone, parse_clock(settings.day_starts), secrets.randbits(62), None if is_whole else 1
    )
    readers: list[TableReader] = []
    sources: list[Source] = []
    totals, refusal = _Totals(), None
    with tempfile.TemporaryDirectory() as scratch, closing(Spool(Path(scratch))) as spool:
        try:
            sources = read_file(path, name, settings, context, spool, readers.append)
            for day in sorted({day for source in sources for day in source.days}):
                of_day = [source for source in sources if day in source.days]
                totals.add(day, build_day(day, of_day, spool, lenient.ids, settings.overlaps == "replace"))
        except InputError as error:
            refusal = str(error)
    if stations.ids and lenient.first_error:
        refusal = lenient.first_error
    findings = findings_of_days(sources, totals.account)
    # One file may well cover only some of the stations.
    lenient.busy = ()
    findings += implausible_counts(totals.hours, totals.exits, lenient) if is_whole else []
    return {
        "file": name,
        "refusal": refusal,
        "is_read_whole": is_whole,
        "tables": _tables(sources, readers),
        "days": totals.days,
        "stations": lenient.summary({word for reader in readers for word in reader.station_words}),
        "totals": {what: round(total, 2) for what, total in totals.passengers.items()},
        "by_hour": totals.by_hour(),
        "findings": findings,
    }


def _tables(sources: list[Source], readers: list[TableReader]) -> list[dict[str, Any]]:
    """Returns how each table was understood. If the reading stopped, that is known only of the tables it reached."""
    reader_of = {reader.table.name: reader for reader in readers}
    tables = []
    for name, source in ({source.name: source for source in sources} or dict.fromkeys(reader_of)).items():
        reader = reader_of.get(name)
        tables.append(
            {
                "name": name,
                "shape": reader.shape.name if reader else None,
                "description": source.description if source else reader_of[name].describe(),
                "columns": [dict(zip(("column", "role", "note"), use, strict=True)) for use in reader.uses()]
                if reader
                else [],
                "settings": reader.as_settings() if reader else {},
                "rows": source.rows if source else {},
                "assumptions": source.assumed if source else [],
            }
        )
    return tables


class _Totals:
    """The sums over a file's days."""

    def __init__(self) -> None:
        self.days: list[str] = []
        self.passengers: dict[str, float] = {"entries": 0, "exits": 0, "journeys": 0}
        self.account = Counter[str]()
        self.hours: dict[str, pd.DataFrame] = {}
        self.exits: dict[str, float] = {}
        self._by_hour = np.zeros(48)

    def add(self, name: str, day: CountedDay) -> None:
        entries = day.gates[day.gates["gate"] == "entry"]
        self.days.append(name)
        self.passengers["entries"] += float(entries["passengers"].sum())
        self.passengers["exits"] += day.exits
        self.passengers["journeys"] += float(day.journeys["passengers"].sum())
        self.account.update(day.account)
        if len(day.hours):
            self.hours[name], self.exits[name] = day.hours, day.exits
        counts = next((table for table in (entries, day.journeys, day.gates, day.profile) if len(table)), day.profile)
        periods = counts[counts["end_s"] - counts["start_s"] < DAY_S].groupby(["start_s", "end_s"])["passengers"].sum()
        start_s, end_s = (periods.index.get_level_values(at).to_numpy()[:, None] for at in (0, 1))
        edges_s = np.arange(len(self._by_hour) + 1) * HOUR_S
        self._by_hour += periods.to_numpy() @ (np.diff(edges_s.clip(start_s, end_s)) / (end_s - start_s))

    def by_hour(self) -> dict[str, float]:
        """Returns the entries by hour of the service day, or else the journeys, the exits or a profile's weights."""
        return {str(hour): round(float(self._by_hour[hour]), 2) for hour in np.flatnonzero(self._by_hour)}


class _LenientStations(Stations):
    """Reads on past unknown stations by giving each a number of its own, and keeps the error of the first."""

    def __init__(self, stations: Stations) -> None:
        vars(self).update(vars(stations))
        self.ids = list(stations.ids)
        self.first_error: str | None = None
        self._unknown: dict[str, int] = {}

    def number(self, word: str) -> int:
        return self._unknown[word] if word in self._unknown else super().number(word)

    def numbers(self, sheet: Sheet, heading: str) -> tuple[Ints, list[str]]:
        read = super().numbers
        return self._leniently(lambda: read(sheet, heading), lambda: sheet.column(heading).unique().tolist())

    def numbers_in_header(self, table: Table, header_row: int, headings: list[str]) -> list[int]:
        read = super().numbers_in_header
        return self._leniently(lambda: read(table, header_row, headings), lambda: headings)

    def summary(self, words: set[str]) -> dict[str, Any]:
        """Returns the stations that the words match, the words that match none, and the stations that no word names."""
        matched = {self.find(word) for word in words}
        titles = list(self.names.titles.values())
        return {
            "matched": [title for number, title in enumerate(titles) if number in matched],
            "not_matched": _safe_list(list(self._unknown)),
            "left_out": _safe_list(sorted(word for word in words if self.find(word) == LEFT_OUT)),
            "not_counted": [title for number, title in enumerate(titles) if number not in matched],
        }

    def _leniently(self, read: Callable[[], _Result], list_words: Callable[[], list[str]]) -> _Result:
        try:
            return read()
        except InputError as error:
            unknown = [word for word in list_words() if word not in self._unknown and self.find(word) == NOT_FOUND]
            if len(self._unknown) + len(unknown) > MAX_UNKNOWN_STATIONS:
                raise
            self.first_error = self.first_error or str(error)
        self._unknown |= {word: len(self.ids) + at for at, word in enumerate(unknown)}
        self.ids += [f"unknown {self._unknown[word]}" for word in unknown]
        return read()


def _safe_list(words: list[str]) -> list[str]:
    """Returns the words, each as its shape if it could be a card number."""
    is_quotable = may_quote_column("", words)
    return [word if is_quotable and may_quote(word) else outline(word) for word in words]
