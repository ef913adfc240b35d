"""Finds what each column of a table of counts holds, from its heading and its first values.

What a column holds is its role, such as "station", "time" or "count". A wide table has no single column of counts:
it has one for each period of the day, or one for each station.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from turnback.counts.headings import HEADINGS, ROLES_WITH_PREFERRED_HEADING, gate_of, gates_in, period_of
from turnback.counts.stations import Stations
from turnback.errors import InputError
from turnback.model.counts import Gate
from turnback.settings import TableSettings
from turnback.support.files.dates import has_clock, looks_like_date
from turnback.support.files.quoting import outline, quote
from turnback.support.files.table import Table
from turnback.support.files.text import fold

NO_COLUMN = "none"
"""The value in `ingest.columns` which says that the table has no column for a role."""
MAX_COLUMNS_LISTED = 30


class PeriodColumn(NamedTuple):
    """A column of counts whose heading is a period of the day, such as H07 or "in 07:00-08:00"."""

    start_s: int
    span_s: int
    """The period's length, or 0 if the heading does not give it."""
    gate: Gate | None
    """Whether the column counts entries or exits, if its heading says so."""


@dataclass(frozen=True)
class TableColumns:
    """The columns of one table, sorted by what they hold. A column is known by its heading."""

    by_role: dict[str, str]
    """The heading for each role that has a column."""
    periods: dict[str, PeriodColumn]
    """The columns of counts of a table that has one for each period."""
    stations: list[str]
    """The columns of counts of a table that has one for each station."""
    samples: dict[str, list[str]]
    """Every column's first values, without the empty ones."""
    labels: dict[str, str]
    """What messages call each column. Use these and never the headings, which may be card numbers."""

    def has_any(self, *roles: str) -> bool:
        """Returns whether any of the roles has a column."""
        return any(role in self.by_role for role in roles)

    def samples_of(self, role: str) -> list[str]:
        """Returns the first values of the role's column, or an empty list if the role has no column."""
        return self.samples[self.by_role[role]] if role in self.by_role else []

    @property
    def unused(self) -> list[str]:
        """The columns that have no role and hold no counts."""
        used = {*self.by_role.values(), *self.periods, *self.stations}
        return [heading for heading in self.samples if heading not in used]

    @property
    def roles(self) -> set[str]:
        """The roles that the table fills in any way: a column for each station gives the station and the count."""
        roles = set(self.by_role)
        if self.periods:
            roles |= {"time", "count"}
        if self.stations:
            roles |= {"station", "count"}
        if "hour" in roles or any(map(has_clock, self.samples_of("date"))):
            roles.add("time")
        if self.has_any("entries", "exits"):
            roles.add("count")
        return roles

    @property
    def has_time_column(self) -> bool:
        """Whether the time of day has a column apart from the date, or stands in the headings."""
        return self.has_any("time", "hour") or bool(self.periods)

    @property
    def tells_entries_from_exits(self) -> bool:
        """Whether the columns say of each count whether it is of entries or of exits."""
        return self.has_any("entries", "exits", "action") or any(period.gate for period in self.periods.values())

    @property
    def quotable_headings(self) -> list[str]:
        """The headings that a message may show."""
        return [heading for heading, label in self.labels.items() if label == heading]

    def describe(self) -> str:
        """Returns the roles and their columns, as in: station "Stop", 24 columns of periods."""
        quotable = self.quotable_headings
        roles = [
            f'{role} "{heading}"' if heading in quotable else f"{role} in {self.labels[heading]}"
            for role, heading in self.by_role.items()
        ]
        parts = [", ".join(roles)]
        if self.periods:
            parts.append(f"{len(self.periods)} columns of periods")
        if self.stations:
            parts.append(f"{len(self.stations)} columns of stations")
        return ", ".join(parts)

    def list_headings(self) -> str:
        """Returns the first headings as a list for an error message."""
        names = [
            heading if label == heading else f"{label} {outline(heading)}" for heading, label in self.labels.items()
        ]
        more = f" and {len(names) - MAX_COLUMNS_LISTED:,} more" if len(names) > MAX_COLUMNS_LISTED else ""
        return ", ".join(names[:MAX_COLUMNS_LISTED]) + more


def find_columns(table: Table, header_row: int, settings: TableSettings, stations: Stations) -> TableColumns:
    """Returns what each column holds. The settings decide first, then the headings, and then the values."""
    top_columns = zip_longest(*table.top[header_row:], fillvalue="")
    samples = {heading: [value for value in below if value] for heading, *below in top_columns if heading}
    by_role = _roles_by_heading(list(samples), settings, table.name)
    without_role = [heading for heading in samples if heading not in by_role.values()]

    station_columns = [] if {"station", "origin"} & set(by_role) else list(filter(stations.knows, without_role))
    if len(station_columns) < 2:
        station_columns = []
    undecided = {heading: samples[heading] for heading in without_role if heading not in station_columns}
    _add_roles_by_values(by_role, undecided, stations)

    periods = {} if {"time", "hour"} & set(by_role) or station_columns else _period_columns(without_role)
    if len(periods) < 2:
        periods = {}
    for role, heading in settings.columns.items():
        if heading == NO_COLUMN:
            by_role.pop(role, None)
    return TableColumns(by_role, periods, station_columns, samples, table.column_labels(header_row))


def _roles_by_heading(headings: list[str], settings: TableSettings, table_name: str) -> dict[str, str]:
    """Returns the heading for each role that `ingest.columns` names, or that a usual heading shows."""
    by_folded = {fold(heading): heading for heading in headings}
    by_role: dict[str, str] = {
        role: by_folded[fold(chosen)] for role, chosen in settings.columns.items() if fold(chosen) in by_folded
    }
    for role, spellings in HEADINGS.items():
        if role in by_role or (role in ("time", "hour") and {"time", "hour"} & set(by_role)):
            continue
        free = {folded: heading for folded, heading in by_folded.items() if heading not in by_role.values()}
        matches = list(dict.fromkeys(free[fold(spelling)] for spelling in spellings if fold(spelling) in free))
        if len(matches) > 1 and role not in ROLES_WITH_PREFERRED_HEADING:
            raise InputError(
                f"{table_name}: both {quote(matches[0])} and {quote(matches[1])} could be the {role}. "
                f"Name one in ingest.columns.{role}."
            )
        if matches:
            by_role[role] = matches[0]
    if {"entries", "exits", "count"} <= set(by_role) and not {"station", "origin"} & set(by_role):
        # In a table such as entry,exit,count, the first two columns hold stations.
        by_role["origin"] = by_role.pop("entries")
        by_role["destination"] = by_role.pop("exits")
    if "origin" in by_role and not {"destination", "station"} & set(by_role):
        by_role["station"] = by_role.pop("origin")
    return by_role


def _add_roles_by_values(by_role: dict[str, str], samples: dict[str, list[str]], stations: Stations) -> None:
    """Gives a role that no heading shows to the only column in which most values fit that role."""
    # For each role: the test of a value, and the roles that make the search needless.
    searches: dict[str, tuple[Callable[[str], object], set[str]]] = {
        "time": (lambda value: has_clock(value) and not value.replace(".", "").isdigit(), {"time", "hour"}),
        "date": (looks_like_date, {"date"}),
        "action": (gate_of, {"action", "entries", "exits", "origin"}),
        "station": (lambda value: not value.isdigit() and stations.knows(value), {"station", "origin"}),
    }
    for role, (fits, needless_with) in searches.items():
        if needless_with & set(by_role):
            continue
        matches = [
            heading
            for heading, values in samples.items()
            if heading not in by_role.values() and sum(bool(fits(value)) for value in values) > len(values) / 2
        ]
        if len(matches) == 1:
            by_role[role] = matches[0]


def _period_columns(headings: list[str]) -> dict[str, PeriodColumn]:
    """Returns the columns whose headings are periods of the day."""
    columns = {}
    for heading in headings:
        gate = next(iter(gates_in(heading)), None)
        without_gate = re.sub(r"(?i)entr[a-z]+|exits?|in|out", "", heading).strip(" _:-") if gate else heading
        if period := period_of(without_gate):
            columns[heading] = PeriodColumn(*period, gate)
    return columns
