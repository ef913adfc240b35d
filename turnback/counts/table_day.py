"""Finds the day that a table counts, if its rows have no dates."""

import re

from turnback.counts.records import day_number
from turnback.errors import InputError
from turnback.model.counts import DAY_TYPES
from turnback.settings import TableSettings
from turnback.support.files.dates import parse_date
from turnback.support.files.quoting import explain_safely
from turnback.support.files.table import Table

*_NAMED_DAY_TYPES, _ANY_DAY = DAY_TYPES
_ABOUT_THE_EXPORT = re.compile(r"(?i)\b(exported|generated|printed|created|downloaded|updated)\b")
"""Matches a title whose date is that of the export, and not of the counts."""
_DATE = re.compile(
    r"(?<!\d)(20\d\d-\d\d-\d\d|20\d\d[01]\d[0-3]\d|\d\d?[./]\d\d?[./]20\d\d|\d\d?[ -][A-Za-z]{3,9}[ -]20\d\d)(?!\d)"
)


def find_table_day(table: Table, header_row: int, settings: TableSettings) -> int:
    """Returns the day number of the table: from `ingest.day`, or else from its titles or its name, or else "any"."""
    day = str(settings.day) if settings.day else _day_in_titles(table, header_row)
    if day in DAY_TYPES:
        return day_number(day)
    try:
        return day_number(parse_date(day, settings.date_order, "Set ingest.date_order, or ingest.day."))
    except ValueError as error:
        raise InputError(f"{table.name}: the day in its title or name: {explain_safely(error, day)}") from None


def _day_in_titles(table: Table, header_row: int) -> str:
    """Returns the type of day that the sheet's name, a title or the file's name gives, or else the first date there."""
    titles = [title for title in table.titles(header_row) if not _ABOUT_THE_EXPORT.search(title)]
    texts = [table.sheet, *titles, table.name.rpartition(", ")[2]]
    for text in texts:
        day_types = [day_type for day_type in _NAMED_DAY_TYPES if day_type in text.lower()]
        if len(day_types) == 1 and not _DATE.search(text):
            return day_types[0]
    return next((match[0] for text in texts if (match := _DATE.search(text))), _ANY_DAY)
