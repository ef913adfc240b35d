"""Finds the number of the station that a word in the counts stands for, with the user's aliases."""

from collections.abc import Collection, Mapping
from functools import cache

import numpy as np

from turnback.counts.spellings import LikelySpellings
from turnback.counts.words import is_total
from turnback.errors import InputError
from turnback.model.names import StationNames, without_number
from turnback.settings import IngestSettings
from turnback.support.arrays import Ints
from turnback.support.files.quoting import BadValueError, explain_safely, may_quote, may_quote_column
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.text import fold

TOTAL = -1
"""Stands in place of a station's number for a word such as "Total"."""
LEFT_OUT = -2
"""Stands in place of a station's number for a word in `ingest.ignore`, or a stop that no planned line serves."""
MISSING = -3
"""Stands in place of a station's number for an empty cell."""
NOT_FOUND = -4
"""Stands in place of a station's number for any other word."""
MAX_WORDS_TRIED = 2000
"""So many of a column's distinct words are searched for more unknown stations, to list them in one error."""
MAX_WORDS_LISTED = 8


class Stations:
    """Gives each word of the counts its station's number, which is the station's position in `ids`.

    `unplanned_stops` are the ids of the feed's stops that no planned line serves, such as bus stops. `entrances` has
    the station's id for the id of each entrance or passage. `busy` are the ids of the stations with many trains.
    """

    def __init__(
        self,
        names: StationNames,
        unplanned_stops: Collection[str],
        settings: IngestSettings,
        entrances: Mapping[str, str] | None = None,
        busy: Collection[str] = (),
    ) -> None:
        self.names = names
        self.ids = names.ids
        self.unplanned_stops = unplanned_stops
        self.entrances = entrances or {}
        self.busy = busy
        self.likely_matches: dict[str, str] = {}
        """The station's name for each word that matched only by a likely spelling."""
        self._aliases = {fold(alias): name for alias, name in settings.aliases.items()}
        self._ignored = {fold(word) for word in settings.ignore}
        self._spellings = LikelySpellings(names)
        self.find = cache(self._find)

    def number(self, word: str) -> int:
        """Returns the word's station number, or TOTAL, LEFT_OUT or MISSING. Raises a BadValueError if it is unknown."""
        if (number := self.find(word)) != NOT_FOUND:
            return number
        alias = self._alias_of(word)
        try:
            return self.ids.index(self.names.resolve(alias or word))
        except BadValueError as error:
            template = f'ingest.aliases gives {{}} as "{alias}", but {error}' if alias else error.template
        raise BadValueError(template, word)

    def knows(self, word: str) -> bool:
        """Returns whether the word stands for a planned station."""
        return self.find(word) >= 0

    def is_named(self, word: str) -> bool:
        """Returns whether the feed or the settings have the word, with no guess at its spelling."""
        return bool(self.names.matches(word) or self._alias_of(word)) or fold(word) in self._ignored

    def numbers(self, sheet: Sheet, heading: str) -> tuple[Ints, list[str]]:
        """Returns the station number in each row of a column, and the column's distinct words.

        Raises an InputError at the first unknown station.
        """
        codes, texts = sheet.distinct(heading)

        def number(word: str) -> int:
            try:
                return self.number(word)
            except BadValueError as error:
                words = texts[:MAX_WORDS_TRIED].tolist()
                raise self._with_advice(error, words, may_quote_column(heading, words)) from None

        return np.array(sheet.parse_distinct(heading, texts, number), dtype=np.int64)[codes], texts.tolist()

    def numbers_in_header(self, table: Table, header_row: int, headings: list[str]) -> list[int]:
        """Returns the station number of each heading. Raises an InputError at the first unknown station."""
        numbers = []
        for heading in headings:
            try:
                numbers.append(self.number(heading))
            except BadValueError as error:
                labels = table.column_labels(header_row)
                # The header may be a row of data. If one heading is like the ids below it, none is quoted.
                if heading not in labels:
                    raise InputError(f"{table.name}: ingest.count_columns: {error}") from None
                is_quotable = all(labels.get(other) == other or not may_quote(other) for other in headings)
                message = explain_safely(self._with_advice(error, headings, is_quotable), heading, is_quotable)
                column = table.top[header_row].index(heading) + 1
                raise InputError(f"{table.name}, header in row {header_row + 1}, column {column}: {message}") from None
        return numbers

    def _with_advice(self, error: BadValueError, words: list[str], is_quotable: bool) -> BadValueError:
        """Returns the error about an unknown station, with what to do, and with the other unknown `words`."""
        unknown = [word for word in words if word != error.text and self.find(word) == NOT_FOUND]
        listed = [f'"{word}"' for word in unknown if is_quotable and may_quote(word)][:MAX_WORDS_LISTED]
        advice = " Add it to ingest.aliases, or to ingest.ignore."
        if listed:
            more = f" and {len(unknown) - len(listed):,} more" if len(unknown) > len(listed) else ""
            advice += f" Also unknown: {', '.join(listed)}{more}."
        elif unknown:
            advice += f" Also unknown: {len(unknown):,} more. If these are not stations, correct ingest.columns."
        return BadValueError(error.template + advice, error.text)

    def _find(self, word: str, aliases_followed: frozenset[str] = frozenset()) -> int:
        """Returns the word's station number, or TOTAL, LEFT_OUT, MISSING or NOT_FOUND. `find` caches this.

        An alias that names a station of the feed ends the search, even if that name is itself an alias.
        """
        if not word or word in ("NA", "NaN", "NULL"):
            return self.ids.index(word) if word in self.ids else MISSING
        if self._ignored & {fold(word), fold(without_number(word))}:
            return LEFT_OUT
        alias = self._alias_of(word)
        if alias is None or alias in aliases_followed:
            return self._find_in_feed(word)
        if self.names.matches(alias):
            return self._find_in_feed(alias)
        return self._find(alias, aliases_followed | {alias})

    def _alias_of(self, word: str) -> str | None:
        return self._aliases.get(fold(word)) or self._aliases.get(fold(without_number(word)))

    def _find_in_feed(self, word: str) -> int:
        if word in self.entrances:
            return self.ids.index(self.entrances[word])
        if station_ids := self.names.matches(word):
            return self.ids.index(station_ids[0]) if len(station_ids) == 1 else NOT_FOUND
        if word in self.unplanned_stops:
            return LEFT_OUT
        if is_total(word):
            return TOTAL
        if station_id := self._spellings.match(word):
            self.likely_matches[word] = self.names.titles[station_id]
            return self.ids.index(station_id)
        return NOT_FOUND
