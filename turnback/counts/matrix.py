"""Reads a matrix of a whole day's journeys, either way round, with or without totals in its margins."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from turnback.counts.cells import is_clock, is_date, is_timestamp
from turnback.counts.reader import NEGATIVE_COUNTS, WRONG_TOTALS, ReadContext, TableReader
from turnback.counts.records import ENTRY, Records, day_name, day_number, make_records
from turnback.counts.shapes import GRID_SHAPE
from turnback.counts.table_day import find_table_day
from turnback.counts.words import LONGER_THAN_A_DAY, gates_in, is_total, meanings
from turnback.errors import InputError
from turnback.settings import TableSettings
from turnback.support.arrays import Floats2D, Ints
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S, decimal_mark, parse_count

JourneyEnds = Literal["origins", "destinations"]

_CORNER_WITHIN_ROWS = 20
_CORNER_WITHIN_COLUMNS = 3
_ROW_LABELS = "station"
"""The heading that the reader gives to the column of row labels."""
_JOURNEY_END = re.compile(r"(?P<origins>origin|\bfrom\b|\bentr|\bo\b)|(?P<destinations>dest|\bto\b|\bexit|\bd\b)")
_WORDS_THEN_ARROW = re.compile(r"[a-z ]*(->|\u2192)\W*$")


class MatrixCorner(NamedTuple):
    """The position in `Table.top` at which the row of column labels meets the column of row labels."""

    row: int
    column: int

    def has_times_beside(self, table: Table) -> bool:
        """Returns whether a column left of the row labels has dates or times. Then the table holds several matrices."""
        left = (cell for cells in table.top[self.row + 1 :] for cell in cells[: self.column])
        has_time_heading = any(
            meanings(cell) & {"date", "time", "day_type"} for cell in table.top[self.row][: self.column]
        )
        return has_time_heading or any(is_date(cell) or is_timestamp(cell) or is_clock(cell) for cell in left)


def find_corner(table: Table) -> MatrixCorner | None:
    """Returns the first cell that has mostly the same labels to its right as below it, or None if there is none."""
    for row, cells in enumerate(table.top[:_CORNER_WITHIN_ROWS]):
        for column in range(min(_CORNER_WITHIN_COLUMNS, len(cells))):
            across = [fold(label) for label in takewhile(bool, cells[column + 1 :])]
            down = [fold(below[column]) for below in table.top[row + 1 :] if column < len(below) and below[column]]
            if _are_the_same_labels(across, down):
                return MatrixCorner(row, column)
    return None


def _are_the_same_labels(across: list[str], down: list[str]) -> bool:
    common = set(across) & set(down)
    if all(map(str.isdigit, common)):
        # Counts may happen to be alike across and down, but not one for one.
        size = min(sum(map(str.isdigit, across)), len(down))
        if len(set(down[:size]) & common) < 0.9 * size or 2 * size < len(across):
            return False
    smaller = min(len(set(across)), len(set(down)))
    return len(common) >= max(2, 0.6 * smaller) and len(set(across)) > 0.4 * len(set(down))


class MatrixReader(TableReader):
    """Makes a record of each cell that lies between two different stations."""

    def __init__(self, table: Table, corner: MatrixCorner, settings: TableSettings, context: ReadContext) -> None:
        super().__init__(table, corner.row, GRID_SHAPE, settings, context)
        self.corner = corner
        self.column_labels = list(takewhile(bool, table.top[corner.row][corner.column + 1 :]))
        # None until the matrix is read, and afterwards too if nothing says which way round it is.
        self.stated_rows_are: JourneyEnds | None = settings.rows_are

    @property
    def rows_are(self) -> JourneyEnds:
        """Whether the rows are read as origins or as destinations."""
        return self.stated_rows_are or "origins"

    def day(self) -> int:
        """Returns the number of the day that the matrix counts."""
        return day_number(find_table_day(self.table, self.header_row, self.settings))

    def blocks(self) -> Iterator[tuple[Ints, Records]]:
        sheet, margin_row_labels = self._read_grid()
        self.stated_rows_are = self.stated_rows_are or self._ends_by_totals(margin_row_labels) or self._ends_by_titles()
        row_stations, row_labels = self.context.stations.numbers(sheet, _ROW_LABELS)
        column_stations = np.array(
            self.context.stations.numbers_in_header(self.table, self.header_row, self.column_labels)
        )
        counts = self._read_counts(sheet) * (self.settings.unit or 1) / self._days_summed()
        self.station_words |= {*self.column_labels, *row_labels}
        self.findings[NEGATIVE_COUNTS] = int((counts < 0).sum())
        self._compare_with_totals(counts)

        are_stations = (row_stations >= 0)[:, None] & (column_stations >= 0)
        row, column = np.nonzero((counts >= 0) & are_stations & (row_stations[:, None] != column_stations))
        origin, destination = row_stations[row], column_stations[column]
        if self.rows_are == "destinations":
            origin, destination = destination, origin
        records = make_records(
            len(row),
            key=row * len(column_stations) + column,
            count=counts[row, column],
            span_s=DAY_S,
            station=origin,
            destination=destination,
            kind=self.shape.record_kinds[ENTRY],
        )
        yield np.full(len(row), self.day()), records

    def describe(self) -> str:
        return self.shape.description.format(rows_are=self.rows_are)

    def as_settings(self) -> dict[str, Any]:
        return super().as_settings() | {"rows_are": self.rows_are, "day": day_name(self.day())}

    def assumptions(self) -> list[str]:
        if self.stated_rows_are:
            return []
        return ["Its rows are taken to be origins. If not, set ingest.rows_are to destinations."]

    def _days_summed(self) -> int:
        """Returns the number of days that a cell sums. Raises an InputError if a title speaks of more than one."""
        words = meanings(" ".join([self.table.sheet, *self.table.titles(self.header_row)]))
        is_day = self.settings.day or "average" in words or self.day() != day_number("any")
        if self.settings.days_summed == "month" or not (
            self.settings.days_summed or is_day or not words & LONGER_THAN_A_DAY
        ):
            raise InputError(
                f"{self.table.name}: its counts may be sums over a week, a month or a year. Give their number of days "
                "in ingest.days_summed, or 1 if they are of one day."
            )
        return int(self.settings.days_summed or 1)

    def _read_grid(self) -> tuple[Sheet, list[str]]:
        """Returns the stations' rows, and the labels of the rows of totals. The columns of counts are "0", "1", ..."""
        first_column = self.corner.column
        headings = [_ROW_LABELS, *map(str, range(len(self.column_labels)))]
        grid = pd.concat(self.table.blocks(self.header_row, len(self.table.top[self.header_row]))).iloc[
            :, first_column : first_column + len(headings)
        ]
        grid = grid.apply(lambda cells: cells.str.strip()).set_axis(headings, axis=1)
        grid = grid[grid.ne("").any(axis=1)]
        row_labels = grid[_ROW_LABELS]
        is_margin = row_labels.map(self._is_margin_label).astype(bool)
        dropped = {
            # Where a station has a second row, another table has begun.
            "below the matrix": (row_labels.duplicated() & ~is_margin).cummax().to_numpy(),
            "totals or notes": (is_margin | grid.iloc[:, 1:].eq("").all(axis=1)).to_numpy(),
        }
        repeated_rows = grid.index[dropped["below the matrix"] & ~dropped["totals or notes"]]
        if len(repeated_rows) > 1 and not self.settings.shape:
            raise InputError(
                f"{self.table.name}, row {repeated_rows[0]}: a second matrix starts here. Give each matrix a sheet or "
                "a file. To read only the first, set ingest.shape to matrix."
            )
        grid = grid[self.account_for_rows(dropped, len(grid))]
        self.rows_by_outcome["kept"] = len(grid)
        safe_labels = {heading: f"column {number}" for number, heading in enumerate(headings, first_column + 1)}
        return Sheet(self.table.name, grid, safe_labels), list(row_labels[is_margin])

    def _is_margin_label(self, label: str) -> bool:
        return not label or (is_total(label) and not self.context.stations.knows(label))

    def _read_counts(self, sheet: Sheet) -> Floats2D:
        """Returns the counts by row and column of the matrix, with NaN for an empty cell."""
        cells = sheet.cells.drop(columns=_ROW_LABELS)
        mark: str | None = None if self.table.is_typed else self.settings.decimal
        mark = mark or decimal_mark(pd.unique(cells.to_numpy().ravel())) or ("." if self.table.is_typed else None)
        columns = [sheet.parse(heading, lambda text: parse_count(text, mark)) for heading in cells.columns]
        return np.column_stack([column.to_numpy(dtype=float) for column in columns])

    def _compare_with_totals(self, counts: Floats2D) -> None:
        """Notes the rows whose counts do not add up to a column of totals."""
        is_total_column = np.array([is_total(label) for label in self.column_labels])
        row_sums = np.nansum(counts[:, ~is_total_column], axis=1)
        for totals in counts[:, is_total_column].T:
            self.findings[WRONG_TOTALS] += int((abs(row_sums - totals) > 1).sum())

    def _ends_by_totals(self, margin_row_labels: list[str]) -> JourneyEnds | None:
        """Returns what the rows are, if the labels of the totals say so.

        If the rows are origins, then the column of totals holds entries, and the row of totals holds exits.
        """
        margin_column_labels = list(filter(is_total, self.column_labels))
        for labels, gate_if_origins in ((margin_column_labels, "entry"), (margin_row_labels, "exit")):
            gates = gates_in(" ".join(labels))
            if len(gates) == 1:
                return "origins" if gate_if_origins in gates else "destinations"
        return None

    def _ends_by_titles(self) -> JourneyEnds | None:
        """Returns what the rows are, if a word such as "from" stands in the corner or in the nearest row above it.

        The word is about the rows, unless it stands right of the corner or is followed by an arrow to the right.
        """
        up_to_corner = self.table.top[self.header_row][: self.corner.column + 1]
        for cells in [up_to_corner, *reversed(self.table.top[: self.header_row])]:
            for column, cell in enumerate(cells):
                if match := _JOURNEY_END.search(cell.lower().replace("_", " ")):
                    has_arrow = bool(_WORDS_THEN_ARROW.match(cell.lower()[match.start() :]))
                    is_about_columns = column > self.corner.column or has_arrow
                    names_origins = match.lastgroup == "origins"
                    return "origins" if names_origins != is_about_columns else "destinations"
        return None
