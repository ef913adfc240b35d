"""Opens a working timetable, as any spreadsheet has saved it, and finds its sheets by their headings."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from turnback.errors import InputError
from turnback.report.working import EDITING_HEADINGS
from turnback.support.files.containers import open_tables
from turnback.support.files.dates import parse_date
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold
from turnback.support.formats import check_format

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv")
DUTIES = ("Train", "Kind", "Trip", "Line", "From", "Leaves", "To", "Arrives")
DEPARTURES = ("Station", "Line", "Next station", "Leaves", "Ends at", "Trip", "Train")
MOST_HEADINGS = 0.6
"""The share of a sheet's headings by which it is known. Duties and Departures have four in common."""
_HEADINGS = {fold(heading) for heading in (*DUTIES, *DEPARTURES, *EDITING_HEADINGS)}


@dataclass(frozen=True)
class WorkingTimetable:
    """The sheets of an edited file. A sheet that the file lacks, as a CSV file lacks one of them, has no edits."""

    duties: Sheet | None
    departures: Sheet | None
    day: date | None
    fingerprint: str | None
    """The day and the plan that the file was written from. A CSV file and a workbook of release 0.1.0 do not say."""


def is_working_timetable(path: Path) -> bool:
    """Returns whether the path is named like a spreadsheet's file, and so is no GTFS feed."""
    return path.suffix.lower() in SUFFIXES and not path.is_dir()


def open_working_timetable(path: Path) -> WorkingTimetable:
    """Returns the file's sheets, or raises InputError if it is no working timetable."""
    if not path.is_file() or not is_working_timetable(path):
        raise InputError(f"{path}: no such workbook. Give your edited copy of results/timetable.xlsx.")
    tables = list(open_tables(path, path.name, _is_heading))
    duties, departures = _sheet_with(DUTIES, tables), _sheet_with(DEPARTURES, tables)
    if not duties and not departures:
        raise InputError(f"{path}: it has no sheet like Duties or Departures. Edit a copy of results/timetable.xlsx.")
    if not (about := _sheet_with(tuple(EDITING_HEADINGS), tables)):
        return WorkingTimetable(duties, departures, None, None)
    facts = dict(zip(*map(about.column, EDITING_HEADINGS), strict=True))
    check_format(facts.get("Format"), path)
    try:
        return WorkingTimetable(duties, departures, parse_date(facts["Day"][:10]), facts["Plan"])
    except (KeyError, ValueError):
        raise InputError(f"{about.name}: its Day or its Plan has been changed. Undo that.") from None


def _is_heading(cell: str) -> bool:
    return fold(cell) in _HEADINGS


def _sheet_with(headings: tuple[str, ...], tables: list[Table]) -> Sheet | None:
    """Returns the one table that has most of these headings. Raises InputError unless that table has them all."""
    wanted = set(map(fold, headings))
    found = [
        table
        for table in tables
        if any(len(wanted.intersection(map(fold, row))) > len(wanted) * MOST_HEADINGS for row in table.top)
    ]
    if len(found) > 1:
        raise InputError(f"{found[1].name}: it has the same columns as {found[0].name}. Delete one of the two.")
    if not found:
        return None
    sheet = Sheet(found[0].name, pd.concat(block.cells for block in found[0].plain_sheets(_is_heading)))
    for heading in headings:
        sheet.column(heading)
    return sheet
