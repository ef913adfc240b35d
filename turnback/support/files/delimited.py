"""Delimited text, with any usual separator."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager
from itertools import chain
from typing import IO

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from turnback.errors import InputError
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import TOO_MANY_CELLS, TOP_ROWS, IsHeading, Table, likeness, refuse_if_wide
from turnback.support.files.text import fold, text_blocks

SEPARATORS = ";\t|,"
"""Of two that fit as well, the first is taken: a comma may be a decimal mark."""

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def parse_sheet(content: bytes, name: str, headings: Collection[str]) -> Sheet:
    """Its header is the early row that holds most of the expected headings."""
    wanted = {fold(heading) for heading in headings}

    def is_heading(cell: str) -> bool:
        return fold(cell) in wanted

    return delimited_table(lambda: io.BytesIO(content), name, is_heading).whole(is_heading)


def delimited_table(opener: Opener, name: str, is_heading: IsHeading) -> Table:
    with opener() as stream:
        lines = next(text_blocks(stream, name), b"").split(b"\n", TOP_ROWS)[:TOP_ROWS]
    tops = {separator: [_cells(line, separator) for line in lines] for separator in SEPARATORS}

    def fit(separator: str) -> tuple[int, int]:
        widths = Counter(len(row) for row in tops[separator] if len(row) > 1)
        return max(likeness(row[:100], is_heading)[0] for row in tops[separator]), max(widths.values(), default=0)

    separator = max(SEPARATORS, key=fit)
    top = tops[separator]
    refuse_if_wide(max(map(len, top)), name)

    def blocks(header_row: int) -> Iterator[pd.DataFrame]:
        with opener() as stream:
            texts, row = text_blocks(stream, name), header_row + 2
            below = next(texts).split(b"\n", header_row + 1)[header_row + 1 :]
            for text in filter(None, chain(below, texts)):
                cells = _parse(text, separator, len(top[header_row]), name, row)
                yield cells.set_axis(pd.RangeIndex(row, row + len(cells)))
                row += len(cells)

    return Table(name, top, blocks)


def _cells(line: bytes, separator: str) -> list[str]:
    reader = csv.reader([line[:100_000].decode(errors="ignore")], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _parse(text: bytes, separator: str, width: int, name: str, first_row: int) -> pd.DataFrame:
    """Arrow reads a regular block quickly. pandas takes short rows, and spaces before quotes."""
    names, has_quotes = list(map(str, range(width))), b'"' in text
    try:
        if not has_quotes or (text.count(b'"') % 2 == 0 and f'{separator} "'.encode() not in text):
            table = arrow_csv.read_csv(
                pa.py_buffer(text),
                arrow_csv.ReadOptions(column_names=names, block_size=2**22),
                arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
            )
            return pd.DataFrame(table.to_pandas())
    except pa.ArrowInvalid:
        pass
    body = io.BytesIO(f"{separator * (width + 1)}\n".encode() + text)
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
            options = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}
            return pd.DataFrame(pd.read_csv(body, sep=separator, header=None, dtype="str", **options).iloc[1:])  # type: ignore[call-overload]
    except pd.errors.ParserError as error:
        number = re.search(r"(line|row) (\d+)", str(error))
        row = f", row {first_row - 2 + int(number[2]) + (number[1] == 'row')}" if number else ""
        raise InputError(f"{name}{row}: {TOO_MANY_CELLS}") from None
