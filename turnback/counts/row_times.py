"""Reads the service day, the time and the length of the period that each row of a table counts."""

from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from turnback.counts.columns import PeriodColumn
from turnback.counts.headings import period_of, whole_period_s
from turnback.counts.layout import TableLayout
from turnback.counts.notation import TableNotation
from turnback.counts.reader import DEFAULT_STEP_S, ReadContext
from turnback.counts.records import UNKNOWN_SPAN
from turnback.counts.service_clock import ServiceClock
from turnback.counts.table_day import find_table_day
from turnback.settings import TableSettings
from turnback.support.arrays import Floats, Ints
from turnback.support.files.dates import YEARS, has_clock, parse_timestamp
from turnback.support.files.quoting import BadValueError
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S

_ROWS_SAMPLED = 20
_LATEST_TIMESTAMP_S = len(YEARS) * 365 * DAY_S


class RowTimes(NamedTuple):
    """The period that each row of a block counts."""

    day: Ints
    """The service day's number."""
    time_s: Ints
    span_s: Ints | int


class _Timestamps(NamedTuple):
    """A column of dates or timestamps, in which each distinct text was parsed once."""

    codes: Ints
    """For each row, its position in the other two arrays."""
    written_s: Ints
    """The date and time as written, in seconds since 1970."""
    utc_offset_s: Floats
    """NaN if the text has no offset."""


class RowTimeReader:
    """Reads the times of one table, a block of rows at a time, and learns the step between those times."""

    def __init__(
        self, table: Table, layout: TableLayout, notation: TableNotation, settings: TableSettings, context: ReadContext
    ) -> None:
        self._table = table
        self._layout = layout
        self._notation = notation
        self._settings = settings
        self._clock = ServiceClock(context.zone, ZoneInfo(settings.time_zone or context.zone.key), context.day_starts_s)
        by_role = layout.columns.by_role
        self._date_heading = by_role.get("date")
        self._time_heading = by_role.get("time") or by_role.get("hour")
        self._end_heading = by_role.get("end")
        self.step_s = DEFAULT_STEP_S
        """The longest period that divides an hour and all the times read so far."""
        self.needs_step = False
        """Whether any time was read that does not itself give the length of its period."""

    def read(self, sheet: Sheet) -> RowTimes:
        """Returns the periods of the rows of a table that has no columns of periods."""
        heading = self._time_heading or self._date_heading
        if heading and _holds_timestamps(sheet, heading):
            stamps = self._read_timestamps(sheet, heading)
            # A column of dates that are all at midnight holds days, not times.
            if self._time_heading or (stamps.written_s % DAY_S).any() or self.needs_step:
                day, time_s = self._clock.service_times(stamps.written_s, stamps.utc_offset_s)
                self._learn_step(time_s, UNKNOWN_SPAN)
                span_s = self._read_spans(sheet, stamps.written_s[stamps.codes])
                return RowTimes(day[stamps.codes], time_s[stamps.codes], span_s)
        day = self._read_days(sheet)
        if self._time_heading:
            return self._on_service_days(sheet, day, *_read_periods(sheet, self._time_heading))
        return RowTimes(day, np.zeros_like(day), DAY_S)

    def read_for_column(self, sheet: Sheet, period: PeriodColumn) -> RowTimes:
        """Returns the periods of the cells in one column of periods, whose heading gives the time of day."""
        return self._on_service_days(sheet, self._read_days(sheet), period.start_s, period.span_s)

    def _read_days(self, sheet: Sheet) -> Ints:
        """Returns the day number of each row's date as written, or of the table's day if it has no column of dates."""
        if not self._date_heading:
            return np.full(len(sheet.cells), find_table_day(self._table, self._layout.header_row, self._settings))
        stamps = self._read_timestamps(sheet, self._date_heading)
        return (stamps.written_s // DAY_S)[stamps.codes]

    def _on_service_days(self, sheet: Sheet, day: Ints, start_s: Ints | int, span_s: Ints | int) -> RowTimes:
        """Returns the periods of rows whose day and time of day were written apart."""
        time_s = np.broadcast_to(start_s, day.shape)
        if self._end_heading:
            span_s = self._read_spans(sheet, time_s)
        if not self._date_heading or fold(self._date_heading).startswith("service"):
            # The day is already a service day, so its small hours are at its end.
            time_s = time_s + DAY_S * (time_s < self._clock.day_starts_s)
        is_dated = day[0] >= 0
        if is_dated:
            codes, written_s = pd.factorize(day * DAY_S + time_s)
            day, time_s = (values[codes] for values in self._clock.service_times(written_s))
        self._learn_step(time_s, span_s)
        return RowTimes(day, time_s, span_s)

    def _learn_step(self, time_s: Ints, span_s: Ints | int) -> None:
        self.needs_step = self.needs_step or not np.all(span_s)
        if self.step_s > 1:
            self.step_s = int(np.gcd.reduce([self.step_s, *np.unique(time_s)]))

    def _read_spans(self, sheet: Sheet, start_s: Ints) -> Ints | int:
        """Returns the time from each row's start to its end, or UNKNOWN_SPAN if the rows have no end."""
        if not self._end_heading or not self._layout.shape.counts_periods:
            return UNKNOWN_SPAN
        if _holds_timestamps(sheet, self._end_heading):
            stamps = self._read_timestamps(sheet, self._end_heading)
            end_s = stamps.written_s[stamps.codes]
        else:
            end_s, _ = _read_periods(sheet, self._end_heading)
        # A length is from one second to a whole day, so that a period may run past midnight.
        codes, lengths_s = pd.factorize((end_s - start_s - 1) % DAY_S + 1)
        return np.asarray(np.take([whole_period_s(int(length_s)) for length_s in lengths_s], codes))

    def _read_timestamps(self, sheet: Sheet, heading: str) -> _Timestamps:
        codes, texts = pd.factorize(sheet.column(heading))
        if iso := _parse_iso_timestamps(texts):
            return _Timestamps(codes.astype(np.int64), *iso)
        order = self._notation.date_order(texts, heading)
        parsed = sheet.parse_distinct(heading, texts, lambda text: parse_timestamp(text, order))
        written_s, utc_offset_s = np.array(parsed, dtype=float).reshape(-1, 2).T
        return _Timestamps(codes.astype(np.int64), written_s.astype(np.int64), utc_offset_s)


def _holds_timestamps(sheet: Sheet, heading: str) -> bool:
    """Returns whether any of the column's first cells has both a date and a time."""
    return any(map(has_clock, sheet.column(heading).iloc[:_ROWS_SAMPLED].tolist()))


def _parse_iso_timestamps(texts: Any) -> tuple[Ints, Floats] | None:
    """Returns the seconds since 1970 and the offsets from UTC, or None unless all the texts follow ISO 8601.

    This is the fast path. Arrow converts texts that have an offset to UTC, so their offset is returned as 0.
    """
    for zone, utc_offset_s in ((None, np.nan), ("UTC", 0)):
        try:
            written_s = pa.array(texts).cast(pa.timestamp("us", zone)).cast(pa.int64()).to_numpy() // 10**6
        except pa.ArrowInvalid:
            continue
        if not len(texts) or 0 <= written_s.min() <= written_s.max() < _LATEST_TIMESTAMP_S:
            return written_s, np.full(len(texts), utc_offset_s)
    return None


def _read_periods(sheet: Sheet, heading: str) -> tuple[Ints, Ints]:
    """Returns each row's time of day, and the length of its period, which is 0 if the cell does not give it."""
    codes, texts = pd.factorize(sheet.column(heading))
    periods = np.array(sheet.parse_distinct(heading, texts, _parse_period), dtype=np.int64).reshape(-1, 2)
    start_s, span_s = periods[codes].T
    return start_s, span_s


def _parse_period(text: str) -> tuple[int, int]:
    period = period_of(text)
    if period is None:
        raise BadValueError("{} is not a time of day. Write it as HH:MM, or as an hour.", text)
    return period
