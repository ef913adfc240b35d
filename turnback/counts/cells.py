"""Says what kind of value a cell holds: a number, a date, a month or a time."""

import re
from datetime import date

from turnback.counts.periods import period_of
from turnback.counts.words import month_number
from turnback.support.files.dates import YEARS, DateOrder, date_order, has_clock, looks_like_date, parse_timestamp
from turnback.support.files.quoting import BadValueError
from turnback.support.files.values import DAY_S, MISSING_VALUES

_NUMBER = re.compile(r"[-\u2212+]?\d(?:[\d\s'\u2019]|[.,]\d)*(?:[eE][+-]?\d+|\s?[kKM%])?|\.\d+")
_COMPACT_DATE = re.compile(r"20\d\d(?:0[1-9]|1[012])(?:0[1-9]|[12]\d|3[01])")
_YEAR_AND_MONTH = re.compile(r"(?P<year>(?:19|20)\d\d)[-/. _年년M]*(?P<month>\d\d?|[^\W\d]+)[月월]?")
_MONTH_AND_YEAR = re.compile(r"(?P<month>\d\d?(?=[-/ ]+\d{4})|[^\W\d]+)[-/. _,]*(?P<year>(?:19|20)\d\d|\d\d)")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_VALUES


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and not looks_like_date(cell)


def is_date(cell: str) -> bool:
    """Returns whether the cell is a date, or the timestamp of a midnight."""
    if not is_timestamp(cell):
        return looks_like_date(cell) or bool(_COMPACT_DATE.fullmatch(cell))
    return time_of_day_s(cell) == 0


def is_timestamp(cell: str) -> bool:
    """Returns whether the cell has a date and a time. Of the bare numbers, only YYYYMMDDHHMM[SS] is taken for one."""
    is_bare_number = cell.replace(".", "").replace(",", "").isdigit() and not (cell.isdigit() and cell.startswith("20"))
    return has_clock(cell) and not is_bare_number


def is_clock(cell: str) -> bool:
    """Returns whether the cell is a time or a period of the day, and no bare number."""
    return not is_number(cell) and period_of(cell) is not None


def written_s(cell: str, order: DateOrder | None = None) -> int | None:
    """Returns a date or a timestamp as seconds since 1970, or None. Without `order`, the day is taken to be first."""
    try:
        return parse_timestamp(cell, order or date_order([cell]) or "day-first")[0]
    except (ValueError, OverflowError):
        return None


def time_of_day_s(cell: str) -> int | None:
    """Returns the time of day of a timestamp, or the start of a period, or None."""
    if has_clock(cell):
        return None if (seconds := written_s(cell)) is None else seconds % DAY_S
    return period.start_s if (period := period_of(cell)) else None


def month_of(cell: str) -> date | None:
    """Returns the first day of a month that is written as 2023-10, 202310, 10/2023 or Oct 2023, or None."""
    if match := _YEAR_AND_MONTH.fullmatch(cell) or _MONTH_AND_YEAR.fullmatch(cell):
        month = int(match["month"]) if match["month"].isdigit() else month_number(match["month"])
        year = int(match["year"].rjust(4, "0")) + 2000 * (len(match["year"]) == 2)
        if month and month <= 12 and year in YEARS and not (cell.isdigit() and len(cell) != 6):
            return date(year, month, 1)
    return None


def has_year(cell: str) -> bool:
    """Returns whether a cell that names a month also names its year."""
    return bool(month_of(cell) or is_date(cell))


def parse_month(cell: str, order: DateOrder | None) -> date:
    """Returns the first day of the cell's month. The cell may also be a date in that month."""
    if month := month_of(cell):
        return month
    if is_date(cell):
        return date.fromordinal(date(1970, 1, 1).toordinal() + parse_timestamp(cell, order)[0] // DAY_S).replace(day=1)
    raise BadValueError("{} is not a month. Write it as YYYY-MM.", cell)
