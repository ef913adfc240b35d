"""Runs the steps of recognition on a sample of a table, and again whenever later rows show something new."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from turnback.counts.cells import is_date
from turnback.counts.layout import TableLayout
from turnback.counts.recognise.days import find_days, is_dated
from turnback.counts.recognise.draft import FEW_VALUES, LONGEST_LIST, Draft, with_real_headings
from turnback.counts.recognise.figures import find_figures
from turnback.counts.recognise.gates import find_action, find_shape, refuse_unmarked_exits, settle_gate
from turnback.counts.recognise.header import with_one_header_row
from turnback.counts.recognise.leftovers import account_for_leftovers
from turnback.counts.recognise.measure import (
    find_counters,
    find_days_summed,
    find_percentages,
    find_unit,
    name_counters,
)
from turnback.counts.recognise.needs import refuse_if_lacking, take_spare_figures
from turnback.counts.recognise.places import find_places
from turnback.counts.recognise.taps import find_card, infer_from_cards
from turnback.counts.recognise.times import find_named_periods, find_step, find_times, settle_periods
from turnback.counts.row_filter import filled_down, is_filtered_out
from turnback.counts.shapes import CountShape
from turnback.counts.stations import Stations
from turnback.counts.table_day import find_table_day
from turnback.errors import InputError, NotATableError
from turnback.settings.counts import NO_COLUMN, TableSettings
from turnback.support.files.quoting import quote
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold

SAMPLE_ROWS = 10_000
ROWS_ADDED = 2000
"""So many rows with a new value join the sample at a time."""
_MERGED_COLUMNS = 4
_ROLE_ORDER = (
    *("origin", "destination", "station", "date", "service_date", "year", "month", "day_of_month", "day_type"),
    *("time", "hour", "end", "entries", "exits", "count", "action", "card"),
)


class Recogniser:
    """Holds the layout of one table that is no matrix. Raises an InputError if the table cannot be read as counts.

    A sample can mislead: a file that is sorted by gate starts with entries alone. So show each block of rows to
    `reconsider`, which watches the columns that had few values.
    """

    def __init__(self, table: Table, settings: TableSettings, stations: Stations) -> None:
        self._table, self._header_rows = with_one_header_row(table, settings, stations)
        self._header_row = self._header_rows.start
        self._stations = stations
        self._given = with_real_headings(settings, self._table.top[self._header_row])
        self._notes = list(self._notes_on_absent_filters(settings))
        self._sample = self._read_sample()
        self.layout = self._recognise()

    def reconsider(self, sheet: Sheet) -> bool:
        """Recognises the table again if these rows have a new value in a watched column.

        Returns whether the layout has changed, so that the table must be read again from its start.
        """
        is_new = pd.Series(False, sheet.cells.index)
        for heading, values in self._watched.items():
            is_new |= ~sheet.cells[heading].isin(values)
        if not is_new.any() or not (is_new := is_new & ~is_filtered_out(sheet.cells, self._given)).any():
            return False
        new_rows = sheet.cells[is_new]
        examples = pd.concat([new_rows.drop_duplicates(heading).head(ROWS_ADDED) for heading in self._watched])
        self._sample = pd.concat([self._sample, new_rows.head(ROWS_ADDED), examples])
        self._sample = self._sample[~self._sample.index.duplicated()].sort_index()
        before, self.layout = self.layout, self._recognise()
        return before.description != self.layout.description

    def _read_sample(self) -> pd.DataFrame:
        """Returns the first rows that the user's filters keep, with merged cells filled."""
        blocks: list[pd.DataFrame] = []
        for sheet in filled_down(self._table.sheets(self._header_row), self._given.fill_down):
            blocks.append(sheet.cells[~is_filtered_out(sheet.cells, self._given)].head(SAMPLE_ROWS))
            if sum(map(len, blocks)) >= SAMPLE_ROWS:
                break
        if not sum(map(len, blocks)):
            if self._given.keep_rows or self._given.drop_rows:
                raise InputError(
                    f"{self._table.name}: ingest.keep_rows and drop_rows leave no row. Check their values."
                )
            raise NotATableError(f"{self._table.name}: it has a header and no rows. Export it again, or leave it out.")
        sample = pd.concat(blocks).head(SAMPLE_ROWS)
        if not self._given.fill_down and (merged := self._merged_columns(sample)):
            self._given = self._given.model_copy(update={"fill_down": merged})
            return self._read_sample()
        return sample

    def _merged_columns(self, sample: pd.DataFrame) -> list[str]:
        """Returns the first columns in which a station or a date stands once for several rows."""
        merged = []
        for heading in sample.columns[:_MERGED_COLUMNS]:
            cells = sample[heading]
            is_empty = cells == ""
            if not is_empty.iloc[0] and is_empty.mean() >= 1 / 3 and not ((cells == cells.shift()) & ~is_empty).any():
                merged.append(heading)
        holds_keys = any(self._stations.knows(first) or is_date(first) for first in sample[merged].iloc[0])
        return [heading for heading in merged if holds_keys and sample[heading].nunique() <= len(sample) / 2 + 1]

    def _notes_on_absent_filters(self, settings: TableSettings) -> Iterator[str]:
        present = {fold(heading) for heading in self._table.top[self._header_row]}
        for key in ("keep_rows", "drop_rows"):
            if len(getattr(self._given, key)) < len(getattr(settings, key)):
                absent = next(name for name in getattr(settings, key) if fold(name) not in present)
                yield f"It has no column {quote(absent)}, so ingest.{key} leaves out none of its rows by that."

    def _recognise(self) -> TableLayout:
        draft = Draft(self._table, self._header_row, self._sample, self._given, self._stations)
        if len(self._header_rows) != 1:
            draft.found["header_rows"] = (
                [self._header_rows.start + 1, self._header_rows.stop] if self._header_rows else [0]
            )
        shape = _fill_in(draft)
        self._watched = _values_to_watch(self._sample, draft)
        reasons = draft.sum_over | draft.pass_over
        assumptions = [*self._notes, *draft.assumptions]
        return TableLayout(self._table, self._header_row, _description(draft, shape), shape, reasons, assumptions)


def _values_to_watch(sample: pd.DataFrame, draft: Draft) -> dict[str, Any]:
    """Returns the values of each column for which a new value could change what was recognised.

    The reader checks each count and each action by itself, and the user's word on a column stands.
    """
    unwatched = {*draft.counts, draft.roles.get("action"), *draft.given.sum_over, *draft.given.pass_over}
    values = {heading: sample[heading].unique() for heading in draft.columns if heading not in unwatched}
    most = {heading: FEW_VALUES if heading in draft.roles.values() else LONGEST_LIST for heading in values}
    return {heading: texts for heading, texts in values.items() if len(texts) <= most[heading]}


def _fill_in(draft: Draft) -> CountShape:
    """Takes all the steps of recognition, and returns the table's shape."""
    find_places(draft)
    find_times(draft)
    find_days(draft)
    find_named_periods(draft)
    find_card(draft)
    find_figures(draft)
    find_action(draft)
    take_spare_figures(draft)
    if not draft.counts or draft.has("card"):
        infer_from_cards(draft)
    find_percentages(draft)
    shape = find_shape(draft)
    refuse_if_lacking(draft, shape)
    settle_gate(draft, shape)
    if draft.counts and shape.counts_periods:
        settle_periods(draft)
    elif draft.has("end") and draft.has("time", "hour"):
        draft.pass_over[draft.roles.pop("end")] = "a detail of each passenger"
    if shape.station_roles:
        find_unit(draft)
        find_days_summed(draft)
    account_for_leftovers(draft, shape)
    refuse_unmarked_exits(draft)
    if shape.counts_periods:
        find_counters(draft)
    if draft.setting("counts_are") == "counters":
        name_counters(draft)
    elif draft.counts and shape.counts_periods:
        find_step(draft)
    has_days = is_dated(draft) or draft.has("day_type", "month") or draft.has_columns_by("day")
    if not has_days:
        draft.found["day"] = find_table_day(draft.table, draft.header_row, draft.given)
    return shape


def _description(draft: Draft, shape: CountShape) -> TableSettings:
    """Returns the user's settings, with all that was recognised."""
    roles = {role: draft.roles[role] for role in _ROLE_ORDER if role in draft.roles}
    roles |= {role: NO_COLUMN for role, heading in draft.given.columns.items() if heading == NO_COLUMN}
    in_order = list(draft.columns)
    given = {name: getattr(draft.given, name) for name in TableSettings.model_fields}
    found = {
        "shape": shape.name,
        "columns": roles,
        "count_columns": {
            heading: draft.count_columns[heading] for heading in in_order if heading in draft.count_columns
        },
        "sum_over": [heading for heading in in_order if heading in draft.sum_over],
        "pass_over": [heading for heading in in_order if heading in draft.pass_over],
    }
    return TableSettings.model_validate(given | draft.found | found)
