"""A table of counts together with its whole description, which is all that a reader needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from turnback.counts.shapes import CountShape
from turnback.settings.counts import NO_COLUMN, CountColumn, TableSettings
from turnback.support.files.table import Table

MAX_COLUMNS_LISTED = 6
COUNT_ROLES = {"count": CountColumn(), "entries": CountColumn(gate="entry"), "exits": CountColumn(gate="exit")}
"""The roles that are short ways to name a column of counts."""


@dataclass(frozen=True)
class TableLayout:
    """How one table is read. Columns are known by their headings."""

    table: Table
    """The table, with a header of one row."""
    header_row: int
    """The header's position in `Table.top`."""
    description: TableSettings
    """The user's settings, with the gaps filled by recognition. Each column of the table stands in them."""
    shape: CountShape
    reasons: dict[str, str]
    """Why each column of `sum_over` and `pass_over` is harmless."""
    assumptions: list[str]
    """What was assumed for lack of a clue, as sentences for the user."""

    @cached_property
    def roles(self) -> dict[str, str]:
        """The heading for each role that has a column."""
        return {role: heading for role, heading in self.description.columns.items() if heading != NO_COLUMN}

    @cached_property
    def count_columns(self) -> dict[str, CountColumn]:
        """What each column of counts holds. It is empty if each row is one passenger."""
        by_role = {self.roles[role]: column for role, column in COUNT_ROLES.items() if role in self.roles}
        return by_role | self.description.count_columns

    @property
    def has_days_of_month(self) -> bool:
        return "day_of_month" in self.roles or any(column.day_of_month for column in self.count_columns.values())

    @cached_property
    def labels(self) -> dict[str, str]:
        """What messages call each column. Use these and never the headings, which may be card numbers."""
        return self.table.column_labels(self.header_row)

    def describe(self) -> str:
        """Returns the shape and the columns in words, as in: single taps (station "Stop", time "Time")."""
        description, gates = self.description, {column.gate for column in self.count_columns.values()}
        text = self.shape.description
        if self.shape.description_with_both_gates and ("action" in self.roles or gates - {None}):
            text = self.shape.description_with_both_gates
        gate = getattr(description, self.shape.gate_rule.setting) if self.shape.gate_rule else None
        parts = [f"{role.replace('_', ' ')} {self._name(heading, 'in ')}" for role, heading in self.roles.items()]
        if columns := description.count_columns.values():
            names = {"period": "periods", "day": "days", "day_of_month": "days", "station": "stations"}
            axes = [name for axis, name in names.items() if any(getattr(one, axis) for one in columns)]
            parts.append(f"{len(columns)} column{'s' * (len(columns) > 1)} of {' and '.join(axes) or 'counts'}")
        parts = [", ".join(parts)]
        for verb, headings in (("summed over", description.sum_over), ("passing over", description.pass_over)):
            if headings:
                more = f" and {len(headings) - MAX_COLUMNS_LISTED} more" * (len(headings) > MAX_COLUMNS_LISTED)
                parts.append(f"{verb} {', '.join(map(self._name, headings[:MAX_COLUMNS_LISTED]))}{more}")
        return f"{text.format(gate=gate)} ({'; '.join(parts)})"

    def uses(self) -> list[tuple[str, str, str]]:
        """Returns each column's label, its role, and what more is known of it, in the table's order."""
        description = self.description
        uses: dict[str, tuple[str, str]] = {
            heading: ("sum_over", self.reasons[heading]) for heading in description.sum_over
        }
        uses |= {heading: ("pass_over", self.reasons[heading]) for heading in description.pass_over}
        uses |= {heading: (role, "") for role, heading in self.roles.items()}
        for heading, column in description.count_columns.items():
            uses[heading] = (
                "count",
                ", ".join(map(str, column.model_dump(exclude_none=True, exclude={"station"}).values())),
            )
        return [(label, *uses[heading]) for heading, label in self.labels.items()]

    def as_settings(self) -> dict[str, Any]:
        """Returns the description as an entry of `ingest.files`, with labels in place of headings."""
        entry = self.description.model_dump(mode="json", exclude_defaults=True)
        label = self.labels.get
        entry["columns"] = {role: label(heading, heading) for role, heading in self.description.columns.items()}
        for key in {"keep_rows", "drop_rows", "count_columns"} & entry.keys():
            entry[key] = {label(heading): value for heading, value in entry[key].items()}
        for key in {"fill_down", "sum_over", "pass_over"} & entry.keys():
            entry[key] = list(map(label, entry[key]))
        return entry

    def _name(self, heading: str, before_number: str = "") -> str:
        label = self.labels[heading]
        return f'"{heading}"' if label == heading and not label.startswith("column ") else before_number + label
