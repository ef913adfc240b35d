"""Finds the station that a user's word stands for."""

from collections import defaultdict
from collections.abc import Callable

import pandas as pd

from turnback.errors import did_you_mean
from turnback.files.text import fold


class StationNames:
    """Matches an id or a name exactly, or else whatever its case, accents and punctuation. It never guesses."""

    def __init__(self, stations: pd.DataFrame, stops: pd.DataFrame) -> None:
        self.names = list(stations["name"])
        columns = [(stations, "station_id"), (stops, "stop_id"), (stations, "name"), (stops, "name")]
        self.lookups: list[tuple[Callable[[str], str], dict[str, set[str]]]] = []
        for normalise in (str, fold, _without_leading_zeros):
            for table, column in columns:
                index = defaultdict(set)
                for word, station in zip(table[column], table["station_id"], strict=True):
                    index[normalise(word)].add(station)
                self.lookups.append((normalise, dict(index)))

    def resolve(self, word: str) -> str:
        for normalise, index in self.lookups:
            match sorted(index.get(normalise(word), ())):
                case [station]:
                    return station
                case [_, *_] as several:
                    raise ValueError(f'"{word}" could be any of the stations {", ".join(several)}.')
        raise ValueError(f'no station "{word}".{did_you_mean(word, self.names)}')


def _without_leading_zeros(word: str) -> str:
    """Spreadsheets turn an id such as 007 into a number."""
    return word.lstrip("0") if word.isdigit() else word
