"""Parses dates and timestamps as people spell them. Each parser raises a ValueError that says what to write."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Literal

from turnback.support.files.quoting import BadValueError
from turnback.support.files.values import DAY_S, parse_clock

DateOrder = Literal["day-first", "month-first"]

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
EPOCH = datetime(1970, 1, 1)
YEARS = range(1970, 2200)

_LONGEST_DATE = 60
_TIMESTAMP = re.compile(
    r"(?P<date>(?=(?:[^\d:]*\d){3})[^:]+?)(?:T|,?\s+)(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?)"
    r"\s*(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/. 年년]+(\d{1,2})[-/. 月월]+(\d{1,2})[.日일]?|(\d\d)(\d\d)(?:[.,]0+)?)")
_WEEKDAY = r"(?:\([^\d()]+\)|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?)"
_WEEKDAY_AT_AN_END = re.compile(rf"^{_WEEKDAY}[, ]*|[, ]*{_WEEKDAY}$", re.IGNORECASE)
_DIGITS_ONLY_TIMESTAMP = re.compile(r"(?P<epoch>1\d{9})(?:\d{3}|\.\d+)?|20\d{10}(?:\d\d)?")
"""Matches Unix time in seconds or milliseconds, and YYYYMMDDHHMM with or without seconds."""
_SPREADSHEET_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
"""Matches a date as a spreadsheet stores it: the days since SPREADSHEET_EPOCH, with the time as a fraction."""


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """Returns whether a column puts the day or the month first, or None if none of its dates shows that.

    A date with points, such as 01.02.2025, always has the day first.
    """
    for text in texts:
        if match := _YEAR_LAST.match(_without_weekday(text)):
            if int(match[1]) > 12 or "." in match[0]:
                return "day-first"
            if int(match[2]) > 12:
                return "month-first"
    return None


def parse_date(text: str, order: DateOrder | None = None, advice: str = "Write it as YYYY-MM-DD.") -> date:
    """Returns the date of a text such as 2025-08-13, 20250813, 13/08/25, 13-Aug-2025 or a spreadsheet's 45882.

    Without `order`, a date such as 01/02/2025 raises a ValueError that ends with `advice`.
    """
    if _SPREADSHEET_SERIAL.fullmatch(text):
        return _from_serial(text).date()
    plain = _without_weekday(text)
    if match := _YEAR_FIRST.fullmatch(plain):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(plain):
        day, month, year = map(int, match.groups())
        if order is None and day != month and max(day, month) <= 12:
            raise BadValueError(f"{{}} could have the day or the month first. {advice}", text)
        if order == "month-first" or (order is None and month > 12):
            day, month = month, day
    else:
        year, month, day = _parse_with_month_name(plain)
    if year < 100:
        year += 2000
    try:
        return date(year, month, day)
    except ValueError:
        raise BadValueError("{} is not a date. Write it as YYYY-MM-DD.", text) from None


def needs_date_order(text: str) -> bool:
    """Returns whether the text starts with a date whose year is last, so that day and month could be either way."""
    return bool(_YEAR_LAST.match(_without_weekday(text)))


def looks_like_date(text: str) -> bool:
    """Returns whether the text is a date. A bare number is not taken for one, since it may be a count or an id."""
    if text.replace(".", "", 1).isdigit():
        return False
    try:
        return parse_date(text, date_order([text]) or "day-first").year in YEARS
    except ValueError:
        return False


def has_clock(text: str) -> bool:
    """Returns whether the text is a timestamp, which has both a date and a time of day."""
    is_serial_with_fraction = _SPREADSHEET_SERIAL.fullmatch(text) and not text.isdigit()
    return bool(_TIMESTAMP.fullmatch(text) or _DIGITS_ONLY_TIMESTAMP.fullmatch(text) or is_serial_with_fraction)


def parse_timestamp(text: str, order: DateOrder | None) -> tuple[int, float]:
    """Returns the date and time as written, in seconds since 1970, and the offset from UTC in seconds.

    The offset is NaN if the text has none. A date without a time is taken as its midnight.
    """
    if _SPREADSHEET_SERIAL.fullmatch(text):
        return round((_from_serial(text) - EPOCH).total_seconds()), math.nan
    if digits := _DIGITS_ONLY_TIMESTAMP.fullmatch(text):
        if digits["epoch"]:
            return int(digits["epoch"]), 0
        text = f"{text[:8]} {text[8:10]}:{text[10:12]}:{text[12:] or '00'}"
    match = _TIMESTAMP.fullmatch(text)
    if not match:
        return _midnight_s(text, order), math.nan
    clock_s = _cached_parse_clock(match["clock"])
    utc_offset_s = _offset_s(match["zone"]) if match["zone"] else math.nan
    return _midnight_s(match["date"], order) + clock_s, utc_offset_s


_cached_parse_clock = lru_cache(2**17)(parse_clock)


@lru_cache(2**12)
def _midnight_s(text: str, order: DateOrder | None) -> int:
    """Returns the start of a date, in seconds since 1970."""
    day = parse_date(text, order, "Set ingest.date_order to day-first or month-first.")
    if day.year not in YEARS:
        raise BadValueError(f"{{}} is not between the years {YEARS[0]} and {YEARS[-1]}. Correct it.", text)
    return (day - EPOCH.date()).days * DAY_S


def _without_weekday(text: str) -> str:
    """Returns a date such as "1/20/2017,Fri" or "2024-03-05 (Di)" without its day of the week."""
    return _WEEKDAY_AT_AN_END.sub("", text) if len(text) <= _LONGEST_DATE else text


def _from_serial(text: str) -> datetime:
    return SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * DAY_S))


def _parse_with_month_name(text: str) -> tuple[int, int, int]:
    """Returns the year, month and day of a text such as 13 Aug 2025, or zeros if the text is no such date."""
    words = re.findall("[a-z]{3,}", text.lower())
    months = [MONTHS.index(word[:3]) + 1 for word in words if word[:3] in MONTHS]
    numbers = [int(number) for number in re.findall(r"\d{1,8}", text)]
    if len(months) != 1 or len(numbers) != 2:
        return 0, 0, 0
    day, year = reversed(numbers) if numbers[0] > 31 else numbers
    return year, months[0], day


def _offset_s(zone: str) -> int:
    """Returns the offset from UTC of a zone that is written as Z, UTC, +02 or -05:30."""
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if zone[0] == "-" else 1) * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)
