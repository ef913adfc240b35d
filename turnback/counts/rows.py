"""Reads a table of any shape but a matrix into records, by its description alone, and keeps the account of its rows."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np

from turnback.counts.average_days import AverageDays
from turnback.counts.counters import rises_of_counters
from turnback.counts.layout import TableLayout
from turnback.counts.notation import TableNotation
from turnback.counts.reader import NEGATIVE_COUNTS, WRONG_TOTALS, ReadContext, TableReader
from turnback.counts.recognise import Recogniser
from turnback.counts.records import ENTRY, EXIT, GATES, Records, make_records
from turnback.counts.row_filter import filled_down, is_filtered_out
from turnback.counts.row_keys import RowKeys
from turnback.counts.row_times import RowTimeReader
from turnback.counts.stations import LEFT_OUT, MISSING, TOTAL
from turnback.counts.words import gate_of, is_no_gate, is_total, meanings
from turnback.settings.counts import CountColumn
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.files.quoting import BadValueError
from turnback.support.files.sheet import Sheet
from turnback.support.files.text import fold
from turnback.support.files.values import format_span, parse_count
from turnback.support.threads import prefetch

NOT_AT_A_GATE = -1
_PLACE_FIELDS = ("station", "destination")


class LayoutChangedError(Exception):
    """Later rows have shown that the table was recognised wrongly. Its reader is ready to start again."""


class _RowBlock(NamedTuple):
    """Some rows of a table, with what has been read from them so far."""

    sheet: Sheet
    gates: Ints | int
    """ENTRY or EXIT, for each row or for all rows."""
    stations: dict[str, Ints]
    """Each row's station number, for those of the fields `station` and `destination` that the rows give."""

    def where(self, keep: Flags) -> Self:
        """Returns the rows that `keep` marks."""
        if keep.all():
            return self
        gates = self.gates if isinstance(self.gates, int) else self.gates[keep]
        return type(self)(self.sheet.where(keep), gates, {field: at[keep] for field, at in self.stations.items()})


class RowReader(TableReader):
    """Makes a record of each row, or of each cell of counts if the table has several columns of counts."""

    def __init__(self, recogniser: Recogniser, context: ReadContext) -> None:
        self._recogniser = recogniser
        self._start(recogniser.layout, context)

    def _start(self, layout: TableLayout, context: ReadContext) -> None:
        super().__init__(layout.table, layout.header_row, layout.shape, layout.description, context)
        self.layout, self.roles = layout, layout.roles
        self.notation = TableNotation(self.table, self.header_row, self.settings)
        self.times = RowTimeReader(layout, self.notation, context)
        self.keys = RowKeys(layout, context.salt)
        self.average_days = AverageDays(layout, self.notation, context)

    def blocks(self) -> Iterator[tuple[Ints, Records]]:
        if self.average_days.are_needed:
            # Each row's weight depends on all the months and types of day in the table, so those are found first.
            for rows in self._row_blocks():
                self.average_days.learn(rows.sheet)
            self.rows_by_outcome, self.findings = Counter(), Counter()
        blocks: Iterator[tuple[Ints, Records]] = (block for rows in self._row_blocks() for block in self._records(rows))
        if self.settings.counts_are == "counters":
            blocks = rises_of_counters(blocks, self.findings)
        yield from blocks

    def describe(self) -> str:
        return self.layout.describe()

    def uses(self) -> list[tuple[str, str, str]]:
        return self.layout.uses()

    def as_settings(self) -> dict[str, Any]:
        return self.layout.as_settings()

    def assumptions(self) -> list[str]:
        has_spans = self.settings.bin_s or "end" in self.roles or self.settings.counts_are == "counters"
        assumptions = [*self.layout.assumptions, *self.average_days.notes()]
        if self.times.needs_step and not has_spans and self.step_s() >= 60:
            assumptions.append(f"A count is taken to cover {format_span(self.step_s())} from its time (ingest.bin_s).")
        return assumptions

    def step_s(self) -> int:
        return (self.settings.bin_s or self.times.step_s) if self.shape.counts_periods else 1

    def _row_blocks(self) -> Iterator[_RowBlock]:
        """Yields the rows that count passengers at planned stations, and accounts for the others."""
        sheets = islice(self.table.sheets(self.header_row), self.context.most_blocks)
        for sheet in prefetch(map(self._prepare, filled_down(sheets, self.settings.fill_down))):
            if self._recogniser.reconsider(sheet):
                self._start(self._recogniser.layout, self.context)
                raise LayoutChangedError
            rows = self._rows_at_stations(self._rows_at_gates(self._rows_of_counts(sheet)))
            if len(rows.sheet.cells):
                yield rows

    def _prepare(self, sheet: Sheet) -> Sheet:
        """Finds the distinct stations of a block ahead of its reading, so that two threads have as much to do."""
        for role in self.roles.keys() & {"station", "origin"}:
            sheet.distinct(self.roles[role])
        return sheet

    def _rows_of_counts(self, sheet: Sheet) -> Sheet:
        """Returns the rows without those that are filtered out, remarks without a count, and totals over time."""
        dropped = {"filtered out": is_filtered_out(sheet.cells, self.settings)}
        if self.shape.counts_periods:
            named_periods = {fold(name) for name in self.settings.periods}
            dropped["totals"] = np.zeros(len(sheet.cells), dtype=bool)
            for role in self.roles.keys() & {"date", "service_date", "month", "day_type", "time", "hour"}:
                totals = sheet.parse(self.roles[role], lambda text: is_total(text) and fold(text) not in named_periods)
                dropped["totals"] |= totals.to_numpy(dtype=bool)
            if headings := list(self.layout.count_columns):
                dropped["negative or no count"] = sheet.cells[headings].eq("").all(axis=1).to_numpy()
        keep = self.account_for_rows(dropped, len(sheet.cells))
        return sheet if keep.all() else sheet.where(keep)

    def _rows_at_gates(self, sheet: Sheet) -> _RowBlock:
        """Returns the rows with their gates, without actions such as a top-up, and types of day that are left out."""
        rule = self.shape.gate_rule
        gates: Ints | int = GATES.index((rule and getattr(self.settings, rule.setting)) or "entry")
        dropped = {}
        if "action" in self.roles:
            gates = sheet.parse(self.roles["action"], self._parse_action).to_numpy(dtype=int)
            dropped["neither an entry nor an exit"] = np.equal(gates, NOT_AT_A_GATE)
        if "day_type" in self.roles:
            dropped["of another type of day"] = self.average_days.is_left_out(sheet)
        return _RowBlock(sheet, gates, {}).where(self.account_for_rows(dropped, len(sheet.cells)))

    def _parse_action(self, text: str) -> int:
        """Returns ENTRY, EXIT or NOT_AT_A_GATE for a cell of the action column."""
        chosen_meanings = {fold(word): meaning for word, meaning in self.settings.actions.items()}
        meaning = chosen_meanings.get(fold(text)) or gate_of(text)
        if meaning in GATES:
            return GATES.index(meaning)
        if meaning == "other" or is_no_gate(text):
            return NOT_AT_A_GATE
        raise BadValueError("{} may or may not be an entry. Give it in ingest.actions as entry, exit or other.", text)

    def _rows_at_stations(self, rows: _RowBlock) -> _RowBlock:
        """Returns the rows with their stations, without the rows that are not at a planned station."""
        roles = self.shape.station_roles or ("station",)
        fields = {
            field: self.roles[role] for field, role in zip(_PLACE_FIELDS, roles, strict=False) if role in self.roles
        }
        stations = {field: self._station_numbers(rows.sheet, heading) for field, heading in fields.items()}
        codes = {"totals": TOTAL, "at a station that is left out": LEFT_OUT, "no station": MISSING}
        dropped = {
            outcome: np.any([numbers == code for numbers in stations.values()], axis=0)
            for outcome, code in codes.items()
        }
        if len(stations) == 2:
            dropped["same station at both ends"] = stations["station"] == stations["destination"]
        lacks_station = dropped["no station"] & ~dropped["totals"]
        self.findings["rows without a station, which are left out"] += int(lacks_station.sum())
        rows = rows._replace(stations=stations if self.shape.station_roles else {})
        return rows.where(self.account_for_rows(dropped, len(rows.sheet.cells)))

    def _station_numbers(self, sheet: Sheet, heading: str) -> Ints:
        numbers, words = self.context.stations.numbers(sheet, heading)
        self.station_words.update(words)
        return numbers

    def _records(self, rows: _RowBlock) -> Iterator[tuple[Ints, Records]]:
        """Yields the day numbers and the records of each column of counts, and then accounts for the rows."""
        sheet = rows.sheet
        row_count = len(sheet.cells)
        keys_of = self.keys.read(sheet)
        times, times_are_for = None, None
        row_sums = np.zeros(row_count)
        has_count = np.zeros(row_count, dtype=bool)
        for heading, column in self.layout.count_columns.items() or [("", CountColumn())]:
            counts = self._read_counts(sheet, heading) if heading else np.ones(row_count)
            if heading and not self.shape.counts_periods:
                # As in TIDES, a tap without a number of riders is one passenger.
                counts = np.nan_to_num(counts, nan=1)
            when = column.period, column.day, column.day_of_month
            if times is None or when != times_are_for:
                times, times_are_for = self.times.read(sheet, column), when
            day, time_s, span_s = times
            records = make_records(row_count, key=keys_of(heading), count=counts, time_s=time_s, span_s=span_s)
            is_valid = counts >= 0
            row_sums += np.nan_to_num(counts)
            has_count |= is_valid
            self.findings[NEGATIVE_COUNTS] += int((counts < 0).sum())
            for placed, is_kept in self._at_stations_and_gates(records, rows, column):
                for days, weighted, is_of_day in self.average_days.spread(sheet, column, day, placed):
                    keep = _all_of(is_valid, is_kept, is_of_day)
                    yield (days, weighted) if keep.all() else (days[keep], weighted[keep])
        outcomes = {"negative or no count": ~has_count, "no passengers": row_sums == 0, "kept": has_count}
        self.account_for_rows(outcomes, row_count)
        self._compare_with_totals(sheet, row_sums)

    def _at_stations_and_gates(
        self, records: Records, rows: _RowBlock, column: CountColumn
    ) -> Iterator[tuple[Records, Flags | bool]]:
        """Yields one column's records with their stations and kinds, once for each gate, and which of them to keep."""
        is_kept: Flags | bool = True
        for field, numbers in rows.stations.items():
            records[field] = numbers
        if column.station and self.shape.station_roles:
            self.station_words.add(column.station)
            number = self.context.stations.numbers_in_header(self.table, self.header_row, [column.station])[0]
            records["destination" if "station" in rows.stations else "station"] = number
            is_kept = np.all(
                [np.full(len(records), number >= 0), *(at != number for at in rows.stations.values())], axis=0
            )
        if self.settings.unit or column.gate == "both":
            records["count"] *= (self.settings.unit or 1) / (2 if column.gate == "both" else 1)
        is_journey = len(self.shape.station_roles) == 2
        by_gate: dict[str | None, list[Ints | int]] = {
            "entry": [ENTRY],
            "exit": [EXIT],
            "both": [ENTRY, EXIT],
            None: [rows.gates],
        }
        for gates in by_gate[None if is_journey else column.gate]:
            records = records.copy() if column.gate == "both" else records
            records["kind"] = np.take(self.shape.record_kinds, gates)
            # A profile spreads the times at which passengers set out, so exits have no part in it.
            yield records, is_kept if self.shape.station_roles else np.equal(gates, ENTRY)

    def _compare_with_totals(self, sheet: Sheet, row_sums: Floats) -> None:
        """Notes the rows of a wide table whose counts do not add up to the table's only column of totals."""
        totals = [heading for heading in self.settings.pass_over if "total" in meanings(heading)]
        is_wide = all(column.period or column.station for column in self.layout.count_columns.values())
        if len(totals) == 1 and self.settings.count_columns and is_wide:
            self.findings[WRONG_TOTALS] += int((abs(self._read_counts(sheet, totals[0]) - row_sums) > 0.5).sum())

    def _read_counts(self, sheet: Sheet, heading: str) -> Floats:
        """Returns a column's counts, with NaN for an empty cell."""
        mark = self.notation.decimal_mark(sheet, heading, list(self.layout.count_columns))
        return sheet.parse(heading, lambda text: parse_count(text, mark)).to_numpy(dtype=float)


def _all_of(flags: Flags, *others: Flags | bool) -> Flags:
    """Returns where all the flags hold. A plain True is skipped, which saves a pass over the rows."""
    for other in others:
        flags = flags if other is True else flags & other
    return flags
