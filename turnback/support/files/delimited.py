"""Reads delimited text, such as CSV, with any usual separator."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, suppress
from itertools import chain
from typing import IO

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from turnback.errors import InputError
from turnback.support.files.sheet import Sheet
from turnback.support.files.table import TOO_MANY_CELLS, TOP_ROWS, IsHeading, Table, header_score, refuse_if_wide
from turnback.support.files.text import IsKnown, fold, text_blocks

SEPARATORS = ";\t|,"
"""Of two separators that fit equally well, the first is taken. The comma is last, since it may be a decimal mark."""
_LONGEST_TOP_LINE_BYTES = 100_000
_CELLS_SCORED = 100
_WRAPPED_LINE = re.compile(rb'"[^"]*+(?:""[^"]*+)*+"[;,]*')

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
"""Opens a file's bytes from their start. A table is opened more than once."""


def parse_sheet(content: bytes, name: str, headings: Collection[str]) -> Sheet:
    """Returns all the rows of delimited text, as `parse_blocks` reads them."""
    return Sheet(name, pd.concat(block.cells for block in parse_blocks(lambda: io.BytesIO(content), name, headings)))


def parse_blocks(opener: Opener, name: str, headings: Collection[str]) -> Iterator[Sheet]:
    """Yields the rows of delimited text in blocks. The header is the early row with most of the expected headings."""
    expected = {fold(heading) for heading in headings}

    def is_heading(cell: str) -> bool:
        return fold(cell) in expected

    return delimited_table(opener, name, is_heading).plain_sheets(is_heading)


def delimited_table(opener: Opener, name: str, is_heading: IsHeading, is_known: IsKnown | None = None) -> Table:
    """Returns the text as a Table, split at the separator that best fits its first lines."""
    with opener() as stream:
        lines = next(text_blocks(stream, name, is_known), b"").split(b"\n", TOP_ROWS)[:TOP_ROWS]
    is_wrapped = _has_quotes_round_whole_lines(lines)
    if is_wrapped:
        lines = list(map(_unwrap, lines))
    tops = {separator: [_split_line(line, separator) for line in lines] for separator in SEPARATORS}
    separator = max(SEPARATORS, key=lambda candidate: _separator_score(tops[candidate], is_heading))
    top = tops[separator]
    refuse_if_wide(max(map(len, top)), name)

    def blocks(header_row: int, width: int) -> Iterator[pd.DataFrame]:
        with opener() as stream:
            texts = text_blocks(stream, name, is_known)
            below_header = next(texts).split(b"\n", header_row + 1)[header_row + 1 :]
            first_row = header_row + 2
            for text in filter(None, chain(below_header, texts)):
                cells = _parse_block(_unwrap(text) if is_wrapped else text, separator, width, name, first_row)
                yield cells.set_axis(pd.RangeIndex(first_row, first_row + len(cells)))
                first_row += len(cells)

    return Table(name, top, blocks)


def _has_quotes_round_whole_lines(lines: list[bytes]) -> bool:
    """Returns whether each line is one quoted cell with separators in it, as when a spreadsheet did not split them."""
    filled = [line for line in lines if line.strip()]
    return len(filled) > 1 and all(_WRAPPED_LINE.fullmatch(line) and re.search(rb"[;,\t|]", line) for line in filled)


def _unwrap(text: bytes) -> bytes:
    return re.sub(rb'(?m)^"|"[;,]*$', b"", text).replace(b'""', b'"')


def _split_line(line: bytes, separator: str) -> list[str]:
    text = line[:_LONGEST_TOP_LINE_BYTES].decode(errors="ignore")
    return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])]


def _separator_score(rows: list[list[str]], is_heading: IsHeading) -> tuple[int, int]:
    """Returns how well a separator has split the rows: the most headings in a row, then the most rows of one width."""
    most_headings = max(header_score(row[:_CELLS_SCORED], is_heading)[0] for row in rows)
    rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
    return most_headings, max(rows_by_width.values(), default=0)


def _parse_block(text: bytes, separator: str, width: int, name: str, first_row: int) -> pd.DataFrame:
    """Returns the cells of a block of rows, under a header of `width` cells.

    Arrow is quick, but needs regular rows. pandas also takes short rows, and spaces before quotes.
    """
    has_quotes = b'"' in text
    if not has_quotes or (text.count(b'"') % 2 == 0 and f'{separator} "'.encode() not in text):
        with suppress(pa.ArrowInvalid):
            return _parse_with_arrow(text, separator, width, has_quotes)
    return _parse_with_pandas(text, separator, width, name, first_row)


def _parse_with_arrow(text: bytes, separator: str, width: int, has_quotes: bool) -> pd.DataFrame:
    names = list(map(str, range(width)))
    table = arrow_csv.read_csv(
        pa.py_buffer(text),
        arrow_csv.ReadOptions(column_names=names, block_size=2**22),
        arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
    )
    return pd.DataFrame(table.to_pandas())


def _parse_with_pandas(text: bytes, separator: str, width: int, name: str, first_row: int) -> pd.DataFrame:
    # pandas takes the width from the first row. An empty row is put there, with room for two cells too many.
    padded = io.BytesIO(f"{separator * (width + 1)}\n".encode() + text)
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
            cells = pd.read_csv(
                padded,
                sep=separator,
                header=None,
                dtype="str",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except pd.errors.ParserError as error:
        place = name
        if match := re.search(r"(line|row) (\d+)", str(error)):
            # pandas counts its "lines" from 1 and its "rows" from 0. Both include the empty row.
            rows_into_block = int(match[2]) - (2 if match[1] == "line" else 1)
            place = f"{name}, row {first_row + rows_into_block}"
        raise InputError(f"{place}: {TOO_MANY_CELLS}") from None
    return cells.iloc[1:]
