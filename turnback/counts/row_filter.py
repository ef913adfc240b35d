"""Applies the settings `fill_down`, `keep_rows` and `drop_rows` to the rows of a table."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from turnback.settings import TableSettings
from turnback.support.arrays import Flags
from turnback.support.files.sheet import Sheet
from turnback.support.files.text import fold


def filled_down(sheets: Iterable[Sheet], headings: list[str]) -> Iterator[Sheet]:
    """Yields the blocks of a table, in which each empty cell of these columns repeats the cell above."""
    last = dict.fromkeys(headings, "")
    for sheet in sheets:
        if headings and len(sheet.cells):
            cells = sheet.cells[headings]
            cells = cells.where(cells != "").ffill().fillna(last)
            last = {heading: cells[heading].iloc[-1] for heading in headings}
            sheet = replace(sheet, cells=sheet.cells.assign(**{heading: cells[heading] for heading in headings}))
        yield sheet


def is_filtered_out(cells: pd.DataFrame, settings: TableSettings) -> Flags:
    """Returns whether `keep_rows` or `drop_rows` leaves each row out. Case and punctuation do not matter."""
    is_out = np.zeros(len(cells), dtype=bool)
    for heading, values in settings.keep_rows.items():
        is_out |= ~_has_any(cells[heading], values)
    for heading, values in settings.drop_rows.items():
        is_out |= _has_any(cells[heading], values)
    return is_out


def _has_any(cells: "pd.Series[str]", values: list[str]) -> Flags:
    codes, texts = pd.factorize(cells)
    wanted = set(map(fold, values))
    return np.array([fold(text) in wanted for text in texts.tolist()], dtype=bool)[codes]
