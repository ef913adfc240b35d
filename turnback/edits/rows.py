"""Sets each row of an edited sheet beside the row that the plan had there, and so finds the edited cells."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import NoReturn

import pandas as pd

from turnback.errors import InputError
from turnback.support.files.sheet import Sheet
from turnback.support.files.values import DAY_S, parse_clock

Cells = dict[str, str]
TIME_HEADINGS = ("Leaves", "Arrives")
_SPREADSHEETS_FIRST_DAYS = re.compile(r"^(?:1899-12-3[01]|190[04]-01-0[12]) ")
"""What a spreadsheet puts before a time that it holds as a date."""
_SHARE_OF_A_DAY = re.compile(r"[012]\.\d{3,}")
"""A time that a formula has worked out, in a cell without a format."""


@dataclass(frozen=True)
class EditedRow:
    """A row of an edited sheet."""

    place: str
    """The file, the sheet and the row, for messages."""
    cells: Cells
    was: Cells | None
    """The row that the plan had. A row that was added has none."""

    def is_edited(self, heading: str) -> bool:
        """Returns whether the cell says something else than it did. A time in another spelling does not."""
        text = self.cells[heading]
        if self.was is None or text == self.was[heading]:
            return self.was is None and bool(text)
        if heading in TIME_HEADINGS and text:
            return (self.time_s(heading) - parse_clock(self.was[heading])) % DAY_S != 0
        return heading not in TIME_HEADINGS

    def time_s(self, heading: str) -> int:
        """Returns the time in the cell, in seconds. A spreadsheet may have turned 24:10 into 00:10."""
        text = _SPREADSHEETS_FIRST_DAYS.sub("", self.cells[heading])
        try:
            return round(float(text) * DAY_S) if _SHARE_OF_A_DAY.fullmatch(text) else parse_clock(text)
        except ValueError as error:
            self.fail(f"{heading}: {error}")

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.place}, {message}") from None


@dataclass(frozen=True)
class SheetEdits:
    """One sheet's rows, and the plan's rows that it has lost. Both are by the text in the column Trip."""

    rows: dict[str, list[EditedRow]]
    deleted: dict[str, list[Cells]]

    def has_edits(self, trip_id: str) -> bool:
        rows = self.rows.get(trip_id, ())
        return trip_id in self.deleted or any(
            row.cells != row.was and any(map(row.is_edited, row.cells)) for row in rows
        )


def compare_sheet(sheet: Sheet | None, planned: pd.DataFrame, key: list[str]) -> SheetEdits:
    """Pairs the sheet's rows with the planned rows that have the same text under the headings in `key`.

    So the rows may have been sorted, and columns added. Of several rows with one key, the unedited are paired first.
    """
    if sheet is None:
        return SheetEdits({}, {})
    headings = list(planned.columns)
    unpaired: dict[tuple[str, ...], list[Cells]] = defaultdict(list)
    for cells in _as_cells(planned):
        unpaired[tuple(cells[heading] for heading in key)].append(cells)

    typed = _as_cells(pd.DataFrame({heading: sheet.column(heading) for heading in headings}))
    candidates = [unpaired[tuple(cells[heading] for heading in key)] for cells in typed]
    unedited = [
        like.pop(like.index(cells)) if cells in like else None for cells, like in zip(typed, candidates, strict=True)
    ]
    rows: dict[str, list[EditedRow]] = defaultdict(list)
    for number, cells, same, like in zip(sheet.cells.index, typed, unedited, candidates, strict=True):
        was = same or (like.pop(0) if like and cells["Trip"] else None)
        if any(cells.values()):
            rows[cells["Trip"]].append(EditedRow(f"{sheet.name}, row {number}", cells, was))

    deleted: dict[str, list[Cells]] = defaultdict(list)
    for cells in (cells for like in unpaired.values() for cells in like):
        deleted[cells["Trip"]].append(cells)
    return SheetEdits(dict(rows), dict(deleted))


def _as_cells(table: pd.DataFrame) -> list[Cells]:
    """Returns the rows, without spaces round a cell, or the apostrophe that a CSV file has before a sign."""
    plain = table.apply(lambda cells: cells.str.replace(r"^'(\s*[=+\-@])", r"\1", regex=True).str.strip())
    return [dict(zip(table.columns, row, strict=True)) for row in plain.to_numpy()]
