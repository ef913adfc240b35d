"""Rows of text under their headings, which know their place in the user's file, so that an error can name it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from turnback.errors import InputError, did_you_mean
from turnback.support.arrays import Flags, Ints
from turnback.support.files.quoting import explain_safely, may_quote_column
from turnback.support.files.text import fold

_ROWS_LOOKED_AT = 2000
_Parsed = TypeVar("_Parsed")


@dataclass(frozen=True)
class Sheet:
    """All the rows of a table, or a block of them."""

    name: str
    """What errors call the table."""
    cells: pd.DataFrame
    """Trimmed text, with a column for each heading. The index is the row number that a spreadsheet would show."""
    safe_labels: Mapping[str, str] | None = None
    """What errors call each column, if the file may hold card numbers. Errors then quote a cell only if it is safe."""
    _distinct: dict[str, tuple[Ints, Any]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def find(self, *spellings: str) -> str | None:
        """Returns the heading that matches one of the spellings, whatever its case, spaces and punctuation, or None."""
        if spellings[0] in self.cells.columns:
            return spellings[0]
        wanted = {fold(spelling) for spelling in spellings}
        matches = [heading for heading in self.cells.columns if fold(heading) in wanted]
        if len(matches) > 1:
            raise InputError(
                f'{self.name}: both "{matches[0]}" and "{matches[1]}" could be "{spellings[0]}". Rename one.'
            )
        return matches[0] if matches else None

    def column(self, heading: str) -> "pd.Series[str]":
        """Returns the column's cells. Raises an InputError if there is no such column."""
        match = self.find(heading)
        if match is None:
            advice = did_you_mean(heading, self.cells.columns) or " Add it."
            raise InputError(f'{self.name}: no column "{heading}" among {", ".join(self.cells.columns)}.{advice}')
        return self.cells[match]

    def optional(self, heading: str) -> "pd.Series[str]":
        """Returns the column's cells, or empty cells if there is no such column."""
        return self.column(heading) if self.find(heading) else pd.Series("", index=self.cells.index, dtype="str")

    def distinct(self, heading: str) -> tuple[Ints, Any]:
        """Returns each row's position among the column's distinct texts, and those texts. The answer is kept."""
        if heading not in self._distinct:
            self._distinct[heading] = _factorise(self.column(heading))
        return self._distinct[heading]

    def parse(self, heading: str, convert: Callable[[str], _Parsed]) -> "pd.Series[Any]":
        """Returns `convert` of each cell of the column. Each distinct text is converted once.

        A ValueError from `convert` becomes an InputError that names the column and the text's first row.
        """
        codes, texts = self._distinct.get(heading) or _factorise(self.column(heading))
        values = pd.Series(self.parse_distinct(heading, texts, convert))
        return pd.Series(values.array.take(codes), self.cells.index, values.dtype, copy=False)

    def parse_distinct(self, heading: str, texts: Any, convert: Callable[[str], _Parsed]) -> list[_Parsed]:
        """Returns `convert` of each of `texts`, the column's distinct texts. Errors are those of `parse`."""
        values = []
        for text in texts.tolist():
            try:
                values.append(convert(text))
            except ValueError as error:
                self.fail(self.column(heading) == text, self._explain(error, heading, text))
        return values

    def where(self, keep: "pd.Series[bool] | Flags") -> "Sheet":
        """Returns the rows that `keep` marks, with their row numbers unchanged."""
        return replace(self, cells=self.cells[keep])

    def fail(self, wrong: "pd.Series[bool]", message: str) -> NoReturn:
        """Raises an InputError with the message, which names the first row that `wrong` marks."""
        raise InputError(f"{self.name}, row {wrong.idxmax()}, {message}") from None

    def _explain(self, error: ValueError, heading: str, text: str) -> str:
        """Returns the column's name and what is wrong with one of its cells."""
        if self.safe_labels is None:
            return f"{self.find(heading)}: {error}"
        is_quotable = may_quote_column(heading, self.column(heading).unique().tolist())
        return f"{self.safe_labels[heading]}: {explain_safely(error, text, is_quotable)}"


def _factorise(cells: "pd.Series[str]") -> tuple[Ints, Any]:
    """Returns each cell's position among the distinct texts, and those texts.

    A long column of two words, such as a flag, is compared with each, which is much quicker than hashing it.
    """
    if len(cells) > _ROWS_LOOKED_AT and len(texts := pd.Index(cells.iloc[:_ROWS_LOOKED_AT].unique())) == 2:
        is_first, is_second = (cells.eq(text).to_numpy() for text in texts)
        if (is_first | is_second).all():
            return is_second.astype(np.int64), texts
    codes, texts = pd.factorize(cells)
    return codes.astype(np.int64, copy=False), texts


def is_among(cells: "pd.Series[str]", texts: "pd.Series[str]") -> "pd.Series[bool]":
    """Returns whether each cell is one of the texts. pandas' `isin` does the same, but takes seconds for many texts."""
    found = pc.is_in(pa.array(cells, pa.large_string()), pa.array(texts, pa.large_string()))
    return pd.Series(np.asarray(found), cells.index, bool)


def text_buffers(texts: Any) -> Iterator[tuple[NDArray[np.uint8], Ints]]:
    """Yields a column's texts in chunks, each as UTF-8 bytes and the positions at which its texts start and end."""
    for chunk in pa.table({"texts": texts})["texts"].cast(pa.large_string()).chunks:
        _, offsets, content = chunk.buffers()
        bounds = np.frombuffer(offsets, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
        yield np.frombuffer(content or b"", np.uint8), bounds
