"""The description of a table while it is being filled in, and the error that asks the user for what is missing."""

import json
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from turnback.counts.layout import COUNT_ROLES
from turnback.counts.recognise.header import numbered_heading
from turnback.counts.recognise.sample import SampleColumn
from turnback.counts.stations import Stations
from turnback.errors import InputError
from turnback.settings.counts import NO_COLUMN, CountColumn, TableSettings
from turnback.support.arrays import Flags
from turnback.support.files.quoting import outline
from turnback.support.files.table import Table
from turnback.support.files.text import fold

PLACE_ROLES = ("station", "origin", "destination")
DAY_ROLES = ("date", "service_date", "year", "month", "day_of_month", "day_type")
TIME_ROLES = ("time", "hour", "end")
FEW_VALUES = 24
"""A column with more distinct values than this is no flag, no type of day and no list of named periods."""
LONGEST_LIST = 96
"""A column with up to so many distinct values is searched for totals, and for rows that may be no passengers."""
MAX_LISTED = 30

Choice = tuple[str, dict[str, Any]]
"""A condition in words, and the settings that are right if the condition holds."""


class Draft:
    """What is known of a table so far. A column is free until it has a role or is known to be harmless."""

    def __init__(
        self, table: Table, header_row: int, cells: pd.DataFrame, given: TableSettings, stations: Stations
    ) -> None:
        self.table, self.header_row, self.given, self.stations = table, header_row, given, stations
        self.labels = table.column_labels(header_row)
        self.cells = cells
        self.columns = self._as_columns(cells)
        self.roles: dict[str, str] = {
            role: heading for role, heading in given.columns.items() if heading in self.columns
        }
        self.count_columns: dict[str, CountColumn] = dict(given.count_columns)
        self.sum_over = dict.fromkeys(given.sum_over, "as the settings say")
        self.pass_over = dict.fromkeys(given.pass_over, "as the settings say")
        """Like `sum_over`, this gives the reason for each column."""
        self.found: dict[str, Any] = {}
        """The other settings that were recognised."""
        self.assumptions: list[str] = []
        self.tells_gate = True
        """Whether anything says if the counts are entries or exits."""

    def setting(self, name: str) -> Any:
        """Returns a setting as recognised, or else as the user gave it."""
        return self.found.get(name, getattr(self.given, name))

    @property
    def free(self) -> list[SampleColumn]:
        """The columns that are not accounted for yet."""
        taken = {*self.roles.values(), *self.count_columns, *self.sum_over, *self.pass_over}
        return [column for heading, column in self.columns.items() if heading not in taken]

    def has(self, *roles: str) -> bool:
        """Returns whether any of the roles has a column."""
        return any(role in self.roles for role in roles)

    def wants(self, *roles: str) -> bool:
        """Returns whether none of the roles has a column, and the user has not said that the first has none."""
        return not self.has(*roles) and self.given.columns.get(roles[0]) != NO_COLUMN  # type: ignore[call-overload]

    def columns_for(self, *roles: str) -> list[SampleColumn]:
        """Returns the columns of those of the roles that have one."""
        return [self.columns[self.roles[role]] for role in roles if role in self.roles]

    @property
    def keys(self) -> list[SampleColumn]:
        """The columns that are known to say what a row counts: where, when, which gate and which class."""
        classes = [self.columns[heading] for heading in self.sum_over]
        return [*self.columns_for(*PLACE_ROLES, *DAY_ROLES, *TIME_ROLES, "action"), *classes]

    @property
    def counts(self) -> dict[str, CountColumn]:
        """What each column of counts holds, whether it has a role or stands in `count_columns`."""
        by_role = {self.roles[role]: column for role, column in COUNT_ROLES.items() if role in self.roles}
        return by_role | self.count_columns

    def has_columns_by(self, axis: str) -> bool:
        """Returns whether the headings of the counts give their "gate", "period", "day" or "station"."""
        return any(getattr(column, axis) for column in self.counts.values())

    @property
    def titles(self) -> list[str]:
        """The sheet's name, the cells above the header, and the name of the file."""
        return [self.table.sheet, *self.table.titles(self.header_row), self.table.name.partition(", sheet ")[0]]

    def narrow(self, keep: Flags) -> None:
        """Leaves rows that are not read, such as totals, out of the sample, unless that would leave none."""
        if keep.any() and not keep.all():
            self.cells = self.cells[keep]
            self.columns = self._as_columns(self.cells)

    def list_headings(self) -> str:
        """Returns the first headings as a list for an error message."""
        names = [label if label == heading else f"{label} {outline(heading)}" for heading, label in self.labels.items()]
        more = f" and {len(names) - MAX_LISTED:,} more" if len(names) > MAX_LISTED else ""
        return ", ".join(names[:MAX_LISTED]) + more

    def question(self, problem: str, *choices: Choice) -> InputError:
        """Returns the error that states the problem, and gives the lines of params.yaml for each way to settle it."""
        which = "the line that is right" if len(choices) > 1 else "this line"
        lines = [
            f"{self.table.name}: {problem} In params.yaml, add {which} to ingest.files:",
            "  ingest:",
            "    files:",
        ]
        for condition, settings in choices:
            entry = json.dumps({self._pattern(): self._with_given(settings)}, ensure_ascii=False)[1:-1]
            lines += [
                f"      # {condition}",
                "      " + re.sub(r'(?<=[{ ])"([a-z_]+)":(?<!"(?:on|no)":)', r"\1:", entry),
            ]
        return InputError("\n".join(lines))

    def _with_given(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Returns the settings with the user's entries under the same keys, which they would otherwise replace."""
        given = self.given.model_dump(mode="json", exclude_defaults=True)
        merged = dict(settings)
        for key in settings.keys() & given.keys():
            if isinstance(given[key], dict | list):
                merged[key] = given[key] | settings[key] if isinstance(given[key], dict) else given[key] + settings[key]
        return merged

    def _pattern(self) -> str:
        """Returns a key for `ingest.files` that matches this table, and the exports of other dates."""
        name = self.table.sheet if self.table.name.endswith(f", sheet {self.table.sheet}") else ""
        name = name or re.sub(r"^\d+-", "", re.split(", |/", self.table.name.partition(", sheet ")[0])[-1])
        return re.sub(r"\d[\d_-]{3,}\d|[\[\]?]", "*", name)

    def _as_columns(self, cells: pd.DataFrame) -> dict[str, SampleColumn]:
        is_typed = self.table.is_typed
        return {
            heading: SampleColumn(heading, label, cells[heading], is_typed) for heading, label in self.labels.items()
        }


def with_real_headings(settings: TableSettings, headings: list[str]) -> TableSettings:
    """Returns the settings with each column called by its heading in this table, and without columns that it lacks.

    `columns` keeps what the table lacks, so that an error can name it.
    """
    real = {fold(numbered_heading(at)): heading for at, heading in enumerate(headings) if heading}
    real |= {fold(heading): heading for heading in headings if heading} | {heading: heading for heading in headings}

    def find(name: str) -> str | None:
        return real.get(name) or real.get(fold(name))

    changes: dict[str, Any] = {
        "columns": {role: name if name == NO_COLUMN else find(name) or name for role, name in settings.columns.items()}
    }
    for key in ("keep_rows", "drop_rows", "count_columns"):
        changes[key] = {find(name): value for name, value in getattr(settings, key).items() if find(name)}
    for key in ("fill_down", "sum_over", "pass_over"):
        changes[key] = list(dict.fromkeys(filter(None, map(find, getattr(settings, key)))))
    return settings.model_copy(update=changes)


def list_values(column: SampleColumn) -> str:
    """Returns a column's values for a message, as in: the values "0" and "1". It gives only their number if need be."""
    values = column.quotable_values
    if not values or len(values) > FEW_VALUES:
        return f"{len(column.values):,} different values"
    return f"the value{'s' * (len(values) > 1)} {in_words(f'{chr(34)}{value}{chr(34)}' for value in values)}"


def in_words(names: Iterable[str]) -> str:
    """Returns the names as in: a, b and c."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def blanks_for(column: SampleColumn, blank: str, values: Iterable[str] | None = None) -> dict[str, str]:
    """Returns a mapping for the user to fill in, from some or all of a column's values to `blank`."""
    shown = [value for value in values or column.values if value in column.quotable_values]
    return dict.fromkeys(shown[:FEW_VALUES] or ["VALUE"], blank)
