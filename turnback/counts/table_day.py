"""Finds the day that a table counts, if its rows have no dates."""

import re
from datetime import date

from turnback.counts.words import day_kind
from turnback.errors import InputError
from turnback.model.counts import DAY_TYPES
from turnback.settings import TableSettings
from turnback.support.files.dates import looks_like_date, parse_date
from turnback.support.files.quoting import explain_safely
from turnback.support.files.table import Table

*_NAMED_DAY_TYPES, _ANY_DAY = DAY_TYPES
_ABOUT_THE_EXPORT = re.compile(r"(?i)\b(exported|generated|printed|created|downloaded|updated)\b")
"""Matches a title whose date is that of the export, and not of the counts."""
_DATE = re.compile(
    r"""(?<![\dA-Za-z]) [A-Za-z]{3,9} [ _-] \d\d? ,? [ _-] 20\d\d (?!\d)
    | (?<!\d) (?: 20\d\d (?P<mark>[-_.]?) [01]\d (?P=mark) [0-3]\d | \d\d?[./]\d\d?[./]20\d\d
                | \d\d? [ _-] [A-Za-z]{3,9} [ _-] 20\d\d ) (?!\d)""",
    re.VERBOSE,
)


def find_table_day(table: Table, header_row: int, settings: TableSettings) -> date | str:
    """Returns the table's date or type of day: from `ingest.day`, or else its titles or name, or else "any"."""
    day = settings.day or _day_in_titles(table, header_row)
    if isinstance(day, date) or day in DAY_TYPES:
        return day
    try:
        return parse_date(day.replace("_", " "), settings.date_order, "Set ingest.date_order, or ingest.day.")
    except ValueError as error:
        raise InputError(f"{table.name}: the day in its title or name: {explain_safely(error, day)}") from None


def _day_in_titles(table: Table, header_row: int) -> str:
    """Returns the type of day that the sheet's name, a title or the file's name gives, or else the first date there."""
    titles = [title for title in table.titles(header_row) if not _ABOUT_THE_EXPORT.search(title)]
    texts = [table.sheet, *titles, table.name.rpartition(", ")[2]]
    for text in texts:
        day_types = [day_type for day_type in _NAMED_DAY_TYPES if day_type in text.lower()]
        if not _dates_in(text) and (kind := day_types[0] if len(day_types) == 1 else day_kind(text)):
            return {"weekend": "saturday", "holiday": "sunday"}.get(kind, kind if kind in DAY_TYPES else "weekday")
    return next((found for text in texts for found in _dates_in(text)), _ANY_DAY)


def _dates_in(text: str) -> list[str]:
    """Returns the dates in a text. "Line 2 2024" is none."""
    found = (match[0] for match in _DATE.finditer(text))
    return [text for text in found if not re.search("[A-Za-z]", text) or looks_like_date(text.replace("_", " "))]
