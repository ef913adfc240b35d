"""Parses numbers and times of day as people spell them. Each parser raises a ValueError that says what to write."""

import math
import re
from collections.abc import Iterable

from turnback.support.files.quoting import BadValueError

DAY_S = 86_400
MAX_CLOCK_S = 3 * DAY_S

_CLOCK = re.compile(
    r"(?P<hours>\d{1,3})(?:[:.h](?P<minutes>\d\d)(?:[:.](?P<seconds>\d\d)(?:[.,]\d+)?)?)?\s*(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])(?:\d{2,3}\1)*\d{3}")
"""Matches a number whose points or commas could all group thousands, such as 1.234 or 1,23,456."""
MISSING_VALUES = ("", "-", "na", "n/a", "nan", "null", "none", "\\n")
"""What exports write in a cell that has no value, in lower case."""
_SUPPRESSED = re.compile(r"(?:<=?|[^\W\d]{5,})\d{1,2}")
"""Matches a count such as <5 or "Less than 50", without its spaces."""
_SUFFIX_FACTORS = {"k": 1e3, "m": 1e6}
_SPACING = re.compile(r"[\s'\u2019]")


def parse_clock(text: str) -> int:
    """Returns the seconds after midnight of a time such as 7:05, 07:05:00, 7:05 PM or 25:10."""
    match = _CLOCK.fullmatch(text.strip())
    if match and (match["minutes"] or match["half"]):
        hours, minutes, seconds = (int(part or 0) for part in match.group("hours", "minutes", "seconds"))
        is_valid = minutes < 60 and seconds < 60 and (not match["half"] or hours <= 12)
        if match["half"]:
            hours = hours % 12 + (12 if match["half"].lower() == "p" else 0)
        if is_valid and hours * 3600 < MAX_CLOCK_S:
            return hours * 3600 + minutes * 60 + seconds
    raise BadValueError("{} is not a time of day. Write it as HH:MM or HH:MM:SS, below 72:00.", text)


def format_clock(seconds: float) -> str:
    """Returns the time as HH:MM:SS. As in GTFS, the hours may pass 24."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def format_span(seconds: float) -> str:
    """Returns a length of time in minutes, as in "7.5 min"."""
    return f"{seconds / 60:.4g} min"


def parse_decimal(text: str) -> float:
    """Returns a measure such as a latitude, written with a decimal point or comma. An empty text gives NaN."""
    if not text:
        return math.nan
    plain = _SPACING.sub("", text).replace("\u2212", "-")
    mark = "," if plain.rfind(",") > plain.rfind(".") else "."
    return _finite(plain.replace(_other_mark(mark), "").replace(mark, "."), text)


def parse_whole(text: str) -> int:
    """Returns a whole number. A point or a comma before three digits is taken to group thousands."""
    plain = _SPACING.sub("", text)
    number = parse_decimal(re.sub("[.,]", "", plain) if _IN_THOUSANDS.fullmatch(plain) else plain)
    if not number.is_integer() or abs(number) > 2**53:
        raise BadValueError("{} is not a whole number. Correct it.", text)
    return int(number)


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Returns the decimal mark of a column of counts, or None if its values do not show one."""
    plain = [_SPACING.sub("", text).lstrip("-") for text in texts]
    for text in plain:
        if not _IN_THOUSANDS.fullmatch(text) and (marks := re.findall("[.,]", text)):
            return str(marks[-1])
    grouped = [match for text in plain if (match := _IN_THOUSANDS.fullmatch(text))]
    has_ungrouped_thousands = any(text.isdigit() and int(text) >= 1000 for text in plain)
    has_whole_numbers = any(text.isdigit() for text in plain)
    for match in grouped:
        number, separator = match[0], match[1]
        # Among small whole numbers, 1,234 is over a thousand. But 1.234 may be a mean that was rounded.
        if number.count(separator) > 1 or (separator == "," and has_whole_numbers and not has_ungrouped_thousands):
            return _other_mark(separator)
    return None


def needs_decimal_mark(text: str) -> bool:
    """Returns whether the value of a count may depend on which decimal mark its column uses."""
    return "," in text or "." in text


def parse_count(text: str, mark: str | None) -> float:
    """Returns a number of passengers, which may be a mean and so have decimals. 1.6K is 1,600. An empty cell gives NaN.

    `mark` is the column's decimal mark. If it is None, a text such as 1.234 raises a ValueError.
    """
    plain = _SPACING.sub("", text).replace("\u2212", "-").removesuffix("%")
    if plain.lower() in MISSING_VALUES:
        return math.nan
    if _SUPPRESSED.fullmatch(plain):
        raise BadValueError("{} hides a small count. To leave such rows out, give the text in ingest.drop_rows.", text)
    if (factor := _SUFFIX_FACTORS.get(plain[-1].lower())) and plain[-2:-1].isdigit():
        return round(factor * parse_count(plain[:-1], mark), 6)
    if plain.startswith("-") and plain[1:2].isdigit():
        return -parse_count(plain[1:], mark)
    if mark is None and _IN_THOUSANDS.fullmatch(plain):
        raise BadValueError('{} may or may not be in thousands. Set ingest.decimal to "." or ",".', text)
    whole, _, decimals = plain.partition(mark or ".")
    grouping = _other_mark(mark or ".")
    if grouping in whole and not _IN_THOUSANDS.fullmatch(whole):
        raise BadValueError(f'{{}} does not use "{mark}" as its decimal mark, as the column does. Correct it.', text)
    return _finite(whole.replace(grouping, "") + (f".{decimals}" if decimals else ""), text)


def _other_mark(mark: str) -> str:
    """Returns the point for a comma, and the comma for a point. If one marks decimals, the other groups thousands."""
    return "." if mark == "," else ","


def _finite(plain: str, text: str) -> float:
    """Returns the finite number that `plain` spells as Python would. An error quotes `text`, which the user wrote."""
    try:
        number = math.nan if "_" in plain else float(plain)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise BadValueError("{} is not a number. Correct it.", text)
    return number
