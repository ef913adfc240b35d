"""Reads a long or a wide table into records, and keeps the account of its rows."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, cast
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from turnback.counts import records as kinds
from turnback.counts.headings import NOT_TRAVEL, gate_of, is_total, whole_period_s
from turnback.counts.layout import TableLayout
from turnback.counts.records import GATES, Records, hash_texts, make_records
from turnback.counts.shapes import CountShape
from turnback.counts.stations import LEFT_OUT, MISSING, TOTAL, Stations
from turnback.counts.table_day import find_table_day
from turnback.counts.times import Clock, has_clocks, read_moments, read_periods
from turnback.errors import InputError
from turnback.model.counts import Source
from turnback.settings import TableSettings
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.files.ahead import ahead
from turnback.support.files.dates import DateOrder, date_order, is_unsettled_date
from turnback.support.files.quoting import BadValueError
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S, decimal_mark, is_unsettled_count, parse_count

Value = TypeVar("Value")
NOT_AT_A_GATE = -1


@dataclass(frozen=True)
class Context:
    stations: Stations
    zone: ZoneInfo
    day_starts_s: int
    salt: int


class Reader:
    """What reading any shape needs. After `blocks` has run, `source` says what became of the table."""

    def __init__(self, table: Table, header_row: int, settings: TableSettings, context: Context) -> None:
        self.table, self.header_row, self.settings, self.context = table, header_row, settings, context
        self.rows, self.findings, self.step_s = Counter[str](), Counter[str](), 3600

    def own_day(self) -> int:
        return find_table_day(self.table, self.header_row, self.settings)

    def settle(self, fates: dict[str, Flags], size: int) -> Flags:
        """Counts each row under the first fate that holds for it, and returns those to which none does."""
        kept = np.ones(size, dtype=bool)
        for fate, holds in fates.items():
            self.rows[fate] += int((kept & holds).sum())
            kept &= ~holds
        return kept

    def source(self, shape: CountShape, description: str, assumed: list[str], days: Iterable[str]) -> Source:
        rows = {"read": sum(self.rows.values())} | {fate: count for fate, count in self.rows.items() if count}
        if not rows["read"]:
            raise InputError(f"{self.table.name}: it has a header and no rows. Export it again, or leave it out.")
        findings = [f"{self.table.name}: {what}: {count:,}." for what, count in self.findings.items() if count]
        step_s = (self.settings.bin_s or self.step_s) if shape.counts_periods else 1
        return Source(self.table.name, shape.name, description, assumed, rows, findings, step_s, sorted(days))


class RowReader(Reader):
    def __init__(self, table: Table, layout: TableLayout, settings: TableSettings, context: Context) -> None:
        super().__init__(table, layout.header_row, settings, context)
        self.layout, self.columns, self.settled = layout, layout.columns.by_role, dict[str, Any]()
        self.clock = Clock(context.zone, ZoneInfo(settings.time_zone or context.zone.key), context.day_starts_s)
        self.has_steps = False

    def blocks(self) -> Iterator[tuple[Ints, Records]]:
        for sheet in ahead(self.table.sheets(self.header_row)):
            sheet, gates, ends = self._at_stations(sheet)
            if len(sheet.cells):
                yield from self._records(sheet, gates, ends)

    def _at_stations(self, sheet: Sheet) -> tuple[Sheet, Ints | int, list[Ints]]:
        """The rows that count passengers at known stations, with their gates and their stations."""
        gates: Any = GATES.index(self.layout.gate)
        labels = [self.columns[role] for role in ("date", "time", "hour") if role in self.columns]
        fates = {"totals": np.zeros(len(sheet.cells), dtype=bool)}
        for heading in labels if self.layout.shape.counts_periods else ():
            fates["totals"] |= sheet.parse(heading, is_total).to_numpy(dtype=bool)
        if "action" in self.columns:
            gates = sheet.parse(
                self.columns["action"],
                lambda text: NOT_AT_A_GATE if is_total(text) and not gate_of(text) else self._gate(text),
            ).to_numpy(dtype=int)
            fates["neither an entry nor an exit"] = gates == NOT_AT_A_GATE
        if not (kept := self.settle(fates, len(sheet.cells))).all():
            sheet, gates = sheet.where(kept), gates if isinstance(gates, int) else gates[kept]
        roles = self.layout.shape.station_roles
        ends = [self.context.stations.numbers(sheet, self.columns[role]) for role in roles if role in self.columns]
        fates = {
            fate: np.any([end == code for end in ends], axis=0)
            for fate, code in (("totals", TOTAL), ("at a station that is left out", LEFT_OUT), ("no station", MISSING))
        }
        if len(ends) == 2:
            fates["same station at both ends"] = ends[0] == ends[1]
        self.findings["rows without a station, which are left out"] += int(
            (fates["no station"] & ~fates["totals"]).sum()
        )
        if (kept := self.settle(fates, len(sheet.cells))).all():
            return sheet, gates, ends
        return sheet.where(kept), gates if isinstance(gates, int) else gates[kept], [end[kept] for end in ends]

    def _gate(self, text: str) -> int:
        given = {fold(word): meaning for word, meaning in self.settings.actions.items()}
        meaning = given.get(fold(text)) or gate_of(text) or (fold(text) in NOT_TRAVEL and "other")
        if not meaning:
            raise BadValueError(
                "{} may or may not be an entry. Give it in ingest.actions as entry, exit or other.", text
            )
        return GATES.index(meaning) if meaning in GATES else NOT_AT_A_GATE

    def _records(self, sheet: Sheet, gates: Ints | int, ends: list[Ints]) -> Iterator[tuple[Ints, Records]]:
        layout, size = self.layout, len(sheet.cells)
        kind = np.take(layout.shape.record_kinds, gates)
        shared = dict(zip(("station", "destination"), ends, strict=False), kind=kind, key=self._keys(sheet))
        times = None if layout.columns.periods else self._times(sheet)
        sums, is_read = np.zeros(size), np.zeros(size, dtype=bool)
        for heading, own in self._value_columns().items():
            count = np.ones(size) if heading is None else self._counts(sheet, heading)
            if not layout.shape.counts_periods:
                count = np.nan_to_num(count, nan=1)
            day, time_s, span_s = times or self._times(sheet, *layout.columns.periods[str(heading)][:2])
            records = make_records(size, **shared | own, count=count, time_s=time_s, span_s=span_s)
            sums, is_read, is_sound = sums + np.nan_to_num(count), is_read | (count >= 0), count >= 0
            self.findings["negative counts, which are left out"] += int((count < 0).sum())
            yield (day, records) if is_sound.all() else (day[is_sound], records[is_sound])
        self.settle({"negative or no count": ~is_read, "no passengers": sums == 0, "kept": is_read}, size)
        for heading in filter(
            is_total, layout.columns.unused if layout.columns.periods or layout.columns.stations else ()
        ):
            self.findings["rows that do not add up to their total"] += int(
                (abs(self._counts(sheet, heading) - sums) > 0.5).sum()
            )

    def _value_columns(self) -> dict[str | None, dict[str, int]]:
        """Each column of counts, with the fields that its heading gives."""
        layout, columns = self.layout, self.columns
        if layout.columns.periods:
            return {
                heading: {"kind": GATES.index(gate)} if gate else {}
                for heading, (*_, gate) in layout.columns.periods.items()
            }
        if layout.columns.stations:
            self.context.stations.numbers_in_header(self.table, self.header_row, layout.columns.unused)
            return {heading: {"station": self.context.stations.number(heading)} for heading in layout.columns.stations}
        gates = {columns[role]: {"kind": kind} for kind, role in enumerate(("entries", "exits")) if role in columns}
        return dict(gates.items()) if gates and layout.shape.has_count_column_per_gate else {columns.get("count"): {}}

    def _keys(self, sheet: Sheet) -> Ints | int:
        if self.layout.shape.is_paired_by_card:
            return (
                hash_texts(sheet.column(self.columns["card"]), self.context.salt)
                if "card" in self.columns
                else kinds.NO_CARD
            )
        if self._value_columns() == {None: {}}:
            # Each row is a passenger, so two that look alike are still two.
            return sheet.cells.index.to_numpy()
        return sum(
            hash_texts(sheet.cells[heading], self.context.salt + at)
            for at, heading in enumerate(self.layout.columns.unused)
        )

    def _counts(self, sheet: Sheet, heading: str) -> Floats:
        """Missing where the cell is empty."""
        mark: str | None = None if self.table.is_typed else self.settings.decimal
        if mark is None:
            texts, headings = sheet.column(heading).unique(), list(map(str, self._value_columns()))
            mark = self._settled("decimal", texts, decimal_mark, is_unsettled_count, headings)
        mark = mark or ("." if self.table.is_typed else None)
        return sheet.parse(heading, lambda text: parse_count(text, mark)).to_numpy(dtype=float)

    def _settled(
        self,
        name: str,
        texts: Any,
        judge: Callable[[Any], Value | None],
        is_open: Callable[[str], bool],
        headings: list[str],
    ) -> Value | None:
        """What the whole table shows. It is read ahead only if these values need it and do not show it themselves."""
        if name not in self.settled:
            found = judge(texts)
            if found is None and not any(map(is_open, texts)):
                return None
            later = (
                judge(pd.concat([sheet.cells[own] for own in headings]).unique())
                for sheet in self.table.sheets(self.header_row)
            )
            self.settled[name] = found or next(filter(None, later), None)
        return cast(Value | None, self.settled[name])

    def _moments(self, sheet: Sheet, heading: str) -> tuple[Ints, Ints, Floats]:
        def order(texts: Any) -> DateOrder | None:
            return self.settings.date_order or self._settled("order", texts, date_order, is_unsettled_date, [heading])

        return read_moments(sheet, heading, order)

    def _times(
        self, sheet: Sheet, start_s: Ints | int | None = None, span_s: Ints | int = 0
    ) -> tuple[Ints, Ints, Ints | int]:
        """Each row's day, time and span. A wide table gives the time of day."""
        clock, date = self.columns.get("time") or self.columns.get("hour"), self.columns.get("date")
        stamps = clock or date
        if start_s is None and stamps and has_clocks(sheet.column(stamps).iloc[:20].tolist()):
            codes, written_s, offset_s = self._moments(sheet, stamps)
            if clock or (written_s % DAY_S).any() or self.has_steps:
                day, time_s = self.clock.service_times(written_s, offset_s)
                return day[codes], self._stepped(time_s, 0)[codes], self._spans(sheet, written_s[codes])
        if date:
            codes, written_s, _ = self._moments(sheet, date)
            day = (written_s // DAY_S)[codes]
        else:
            day = np.full(len(sheet.cells), self.own_day())
        if start_s is None and clock:
            start_s, span_s = read_periods(sheet, clock)
        if start_s is None:
            return day, np.zeros_like(day), DAY_S
        start_s = np.broadcast_to(start_s, day.shape)
        span_s = self._spans(sheet, start_s) if "end" in self.columns else span_s
        if not date or fold(date).startswith("service"):
            start_s = start_s + DAY_S * (start_s < self.context.day_starts_s)
        if day[0] >= 0:
            codes, distinct = pd.factorize(day * DAY_S + start_s)
            day, start_s = (values[codes] for values in self.clock.service_times(distinct))
        return day, self._stepped(start_s, span_s), span_s

    def _stepped(self, time_s: Ints, span_s: Ints | int) -> Ints:
        self.has_steps = self.has_steps or not np.all(span_s)
        if self.step_s > 1:
            self.step_s = int(np.gcd.reduce([self.step_s, *np.unique(time_s)]))
        return time_s

    def _spans(self, sheet: Sheet, start_s: Ints) -> Ints | int:
        if "end" not in self.columns or not self.layout.shape.counts_periods:
            return kinds.OWN_STEP
        if has_clocks(sheet.column(self.columns["end"]).iloc[:20].tolist()):
            codes, written_s, _ = self._moments(sheet, self.columns["end"])
            end_s = written_s[codes]
        else:
            end_s = read_periods(sheet, self.columns["end"])[0]
        codes, lengths_s = pd.factorize((end_s - start_s - 1) % DAY_S + 1)
        return np.asarray(np.take([whole_period_s(int(length_s)) for length_s in lengths_s], codes))
