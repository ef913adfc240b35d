"""A grid of text in a user's file, whatever the kind of file. It is read a block of rows at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.support.files.quoting import column_label, outline
from turnback.support.files.sheet import Sheet, text_buffers

TOP_ROWS = 50
"""The header is looked for among so many first rows."""
LONGEST_HEADING = 60
MAX_COLUMNS = 5000
TOO_MANY_CELLS = "the cells do not fit the header. Put quotes round values that hold the separator, and close them."

IsHeading = Callable[[str], bool]
"""Returns whether a cell is one of the headings that the caller expects."""


@dataclass(frozen=True)
class Table:
    """A text file, a JSON file, a Parquet file or one sheet of a workbook. Titles may stand above its header."""

    name: str
    """What messages call the table: its file, and then any member of a zip and any sheet."""
    top: list[list[str]]
    """The first rows, with trimmed cells. The header is among them."""
    blocks: Callable[[int, int], Iterator[pd.DataFrame]]
    """Takes the header's position in `top` and its number of cells, and yields the rows below the header as blocks of
    text. A block's index is the row number that a spreadsheet would show."""
    is_typed: bool = False
    """Whether the file stores numbers as numbers, so that a point is a decimal point."""
    sheet: str = ""
    """The sheet's name, if the table is in a workbook."""
    has_own_header: bool = False
    """Whether the kind of file names its columns, so that the first row of `top` is the header."""

    def header_row(self, is_heading: IsHeading) -> int:
        """Returns the position in `top` of the first row that looks most like a header."""
        if not any(map(any, self.top)):
            raise InputError(f"{self.name}: the file is empty. Export it again.")
        return max(range(len(self.top)), key=lambda row: header_score(self.top[row], is_heading))

    def with_header(self, rows: range, headings: list[str]) -> "Table":
        """Returns the table with one row of headings in place of some rows of `top`, which may be none."""
        top = [*self.top[: rows.start], headings, *self.top[rows.stop :]]
        return replace(self, top=top, blocks=lambda _, width: self.blocks(rows.stop - 1, width))

    def titles(self, header_row: int) -> list[str]:
        """Returns the filled cells above the header."""
        return [cell for row in self.top[:header_row] for cell in row if cell]

    def column_labels(self, header_row: int) -> dict[str, str]:
        """Returns what messages call the column under each heading: the heading itself, unless it is unsafe to show."""
        rows_below = self.top[header_row + 1 :]
        return {
            heading: column_label(heading, position + 1, [row[position] for row in rows_below if position < len(row)])
            for position, heading in enumerate(self.top[header_row])
            if heading
        }

    def sheets(self, header_row: int) -> Iterator[Sheet]:
        """Yields the rows below the header in blocks, whose errors quote no cell that could be a card number.

        Columns without a heading, empty rows and repeats of the header are left out.
        """
        positions = {heading: position for position, heading in enumerate(self.top[header_row]) if heading}
        labels = self.column_labels(header_row)
        self._refuse_repeated_headings(header_row, labels)
        for block in self.blocks(header_row, len(self.top[header_row])):
            if not self.is_typed and block.shape[1] > max(positions.values()) + 1:
                self._refuse_filled_cells(block.iloc[:, max(positions.values()) + 1 :])
            cells = pd.DataFrame({heading: _trimmed(block.iloc[:, at]) for heading, at in positions.items()})
            yield Sheet(self.name, _without_empty_rows_and_headers(cells), labels)

    def plain_sheets(self, is_heading: IsHeading) -> Iterator[Sheet]:
        """Yields the rows below the header in one block or more. Errors quote any cell, so it is not for counts."""
        header_row, is_empty = self.header_row(is_heading), True
        for sheet in self.sheets(header_row):
            is_empty = False
            yield Sheet(self.name, sheet.cells)
        if is_empty:
            yield Sheet(self.name, pd.DataFrame(columns=list(filter(None, self.top[header_row])), dtype="str"))

    def _refuse_repeated_headings(self, header_row: int, labels: dict[str, str]) -> None:
        header = self.top[header_row]
        for heading, label in labels.items():
            if header.count(heading) > 1:
                first, second, *_ = (number for number, cell in enumerate(header, 1) if cell == heading)
                shown = f'"{heading}"' if label == heading else outline(heading)
                raise InputError(
                    f"{self.name}, row {header_row + 1}: two columns are called {shown} (columns {first} and "
                    f"{second}). Rename or remove one. If this row is not the header, export the file as a table with "
                    "a header row."
                )

    def _refuse_filled_cells(self, beyond_header: pd.DataFrame) -> None:
        """Raises an InputError if a row has text right of the last heading, as when a value holds the separator."""
        is_too_long = beyond_header.apply(lambda cells: cells.str.strip()).ne("").any(axis=1)
        if is_too_long.any():
            raise InputError(f"{self.name}, row {is_too_long.idxmax()}: {TOO_MANY_CELLS}")


def _trimmed(cells: "pd.Series[str]") -> "pd.Series[str]":
    """Returns the cells without spaces at their ends. Most have none, which their first and last bytes quickly show."""
    for content, bounds in text_buffers(cells):
        if len(content):
            ends = content.take(np.r_[bounds[:-1], bounds[1:] - 1], mode="clip")
            if ends.min() <= ord(" ") or ends.max() > ord("~"):
                return cells.str.strip()
    return cells


def _without_empty_rows_and_headers(cells: pd.DataFrame) -> pd.DataFrame:
    headings = list(cells.columns)
    # The first column rules out nearly all rows, which is much quicker than comparing whole rows.
    is_suspect = cells.iloc[:, 0].eq("").to_numpy() | cells.iloc[:, 0].eq(headings[0]).to_numpy()
    if not is_suspect.any():
        return cells
    suspects = cells[is_suspect]
    return cells.drop(suspects.index[suspects.eq("").all(axis=1) | suspects.eq(headings).all(axis=1)])


def header_score(row: list[str], is_heading: IsHeading) -> tuple[int, int]:
    """Returns how much a row looks like the header: its expected headings, and then its distinct cells, up to three."""
    cells = {cell for cell in row if cell}
    return sum(is_heading(cell) for cell in cells if len(cell) <= LONGEST_HEADING), min(len(cells), 3)


def refuse_if_wide(column_count: int, name: str) -> None:
    """Raises an InputError if a table has more than MAX_COLUMNS columns."""
    if column_count > MAX_COLUMNS:
        raise InputError(f"{name}: more than the limit of {MAX_COLUMNS:,} columns. Give the table in rows.")
