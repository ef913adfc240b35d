"""Reads the service day, the time and the length of the period that each row of a table counts."""

from datetime import date
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from turnback.counts.average_days import read_months
from turnback.counts.layout import TableLayout
from turnback.counts.notation import TableNotation
from turnback.counts.periods import HOUR_S, period_of, whole_period_s
from turnback.counts.reader import DEFAULT_STEP_S, ReadContext
from turnback.counts.records import UNKNOWN_SPAN, day_number
from turnback.counts.service_clock import ServiceClock
from turnback.settings.counts import CountColumn
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.files.dates import YEARS, has_clock, parse_timestamp
from turnback.support.files.quoting import BadValueError
from turnback.support.files.sheet import Sheet
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S, parse_whole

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

    def __init__(self, layout: TableLayout, notation: TableNotation, context: ReadContext) -> None:
        self._layout, self._roles, self._description = layout, layout.roles, layout.description
        self._notation = notation
        table_zone = ZoneInfo(self._description.time_zone or context.zone.key)
        self._clock = ServiceClock(context.zone, table_zone, context.day_starts_s)
        self._time_heading = self._roles.get("time") or self._roles.get("hour") or self._roles.get("end")
        gives_only_ends = self._time_heading == self._roles.get("end", "")
        self._end_heading = None if gives_only_ends else self._roles.get("end")
        self._earlier_s = (self._description.bin_s or DEFAULT_STEP_S) if gives_only_ends else 0
        """How long before its written time a row's period starts."""
        self._named_periods = {fold(name): hours for name, hours in self._description.periods.items()}
        self.step_s = DEFAULT_STEP_S
        """The longest period that divides an hour and all the times read so far."""
        self.needs_step = False
        """Whether any time was read that does not itself give the length of its period."""

    def read(self, sheet: Sheet, column: CountColumn) -> RowTimes:
        """Returns the periods of the cells in one column of counts, whose heading may give the period or the date."""
        if column.period:
            return self._on_service_days(sheet, column, *self._parse_period(column.period))
        if not self._time_heading:
            day = self._read_days(sheet, column)
            return RowTimes(day, np.zeros_like(day), DAY_S)
        if _holds_timestamps(sheet, self._time_heading):
            return self._read_timed_rows(sheet, self._time_heading)
        start_s, span_s = self._read_periods(sheet, self._time_heading)
        if self._end_heading:
            span_s = self._read_spans(sheet, self._end_heading, start_s, are_dated=False)
        return self._on_service_days(sheet, column, start_s - self._earlier_s, span_s)

    def _read_timed_rows(self, sheet: Sheet, heading: str) -> RowTimes:
        """Returns the periods of rows that have a timestamp."""
        codes, written_s, utc_offset_s = self._read_timestamps(sheet, heading)
        written_s = written_s - self._earlier_s
        span_s: Ints | int = UNKNOWN_SPAN
        if self._end_heading and self._layout.shape.counts_periods:
            span_s = self._read_spans(sheet, self._end_heading, written_s[codes], are_dated=True)
        if "service_date" in self._roles:
            day = self._read_days(sheet, CountColumn())
            time_s = self._clock.utc_s(written_s, utc_offset_s)[codes] - self._clock.starts_of_days_s(day)
            if (is_far := (time_s < -DAY_S / 2) | (time_s >= 2 * DAY_S)).any():
                label = self._layout.labels[self._roles["service_date"]]
                problem = f"{label}: the row's time is not on this service day. Correct it, or set ingest.pass_over."
                sheet.fail(pd.Series(is_far, sheet.cells.index), problem)
            time_s = time_s.clip(min=0)
            self._learn_step(time_s, UNKNOWN_SPAN)
        else:
            day, time_s = self._clock.service_times(written_s, utc_offset_s)
            self._learn_step(time_s, UNKNOWN_SPAN)
            day, time_s = day[codes], time_s[codes]
            if np.any(span_s):
                is_early = self._starts_early(time_s - DAY_S, span_s)
                day, time_s = day + is_early, time_s - DAY_S * is_early
        return RowTimes(day, time_s, span_s)

    def _read_days(self, sheet: Sheet, column: CountColumn) -> Ints:
        """Returns the day number of each row's date as written, or else of the table's day."""
        heading = self._roles.get("service_date") or self._roles.get("date")
        if isinstance(column.day, date) or not (heading or self._layout.has_days_of_month):
            day = column.day if isinstance(column.day, date) else self._description.day
            return np.full(len(sheet.cells), day_number(day or "any"))
        if heading is None:
            return self._read_parts_of_dates(sheet, column)
        # A date is taken as written, even if it is a midnight with an offset from UTC.
        stamps = self._read_timestamps(sheet, heading, as_written=True)
        has_times = bool(self._time_heading or column.period)
        if not has_times and (is_timed := (stamps.written_s % DAY_S > 0)[stamps.codes]).any():
            problem = f"{self._layout.labels[heading]}: this date has a time of day. Name it in ingest.columns.time."
            sheet.fail(pd.Series(is_timed, sheet.cells.index), problem)
        return (stamps.written_s // DAY_S)[stamps.codes]

    def _read_parts_of_dates(self, sheet: Sheet, column: CountColumn) -> Ints:
        months = read_months(sheet, self._layout, self._notation)
        if column.day_of_month:
            # The column for the 31st is empty in a shorter month.
            return np.asarray(months.astype("M8[D]").astype(np.int64) + column.day_of_month - 1)
        heading = self._roles["day_of_month"]
        days = months.astype("M8[D]") + sheet.parse(heading, parse_whole).to_numpy(dtype=np.int64) - 1
        if (is_wrong := days.astype("M8[M]") != months).any():
            problem = f"{self._layout.labels[heading]}: the month has no such day. Correct it."
            sheet.fail(pd.Series(is_wrong, sheet.cells.index), problem)
        return np.asarray(days.astype(np.int64))

    def _on_service_days(self, sheet: Sheet, column: CountColumn, start_s: Ints | int, span_s: Ints | int) -> RowTimes:
        """Returns the periods of rows whose day and time of day were written apart."""
        day = self._read_days(sheet, column)
        written_s = np.broadcast_to(start_s, day.shape)
        is_early = self._starts_early(written_s, span_s)
        has_calendar_dates = isinstance(column.day, date) or "date" in self._roles or self._layout.has_days_of_month
        if not has_calendar_dates:
            # The day is already a service day, so its small hours are at its end.
            written_s = written_s + DAY_S * (written_s < self._clock.day_starts_s)
        service_day, time_s = day, written_s
        if day[0] >= 0:
            codes, distinct_s = pd.factorize(day * DAY_S + written_s)
            service_day, time_s = (values[codes] for values in self._clock.service_times(distinct_s))
        if "service_date" in self._roles:
            service_day, time_s = day, time_s + DAY_S * (service_day - day)
        day, time_s = np.where(is_early, day, service_day), np.where(is_early, start_s, time_s)
        self._learn_step(time_s, span_s)
        return RowTimes(day, time_s, span_s)

    def _starts_early(self, start_s: Ints, span_s: Ints | int) -> Flags:
        """Returns whether each period starts before the service day and lies mostly within it, as 00:00-06:00 does."""
        day_starts_s = self._clock.day_starts_s
        is_long = np.greater(span_s, HOUR_S) & (start_s >= 0)
        return np.asarray(is_long & (start_s < day_starts_s) & (start_s + span_s // 2 >= day_starts_s))

    def _learn_step(self, time_s: Ints, span_s: Ints | int) -> None:
        self.needs_step = self.needs_step or not np.all(span_s)
        if self.step_s > 1:
            self.step_s = int(np.gcd.reduce([self.step_s, *pd.unique(time_s)]))

    def _read_spans(self, sheet: Sheet, heading: str, start_s: Ints, are_dated: bool) -> Ints:
        """Returns the time from each row's start to its end."""
        if _holds_timestamps(sheet, heading):
            stamps = self._read_timestamps(sheet, heading)
            end_s = stamps.written_s[stamps.codes]
            if are_dated and (is_long := end_s - start_s > DAY_S + HOUR_S).any():
                problem = "the period lasts more than a day. Export the counts by day, or by shorter periods."
                sheet.fail(pd.Series(is_long, sheet.cells.index), f"{self._layout.labels[heading]}: {problem}")
            end_s = np.minimum(end_s, start_s + DAY_S) if are_dated else end_s
        else:
            end_s, _ = self._read_periods(sheet, heading)
        # A length is from one second to a whole day, so that a period may run past midnight.
        codes, lengths_s = pd.factorize((end_s - start_s - 1) % DAY_S + 1)
        return np.asarray(np.take([whole_period_s(int(length_s)) for length_s in lengths_s], codes))

    def _read_timestamps(self, sheet: Sheet, heading: str, as_written: bool = False) -> _Timestamps:
        codes, texts = sheet.distinct(heading)
        if iso := not as_written and _parse_iso_timestamps(texts):
            return _Timestamps(codes, *iso)
        order = self._notation.date_order(texts, heading)
        parsed = sheet.parse_distinct(heading, texts, lambda text: parse_timestamp(text, order))
        written_s, utc_offset_s = np.array(parsed, dtype=float).reshape(-1, 2).T
        return _Timestamps(codes, written_s.astype(np.int64), utc_offset_s)

    def _read_periods(self, sheet: Sheet, heading: str) -> tuple[Ints, Ints]:
        """Returns each row's time of day, and the length of its period, which is 0 if the cell does not give it."""
        codes, texts = sheet.distinct(heading)
        periods = np.array(sheet.parse_distinct(heading, texts, self._parse_period), dtype=np.int64).reshape(-1, 2)
        start_s, span_s = periods[codes].T
        return start_s, span_s

    def _parse_period(self, text: str) -> tuple[int, int]:
        period = period_of(self._named_periods.get(fold(text), text) if self._named_periods else text)
        if period is None:
            advice = "Write it as HH:MM, or give its hours in ingest.periods."
            raise BadValueError(f"{{}} is not a time of day. {advice}", text)
        return period.start_s, period.span_s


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
