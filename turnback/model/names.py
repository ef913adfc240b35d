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
    """Matches an id, a code or a name, whatever its case, accents, punctuation and leading number. It never guesses."""

    def __init__(self, stations: pd.DataFrame, stops: pd.DataFrame) -> None:
        self.titles: dict[str, str] = dict(zip(stations["station_id"], stations["name"], strict=True))
        self.ids = list(self.titles)
        columns = [
            (stations, "station_id"),
            (stops, "stop_id"),
            (stations, "code"),
            (stops, "code"),
            (stations, "name"),
            (stops, "name"),
        ]
        self.fingerprint = [table[[column, "station_id"]].to_numpy().tolist() for table, column in columns]
        self.numbered = {fold(without_number(name)) for name in stops["name"] if without_number(name) != name}
        self.lookups: list[tuple[Callable[[str], str], dict[str, set[str]]]] = []
        for normalise in (str, fold, _without_leading_zeros):
            for table, column in columns:
                index = defaultdict(set)
                for word, station in zip(table[column], table["station_id"], strict=True):
                    for own in {word, without_number(word)} - {""}:
                        index[normalise(own)].add(station)
                self.lookups.append((normalise, dict(index)))

    def resolve(self, word: str) -> str:
        # A word that is known without its number must not be one that the feed has with another number.
        bare = [own for own in [without_number(word)] if fold(own) not in self.numbered]
        for own, (normalise, index) in product([word, *bare], self.lookups):
            match sorted(index.get(normalise(own), ())):
                case [station]:
                    return station
                case [_, *_] as several:
                    raise BadValueError(f"{{}} could be any of the stations {', '.join(several)}.", word)
        raise BadValueError("no station {}." + did_you_mean(word, self.titles.values()), word)


def without_number(word: str) -> str:
    """Exports often number their stations, as in 11-Harbour."""
    return re.sub(r"^\d+(?:\s*[-\u2013_.:)]\s*|\s+)(?=\D)", "", word)


def _without_leading_zeros(word: str) -> str:
    """Spreadsheets turn an id such as 007 into a number."""
    return word.lstrip("0") if word.isdigit() else word
