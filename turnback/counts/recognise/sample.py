"""The first rows of a table, column by column, with the questions that recognition asks of a column's values."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from turnback.counts.cells import is_missing, is_number
from turnback.counts.words import meanings, usual_role
from turnback.support.arrays import Floats, Ints
from turnback.support.files.quoting import may_quote, may_quote_column
from turnback.support.files.values import decimal_mark, parse_count

VALUES_TRIED = 60
"""A test of a column's values is made on so many distinct ones, from all over the sample."""


@dataclass(frozen=True, eq=False)
class SampleColumn:
    """One column of the sample."""

    heading: str
    label: str
    """What messages call the column."""
    cells: "pd.Series[str]"
    is_typed: bool

    @cached_property
    def words(self) -> frozenset[str]:
        """The meanings of the heading's words."""
        return meanings(self.heading)

    @cached_property
    def usual_role(self) -> str | None:
        return usual_role(self.heading)

    @cached_property
    def _factorised(self) -> tuple[Ints, list[str]]:
        codes, texts = pd.factorize(self.cells)
        return codes.astype(np.int64), texts.tolist()

    @property
    def codes(self) -> Ints:
        """For each row, the position of its cell in `texts`."""
        return self._factorised[0]

    @property
    def texts(self) -> list[str]:
        """The distinct cells, in the order in which they first stand."""
        return self._factorised[1]

    @cached_property
    def values(self) -> list[str]:
        """The distinct cells that are not missing values."""
        return [text for text in self.texts if len(text) > 4 or not is_missing(text)]

    @cached_property
    def tried(self) -> dict[str, int]:
        """Up to VALUES_TRIED of the values, each with its number of rows."""
        rows = np.bincount(self.codes, minlength=len(self.texts))
        positions = np.unique(np.linspace(0, len(self.texts) - 1, min(len(self.texts), VALUES_TRIED)).round())
        return {self.texts[at]: int(rows[at]) for at in positions.astype(int) if not is_missing(self.texts[at])}

    def share(self, fits: Callable[[str], object]) -> float:
        """Returns the share of the filled rows whose value fits."""
        return sum(rows for value, rows in self.tried.items() if fits(value)) / max(sum(self.tried.values()), 1)

    def mostly(self, fits: Callable[[str], object]) -> bool:
        """Returns whether most values fit. The few that do not are left to the reader, whose error names their row."""
        return self.share(fits) > 0.5

    def by_row(self, convert: Callable[[str], object]) -> Floats:
        """Returns a number for each row's cell, with NaN where `convert` gives None."""
        return np.array([convert(text) for text in self.texts], dtype=float)[self.codes]

    @cached_property
    def is_numeric(self) -> bool:
        return self.mostly(is_number)

    @cached_property
    def numbers(self) -> Floats:
        """Each row's number, or NaN. Where the decimal mark is open, 1.234 is taken as a whole number."""
        mark = decimal_mark(self.tried) or ("," if "." in "".join(self.tried) and not self.is_typed else ".")

        def number(text: str) -> float | None:
            with suppress(ValueError):
                return float(text) if text.isdecimal() else parse_count(text, mark)
            return None

        return self.by_row(number)

    def has_whole_numbers(self, least: int, most: int) -> bool:
        """Returns whether all the values that are numbers are whole, and within these limits."""
        if not self.is_numeric:
            return False
        numbers = self.numbers[~np.isnan(self.numbers)]
        return bool(((numbers >= least) & (numbers <= most) & (numbers % 1 == 0)).all())

    def is_label_of(self, others: Iterable["SampleColumn"]) -> bool:
        """Returns whether rows that agree in the other columns always agree in this one."""
        groups = group_numbers(others, len(self.cells))
        return len(pd.unique(groups * len(self.texts) + self.codes)) == int(groups.max(initial=-1)) + 1

    @cached_property
    def quotable_values(self) -> list[str]:
        """The values, or none if any of them could be a card number."""
        is_safe = may_quote_column(self.heading, self.values) and all(map(may_quote, self.values))
        return self.values if is_safe else []

    @property
    def name(self) -> str:
        """The column as a message names it, as in: column "Stop", or column 3."""
        return self.label if self.label.startswith("column ") else f'column "{self.label}"'


def group_numbers(columns: Iterable[SampleColumn], row_count: int) -> Ints:
    """Returns a number from 0 up for each row, which is the same for rows that agree in all the columns."""
    groups = np.zeros(row_count, dtype=np.int64)
    for column in columns:
        groups = pd.factorize(groups * len(column.texts) + column.codes)[0].astype(np.int64)
    return groups
