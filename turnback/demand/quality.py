"""Finds what is odd in the counts: closed stations, silent fare gates, unusual days and missing days.

`entries` are by day, station and hour, and NaN where they are not known. `kinds` gives each day a number, and days with
the same number are compared with each other.
"""

from collections.abc import Mapping
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from turnback.demand.calendar import HolidayCalendar
from turnback.support.arrays import Flags, Floats, Ints

HOURS = 30
"""The length of a service day in all arrays. It runs on past midnight, to 30:00."""
CLOSED_BELOW = 0.02
"""A station counts as closed on a day with less than this share of its busiest day's entries.

The limit is above zero because staff try the gates before a station opens.
"""
ODD_BEYOND = 0.12
"""A day whose total differs from the median of its kind by more than this share is a festival or a broken export."""
SILENT_UNLESS_BELOW = 30
"""An hour without an entry means a silent gate, unless that hour usually has fewer entries than this."""
MAX_FINDINGS = 10
"""The most findings of one sort that are shown."""


def open_stations(entries: Floats) -> Flags:
    """Returns whether each station was open, by day and station."""
    totals = np.nansum(entries, axis=2)
    return np.asarray((totals > 0) & (totals >= CLOSED_BELOW * totals.max(axis=0)))


def silent_hours(entries: Floats, kinds: Ints, is_open: Flags) -> Flags:
    """Returns where the gates were silent, by day, station and hour.

    An hour is silent if an open station has no entry in it, but is busy in that hour on at least half the days of the
    same kind.
    """
    silent = np.zeros(entries.shape, dtype=bool)
    for kind in np.unique(kinds):
        of_kind, was_open = np.nan_to_num(entries[kinds == kind]), is_open[kinds == kind][:, :, None]
        is_busy = 2 * (of_kind >= SILENT_UNLESS_BELOW).sum(axis=0) >= np.maximum(was_open.sum(axis=0), 2)
        silent[kinds == kind] = (entries[kinds == kind] == 0) & is_busy & was_open
    return silent


def relative_totals(entries: Floats, kinds: Ints, is_known: Flags) -> Floats:
    """Returns each day's entries as a multiple of the usual entries of its kind of day.

    Only the stations and hours that are known on that day are compared, so a new line makes no day look odd.
    """
    result = np.ones(len(entries))
    for kind in np.unique(kinds):
        of_kind = np.where(is_known[kinds == kind], entries[kinds == kind], np.nan)
        usual = np.where(np.isnan(of_kind), 0, upper_median(of_kind))
        total, usual_total = np.nansum(of_kind, axis=(1, 2)) + 1e-9, usual.sum(axis=(1, 2)) + 1e-9
        # Journeys to a new station add entries at the old stations: about as many as enter at the new station.
        is_new = 2 * is_known[kinds == kind].any(axis=2).sum(axis=0) <= len(of_kind)
        to_new = np.minimum(np.nansum(of_kind[:, is_new], axis=(1, 2)), (total - usual_total).clip(min=0))
        result[kinds == kind] = (total - to_new) / usual_total
    return result


def upper_median(values: Floats) -> Floats:
    """Returns the median over the first axis, ignoring NaN.

    Of two middle values it takes the higher, because faults in the counts lose passengers more often than add them.
    """
    middle = (~np.isnan(values)).sum(axis=0, keepdims=True) // 2
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0])


def find_oddities(hours: pd.DataFrame, names: Mapping[str, str], calendar: HolidayCalendar) -> list[str]:
    """Returns a sentence for each oddity in the counts.

    `hours` has the entries (`passengers`) by `day`, `station_id` and `hour`. `names` has the stations' names by id.
    """
    day, days = pd.factorize(hours["day"], sort=True)
    station, ids = pd.factorize(hours["station_id"], sort=True)
    entries = np.zeros((len(days), len(ids), HOURS))
    np.add.at(entries, (day, station, hours["hour"].clip(upper=HOURS - 1).to_numpy()), hours["passengers"].to_numpy())
    totals = entries.sum(axis=(1, 2))
    # An export that starts at midnight holds the last trains of the day before, and one that ends then lacks its own.
    is_whole = entries[:, :, :24].any(axis=(1, 2)) | (totals == totals.max())
    entries[~np.isin(pd.DatetimeIndex(days).shift(1, "D"), days), :, 24:] = np.nan
    entries, dates = entries[is_whole], pd.DatetimeIndex(days[is_whole])
    titles = [names.get(station_id, station_id) for station_id in ids]
    kinds = np.array([calendar.kind(day) for day in dates.date], dtype=np.int64)
    is_open = open_stations(entries)
    silent = silent_hours(entries, kinds, is_open)
    level = relative_totals(entries, kinds, is_open[:, :, None] & ~silent)
    odd_days = [
        f"{dates[number]:%A %Y-%m-%d} has {level[number] - 1:+.0%} entries against others of its kind: a festival, or "
        "a fault."
        for number in np.flatnonzero(abs(level - 1) > ODD_BEYOND).tolist()
    ]
    groups = (
        _missing_days(dates),
        odd_days,
        _openings(is_open, dates, titles),
        _silences(silent, is_open, dates, titles),
    )
    return [finding for group in groups for finding in _latest_findings(group)]


def _missing_days(dates: pd.DatetimeIndex) -> list[str]:
    findings = []
    for before, after in pairwise(dates):
        first, last = before + pd.Timedelta(days=1), after - pd.Timedelta(days=1)
        if first == last:
            findings.append(f"There are no counts of {first:%Y-%m-%d}.")
        elif first < last:
            findings.append(f"There are no counts of {first:%Y-%m-%d} to {last:%Y-%m-%d}.")
    return findings


def _openings(is_open: Flags, dates: pd.DatetimeIndex, titles: list[str]) -> list[str]:
    """Returns a finding for each day, after the first, on which stations are open for the first time."""
    first_open_day = np.where(is_open.any(axis=0), is_open.argmax(axis=0), 0)
    return [
        f"New from {dates[day]:%Y-%m-%d}: {_list_stations(titles, first_open_day == day)}. Each is forecast from its "
        "own open days."
        for day in np.unique(first_open_day[first_open_day > 0])
    ]


def _silences(silent: Flags, is_open: Flags, dates: pd.DatetimeIndex, titles: list[str]) -> list[str]:
    """Returns a finding for each day on which stations that had opened were silent: all day, or for some hours."""
    findings, has_opened = [], np.maximum.accumulate(is_open, axis=0)
    for number, day in enumerate(dates):
        if (closed := has_opened[number] & ~is_open[number]).any():
            findings.append(f"Silent all day on {day:%Y-%m-%d}: {_list_stations(titles, closed)}.")
        if (partly_silent := silent[number].any(axis=1)).any():
            hours = np.flatnonzero(silent[number].any(axis=0))
            runs = [[hour for _, hour in run] for _, run in groupby(enumerate(hours), lambda pair: pair[1] - pair[0])]
            when = " and ".join(f"from {run[0]:02}:00 to {run[-1] + 1:02}:00" for run in runs)
            findings.append(f"Silent on {day:%Y-%m-%d} {when}: {_list_stations(titles, partly_silent)}.")
    return findings


def _list_stations(titles: list[str], chosen: Flags) -> str:
    names = [titles[station] for station in np.flatnonzero(chosen)]
    if len(names) <= 3:
        return "; ".join(names)
    return f"{'; '.join(names[:3])} and {len(names) - 3} more stations"


def _latest_findings(findings: list[str]) -> list[str]:
    if len(findings) <= MAX_FINDINGS:
        return findings
    return [*findings[-MAX_FINDINGS:], f"And {len(findings) - MAX_FINDINGS} earlier findings like these."]
