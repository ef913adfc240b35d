"""A table's times, as service days and seconds. As in GTFS, these count from twelve hours before the day's noon."""

from collections.abc import Callable, Sequence
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from turnback.counts.headings import period_of
from turnback.support.arrays import Floats, Ints
from turnback.support.files.dates import DateOrder, has_clock, parse_moment
from turnback.support.files.quoting import BadValueError
from turnback.support.files.sheet import Sheet
from turnback.support.files.values import DAY_S


class Clock:
    """`zone` is the network's, and `own_zone` that of the times which name none."""

    def __init__(self, zone: ZoneInfo, own_zone: ZoneInfo, day_starts_s: int) -> None:
        self.zone, self.own_zone, self.day_starts_s = zone, own_zone, day_starts_s

    def service_times(self, written_s: Ints, offset_s: Floats | None = None) -> tuple[Ints, Ints]:
        """From times as they were written, in seconds since 1970, and their offsets from UTC where they had one."""
        instant_s = _instants(written_s, self.own_zone)
        if offset_s is not None:
            instant_s = np.where(np.isnan(offset_s), instant_s, written_s - np.nan_to_num(offset_s).astype(int))
        local = pd.DatetimeIndex(instant_s.astype("M8[s]"), tz="UTC").tz_convert(self.zone).tz_localize(None)
        day = (local.to_numpy().astype(np.int64) - self.day_starts_s) // DAY_S
        time_s = instant_s - _instants(day * DAY_S + DAY_S // 2, self.zone) + DAY_S // 2
        return day, time_s.clip(min=0)


def _instants(written_s: Ints, zone: ZoneInfo) -> Ints:
    """An hour that a clock change repeats is taken as its first."""
    local = pd.DatetimeIndex(written_s.astype("M8[s]")).tz_localize(
        zone, np.ones(len(written_s), bool), "shift_forward"
    )
    return local.tz_convert(None).to_numpy().astype(np.int64)


def read_moments(sheet: Sheet, heading: str, order: Callable[[Any], DateOrder | None]) -> tuple[Ints, Ints, Floats]:
    """Each row's code, and by code the time as written and its offset. `order` settles the order of day and month."""
    codes, texts = pd.factorize(sheet.column(heading))
    for zone in (None, "UTC"):
        try:
            written_s = pa.array(texts).cast(pa.timestamp("us", zone)).cast(pa.int64()).to_numpy() // 10**6
        except pa.ArrowInvalid:
            continue
        if not len(texts) or 0 <= written_s.min() <= written_s.max() < 230 * 365 * DAY_S:
            return codes.astype(np.int64), written_s, np.full(len(texts), 0 if zone else np.nan)
    settled = order(texts)
    moments = np.array(sheet.each(heading, texts, lambda text: parse_moment(text, settled)), dtype=float).reshape(-1, 2)
    return codes.astype(np.int64), moments[:, 0].astype(np.int64), moments[:, 1]


def read_periods(sheet: Sheet, heading: str) -> tuple[Ints, Ints]:
    """Each row's time of day, and the length of its period where the cell gives one."""

    def period(text: str) -> tuple[int, int]:
        if (found := period_of(text)) is None:
            raise BadValueError("{} is not a time of day. Write it as HH:MM, or as an hour.", text)
        return found

    codes, texts = pd.factorize(sheet.column(heading))
    start_s, span_s = np.array(sheet.each(heading, texts, period), dtype=np.int64).reshape(-1, 2)[codes].T
    return start_s, span_s


def has_clocks(texts: Sequence[str]) -> bool:
    return any(map(has_clock, texts))
