"""Settles how a table writes its numbers and dates, where one cell leaves that open, as 1.234 and 01/02/2025 do."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import pandas as pd

from turnback.settings import TableSettings
from turnback.support.files.dates import DateOrder, date_order, needs_date_order
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import Table
from turnback.support.files.values import decimal_mark, needs_decimal_mark

_Convention = TypeVar("_Convention")


class TableNotation:
    """A table's decimal mark, and its order of day and month. Each comes from a setting, or else from the values."""

    def __init__(self, table: Table, header_row: int, settings: TableSettings) -> None:
        self._table = table
        self._header_row = header_row
        self._settings = settings
        self._settled: dict[str, object] = {}

    def decimal_mark(self, sheet: Sheet, heading: str, count_headings: list[str]) -> str | None:
        """Returns the decimal mark for one column of a block of rows, or None if nothing shows it.

        `count_headings` are all the columns of counts, any of which may show the mark.
        """
        if self._settings.decimal and not self._table.is_typed:
            return self._settings.decimal
        mark = self._settle("decimal", sheet.column(heading).unique(), decimal_mark, needs_decimal_mark, count_headings)
        return mark or ("." if self._table.is_typed else None)

    def date_order(self, texts: Any, heading: str) -> DateOrder | None:
        """Returns the order of day and month for these distinct texts of a column, or None if nothing shows it."""
        return self._settings.date_order or self._settle("order", texts, date_order, needs_date_order, [heading])

    def _settle(
        self,
        question: str,
        texts: Any,
        infer: Callable[[Any], _Convention | None],
        needs_answer: Callable[[str], bool],
        headings: list[str],
    ) -> _Convention | None:
        """Returns what `infer` makes of the texts, and keeps that answer for the rest of the table.

        If the texts need an answer and do not show one, the table's columns `headings` are searched from the top.
        """
        if question not in self._settled:
            answer = infer(texts)
            if answer is None and not any(map(needs_answer, texts)):
                return None
            answers_by_block = (
                infer(pd.concat([sheet.cells[heading] for heading in headings]).unique())
                for sheet in self._table.sheets(self._header_row)
            )
            self._settled[question] = answer or next(filter(None, answers_by_block), None)
        return cast(_Convention | None, self._settled[question])
