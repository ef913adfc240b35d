"""Matches a station's name that an export has decorated or mangled, where only one station can be meant."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from turnback.counts.words import LONGEST_TEXT, meanings
from turnback.model.names import StationNames
from turnback.support.files.text import fold

_BRACKETS_AT_AN_END = re.compile(r"^[(\[][^()\[\]]*[)\]]|[(\[][^()\[\]]*[)\]]$")
_JOINED_STATION_WORD = re.compile("(?<=..)(?:地铁站|捷運站|站|駅|역)$")
_LINE_BEFORE_NAME = re.compile(r"^(?:\d+号线|[A-Z]{1,2}\d{0,2}(?=[\u3040-\ud7af]))")
_LOST_LETTERS = re.compile(r"[^\x00-\x7f]+\??|\?+")
_CODE = re.compile(r"[A-Z]{1,3}\d{1,3}[A-Z]?")
_SHORTEST_OUTLINE = 4


class LikelySpellings:
    """Finds the station of a name such as "Elm Gate (Red)", "Elm Gate Station", "PlaÃ§a" or "Pla?a"."""

    def __init__(self, names: StationNames) -> None:
        self._names = names

    def match(self, word: str) -> str | None:
        """Returns the id of the only station that the word can stand for, or None."""
        if len(word) > LONGEST_TEXT:
            return None
        if word.isdigit():
            return _only(self._by_id_without_prefix.get(word))
        repaired = _decoded_again(word)
        return (
            _only(self._names.matches(repaired) if repaired != word else None)
            or _only(self._by_bare_name.get(_bare_name(repaired)))
            or _only(self._by_outline.get(_outline(word)))
            or self._match_parts(repaired)
        )

    def _match_parts(self, word: str) -> str | None:
        """Returns the station of a word such as "AG41: Elm Gate" or "EW5/NS4", whose other parts are only codes."""
        parts = re.split(r"\s*[:/|]\s*|\s+-\s+", word)
        matches = {part: self._names.matches(part) for part in parts if not part.isdigit()}
        has_other_words = any(not found and not _CODE.fullmatch(part) for part, found in matches.items())
        return None if has_other_words else _only({station_id for found in matches.values() for station_id in found})

    @cached_property
    def _by_bare_name(self) -> dict[str, set[str]]:
        return self._stations_by(_bare_name)

    @cached_property
    def _by_outline(self) -> dict[str, set[str]]:
        return self._stations_by(_outline)

    @cached_property
    def _by_id_without_prefix(self) -> dict[str, set[str]]:
        """The stations by the last part of an id such as IDFM:71264."""
        station_ids = defaultdict(set)
        for station_id in self._names.ids:
            station_ids[station_id.rpartition(":")[2]].add(station_id)
        return station_ids

    def _stations_by(self, simplify: Callable[[str], str]) -> dict[str, set[str]]:
        station_ids = defaultdict(set)
        for name, station_id in self._names.names:
            station_ids[simplify(name)].add(station_id)
        return {key: found for key, found in station_ids.items() if key}


def _only(station_ids: list[str] | set[str] | None) -> str | None:
    return next(iter(station_ids)) if station_ids and len(station_ids) == 1 else None


def _decoded_again(word: str) -> str:
    """Returns the word as it was before its UTF-8 was taken for a Western code page, once or twice."""
    for _ in range(2):
        with suppress(UnicodeError):
            word = b"".join(letter.encode("latin-1" if letter <= "\xff" else "cp1252") for letter in word).decode()
    return word


def _bare_name(name: str) -> str:
    """Returns a name folded, without a bracket at either end, a line before it or a word for "station"."""
    plain = _BRACKETS_AT_AN_END.sub("", unicodedata.normalize("NFKC", name)).strip()
    words = _JOINED_STATION_WORD.sub("", _LINE_BEFORE_NAME.sub("", plain)).split()
    while len(words) > 1 and (_only_says_station(words[0]) or _only_says_station(words[-1])):
        words = words[:-1] if _only_says_station(words[-1]) else words[1:]
    # Turkish exports in capitals lose the difference between the two kinds of i.
    return fold(" ".join(words)).replace("\u0131", "i")


def _only_says_station(word: str) -> bool:
    return meanings(word) == {"station"} or word.lower() in ("metro", "mrt", "subway", "underground")


def _outline(name: str) -> str:
    """Returns a name with ? for each run of letters beyond ASCII, or "" if it has none or too little else."""
    outline = re.sub("[^a-z0-9?]", "", _LOST_LETTERS.sub("?", name).lower())
    return outline if "?" in outline and len(outline.replace("?", "")) >= _SHORTEST_OUTLINE else ""
