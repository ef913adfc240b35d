"""Gives each record the key by which taps are paired, and by which repeated and overlapping counts are found."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from turnback.counts.layout import TableLayout
from turnback.counts.records import NO_CARD, hash_texts, join_keys
from turnback.support.arrays import Ints
from turnback.support.files.sheet import Sheet, text_buffers
from turnback.support.files.values import MISSING_VALUES

NO_CARD_NUMBERS = [*{spell(text) for text in MISSING_VALUES for spell in (str, str.upper, str.title)}, "NaN", "0"]
"""What stands in the card column for a ticket without a number. TIDES writes NA or NaN."""
_SERIES_ROLES = ("station", "origin", "destination", "day_type", "month", "year")


class RowKeys:
    """Makes the keys for one table."""

    def __init__(self, layout: TableLayout, salt: int) -> None:
        self._layout, self._salt = layout, salt
        # Columns that differ only in their period or gate are one series. Any others count different passengers.
        alike = Counter[object]()
        series_of_column = {}
        for heading, column in layout.count_columns.items():
            alike[column] += 1
            series_of_column[heading] = column.station, column.day, alike[column]
        numbers = {series: number for number, series in enumerate(dict.fromkeys(series_of_column.values()))}
        self._series_numbers = {heading: numbers[series] for heading, series in series_of_column.items()}

    def read(self, sheet: Sheet) -> Callable[[str], Ints | int]:
        """Returns a function that gives the keys of a block's cells under one heading of counts."""
        roles, description = self._layout.roles, self._layout.description
        if self._layout.shape.is_paired_by_card:
            cards = self._cards(sheet, roles["card"]) if "card" in roles else NO_CARD
            return lambda heading: cards
        if not self._layout.count_columns:
            # Each row is one passenger, so two rows that look alike are still two.
            return lambda heading: join_keys(sheet.cells.index.to_numpy(), 0)
        series_roles = (*_SERIES_ROLES, "date") if description.days_summed else _SERIES_ROLES
        series = self._hash(sheet, [*(roles[role] for role in series_roles if role in roles), *description.sum_over])
        others = self._hash(sheet, [*description.pass_over, *([roles["card"]] if "card" in roles else [])])
        return lambda heading: join_keys(series + self._series_numbers[heading], others)

    def _cards(self, sheet: Sheet, heading: str) -> Ints:
        cards = hash_texts(sheet.column(heading), self._salt)
        lengths = (np.diff(bounds) for _, bounds in text_buffers(sheet.column(heading)))
        if any((length <= max(map(len, NO_CARD_NUMBERS))).any() for length in lengths):
            cards[sheet.column(heading).isin(NO_CARD_NUMBERS).to_numpy()] = NO_CARD
        return cards

    def _hash(self, sheet: Sheet, headings: list[str]) -> Ints:
        hashes = (hash_texts(sheet.cells[heading], self._salt + at) for at, heading in enumerate(headings))
        return sum(hashes, np.zeros(len(sheet.cells), dtype=np.int64))
