"""Finds the number of the station that a word in the counts stands for, with the user's aliases."""

from collections.abc import Collection
from functools import cache

from turnback.counts.headings import is_total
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
MAX_WORDS_TRIED = 2000
"""So many of a column's distinct words are searched for more unknown stations, to list them in one error."""
MAX_WORDS_LISTED = 8


class Stations:
    """Gives each word of the counts its station's number, which is the station's position in `ids`.

    `unplanned_stops` are the ids of the feed's stops that no planned line serves, such as bus stops.
    """

    def __init__(self, names: StationNames, unplanned_stops: Collection[str], settings: IngestSettings) -> None:
        self.names = names
        self.ids = names.ids
        self.unplanned_stops = unplanned_stops
        self._aliases = {fold(alias): name for alias, name in settings.aliases.items()}
        self._ignored = {fold(word) for word in settings.ignore}
        self._cached_look_up = cache(self._look_up)

    def number(self, word: str) -> int:
        """Returns the word's station number, or TOTAL, LEFT_OUT or MISSING. Raises a BadValueError if it is unknown."""
        return self._cached_look_up(word)

    def knows(self, word: str) -> bool:
        """Returns whether the word stands for a planned station."""
        try:
            return self.number(word) >= 0
        except ValueError:
            return False

    def numbers(self, sheet: Sheet, heading: str) -> Ints:
        """Returns the station number in each row of a column. Raises an InputError at the first unknown station."""

        def number(word: str) -> int:
            try:
                return self.number(word)
            except BadValueError as error:
                words = sheet.column(heading).unique()[:MAX_WORDS_TRIED].tolist()
                raise self._with_advice(error, words, may_quote_column(heading, words)) from None

        return sheet.parse(heading, number).to_numpy(dtype=int)

    def numbers_in_header(self, table: Table, header_row: int, headings: list[str]) -> list[int]:
        """Returns the station number of each heading. Raises an InputError at the first unknown station."""
        numbers = []
        for heading in headings:
            try:
                numbers.append(self.number(heading))
            except BadValueError as error:
                labels = table.column_labels(header_row)
                # The header may be a row of data. If one heading is like the ids below it, none is quoted.
                is_quotable = all(labels[other] == other or not may_quote(other) for other in headings)
                message = explain_safely(self._with_advice(error, headings, is_quotable), heading, is_quotable)
                column = table.top[header_row].index(heading) + 1
                raise InputError(f"{table.name}, header in row {header_row + 1}, column {column}: {message}") from None
        return numbers

    def _with_advice(self, error: BadValueError, words: list[str], is_quotable: bool) -> BadValueError:
        """Returns the error about an unknown station, with what to do, and with the other unknown `words`."""
        unknown = [word for word in words if word != error.text and self._is_unknown(word)]
        listed = [f'"{word}"' for word in unknown if is_quotable and may_quote(word)][:MAX_WORDS_LISTED]
        advice = " Add it to ingest.aliases, or to ingest.ignore."
        if listed:
            more = f" and {len(unknown) - len(listed):,} more" if len(unknown) > len(listed) else ""
            advice += f" Also unknown: {', '.join(listed)}{more}."
        elif unknown:
            advice += f" Also unknown: {len(unknown):,} more. If these are not stations, correct ingest.columns."
        return BadValueError(error.template + advice, error.text)

    def _is_unknown(self, word: str) -> bool:
        try:
            self.number(word)
        except ValueError:
            return True
        return False

    def _look_up(self, word: str, aliases_followed: frozenset[str] = frozenset()) -> int:
        """Does the work of `number`. An alias may lead to another alias, but none is followed twice."""
        if not word or word in ("NA", "NaN", "NULL"):
            return self.ids.index(word) if word in self.ids else MISSING
        for key in (fold(word), fold(without_number(word))):
            if key in self._ignored:
                return LEFT_OUT
            if key in self._aliases and key not in aliases_followed:
                try:
                    return self._look_up(self._aliases[key], aliases_followed | {key})
                except ValueError as error:
                    template = f'ingest.aliases gives {{}} as "{self._aliases[key]}", but {error}'
                    raise BadValueError(template, word) from None
        try:
            return self.ids.index(self.names.resolve(word))
        except ValueError:
            if is_total(word):
                return TOTAL
            if word in self.unplanned_stops:
                return LEFT_OUT
            raise
