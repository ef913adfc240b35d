"""Reads the service day of each call, and its arrival and departure in seconds of that day."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from turnback.counts.notation import TableNotation
from turnback.counts.service_clock import ServiceClock
from turnback.errors import InputError
from turnback.movements.columns import TIMES
from turnback.support.arrays import Floats, Ints
from turnback.support.files.dates import has_clock, parse_timestamp
from turnback.support.files.quoting import BadValueError
from turnback.support.files.sheet import Sheet
from turnback.support.files.values import DAY_S, MISSING_VALUES, parse_clock

_ROWS_SAMPLED, _QUARTER_S = 200, 900


class CallTimes(NamedTuple):
    day: Ints
    """The service day, in days since 1970."""
    arrive_s: Floats
    """NaN if the row has none. A time that the table does not call an arrival or a departure counts as an arrival."""
    leave_s: Floats


class CallTimeReader:
    """Reads the times of one table, a block of rows at a time."""

    def __init__(self, roles: dict[str, str], notation: TableNotation, clock: ServiceClock) -> None:
        self._roles, self._notation, self._clock = roles, notation, clock

    def read(self, sheet: Sheet) -> CallTimes:
        """Returns the rows' times. Raises InputError for a cell that is no time, or if the rows have no date."""
        utc_s = {role: self._utc_s(sheet, self._roles[role]) for role in TIMES if role in self._roles}
        absent = np.full(len(sheet.cells), np.nan)
        arrive_s, leave_s = utc_s.get("arrival", utc_s.get("time", absent)), utc_s.get("departure", absent)
        # A stop over midnight has only the date of its arrival, if times and dates are written apart.
        leave_s = leave_s + DAY_S * (abs(leave_s + DAY_S - arrive_s - _QUARTER_S) <= _QUARTER_S)
        if "service_date" in self._roles:
            day = self.days(sheet)
        else:
            day = self._clock.service_times(_whole(np.fmin(arrive_s, leave_s)), np.zeros(len(absent)))[0]
        start_s = self._clock.starts_of_days_s(day)
        return CallTimes(day, arrive_s - start_s, leave_s - start_s)

    def days(self, sheet: Sheet) -> Ints:
        """Returns each row's date as it is written, in days since 1970."""
        if not (heading := self._roles.get("service_date") or self._roles.get("date")):
            raise InputError(f"{sheet.name}: the times have no dates. Add a column service_date, or write whole dates.")
        codes, texts = sheet.distinct(heading)
        order = self._notation.date_order(texts, heading)
        midnights_s = sheet.parse_distinct(heading, texts, lambda text: parse_timestamp(text, order)[0])
        return np.asarray(np.array(midnights_s, dtype=np.int64)[codes] // DAY_S)

    def _utc_s(self, sheet: Sheet, heading: str) -> Floats:
        """Returns a column's times as seconds since 1970 in UTC, with NaN for an empty cell."""
        if iso := _parse_iso(sheet.column(heading)):
            written_s, is_utc = iso
            return written_s if is_utc else self._from_local_s(written_s)
        codes, texts = sheet.distinct(heading)
        if not any(map(has_clock, texts[:_ROWS_SAMPLED].tolist())):
            return self._from_clock_s(sheet, np.array(sheet.parse_distinct(heading, texts, _clock_s), float)[codes])
        order = self._notation.date_order(texts, heading)

        def parse(text: str) -> tuple[float, float]:
            if _is_missing(text):
                return np.nan, np.nan
            if not has_clock(text):
                raise BadValueError("{} is no date with a time. Write it as YYYY-MM-DD HH:MM:SS.", text)
            return parse_timestamp(text, order)

        written_s, offset_s = np.array(sheet.parse_distinct(heading, texts, parse), float).T
        return np.asarray(self._from_local_s(written_s, offset_s)[codes])

    def _from_clock_s(self, sheet: Sheet, clock_s: Floats) -> Floats:
        """Returns times of day as UTC. The small hours of a service date lie on the next date of the calendar."""
        if np.isnan(clock_s).all():
            return clock_s
        is_after_midnight = (clock_s < self._clock.day_starts_s) & ("service_date" in self._roles)
        return self._from_local_s((self.days(sheet) + is_after_midnight) * DAY_S + clock_s)

    def _from_local_s(self, written_s: Floats, offset_s: Floats | None = None) -> Floats:
        """Returns written times as UTC. A time without an offset from UTC is on the table's clocks."""
        # Clocks change only at whole quarters of an hour, and a block of rows has few of those.
        codes, quarters = pd.factorize(_whole(written_s) // _QUARTER_S)
        usual_s = (quarters * _QUARTER_S - self._clock.utc_s(quarters * _QUARTER_S))[codes]
        return np.asarray(
            written_s - (usual_s if offset_s is None else np.where(np.isnan(offset_s), usual_s, offset_s))
        )


def _whole(times_s: Floats) -> Ints:
    return np.nan_to_num(times_s).astype(np.int64)


def _is_missing(text: str) -> bool:
    return text.lower() in MISSING_VALUES or not text.strip("-:. ")


def _clock_s(text: str) -> float:
    return np.nan if _is_missing(text) else parse_clock(text)


def _parse_iso(cells: Any) -> tuple[Floats, bool] | None:
    """Returns the seconds since 1970 and whether they are UTC, or None unless all cells are empty or in ISO 8601.

    This is the fast path. Nearly all times are distinct, so parsing each distinct text once would save nothing.
    """
    texts = pa.array(cells)
    lengths = pc.binary_length(texts)
    if pc.any(pc.equal(lengths, 0)).as_py():
        texts = pc.if_else(pc.equal(lengths, 0), None, texts)
    if pc.any(pc.equal(lengths, len("2030-03-19"))).as_py():
        return None
    for zone in (None, "UTC"):
        try:
            texts.drop_null()[:1].cast(pa.timestamp("us", zone))  # To fail on all cells would take long.
            microseconds = texts.cast(pa.timestamp("us", zone)).cast(pa.int64())
        except pa.ArrowInvalid:
            continue
        return np.floor(microseconds.to_numpy(zero_copy_only=False) / 1e6), zone is not None
    return None
