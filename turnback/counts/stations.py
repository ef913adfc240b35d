"""The station that a word in the counts stands for."""

from collections.abc import Collection
from functools import cache

from turnback.counts.headings import is_total
from turnback.model.names import StationNames, without_number
from turnback.settings import IngestSettings
from turnback.support.arrays import Ints
from turnback.support.files.sheet import Sheet
from turnback.support.files.text import fold

TOTAL, LEFT_OUT, MISSING = -1, -2, -3
SHOWN = 8


class Stations:
    """Numbers the stations. `other_stops` are the feed's stops that are not on rails."""

    def __init__(self, names: StationNames, other_stops: Collection[str], settings: IngestSettings) -> None:
        self.names, self.other_stops, self.ids = names, other_stops, names.ids
        self.aliases = {fold(alias): name for alias, name in settings.aliases.items()}
        self.ignored = {fold(word) for word in settings.ignore}
        self.number = cache(self._number)

    def knows(self, word: str) -> bool:
        try:
            return self.number(word) >= 0
        except ValueError:
            return False

    def numbers(self, sheet: Sheet, heading: str) -> Ints:
        """An error names the first unknown station with its row, and lists the others."""

        def number(word: str) -> int:
            try:
                return self.number(word)
            except ValueError as error:
                raise ValueError(self.explain(error, word, sheet.column(heading).unique()[:2000])) from error

        return sheet.parse(heading, number).to_numpy(dtype=int)

    def explain(self, error: ValueError, word: str, words: Collection[str]) -> str:
        others = []
        for other in words:
            try:
                self.number(other)
            except ValueError:
                others += [f'"{other}"'] * (other != word)
        more = (
            f" Also unknown: {', '.join(others[:SHOWN])}{f' and {len(others) - SHOWN} more' * (len(others) > SHOWN)}."
        )
        return f"{error} Add it to ingest.aliases, or to ingest.ignore.{more * bool(others)}"

    def _number(self, word: str, seen: frozenset[str] = frozenset()) -> int:
        if not word or word in ("NA", "NaN", "NULL"):
            return self.ids.index(word) if word in self.ids else MISSING
        for key in (fold(word), fold(without_number(word))):
            if key in self.ignored:
                return LEFT_OUT
            if key in self.aliases and key not in seen:
                try:
                    return self._number(self.aliases[key], seen | {key})
                except ValueError as error:
                    raise ValueError(f'ingest.aliases gives "{word}" as "{self.aliases[key]}", but {error}') from error
        try:
            return self.ids.index(self.names.resolve(word))
        except ValueError:
            if is_total(word):
                return TOTAL
            if word in self.other_stops:
                return LEFT_OUT
            raise
