"""Numbers and clock times as people spell them. Each parser raises a ValueError that says what to write."""

import math
import re
from collections.abc import Iterable

from turnback.support.files.quoting import BadValueError

DAY_S = 86_400
MAX_CLOCK_S = 3 * DAY_S

_CLOCK = re.compile(r"(\d{1,3})(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])(?:\d{2,3}\1)*\d{3}")
_SPACING = re.compile(r"[\s'\u2019]")


def parse_clock(text: str) -> int:
    """Seconds after midnight, from 7:05, 07:05:00, 7:05 PM or 25:10."""
    match = _CLOCK.fullmatch(text.strip())
    if match and (match[2] or match[4]):
        hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
        is_sound = minutes < 60 and seconds < 60 and (not match[4] or hours <= 12)
        if match[4]:
            hours = hours % 12 + 12 * (match[4].lower() == "p")
        if is_sound and hours * 3600 < MAX_CLOCK_S:
            return hours * 3600 + minutes * 60 + seconds
    raise BadValueError("{} is not a time of day. Write it as HH:MM or HH:MM:SS, below 72:00.", text)


def format_clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def format_span(seconds: float) -> str:
    return f"{seconds / 60:.4g} min"


def parse_decimal(text: str) -> float:
    """A measure such as a latitude, with a decimal point or comma. An empty cell is NaN."""
    if not text:
        return math.nan
    plain = _SPACING.sub("", text).replace("\u2212", "-")
    mark = "," if plain.rfind(",") > plain.rfind(".") else "."
    return _finite(plain.replace("." if mark == "," else ",", "").replace(mark, "."), text)


def parse_whole(text: str) -> int:
    """A whole number, so that a separator before three digits can only group thousands."""
    plain = _SPACING.sub("", text)
    number = parse_decimal(re.sub("[.,]", "", plain) if _GROUPED.fullmatch(plain) else plain)
    if not number.is_integer() or abs(number) > 2**53:
        raise BadValueError("{} is not a whole number. Correct it.", text)
    return int(number)


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of a column of counts, if its values show one."""
    plain = [_SPACING.sub("", text).lstrip("-") for text in texts]
    for text in plain:
        if not _GROUPED.fullmatch(text) and (marks := re.findall("[.,]", text)):
            return str(marks[-1])
    grouped = [match for text in plain if (match := _GROUPED.fullmatch(text))]
    has_bare_thousands = any(text.isdigit() and int(text) >= 1000 for text in plain)
    has_bare_units = any(text.isdigit() for text in plain)
    for match in grouped:
        # Among whole numbers, 1,234 is a thousand and more. 1.234 may be a mean that was rounded.
        if match[0].count(match[1]) > 1 or (match[1] == "," and has_bare_units and not has_bare_thousands):
            return "." if match[1] == "," else ","
    return None


def is_unsettled_count(text: str) -> bool:
    return "," in text or "." in text


def parse_count(text: str, mark: str | None) -> float:
    """A number of people, which may be a mean and so have decimals. An empty cell is NaN."""
    plain = _SPACING.sub("", text).replace("\u2212", "-").removesuffix("%")
    if plain.lower() in ("", "-", "na", "n/a", "nan", "null"):
        return math.nan
    if plain.startswith("-") and plain[1:2].isdigit():
        return -parse_count(plain[1:], mark)
    if mark is None and _GROUPED.fullmatch(plain):
        raise BadValueError('{} may or may not be in thousands. Set ingest.decimal to "." or ",".', text)
    whole, _, decimals = plain.partition(mark or ".")
    grouping = "." if mark == "," else ","
    if grouping in whole and not _GROUPED.fullmatch(whole):
        raise BadValueError(f'{{}} does not use "{mark}" as its decimal mark, as the column does. Correct it.', text)
    return _finite(whole.replace(grouping, "") + (f".{decimals}" if decimals else ""), text)


def _finite(plain: str, text: str) -> float:
    try:
        number = math.nan if "_" in plain else float(plain)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise BadValueError("{} is not a number. Correct it.", text)
    return number
