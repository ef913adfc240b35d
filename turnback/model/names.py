"""Finds the station that a user's word stands for."""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import product

import pandas as pd

from turnback.errors import did_you_mean
from turnback.support.files.quoting import BadValueError
from turnback.support.files.text import fold


class StationNames:
    """Matches a word with the id, the code or the name of a station, or of one of the station's stops.

    Case, accents, punctuation and a leading number do not matter. A word that is merely similar is never matched.
    """

    def __init__(self, stations: pd.DataFrame, stops: pd.DataFrame) -> None:
        self.titles: dict[str, str] = dict(zip(stations["station_id"], stations["name"], strict=True))
        """Each station's name, by its id."""
        self.ids = list(self.titles)
        columns = [
            (stations, "station_id"),
            (stops, "stop_id"),
            (stations, "code"),
            (stops, "code"),
            (stations, "name"),
            (stops, "name"),
        ]
        self.fingerprint = [
            list(map(list, zip(table[column].tolist(), table["station_id"].tolist(), strict=True)))
            for table, column in columns
        ]
        """Every word with its station. A cache of matched words is stale if this changes."""
        self.names: list[tuple[str, str]] = [(name, at) for pairs in self.fingerprint[-2:] for name, at in pairs]
        """The name of each station and of each stop, with the station's id."""
        self.numbered = {fold(without_number(name)) for name in stops["name"] if without_number(name) != name}
        """The names that have a leading number in the feed, folded and without that number."""
        self.lookups: list[tuple[Callable[[str], str], dict[str, set[str]]]] = [
            (normalise, _stations_by_word(table, column, normalise))
            for normalise in (str, fold, _without_leading_zeros)
            for table, column in columns
        ]
        """Each way to normalise a word, with the station ids by normalised word. The most exact way is first."""

    def resolve(self, word: str) -> str:
        """Returns the id of the word's station. Raises a ValueError if no station matches, or several do."""
        station_ids = self.matches(word)
        if len(station_ids) > 1:
            raise BadValueError("{} could be any of the stations " + ", ".join(station_ids) + ".", word)
        if not station_ids:
            raise BadValueError("no station {}." + did_you_mean(word, self.titles.values()), word)
        return station_ids[0]

    def matches(self, word: str) -> list[str]:
        """Returns the ids of the stations that match the word most exactly, which may be none."""
        spellings = [word]
        # "14 Street" must not lose its number and then match the feed's "23 Street".
        if without_number(word) != word and fold(without_number(word)) not in self.numbered:
            spellings.append(without_number(word))
        for spelling, (normalise, stations_by_word) in product(spellings, self.lookups):
            if station_ids := stations_by_word.get(normalise(spelling)):
                return sorted(station_ids)
        return []


def without_number(word: str) -> str:
    """Returns the word without the number that exports often put before a station's name, as in 11-Harbour."""
    return re.sub(r"^\d+(?:\s*[-\u2013_.:)]\s*|\s+)(?=\D)", "", word)


def _stations_by_word(table: pd.DataFrame, column: str, normalise: Callable[[str], str]) -> dict[str, set[str]]:
    """Returns the station ids for each normalised word of a column, with and without the word's leading number."""
    station_ids = defaultdict(set)
    for word, station_id in zip(table[column], table["station_id"], strict=True):
        for spelling in {word, without_number(word)} - {""}:
            station_ids[normalise(spelling)].add(station_id)
    return dict(station_ids)


def _without_leading_zeros(word: str) -> str:
    """Returns an id such as 007 as a spreadsheet would save it, which is 7."""
    return word.lstrip("0") if word.isdigit() else word
