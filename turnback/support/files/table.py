"""A grid of text in a user's file, read a block at a time, whatever the kind of file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from turnback.errors import InputError
from turnback.support.files.quoting import column_label, outline
from turnback.support.files.sheet import Sheet

TOP_ROWS = 50
LONGEST_HEADING = 60
MAX_COLUMNS = 5000
TOO_MANY_CELLS = "the cells do not fit the header. Put quotes round values that hold the separator, and close them."

IsHeading = Callable[[str], bool]


@dataclass(frozen=True)
class Table:
    name: str
    top: list[list[str]]
    """The first rows, trimmed. The header is among them."""
    blocks: Callable[[int], Iterator[pd.DataFrame]]
    """The rows below one of those, as columns of text. The index is the row number that a spreadsheet would show."""
    is_typed: bool = False
    """Whether the file stores numbers as numbers, so that a point is a decimal point."""
    sheet: str = ""

    def header_row(self, is_heading: IsHeading) -> int:
        if not any(map(any, self.top)):
            raise InputError(f"{self.name}: the file is empty. Export it again.")
        return max(range(len(self.top)), key=lambda at: likeness(self.top[at], is_heading))

    def titles(self, header_row: int) -> list[str]:
        return [cell for row in self.top[:header_row] for cell in row if cell]

    def column_labels(self, header_row: int) -> dict[str, str]:
        """Returns what messages call the column under each heading: the heading itself, unless it is unsafe to show."""
        rows_below = self.top[header_row + 1 :]
        return {
            heading: column_label(heading, at + 1, [row[at] for row in rows_below if at < len(row)])
            for at, heading in enumerate(self.top[header_row])
            if heading
        }

    def sheets(self, header_row: int) -> Iterator[Sheet]:
        """Without unnamed columns, empty rows and repeats of the header."""
        header = self.top[header_row]
        named = {heading: at for at, heading in enumerate(header) if heading}
        labels = self.column_labels(header_row)
        if twice := [heading for heading in named if header.count(heading) > 1]:
            heading = twice[0]
            shown = f'"{heading}"' if labels[heading] == heading else outline(heading)
            raise InputError(
                f"{self.name}, row {header_row + 1}: two columns are called {shown} (columns "
                f"{header.index(heading) + 1} and {named[heading] + 1}). Rename or remove one. If this row is not "
                "the header, export the file as a table with a header row."
            )
        for block in self.blocks(header_row):
            beyond = block.iloc[:, max(named.values()) + 1 :]
            if not self.is_typed and (spilt := beyond.apply(lambda cells: cells.str.strip()).ne("").any(axis=1)).any():
                raise InputError(f"{self.name}, row {spilt.idxmax()}: {TOO_MANY_CELLS}")
            cells = pd.DataFrame({heading: block.iloc[:, at].str.strip() for heading, at in named.items()})
            if len(odd := cells[cells.iloc[:, 0].isin(["", cells.columns[0]])]):
                cells = cells.drop(odd.index[odd.eq("").all(axis=1) | odd.eq(list(named)).all(axis=1)])
            yield Sheet(self.name, cells, labels)

    def whole(self, is_heading: IsHeading) -> Sheet:
        row = self.header_row(is_heading)
        parts = [sheet.cells for sheet in self.sheets(row)]
        empty = pd.DataFrame(columns=[heading for heading in self.top[row] if heading], dtype="str")
        return Sheet(self.name, pd.concat(parts) if parts else empty)


def likeness(row: list[str], is_heading: IsHeading) -> tuple[int, int]:
    """How much a row looks like the header."""
    cells = {cell for cell in row if cell}
    return sum(is_heading(cell) for cell in cells if len(cell) <= LONGEST_HEADING), min(len(cells), 3)


def refuse_if_wide(columns: int, name: str) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{name}: more than the limit of {MAX_COLUMNS:,} columns. Give the table in rows.")
