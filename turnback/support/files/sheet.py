"""A table of text from a user's file, which knows the row that each value came from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn, TypeVar

import pandas as pd

from turnback.errors import InputError, did_you_mean
from turnback.support.arrays import Flags
from turnback.support.files.quoting import explain_safely, may_quote_column
from turnback.support.files.text import fold

Value = TypeVar("Value")


@dataclass(frozen=True)
class Sheet:
    """Every cell is trimmed text, and the index is the row number that a spreadsheet would show."""

    name: str
    cells: pd.DataFrame
    safe_labels: Mapping[str, str] | None = None
    """What errors call each column, if the file may hold card numbers. Errors then quote a cell only if it is safe."""

    def find(self, *spellings: str) -> str | None:
        """The heading that matches one of these, whatever its case, spaces and punctuation."""
        if spellings[0] in self.cells.columns:
            return spellings[0]
        wanted = {fold(spelling) for spelling in spellings}
        found = [heading for heading in self.cells.columns if fold(heading) in wanted]
        if len(found) > 1:
            raise InputError(f'{self.name}: both "{found[0]}" and "{found[1]}" could be "{spellings[0]}". Rename one.')
        return found[0] if found else None

    def column(self, heading: str) -> "pd.Series[str]":
        found = self.find(heading)
        if found is None:
            hint = did_you_mean(heading, self.cells.columns) or " Add it."
            raise InputError(f'{self.name}: no column "{heading}" among {", ".join(self.cells.columns)}.{hint}')
        return self.cells[found]

    def optional(self, heading: str) -> "pd.Series[str]":
        return self.column(heading) if self.find(heading) else pd.Series("", index=self.cells.index, dtype="str")

    def parse(self, heading: str, convert: Callable[[str], Value]) -> "pd.Series[Any]":
        """Convert each distinct value once. A ValueError becomes an error that names the value's first row."""
        codes, texts = pd.factorize(self.column(heading))
        return pd.Series(self.each(heading, texts, convert)).take(codes).set_axis(self.cells.index)

    def each(self, heading: str, texts: Any, convert: Callable[[str], Value]) -> list[Value]:
        values = []
        for text in texts.tolist():
            try:
                values.append(convert(text))
            except ValueError as error:
                self.fail(self.column(heading) == text, self._explain(error, heading, text))
        return values

    def _explain(self, error: ValueError, heading: str, text: str) -> str:
        """Returns the column's name and what is wrong with one of its cells."""
        if self.safe_labels is None:
            return f"{self.find(heading)}: {error}"
        is_quotable = may_quote_column(heading, self.column(heading).unique().tolist())
        return f"{self.safe_labels[heading]}: {explain_safely(error, text, is_quotable)}"

    def where(self, keep: "pd.Series[bool] | Flags") -> "Sheet":
        return replace(self, cells=self.cells[keep])

    def fail(self, wrong: "pd.Series[bool]", message: str) -> NoReturn:
        raise InputError(f"{self.name}, row {wrong.idxmax()}, {message}") from None
