"""The words by which exports name their columns, their gates and their totals."""

import re

from turnback.model.counts import Gate
from turnback.support.files.quoting import CARD_HEADINGS
from turnback.support.files.text import fold
from turnback.support.files.values import parse_clock

_STATION = ("", " station", " stop", " id", " code", " station id", " stop id", " name", " station name")
_TIME = ("time", "timestamp", "datetime")
_WHICH_TIME = ("", "start", "event", "tap", "transaction", "entry", "tap in", "exit", "tap out")
HEADINGS = {
    "origin": [
        end + word for end in ("origin", "from", "entry", "source") for word in _STATION if end + word != "entry"
    ],
    "destination": [
        end + word for end in ("destination", "dest", "to", "exit") for word in _STATION if end + word != "exit"
    ],
    "station": [noun + word for noun in ("stop", "station") for word in (" id", " code", "", " name")] + ["location"],
    "date": ["date", "service date", "business date", "travel date", "entry date", "exit date", "day", "service day"],
    "time": [f"{which} {word}" for which in _WHICH_TIME for word in _TIME]
    + ["time period start", "period start", "start", "interval", "period", "time of day"],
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
"""Each role's spellings. Where a table has several, the first here is taken, if they are alternatives."""
ROLES_WITH_PREFERRED_HEADING = ("origin", "destination", "station", "time", "date", "card", "action")

GATE_WORDS: dict[Gate, tuple[str, ...]] = {
    "entry": (
        "entry",
        "entries",
        "enter",
        "entrance",
        "in",
        "tapin",
        "checkin",
        "boarding",
        "boardings",
        "transferentrance",
    ),
    "exit": ("exit", "exits", "out", "tapout", "checkout", "alighting", "alightings", "transferexit"),
}
NOT_TRAVEL = {
    *("unknownactiontype", "purchase", "add", "new", "capture", "extend", "combine", "void", "activate", "adjust"),
    *("other", "topup", "recharge", "reload", "refund", "sale", "inspection"),
}
"""TIDES' other fare actions, and their usual kin."""

_KNOWN = {fold(spelling) for spellings in HEADINGS.values() for spelling in spellings}
_CLOCK = r"\d\d?(?:[:.]\d\d){0,2}(?: ?[ap]\.?m\.?)?"
_PERIOD = re.compile(
    rf"(?:h|hr|hour)?[ _]?({_CLOCK}|\d{{3,4}}) ?(?:h|hrs?)?"
    rf"(?: ?(?:-|\u2013|to) ?(?:({_CLOCK}|\d{{4}}) ?(?:h|hrs?)?|[a-z ]+))?"
)


def is_heading(cell: str) -> bool:
    return fold(cell) in _KNOWN


def is_total(label: str) -> bool:
    return bool(
        re.fullmatch(r"(grand|sub|row|column|daily|day)?(total|sum)\w*|all(stations)?|entries|exits", fold(label))
    )


def gate_of(word: str) -> Gate | None:
    return next((gate for gate, words in GATE_WORDS.items() if fold(word) in words), None)


def gates_in(text: str) -> set[Gate]:
    """The gates that a title or a heading speaks of. "In" and "out" count only beside a time or a tap."""
    words = re.findall(r"[a-z]+", re.sub(r"(?i)(tap|check)[ _-](in|out)s?\b", r"\1\2", text.replace("_", " ")).lower())
    return {
        gate
        for word in words
        if (gate := gate_of(word))
        and (len(word) > 3 or re.search(r"^\W*(in|out)\W*\d", text.lower().replace("_", " ")))
    }


def period_of(text: str) -> tuple[int, int] | None:
    """The start and length of a period such as 7, H07, 0730 or 07:00-08:00. The length is 0 if the text has none."""
    plain = re.sub(r"\s+", " ", text.lower()).strip()
    if re.fullmatch(r"0[.,]\d{3,}", plain):
        return round(float(plain.replace(",", ".")) * 86_400), 0
    if not (match := _PERIOD.fullmatch(re.sub(r"[.,]0$", "", plain))):
        return None
    try:
        start_s, end_s = (_clock(part) if part else None for part in match.groups())
    except ValueError:
        return None
    if start_s is None or start_s >= 30 * 3600:
        return None
    return start_s, 0 if end_s is None else whole_period_s((end_s - start_s) % 86_400)


def whole_period_s(length_s: int) -> int:
    """A period from 07:00 to 07:59 is an hour."""
    return next(
        (length_s + short_s for short_s in (0, 1, 60) if (length_s + short_s) % 300 == 0 and length_s),
        length_s + (length_s == 59),
    )


def _clock(text: str) -> int:
    if text.isdigit():
        text = f"{text}:00" if len(text) < 3 else f"{text[:-2]}:{text[-2:]}"
    return parse_clock(text)
