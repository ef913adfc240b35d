"""Recognises how a table of counts that is no matrix is laid out, and refuses one that lacks a needed column."""

import re
from dataclasses import dataclass, replace

from turnback.counts.columns import NO_COLUMN, TableColumns, find_columns
from turnback.counts.headings import gates_in, is_heading
from turnback.counts.shapes import SHAPES, CountShape, GateRule, shape_fitting
from turnback.counts.stations import Stations
from turnback.errors import InputError, did_you_mean
from turnback.model.counts import Gate
from turnback.settings import TableSettings
from turnback.support.files.quoting import is_card_heading, quote
from turnback.support.files.table import Table
from turnback.support.files.text import fold

_ADVICE_BY_MISSING_ROLE = {
    "station": " For journeys, name ingest.columns.origin and destination.",
    "count": f" If a row is one passenger, set that to {NO_COLUMN}.",
}
_CARD_HEADINGS_THAT_MAY_BE_COUNTS = ("token", "card", "ticket")
"""A table may count passengers by their means of payment, under these headings."""


@dataclass(frozen=True)
class TableLayout:
    """All that must be known of a table before its rows can be read."""

    shape: CountShape
    header_row: int
    """The header's position in `Table.top`."""
    columns: TableColumns
    gate: Gate
    """The gate at which journeys are timed, or at which the counts were made if the columns do not say."""
    assumptions: list[str]
    """What was assumed for lack of a clue, as sentences for the user."""

    def describe(self) -> str:
        """Returns the shape and the columns in words, as in: single taps (station "Stop", time "Time")."""
        description = self.shape.description
        if self.shape.description_with_both_gates and self.columns.tells_entries_from_exits:
            description = self.shape.description_with_both_gates
        return f"{description.format(gate=self.gate)} ({self.columns.describe()})"


def find_layout(table: Table, settings: TableSettings, stations: Stations) -> TableLayout:
    """Returns the table's layout. Raises an InputError if the table cannot be read as counts."""
    chosen_headings = {fold(heading) for heading in settings.columns.values()}
    header_row = table.header_row(lambda cell: is_heading(cell) or fold(cell) in chosen_headings)
    columns = find_columns(table, header_row, settings, stations)
    shape = SHAPES[settings.shape] if settings.shape else shape_fitting(columns.roles)
    lacks_only_count = "time" in columns.roles and "count" not in columns.roles
    if shape.spare_column_is_count and lacks_only_count and len(columns.unused) == 1:
        columns = replace(columns, by_role=columns.by_role | {"count": columns.unused[0]})
    for role in _needed_roles(shape, columns, settings):
        if role not in columns.roles:
            raise InputError(f"{table.name}: {_explain_missing_role(role, columns, settings)}")
    _refuse_cards_as_counts(columns, table.name)

    rule = shape.gate_rule
    gate = _stated_gate(rule, table, header_row, columns, settings) if rule else None
    assumptions = []
    if rule and gate is None and rule.matters(columns):
        assumptions.append(f"{rule.assumption} If not, set ingest.{rule.setting} to exit.")
    return TableLayout(shape, header_row, columns, gate or "entry", assumptions)


def _needed_roles(shape: CountShape, columns: TableColumns, settings: TableSettings) -> list[str]:
    """Returns the roles that this table must fill, in the order in which the user is asked for them."""
    needed = list(shape.needed_roles)
    if shape.max_columns_if_guessed and not settings.shape:
        has_too_many_columns = len(columns.samples) > shape.max_columns_if_guessed
        if has_too_many_columns or not set(needed) <= columns.roles:
            needed = ["station"]
    if columns.stations and not columns.has_any("date") and len(columns.samples[columns.stations[0]]) > 1:
        needed.append("time")
    if not _may_be_one_passenger_per_row(columns, settings):
        needed.append("count")
    return needed


def _may_be_one_passenger_per_row(columns: TableColumns, settings: TableSettings) -> bool:
    """Returns whether it is safe to read the table without a count: not if an unused column could be the count."""
    if columns.has_any("card") or settings.columns.get("count") == NO_COLUMN:
        return True
    is_timed_to_seconds = any(re.search(r":\d\d:(?!00)\d\d", value) for value in columns.samples_of("time"))
    return is_timed_to_seconds or not any(_are_numbers(columns.samples[heading]) for heading in columns.unused)


def _are_numbers(values: list[str]) -> bool:
    return bool(values) and all(re.fullmatch(r"-?[\d.,]+", value) for value in values)


def _explain_missing_role(role: str, columns: TableColumns, settings: TableSettings) -> str:
    chosen = settings.columns.get(role)  # type: ignore[call-overload]
    if chosen and chosen != NO_COLUMN:
        advice = did_you_mean(chosen, columns.quotable_headings) or " Correct it."
        return f"no column {quote(chosen)}, which ingest.columns.{role} names.{advice}"
    advice = _ADVICE_BY_MISSING_ROLE.get(role, "")
    return f"no column for the {role} among {columns.list_headings()}. Name it in ingest.columns.{role}.{advice}"


def _refuse_cards_as_counts(columns: TableColumns, table_name: str) -> None:
    """Raises an InputError if a column of card numbers is named as a count, since counts are stored."""
    for role in ("count", "entries", "exits"):
        heading = columns.by_role.get(role, "")
        if is_card_heading(heading) and fold(heading) not in _CARD_HEADINGS_THAT_MAY_BE_COUNTS:
            raise InputError(
                f"{table_name}: {quote(heading)} holds card numbers, not counts. Correct ingest.columns.{role}."
            )


def _stated_gate(
    rule: GateRule, table: Table, header_row: int, columns: TableColumns, settings: TableSettings
) -> Gate | None:
    """Returns the gate that the setting gives, or else the first clue that names just one gate, or else None."""
    chosen: Gate | None = getattr(settings, rule.setting)
    if chosen:
        return chosen
    clues = [columns.by_role.get(role, "") for role in rule.clue_roles]
    if rule.has_clues_in_titles:
        clues += [table.sheet, *table.titles(header_row), table.name]
    for gates in map(gates_in, clues):
        if len(gates) == 1:
            return gates.pop()
    return None
