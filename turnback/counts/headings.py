"""The words by which exports name their columns, their gates, their totals and their periods of the day."""

import re

from turnback.model.counts import Gate
from turnback.support.files.quoting import CARD_HEADINGS
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S, parse_clock

_STATION_SUFFIXES = ("", " station", " stop", " id", " code", " station id", " stop id", " name", " station name")
_TIME_PREFIXES = ("", "start", "event", "tap", "transaction", "entry", "tap in", "exit", "tap out")


def _journey_end_headings(*words: str) -> list[str]:
    """Returns headings such as "from" and "from station". A bare "entry" or "exit" heads counts, not stations."""
    headings = [word + suffix for word in words for suffix in _STATION_SUFFIXES]
    return [heading for heading in headings if heading not in ("entry", "exit")]


HEADINGS = {
    "origin": _journey_end_headings("origin", "from", "entry", "source"),
    "destination": _journey_end_headings("destination", "dest", "to", "exit"),
    "station": [
        *(noun + suffix for noun in ("stop", "station") for suffix in (" id", " code", "", " name")),
        "location",
    ],
    "date": ["date", "service date", "business date", "travel date", "entry date", "exit date", "day", "service day"],
    "time": [
        *(f"{prefix} {noun}" for prefix in _TIME_PREFIXES for noun in ("time", "timestamp", "datetime")),
        *("time period start", "period start", "start", "interval", "period", "time of day"),
    ],
    "hour": ["hour", "hour of day", "entry hour", "exit hour"],
    "end": ["time period end", "period end", "end", "end time"],
    "entries": ["entries", "total entries", "entry", "in", "ins", "taps in", "tap ins", "boardings", "entry count"],
    "exits": ["exits", "total exits", "exit", "out", "outs", "taps out", "tap outs", "alightings", "exit count"],
    "count": [
        *("count", "passengers", "passenger count", "journeys", "ridership", "riders", "num riders", "trips", "pax"),
        *("volume", "taps", "share", "weight", "percent", "fraction"),
    ],
    "action": ["fare action", "action", "event", "event type", "tap type", "transaction type", "in out", "entry exit"],
    "card": CARD_HEADINGS,
}
"""The usual headings for each role that a column can have. Case, spaces and punctuation do not matter."""
ROLES_WITH_PREFERRED_HEADING = ("origin", "destination", "station", "time", "date", "card", "action")
"""If a table has several headings for one of these roles, the first in HEADINGS is taken. For any other role the user
must choose."""

GATE_WORDS: dict[Gate, tuple[str, ...]] = {
    "entry": (
        *("entry", "entries", "enter", "entrance", "in", "tapin", "checkin", "boarding", "boardings"),
        "transferentrance",
    ),
    "exit": ("exit", "exits", "out", "tapout", "checkout", "alighting", "alightings", "transferexit"),
}
NON_TRAVEL_ACTIONS = {
    *("unknownactiontype", "purchase", "add", "new", "capture", "extend", "combine", "void", "activate", "adjust"),
    *("other", "topup", "recharge", "reload", "refund", "sale", "inspection"),
}
"""The fare actions that are neither an entry nor an exit: those of the TIDES standard, and other usual ones."""

_FOLDED_HEADINGS = {fold(spelling) for spellings in HEADINGS.values() for spelling in spellings}
_TOTAL = re.compile(r"(grand|sub|row|column|daily|day)?(total|sum)\w*|all(stations)?|entries|exits")
_CLOCK = r"\d\d?(?:[:.]\d\d){0,2}(?: ?[ap]\.?m\.?)?"
_PERIOD = re.compile(
    rf"(?:h|hr|hour)?[ _]?(?P<start>{_CLOCK}|\d{{3,4}}) ?(?:h|hrs?)?"
    rf"(?: ?(?:-|\u2013|to) ?(?:(?P<end>{_CLOCK}|\d{{4}}) ?(?:h|hrs?)?|[a-z ]+))?"
)
_FRACTION_OF_DAY = re.compile(r"0[.,]\d{3,}")
"""Matches a time of day as a spreadsheet stores it."""
_PERIODS_START_BEFORE_S = 30 * 3600


def is_heading(cell: str) -> bool:
    """Returns whether the cell is a usual heading for any role."""
    return fold(cell) in _FOLDED_HEADINGS


def is_total(label: str) -> bool:
    """Returns whether the label is that of a row or a column of totals."""
    return bool(_TOTAL.fullmatch(fold(label)))


def gate_of(word: str) -> Gate | None:
    """Returns the gate that a word such as "IN" or "Check-out" names, or None."""
    return next((gate for gate, words in GATE_WORDS.items() if fold(word) in words), None)


def gates_in(text: str) -> set[Gate]:
    """Returns the gates that a title or a heading mentions.

    "In" and "out" are common words, so they count only after "tap" or "check", or at the start and before a time.
    """
    spaced = text.replace("_", " ")
    words = re.findall(r"[a-z]+", re.sub(r"(?i)(tap|check)[ _-](in|out)s?\b", r"\1\2", spaced).lower())
    if not re.search(r"^\W*(in|out)\W*\d", spaced.lower()):
        words = [word for word in words if word not in ("in", "out")]
    return {gate for word in words if (gate := gate_of(word))}


def period_of(text: str) -> tuple[int, int] | None:
    """Returns the start and the length in seconds of a period such as 7, H07, 0730 or 07:00-08:00, or else None.

    The length is 0 if the text gives no end.
    """
    plain = re.sub(r"\s+", " ", text.lower()).strip()
    if _FRACTION_OF_DAY.fullmatch(plain):
        return round(float(plain.replace(",", ".")) * DAY_S), 0
    match = _PERIOD.fullmatch(re.sub(r"[.,]0$", "", plain))
    if not match:
        return None
    try:
        start_s = _parse_hour_or_clock(match["start"])
        end_s = _parse_hour_or_clock(match["end"]) if match["end"] else None
    except ValueError:
        return None
    if start_s >= _PERIODS_START_BEFORE_S:
        return None
    return start_s, 0 if end_s is None else whole_period_s((end_s - start_s) % DAY_S)


def whole_period_s(length_s: int) -> int:
    """Returns the true length of a period whose end may be written as its last minute or second.

    So 07:00 to 07:59, and 07:00:00 to 07:59:59, are both an hour.
    """
    for missing_s in (0, 1, 60):
        if length_s and (length_s + missing_s) % 300 == 0:
            return length_s + missing_s
    return 60 if length_s == 59 else length_s


def _parse_hour_or_clock(text: str) -> int:
    """Returns the seconds after midnight of 7, 0730 or 07:30."""
    if text.isdigit():
        text = f"{text}:00" if len(text) < 3 else f"{text[:-2]}:{text[-2:]}"
    return parse_clock(text)
