"""Says what the words of a heading, a title or a cell mean. The words themselves are in words.toml.

A meaning is the name of a list in that file, such as "entry", "station" or "average".
"""

import re
import tomllib
import unicodedata
from collections import defaultdict
from functools import lru_cache
from importlib import resources

from turnback.model.counts import Gate
from turnback.settings.counts import DayKind
from turnback.support.files.dates import WEEKDAYS
from turnback.support.files.quoting import CARD_HEADINGS
from turnback.support.files.text import fold

UNKNOWN = "unknown"
"""The meaning of a word that words.toml does not have."""
LONGER_THAN_A_DAY = frozenset({"month", "year", "long_period"})
LONGEST_TEXT = 200
_MOST_PIECES_IN_A_WORD = 9
_PIECE = re.compile(r"[^\W\d_\u0530-\u1dff\u1f00-\U0010ffff]+|[\u0530-\u1dff\u3040-\U0010ffff]")
"""Matches a word in Latin, Greek or Cyrillic letters, or one character of a script whose words are written joined."""
_CAPITAL_WITHIN_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])")
_SAYS_NOTHING = {"filler", "count", "total", "weak_count"}


def _pieces(text: str) -> list[str]:
    """Returns the text's words without their case and accents. stationID is two words."""
    spaced = _CAPITAL_WITHIN_WORD.sub(" ", unicodedata.normalize("NFKC", text[:LONGEST_TEXT]))
    return [fold(piece) for piece in _PIECE.findall(spaced)]


def _meanings_by_word(lists: dict[str, list[str]], are_stems: bool) -> dict[str, frozenset[str]]:
    meanings = defaultdict(set)
    for meaning, words in lists.items():
        for word in words:
            if word.endswith("*") == are_stems:
                meanings["".join(_pieces(word))].add(meaning)
    return {word: frozenset(found) for word, found in meanings.items()}


_FILE = tomllib.loads(resources.files("turnback.counts").joinpath("words.toml").read_text("utf-8"))
_WORDS = _meanings_by_word(_FILE["words"], are_stems=False)
_STEMS = _meanings_by_word(_FILE["words"], are_stems=True)
_MONTHS = {fold(name): number for number, names in enumerate(_FILE["calendar"]["months"], 1) for name in names}
_HEADINGS: dict[str, tuple[str, int]] = {
    fold(heading): (role, rank)
    for role, headings in (_FILE["headings"] | {"card": CARD_HEADINGS}).items()
    for rank, heading in enumerate(headings)
}


def usual_role(heading: str) -> str | None:
    """Returns the role for which this is a usual heading, such as "station" for stop_id, or None."""
    return _HEADINGS.get(fold(heading), (None, 0))[0]


def preference(heading: str) -> int:
    """Returns a sort key that puts the usual headings for a role first, in the order of words.toml."""
    return _HEADINGS.get(fold(heading), (None, len(_HEADINGS)))[1]


def is_heading(cell: str) -> bool:
    """Returns whether the cell is a usual heading, or consists of known words alone."""
    return bool(usual_role(cell)) or (bool(meanings(cell)) and UNKNOWN not in meanings(cell))


@lru_cache(2**14)
def meanings_in_order(text: str) -> tuple[frozenset[str], ...]:
    """Returns the meanings of each word of the text. Digits are passed over."""
    pieces, found = _pieces(text), []
    while pieces:
        lengths = range(min(len(pieces), _MOST_PIECES_IN_A_WORD), 1, -1)
        length = next((length for length in lengths if "".join(pieces[:length]) in _WORDS), 1)
        found += _meanings_of_word("".join(pieces[:length]))
        pieces = pieces[length:]
    return tuple(found)


def _meanings_of_word(word: str) -> list[frozenset[str]]:
    """Returns the meanings of a word, or of each of two that are written as one, such as stationid."""
    if word in _WORDS:
        return [_WORDS[word]]
    for cut in range(len(word), 1, -1):
        if word[:cut] in _STEMS:
            return [_STEMS[word[:cut]]]
        if word.isascii() and len(word) - cut >= 2 and len(word) > 5 and {word[:cut], word[cut:]} <= _WORDS.keys():
            return [_WORDS[word[:cut]], _WORDS[word[cut:]]]
    return [frozenset({UNKNOWN})]


def meanings(text: str) -> frozenset[str]:
    """Returns the meanings of all the words of the text."""
    return frozenset().union(*meanings_in_order(text))


def gates_in(text: str, is_short: bool = False) -> set[Gate]:
    """Returns the gates that a text mentions.

    "In" and "out" are common words, so they count only at the start or the end of a text that `is_short`, such as a
    heading or the name of a sheet.
    """
    found, words = meanings(text), meanings_in_order(text)
    if "both_gates" in found:
        return {"entry", "exit"}
    gates: tuple[Gate, ...] = ("entry", "exit")
    at_edges = words[0] | words[-1] if words and is_short else frozenset()
    return {gate for gate in gates if gate in found} or {gate for gate in gates if f"{gate}_at_edge" in at_edges}


def gate_of(cell: str) -> Gate | None:
    """Returns the gate that a cell such as "IN" or "Metro check-out" names, or None. "North exit" names a place."""
    gates = gates_in(cell, is_short=True)
    gate_words = {f"{gate}{suffix}" for gate in gates for suffix in ("", "_at_edge")}
    says_no_more = all(word & (gate_words | _SAYS_NOTHING | {"station"}) for word in meanings_in_order(cell))
    return gates.pop() if len(gates) == 1 and says_no_more and not any(map(str.isdigit, cell)) else None


def is_no_gate(cell: str) -> bool:
    """Returns whether a cell names an action such as a top-up, which is neither an entry nor an exit."""
    words = meanings_in_order(cell)
    return (len(words) == 1 and "no_gate" in words[0]) or (is_total(cell) and not gate_of(cell))


def is_total(label: str) -> bool:
    """Returns whether the label is that of a row or a column of totals, such as "Line 1 total" or "All stations"."""
    words = meanings_in_order(label)
    if not words:
        return False
    is_about_all = "everything" in words[0] and not meanings(label) & {UNKNOWN, "weekday"}
    return "total" in words[0] | words[-1] or is_about_all or fold(label) in ("entries", "exits")


def day_kind(text: str) -> DayKind | None:
    """Returns the kind of day that a text such as "Mon-Fri" or "Sundays and holidays" names, or None."""
    found = meanings(text)
    working = [day for day in ("weekday", *WEEKDAYS[:5]) if day in found]
    resting = found & {"saturday", "sunday", "weekend", "holiday"}
    if working:
        return None if resting else "weekday" if len(working) > 1 else working[0]  # type: ignore[return-value]
    if resting <= {"sunday", "holiday"}:
        return "holiday" if "holiday" in resting else "sunday" if resting else None
    return "saturday" if resting == {"saturday"} else "weekend"


def month_number(name: str) -> int | None:
    """Returns 1 for a name of January, and so on, or None."""
    return _MONTHS.get(fold(name))
