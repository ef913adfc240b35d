"""A table of text from a user's file, which knows the row that each value came from."""

import csv
import gzip
import io
import re
import warnings
import zlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from turnback.errors import InputError, did_you_mean
from turnback.files.text import decode, fold, read_bytes, unpack

SEPARATORS = ",;\t|"
HEADER_WITHIN_ROWS = 50
MAX_PARQUET_ROWS = 50_000_000

Value = TypeVar("Value")


@dataclass(frozen=True)
class Sheet:
    """Every cell is trimmed text, and the index is the row number that a spreadsheet would show."""

    name: str
    cells: pd.DataFrame

    def find(self, *spellings: str) -> str | None:
        """The heading that matches one of these, whatever its case, spaces and punctuation."""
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
        column = self.column(heading)
        codes, texts = pd.factorize(column)
        values = []
        for text in texts:
            try:
                values.append(convert(text))
            except ValueError as error:
                self.fail(column == text, f"{column.name}: {error}")
        return pd.Series(values).take(codes).set_axis(column.index)

    def where(self, keep: "pd.Series[bool]") -> "Sheet":
        return replace(self, cells=self.cells[keep])

    def fail(self, wrong: "pd.Series[bool]", message: str) -> NoReturn:
        raise InputError(f"{self.name}, row {wrong.idxmax()}, {message}")


def read_sheet(path: Path, headings: Collection[str]) -> Sheet:
    """A Parquet file, or delimited text that may be gzipped."""
    content = read_bytes(path)
    if content.startswith(b"PAR1"):
        return _parse_parquet(content, path.name)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name}: this is a workbook or a zip. Give its table as CSV or Parquet.")
    if content.startswith(b"\x1f\x8b"):
        try:
            content = unpack(gzip.GzipFile(fileobj=io.BytesIO(content)), path.name)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path.name}: the gzip file is damaged ({error}). Copy it again.") from error
    return parse_sheet(content, path.name, headings)


def parse_sheet(content: bytes, name: str, headings: Collection[str]) -> Sheet:
    """Delimited text. Its header is the early row that holds most of the expected headings."""
    lines = decode(content, name).split("\n", HEADER_WITHIN_ROWS)
    above, separator, header = _find_header(lines[:HEADER_WITHIN_ROWS], headings)
    if not any(header):
        raise InputError(f"{name}: the file is empty. Export it again.")
    first_row = above + 2
    body = io.BytesIO("\n".join([separator * (len(header) + 1), *lines[above + 1 :]]).encode())
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
            cells = pd.read_csv(
                body,
                sep=separator,
                header=None,
                dtype="str",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            ).iloc[1:]
    except pd.errors.ParserError as error:
        number = re.search(r"(line|row) (\d+)", str(error))
        row = f", row {above + int(number[2]) + (number[1] == 'row')}" if number else ""
        raise InputError(f"{name}{row}: {_TOO_MANY_CELLS}") from error
    cells.index = pd.RangeIndex(first_row, first_row + len(cells))
    sheet = _tidy(name, cells, [*header, "", ""])
    last_named = max(at for at, heading in enumerate(header) if heading)
    spilt = cells.iloc[:, last_named + 1 :].apply(lambda column: column.str.strip()).ne("").any(axis=1)
    if spilt.any():
        raise InputError(f"{name}, row {spilt.idxmax()}: {_TOO_MANY_CELLS}")
    return sheet


_TOO_MANY_CELLS = "the cells do not fit the header. Put quotes round values that hold the separator, and close them."


def _find_header(lines: list[str], headings: Collection[str]) -> tuple[int, str, list[str]]:
    wanted = {fold(heading) for heading in headings}
    candidates = [
        (above, separator, [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=separator), [])])
        for above, line in enumerate(lines)
        for separator in SEPARATORS
    ]

    def likeness(candidate: tuple[int, str, list[str]]) -> tuple[int, int]:
        cells = [cell for cell in candidate[2] if cell]
        return len(wanted & set(map(fold, cells))), min(len(cells), 3)

    return max(candidates, key=likeness)


def _parse_parquet(content: bytes, name: str) -> Sheet:
    try:
        file = pq.ParquetFile(io.BytesIO(content))
        if file.metadata.num_rows > MAX_PARQUET_ROWS:
            raise InputError(f"{name}: more than the limit of {MAX_PARQUET_ROWS:,} rows. Split it.")
        table = file.read()
        flat = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
        text = pa.table([table[heading].cast(pa.string()).fill_null("") for heading in flat], names=flat)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise InputError(f"{name}: the Parquet file is damaged ({error}). Copy it again.") from error
    return _tidy(name, text.to_pandas().set_axis(pd.RangeIndex(1, len(text) + 1)), flat)


def _tidy(name: str, cells: pd.DataFrame, header: list[str]) -> Sheet:
    """Trim the cells, and drop unnamed columns, empty rows and repeats of the header."""
    named = {heading: cells.iloc[:, at].str.strip() for at, heading in enumerate(header) if heading}
    if twice := [heading for heading in named if header.count(heading) > 1]:
        raise InputError(f'{name}: two columns are called "{twice[0]}". Rename or remove one.')
    table = pd.DataFrame(named)
    return Sheet(name, table[table.ne("").any(axis=1) & table.ne(list(named)).any(axis=1)])
