"""Reads each sheet of a workbook as a table of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from turnback.errors import InputError
from turnback.support.files.quoting import may_quote_sheet_name
from turnback.support.files.table import TOP_ROWS, Table, refuse_if_wide
from turnback.support.files.text import refuse_if_large
from turnback.support.files.values import format_clock

MAX_CELLS = 30_000_000

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')


def workbook_tables(content: bytes, name: str) -> Iterator[Table]:
    """Yields a Table for each sheet that is not empty. Raises an InputError if the workbook cannot be read."""
    try:
        if content.startswith(b"PK"):
            _refuse_vast_sheets(zipfile.ZipFile(io.BytesIO(content)), name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for number, sheet in enumerate(workbook.sheet_names, 1):
            rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            if rows:
                label = sheet if may_quote_sheet_name(sheet) else f"number {number}"
                yield _sheet_table([list(map(_cell_text, row)) for row in rows], f"{name}, sheet {label}", sheet)
    except CalamineError:
        # The library's message is left out, because it may quote a cell.
        raise InputError(f"{name}: the workbook cannot be read. Save it again, without a password.") from None


def _refuse_vast_sheets(archive: zipfile.ZipFile, name: str) -> None:
    """Raises an InputError if a sheet's filled cells span more than MAX_CELLS.

    A sheet is read as a full grid, so one stray cell far away would take all memory.
    """
    refuse_if_large(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked")
    for member in archive.namelist():
        cells = _FILLED_CELL.findall(archive.read(member)) if "worksheets/" in member else []
        last_column = max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b"")
        last_row = int(cells[-1][1]) if cells else 0
        if _column_number(last_column) * last_row > MAX_CELLS:
            raise InputError(
                f"{name}: a sheet reaches to column {last_column.decode()} and row {last_row:,}, past the "
                f"limit of {MAX_CELLS:,} cells. Delete stray cells, or save it as CSV."
            )


def _column_number(letters: bytes) -> int:
    """Returns 1 for column A, 26 for Z and 27 for AA."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_table(rows: list[list[str]], name: str, sheet: str) -> Table:
    refuse_if_wide(len(rows[0]), name)

    def blocks(header_row: int, width: int) -> Iterator[pd.DataFrame]:
        if below := rows[header_row + 1 :]:
            yield pd.DataFrame(below, index=pd.RangeIndex(header_row + 2, len(rows) + 1), dtype="str")

    return Table(name, rows[:TOP_ROWS], blocks, is_typed=True, sheet=sheet)


def _cell_text(value: object) -> str:
    """Returns a cell's value as it would stand in a CSV file."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, datetime):
        # A spreadsheet stores a time as a fraction of a day, which may fall just short of the second.
        return str((value + timedelta(milliseconds=500)).replace(microsecond=0))
    return str(value).strip()
