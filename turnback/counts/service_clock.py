"""Converts the times in a file to service days and seconds.

As in GTFS, a service day's seconds count from twelve hours before its noon. That is midnight, except on the days on
which the clocks change.
"""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from turnback.support.arrays import Floats, Ints
from turnback.support.files.values import DAY_S

_NOON_S = DAY_S // 2


@dataclass(frozen=True)
class ServiceClock:
    """Knows the time zones of a table and of the feed, and when one service day gives way to the next."""

    feed_zone: ZoneInfo
    table_zone: ZoneInfo
    """The zone of the times that are written without an offset from UTC."""
    day_starts_s: int
    """An earlier time of day belongs to the service day before."""

    def service_times(self, written_s: Ints, utc_offset_s: Floats | None = None) -> tuple[Ints, Ints]:
        """Returns the day number of each time's service day, and the seconds into that day.

        `written_s` are the dates and times as written, in seconds since 1970. `utc_offset_s` is NaN for a time that
        was written without an offset.
        """
        utc_s = self.utc_s(written_s, utc_offset_s)
        local = pd.DatetimeIndex(utc_s.astype("M8[s]"), tz="UTC").tz_convert(self.feed_zone).tz_localize(None)
        day = (local.to_numpy().astype(np.int64) - self.day_starts_s) // DAY_S
        return day, (utc_s - self.starts_of_days_s(day)).clip(min=0)

    def utc_s(self, written_s: Ints, utc_offset_s: Floats | None = None) -> Ints:
        """Returns the times as UTC. The arguments are those of `service_times`."""
        utc_s = _to_utc_s(written_s, self.table_zone)
        if utc_offset_s is None:
            return utc_s
        return np.where(np.isnan(utc_offset_s), utc_s, written_s - np.nan_to_num(utc_offset_s).astype(int))

    def starts_of_days_s(self, day_numbers: Ints) -> Ints:
        """Returns the time, in UTC, from which the seconds of each service day count."""
        codes, days = pd.factorize(day_numbers)
        return (_to_utc_s(days * DAY_S + _NOON_S, self.feed_zone) - _NOON_S)[codes]


def _to_utc_s(local_s: Ints, zone: ZoneInfo) -> Ints:
    """Returns local times as UTC. Of an hour that a clock change repeats, the first is taken."""
    is_summer_time = np.ones(len(local_s), bool)
    local = pd.DatetimeIndex(local_s.astype("M8[s]")).tz_localize(zone, is_summer_time, "shift_forward")
    return local.tz_convert(None).to_numpy().astype(np.int64)
