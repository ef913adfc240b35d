"""Reads a table of any shape but a matrix into records, and keeps the account of its rows."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from turnback.counts.headings import NON_TRAVEL_ACTIONS, gate_of, is_total
from turnback.counts.layout import TableLayout
from turnback.counts.notation import TableNotation
from turnback.counts.reader import NEGATIVE_COUNTS, WRONG_TOTALS, ReadContext, TableReader
from turnback.counts.records import ENTRY, EXIT, GATES, NO_CARD, Records, hash_texts, make_records
from turnback.counts.row_times import RowTimeReader
from turnback.counts.stations import LEFT_OUT, MISSING, TOTAL
from turnback.settings import TableSettings
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.files.quoting import BadValueError
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold
from turnback.support.files.values import format_span, parse_count
from turnback.support.threads import prefetch

NOT_AT_A_GATE = -1


class _RowBlock(NamedTuple):
    """Some rows of a table, with what has been read from them so far."""

    sheet: Sheet
    gates: Ints | int
    """ENTRY or EXIT, for each row or for all rows."""
    stations: list[Ints]
    """For each of the shape's station roles, each row's station number."""

    def where(self, keep: Flags) -> Self:
        """Returns the rows that `keep` marks."""
        if keep.all():
            return self
        gates = self.gates if isinstance(self.gates, int) else self.gates[keep]
        return type(self)(self.sheet.where(keep), gates, [numbers[keep] for numbers in self.stations])


class RowReader(TableReader):
    """Makes a record of each row, or of each cell of counts if the table has several columns of counts."""

    def __init__(self, table: Table, layout: TableLayout, settings: TableSettings, context: ReadContext) -> None:
        super().__init__(table, layout.header_row, layout.shape, settings, context)
        self.layout = layout
        self.columns = layout.columns
        self.notation = TableNotation(table, layout.header_row, settings)
        self.times = RowTimeReader(table, layout, self.notation, settings, context)

    def blocks(self) -> Iterator[tuple[Ints, Records]]:
        for sheet in prefetch(self.table.sheets(self.header_row)):
            rows = self._rows_at_stations(self._rows_at_gates(sheet))
            if len(rows.sheet.cells):
                yield from self._records(rows)

    def describe(self) -> str:
        return self.layout.describe()

    def assumptions(self) -> list[str]:
        is_step_inferred = self.times.needs_step and not self.settings.bin_s and not self.columns.has_any("end")
        if is_step_inferred and self.step_s() >= 60:
            about_step = f"A count is taken to cover {format_span(self.step_s())} from its time (ingest.bin_s)."
            return [*self.layout.assumptions, about_step]
        return self.layout.assumptions

    def step_s(self) -> int:
        return (self.settings.bin_s or self.times.step_s) if self.shape.counts_periods else 1

    def _rows_at_gates(self, sheet: Sheet) -> _RowBlock:
        """Returns the rows with their gates, without totals over time and without actions such as a top-up."""
        by_role = self.columns.by_role
        dropped = {"totals": np.zeros(len(sheet.cells), dtype=bool)}
        for role in ("date", "time", "hour"):
            if role in by_role and self.shape.counts_periods:
                dropped["totals"] |= sheet.parse(by_role[role], is_total).to_numpy(dtype=bool)
        gates: Ints | int = GATES.index(self.layout.gate)
        if "action" in by_role:
            gates = sheet.parse(by_role["action"], self._parse_action).to_numpy(dtype=int)
            dropped["neither an entry nor an exit"] = np.equal(gates, NOT_AT_A_GATE)
        return _RowBlock(sheet, gates, []).where(self.account_for_rows(dropped, len(sheet.cells)))

    def _parse_action(self, text: str) -> int:
        """Returns ENTRY, EXIT or NOT_AT_A_GATE for a cell of the action column."""
        if is_total(text) and not gate_of(text):
            return NOT_AT_A_GATE
        chosen_meanings = {fold(word): meaning for word, meaning in self.settings.actions.items()}
        meaning = chosen_meanings.get(fold(text)) or gate_of(text)
        if meaning in GATES:
            return GATES.index(meaning)
        if meaning == "other" or fold(text) in NON_TRAVEL_ACTIONS:
            return NOT_AT_A_GATE
        raise BadValueError("{} may or may not be an entry. Give it in ingest.actions as entry, exit or other.", text)

    def _rows_at_stations(self, rows: _RowBlock) -> _RowBlock:
        """Returns the rows with their stations, without the rows that are not at a planned station."""
        by_role = self.columns.by_role
        headings = [by_role[role] for role in self.shape.station_roles if role in by_role]
        stations = [self.context.stations.numbers(rows.sheet, heading) for heading in headings]
        codes = {"totals": TOTAL, "at a station that is left out": LEFT_OUT, "no station": MISSING}
        dropped = {
            outcome: np.any([numbers == code for numbers in stations], axis=0) for outcome, code in codes.items()
        }
        if len(stations) == 2:
            dropped["same station at both ends"] = stations[0] == stations[1]
        lacks_station = dropped["no station"] & ~dropped["totals"]
        self.findings["rows without a station, which are left out"] += int(lacks_station.sum())
        return rows._replace(stations=stations).where(self.account_for_rows(dropped, len(rows.sheet.cells)))

    def _records(self, rows: _RowBlock) -> Iterator[tuple[Ints, Records]]:
        """Yields the day numbers and the records of each column of counts, and then accounts for the rows."""
        sheet = rows.sheet
        row_count = len(sheet.cells)
        row_fields = {
            "kind": np.take(self.shape.record_kinds, rows.gates),
            "key": self._keys(sheet),
            **dict(zip(("station", "destination"), rows.stations, strict=False)),
        }
        row_times = None if self.columns.periods else self.times.read(sheet)
        row_sums = np.zeros(row_count)
        has_count = np.zeros(row_count, dtype=bool)
        for heading, column_fields in self._count_columns.items():
            counts = np.ones(row_count) if heading is None else self._read_counts(sheet, heading)
            if not self.shape.counts_periods:
                counts = np.nan_to_num(counts, nan=1)
            day, time_s, span_s = row_times or self.times.read_for_column(sheet, self.columns.periods[str(heading)])
            records = make_records(row_count, **row_fields | column_fields, count=counts, time_s=time_s, span_s=span_s)
            is_valid = counts >= 0
            row_sums += np.nan_to_num(counts)
            has_count |= is_valid
            self.findings[NEGATIVE_COUNTS] += int((counts < 0).sum())
            yield (day, records) if is_valid.all() else (day[is_valid], records[is_valid])
        outcomes = {"negative or no count": ~has_count, "no passengers": row_sums == 0, "kept": has_count}
        self.account_for_rows(outcomes, row_count)
        self._compare_with_totals(sheet, row_sums)

    def _compare_with_totals(self, sheet: Sheet, row_sums: Floats) -> None:
        """Notes the rows of a wide table whose counts do not add up to the table's column of totals."""
        if self.columns.periods or self.columns.stations:
            for heading in filter(is_total, self.columns.unused):
                self.findings[WRONG_TOTALS] += int((abs(self._read_counts(sheet, heading) - row_sums) > 0.5).sum())

    @cached_property
    def _count_columns(self) -> dict[str | None, dict[str, int]]:
        """The heading of each column of counts, with the fields of a record that the heading gives.

        If each row is one passenger, the only heading is None.
        """
        columns, stations = self.columns, self.context.stations
        if columns.periods:
            return {
                heading: {"kind": GATES.index(period.gate)} if period.gate else {}
                for heading, period in columns.periods.items()
            }
        if columns.stations:
            # An unused column may be a misspelt station, whose passengers would be lost. This raises an error for it.
            stations.numbers_in_header(self.table, self.header_row, columns.unused)
            return {heading: {"station": stations.number(heading)} for heading in columns.stations}
        if self.shape.has_count_column_per_gate and columns.has_any("entries", "exits"):
            kinds = {"entries": ENTRY, "exits": EXIT}
            return {columns.by_role[role]: {"kind": kind} for role, kind in kinds.items() if role in columns.by_role}
        return {columns.by_role.get("count"): {}}

    def _keys(self, sheet: Sheet) -> Ints | int:
        """Returns each row's key, by which taps are paired and repeated rows are found."""
        salt = self.context.salt
        if self.shape.is_paired_by_card:
            card_heading = self.columns.by_role.get("card")
            return hash_texts(sheet.column(card_heading), salt) if card_heading else NO_CARD
        if None in self._count_columns:
            # Each row is one passenger, so two rows that look alike are still two.
            return sheet.cells.index.to_numpy()
        return sum(hash_texts(sheet.cells[heading], salt + at) for at, heading in enumerate(self.columns.unused))

    def _read_counts(self, sheet: Sheet, heading: str) -> Floats:
        """Returns a column's counts, with NaN for an empty cell."""
        mark = self.notation.decimal_mark(sheet, heading, list(map(str, self._count_columns)))
        return sheet.parse(heading, lambda text: parse_count(text, mark)).to_numpy(dtype=float)
