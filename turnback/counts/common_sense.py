"""Says where the counts, as they were read, do not look like those of a railway. A misreading often shows so."""

from collections.abc import Iterator, Mapping

import pandas as pd

from turnback.counts.stations import Stations
from turnback.model.counts import DAY_TYPES

FEWEST_ENTRIES = 500
"""Fewer entries than this are a trial, from which nothing is concluded."""
GATES_APART = 1.5
"""Entries and exits are far apart if one is over this many times the other. Some gates miss a fifth of the exits."""
NIGHT_HOURS = (23, 0, 1, 2, 3, 4)
MAX_STATIONS_LISTED = 5


def implausible_counts(hours: Mapping[str, pd.DataFrame], exits: Mapping[str, float], stations: Stations) -> list[str]:
    """Returns a sentence for each thing that is hard to believe.

    `hours` has each day's entries by station and hour, and `exits` has each day's exits.
    """
    entries = {day: float(table["passengers"].sum()) for day, table in hours.items()}
    if sum(entries.values()) < FEWEST_ENTRIES:
        return []
    all_hours = pd.concat(hours.values())
    return [
        *_entries_and_exits_apart(entries, exits),
        *_peak_at_night(all_hours),
        *_busy_stations_without_entries(all_hours, stations),
        *_average_days_unlike_dates(entries),
    ]


def _entries_and_exits_apart(entries: Mapping[str, float], exits: Mapping[str, float]) -> Iterator[str]:
    # A day with few passengers is as a rule only the night before the first whole day.
    whole_days = [day for day in entries if exits[day] and max(entries[day], exits[day]) > max(entries.values()) / 10]
    if odd := [day for day in whole_days if not 1 / GATES_APART < exits[day] / entries[day] < GATES_APART]:
        others = f", and {len(odd) - 1:,} more days are as uneven" * (len(odd) > 1)
        yield (
            f"Entries and exits are far apart: {odd[-1]} has {entries[odd[-1]]:,.0f} entries and {exits[odd[-1]]:,.0f} "
            f"exits{others}. Check with `turnback inspect` which columns are taken for which."
        )


def _peak_at_night(hours: pd.DataFrame) -> Iterator[str]:
    by_hour = hours.groupby(hours["hour"] % 24)["passengers"].sum()
    if len(by_hour) < 4:
        return
    # The totals of whole days stand in hour 0, so that hour is passed over.
    busiest = by_hour.drop(0, errors="ignore").idxmax()
    if busiest in NIGHT_HOURS:
        yield f"The peak is at night, from {busiest:02}:00. If the times are in another zone, set ingest.time_zone."


def _busy_stations_without_entries(hours: pd.DataFrame, stations: Stations) -> Iterator[str]:
    counted = set(hours["station_id"].unique())
    if names := [stations.names.titles[station_id] for station_id in stations.busy if station_id not in counted]:
        more = f" and {len(names) - MAX_STATIONS_LISTED:,} more" * (len(names) > MAX_STATIONS_LISTED)
        listed = "; ".join(names[:MAX_STATIONS_LISTED]) + more
        yield f"Many trains call, and nobody enters on any day, at {listed}. Check the export, and ingest.aliases."


def _average_days_unlike_dates(entries: Mapping[str, float]) -> Iterator[str]:
    """Compares the busiest average day with the busiest date. `find_oddities` compares the dates with each other."""
    busiest = [
        max(days, key=entries.__getitem__)
        for days in (entries.keys() & set(DAY_TYPES), entries.keys() - set(DAY_TYPES))
        if days
    ]
    quiet, busy = min(busiest, key=entries.__getitem__), max(busiest, key=entries.__getitem__)
    if entries[busy] >= 2 * entries[quiet] >= 2 * FEWEST_ENTRIES:
        yield (
            f'The day "{busy}" has {entries[busy] / entries[quiet]:.1f} times the entries of the day "{quiet}". If its '
            "counts are sums over several days, set ingest.days_summed."
        )
