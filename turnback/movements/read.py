"""Reads one file of movements into rows of one shape, and accounts for each row that it leaves out."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from turnback.counts.notation import TableNotation
from turnback.counts.service_clock import ServiceClock
from turnback.counts.stations import LEFT_OUT, NOT_FOUND, Stations
from turnback.errors import InputError
from turnback.model.counts import Source
from turnback.movements.columns import MovementColumns, find_columns, movement_tables
from turnback.movements.times import CallTimeReader
from turnback.settings import Settings
from turnback.support.arrays import Flags, Ints
from turnback.support.files.quoting import may_quote, may_quote_column
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S, parse_clock
from turnback.support.threads import map_in_threads

ROW = pa.schema(
    [("train", pa.large_string())]
    + [(name, pa.int16()) for name in ("station", "line", "sequence")]
    + [(name, pa.float32()) for name in ("arrive_s", "leave_s")]
)
"""A call, or a trip of trips_performed. Stations and lines are given by their numbers, and a missing time is NaN."""
WHOLE_TRIP = -1
"""The `station` of a row that describes a trip."""
ANY_LINE, OTHER_ROUTE, NOT_IN_SERVICE = -1, -2, -3
"""In place of a line's number: the line is not known, it is not planned, or the trip carried no passengers."""
MOST_UNKNOWN_SHARE = 0.1
"""A table is refused if more of its rows than this name a station that the feed does not have."""
_DID_NOT_RUN = {fold(word) for word in ("Canceled", "Cancelled", "Skipped", "Missing")}
_IN_SERVICE = {"", fold("In service")}
_WORDS_LISTED = 5


@dataclass(frozen=True)
class MovementContext:
    """What a table of movements is read with."""

    stations: Stations
    line_ids: list[str]
    line_numbers: dict[str, int]
    """For each route's id and names, folded: its position in `line_ids`, or OTHER_ROUTE."""
    feed_zone: ZoneInfo
    settings: Settings


def read_movement_file(
    path: Path, name: str, context: MovementContext, keep: Callable[[str, pa.RecordBatch], None]
) -> list[Source]:
    """Passes the file's rows to `keep`, in batches of one date each, and returns how each table was read."""
    sources = []
    for table in movement_tables(path, name, context.settings.movements, context.stations.knows):
        reader, days = _MovementReader(table, context), set()
        for day, batch in reader.batches():
            keep(day, batch)
            days.add(day)
        sources.append(reader.source(sorted(days)))
    if not sources:
        raise InputError(f"{name}: the file holds no table. Export it again.")
    return sources


class _MovementReader:
    """Reads one table, and counts the rows by what became of them."""

    def __init__(self, table: Table, context: MovementContext) -> None:
        self.table, self.context, ingest = table, context, context.settings.ingest
        self.columns: MovementColumns = find_columns(table, context.settings.movements)
        zone = ZoneInfo(context.settings.movements.time_zone or context.feed_zone.key)
        clock = ServiceClock(context.feed_zone, zone, parse_clock(ingest.day_starts))
        self.times = CallTimeReader(self.columns.roles, TableNotation(table, self.columns.header_row, ingest), clock)
        self.fates, self.unknown_stations = Counter[str](), Counter[str]()

    def batches(self) -> Iterator[tuple[str, pa.RecordBatch]]:
        """Yields each date with some of its rows."""
        for day, rows, fates, unknown in map_in_threads(self._read_block, self.table.sheets(self.columns.header_row)):
            self.fates.update(fates)
            self.unknown_stations.update(unknown)
            if (np.diff(day) < 0).any():
                order = np.argsort(day, kind="stable")
                day, rows = day[order], rows.take(order)
            edges = np.flatnonzero(np.diff(day, prepend=-1, append=-1))
            for first, stop in pairwise(edges):
                yield str(np.datetime64(int(day[first]), "D")), rows[first:stop]

    def source(self, days: list[str]) -> Source:
        """Returns how the table was read, or raises InputError if too little of it can be used."""
        name, rows = self.table.name, {fate: count for fate, count in self.fates.items() if count}
        is_quotable = may_quote_column(self.columns.roles.get("station", ""), list(self.unknown_stations))
        words = ", ".join(
            f'"{word}"'
            for word, _ in self.unknown_stations.most_common(_WORDS_LISTED)
            if is_quotable and may_quote(word)
        )
        advice = f"The feed has no station {words or 'of such a name'}. Add each to ingest.aliases or ingest.ignore."
        if (unknown := self.unknown_stations.total()) > MOST_UNKNOWN_SHARE * self.fates["read"]:
            raise InputError(
                f"{name}: {unknown:,} of its {self.fates['read']:,} rows are at unknown stations. {advice}"
            )
        if not days:
            account = "; ".join(f"{count:,} {fate}" for fate, count in rows.items()) or "none"
            raise InputError(f"{name}: no row can be used. Rows: {account}. Export the calls with their actual times.")
        labels = self.table.column_labels(self.columns.header_row)
        roles = ", ".join(f'{role} "{labels[heading]}"' for role, heading in self.columns.roles.items())
        unused = [label for heading, label in labels.items() if heading not in self.columns.roles.values()]
        assumed = [f"Columns that are not used: {', '.join(unused)}."] if unused else []
        shape, what = ("calls", "calls of trains") if self.columns.lists_calls else ("trips", "trips as they ran")
        findings = [f"{name}: {advice}"] if unknown else []
        return Source(name, shape, f"{what} ({roles})", assumed, rows, findings, step_s=1, days=days)

    def _read_block(self, sheet: Sheet) -> tuple[Ints, pa.RecordBatch, dict[str, int], dict[str, int]]:
        """Returns the days and the rows that are kept, the fates of all rows, and the rows at each unknown station."""
        roles, size = self.columns.roles, len(sheet.cells)
        line = self._looked_up(
            sheet, "line", lambda word: self.context.line_numbers.get(fold(word), ANY_LINE), ANY_LINE
        )
        is_idle = self._looked_up(sheet, "status", lambda word: fold(word) in _DID_NOT_RUN, False)
        is_idle = is_idle | self._looked_up(sheet, "trip_type", lambda word: fold(word) not in _IN_SERVICE, False)
        faults = {"without a train": sheet.column(roles["train"]).eq("").to_numpy()}
        unknown: dict[str, int] = {}
        if self.columns.lists_calls:
            day, arrive_s, leave_s = self.times.read(sheet)
            station = self._looked_up(sheet, "station", self.context.stations.find, 0)
            unknown = dict(Counter(sheet.column(roles["station"])[station == NOT_FOUND]))
            faults |= {
                "skipped, or not in service": is_idle > 0,
                "at a stop or on a route that is not planned": (station == LEFT_OUT) | (line == OTHER_ROUTE),
                "at no known station": station < 0,
                "without a time": np.isnan(np.fmin(arrive_s, leave_s)),
                "timed outside their service day": (np.fmin(arrive_s, leave_s) < 0)
                | (np.fmax(arrive_s, leave_s) >= 2 * DAY_S),
                "leaving before they arrive": leave_s < arrive_s,
            }
        else:
            day, station, line = (
                self.times.days(sheet),
                np.full(size, WHOLE_TRIP),
                np.where(is_idle, NOT_IN_SERVICE, line),
            )
            arrive_s = leave_s = np.full(size, np.nan)
        sequence = self._looked_up(
            sheet, "sequence", lambda word: int(word) if word.isdecimal() and len(word) < 5 else 0, 0
        )
        train = pa.chunked_array(pa.array(sheet.column(roles["train"]), pa.large_string())).combine_chunks()
        numbers = [values.astype(np.int16) for values in (station, line, sequence)]
        rows = pa.record_batch([train, *numbers, arrive_s.astype(np.float32), leave_s.astype(np.float32)], ROW)
        is_kept, fates = _account(faults)
        return (day, rows, fates, unknown) if is_kept.all() else (day[is_kept], rows.filter(is_kept), fates, unknown)

    def _looked_up(self, sheet: Sheet, role: str, number: Callable[[str], int], otherwise: int) -> Ints:
        """Returns the number for each cell of the column with this role, or `otherwise` if the table has none."""
        if role not in self.columns.roles:
            return np.full(len(sheet.cells), int(otherwise))
        codes, words = sheet.distinct(self.columns.roles[role])
        return np.asarray(np.array([number(word) for word in pd.Index(words).tolist()], dtype=np.int64)[codes])


def _account(faults: dict[str, Flags]) -> tuple[Flags, dict[str, int]]:
    """Returns which rows have no fault, and the rows by fate. A row counts under the first of its faults."""
    is_kept = np.ones_like(next(iter(faults.values())))
    fates = {"read": len(is_kept)}
    for fate, has_fault in faults.items():
        fates[fate] = int((is_kept & has_fault).sum())
        is_kept &= ~has_fault
    return is_kept, fates
