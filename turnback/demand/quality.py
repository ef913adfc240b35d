"""What is odd in the counts. Arrays of entries are by day, station and hour."""

from collections.abc import Mapping
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from turnback.support.arrays import Flags, Floats, Ints

HOURS = 30
CLOSED_BELOW = 0.02
"""A station counts as closed on a day with less than this share of its busiest day: staff try its gates."""
ODD_BEYOND = 0.12
"""A day whose total is further than this from the median of its kind is a festival or a broken export."""
SILENT_UNLESS_BELOW = 30
"""An hour without an entry is a silent gate, unless it usually has fewer than this."""
SHOWN = 10


def open_stations(entries: Floats) -> Flags:
    """By day and station."""
    totals = np.nansum(entries, axis=2)
    return np.asarray((totals > 0) & (totals >= CLOSED_BELOW * totals.max(axis=0)))


def silent_hours(entries: Floats, kinds: Ints, is_open: Flags) -> Flags:
    """Hours without an entry at an open station, which has many then on at least half the days of that kind."""
    silent = np.zeros(entries.shape, dtype=bool)
    for kind in np.unique(kinds):
        own, opened = np.nan_to_num(entries[kinds == kind]), is_open[kinds == kind][:, :, None]
        is_busy = 2 * (own >= SILENT_UNLESS_BELOW).sum(axis=0) >= np.maximum(opened.sum(axis=0), 2)
        silent[kinds == kind] = (entries[kinds == kind] == 0) & is_busy & opened
    return silent


def levels(entries: Floats, kinds: Ints, is_known: Flags) -> Floats:
    """Each day's entries over the usual ones of its kind, where both are known. So a new line makes no day odd."""
    result = np.ones(len(entries))
    for kind in np.unique(kinds):
        own = np.where(is_known[kinds == kind], entries[kinds == kind], np.nan)
        usual = np.where(np.isnan(own), 0, upper_median(own))
        total, usual_total = np.nansum(own, axis=(1, 2)) + 1e-9, usual.sum(axis=(1, 2)) + 1e-9
        # About as many go to new stations as come from them, and they enter at old ones.
        is_new = 2 * is_known[kinds == kind].any(axis=2).sum(axis=0) <= len(own)
        to_new = np.minimum(np.nansum(own[:, is_new], axis=(1, 2)), (total - usual_total).clip(min=0))
        result[kinds == kind] = (total - to_new) / usual_total
    return result


def upper_median(values: Floats) -> Floats:
    """Over the first axis, of those that are known. Of two days it takes the busier, as faults lose passengers."""
    middle = (~np.isnan(values)).sum(axis=0, keepdims=True) // 2
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0])


def find_oddities(hours: pd.DataFrame, names: Mapping[str, str]) -> list[str]:
    """From entries by day, station_id and hour."""
    (day, days), (station, ids) = (pd.factorize(hours[column], sort=True) for column in ("day", "station_id"))
    entries = np.zeros((len(days), len(ids), HOURS))
    np.add.at(entries, (day, station, hours["hour"].clip(upper=HOURS - 1).to_numpy()), hours["passengers"].to_numpy())
    totals = entries.sum(axis=(1, 2))
    # An export that starts at midnight holds the last trains of the day before, and one that ends then lacks its own.
    is_whole = entries[:, :, :24].any(axis=(1, 2)) | (totals == totals.max())
    entries[~np.isin(pd.DatetimeIndex(days).shift(1, "D"), days), :, 24:] = np.nan
    entries, dates, titles = entries[is_whole], pd.DatetimeIndex(days[is_whole]), [names.get(one, one) for one in ids]
    kinds, is_open = np.maximum(dates.day_of_week.to_numpy(), 4).astype(np.int64), open_stations(entries)
    silent = silent_hours(entries, kinds, is_open)
    level = levels(entries, kinds, is_open[:, :, None] & ~silent)
    odd = [
        f"{dates[at]:%A %Y-%m-%d} has {level[at] - 1:+.0%} entries against others of its kind: a festival, or a fault."
        for at in np.flatnonzero(abs(level - 1) > ODD_BEYOND).tolist()
    ]
    groups = (_missing_days(dates), odd, _openings(is_open, dates, titles), _silences(silent, is_open, dates, titles))
    return [finding for group in groups for finding in _latest(group)]


def _missing_days(dates: pd.DatetimeIndex) -> list[str]:
    gaps = [(before + pd.Timedelta(days=1), after - pd.Timedelta(days=1)) for before, after in pairwise(dates)]
    return [
        f"There are no counts of {first:%Y-%m-%d}{f' to {last:%Y-%m-%d}' * (last > first)}."
        for first, last in gaps
        if first <= last
    ]


def _openings(is_open: Flags, dates: pd.DatetimeIndex, titles: list[str]) -> list[str]:
    first = np.where(is_open.any(axis=0), is_open.argmax(axis=0), 0)
    return [
        f"New from {dates[at]:%Y-%m-%d}: {_listed(titles, first == at)}. Each is forecast from its own open days."
        for at in np.unique(first[first > 0])
    ]


def _silences(silent: Flags, is_open: Flags, dates: pd.DatetimeIndex, titles: list[str]) -> list[str]:
    findings, has_opened = [], np.maximum.accumulate(is_open, axis=0)
    for at, day in enumerate(dates):
        if (closed := has_opened[at] & ~is_open[at]).any():
            findings.append(f"Silent all day on {day:%Y-%m-%d}: {_listed(titles, closed)}.")
        if (some := silent[at].any(axis=1)).any():
            hours = np.flatnonzero(silent[at].any(axis=0))
            runs = [[hour for _, hour in run] for _, run in groupby(enumerate(hours), lambda pair: pair[1] - pair[0])]
            when = " and ".join(f"from {run[0]:02}:00 to {run[-1] + 1:02}:00" for run in runs)
            findings.append(f"Silent on {day:%Y-%m-%d} {when}: {_listed(titles, some)}.")
    return findings


def _listed(titles: list[str], chosen: Flags) -> str:
    names = [titles[at] for at in np.flatnonzero(chosen)]
    return "; ".join(names[:3]) + f" and {len(names) - 3} more stations" * (len(names) > 3)


def _latest(findings: list[str]) -> list[str]:
    return findings[-SHOWN:] + [f"And {len(findings) - SHOWN} earlier findings like these."] * (len(findings) > SHOWN)
