"""Reads JSON and JSON lines as a table of text, with a row for each record.

The records may be the whole document, or lie within a page of a data portal. A field within a field becomes a column.
"""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import pandas as pd

from turnback.errors import InputError
from turnback.support.files.delimited import Opener
from turnback.support.files.table import TOP_ROWS, Table, refuse_if_wide
from turnback.support.files.text import as_utf8, refuse_if_large

MAX_DOCUMENT_BYTES = 2**28
"""The limit for one document, which is held in memory. A file of JSON lines may hold any number of them."""
MAX_LEVELS = 10
BATCH_ROWS = 100_000

_JSON_START = re.compile(rb'\s*(?:\[\s*[\[{\]]|\{\s*["}]|\[\s*"[^"]*"\s*,)')
_ABOUT_THE_RECORDS = {
    *("meta", "metadata", "columns", "fields", "links", "_links", "errors", "geometry", "coordinates", "facet_groups"),
    *("total", "count", "total_count", "nhits", "page", "pages", "per_page", "limit", "offset", "next", "previous"),
}
"""The fields in which portals describe a page of records."""
_PLAIN_NAMES = ("id", "name", "code", "value", "type", "count", "total")
"""An inner field with one of these names says nothing without the outer name, as in station.name."""
_Record = dict[str, str]


def is_json(start: bytes) -> bool:
    """Returns whether a text with these first bytes is JSON, in UTF-8 or UTF-16."""
    return bool(_JSON_START.match(start.translate(None, b"\x00\xef\xbb\xbf\xfe\xff")))


def json_table(opener: Opener, name: str) -> Table:
    """Returns the records as a Table. Its headings are the fields of the first BATCH_ROWS records."""
    first_records = list(islice(_records(opener, name), BATCH_ROWS))
    headings = list(dict.fromkeys(chain.from_iterable(first_records)))
    refuse_if_wide(len(headings), name)

    def blocks(header_row: int, width: int) -> Iterator[pd.DataFrame]:
        records = iter(first_records) if len(first_records) < BATCH_ROWS else _records(opener, name)
        first_row = 1
        while batch := list(islice(records, BATCH_ROWS)):
            if not set(chain.from_iterable(batch)) <= set(headings):
                raise InputError(
                    f"{name}: a record after number {first_row - 1:,} has a field that no earlier one has. Export "
                    "the same fields for all records."
                )
            yield pd.DataFrame(batch, pd.RangeIndex(first_row, first_row + len(batch)), headings, "str").fillna("")
            first_row += len(batch)

    first_rows = ([record.get(heading, "") for heading in headings] for record in first_records[: TOP_ROWS - 1])
    return Table(name, [headings, *first_rows], blocks, is_typed=True, has_own_header=True)


def _records(opener: Opener, name: str) -> Iterator[_Record]:
    """Yields the records of all the file's documents. Lists of values take their fields from the first list."""
    fields: list[str] | None = None
    for document in _documents(opener, name):
        fields = _declared_fields(document) or fields
        for row in _rows_within(document, name):
            if isinstance(row, dict):
                yield _flatten(row, name)
            elif fields is None:
                fields = list(map(str, row))
            elif len(row) == len(fields):
                yield _flatten(dict(zip(fields, row, strict=True)), name)
            else:
                raise InputError(f"{name}: its lists of values differ in length. Export it again, or as CSV.")


def _documents(opener: Opener, name: str) -> Iterator[Any]:
    """Yields the document of each line, or else the one document that the whole file is."""
    lines = enumerate(_lines(opener, name), 1)
    number, first_line = next((number, line) for number, line in lines if line.strip())
    try:
        document = _parse(first_line, name, number)
    except InputError:
        text = bytearray(first_line)
        for _, line in lines:
            text += b"\n" + line
            refuse_if_large(len(text), name, MAX_DOCUMENT_BYTES)
        document = _parse(bytes(text), name, number)
    yield document
    yield from (_parse(line, name, number) for number, line in lines if line.strip())


def _lines(opener: Opener, name: str) -> Iterator[bytes]:
    with opener() as stream:
        rest = b""
        for block in as_utf8(stream, name):
            *whole_lines, rest = (rest + block).split(b"\n")
            refuse_if_large(len(rest), name, MAX_DOCUMENT_BYTES)
            yield from whole_lines
        yield rest


def _parse(text: bytes, name: str, first_line: int) -> Any:
    try:
        return json.loads(text, parse_int=str, parse_float=_plain_number, parse_constant=lambda _: "", strict=False)
    except json.JSONDecodeError as error:
        place = f"line {first_line + error.lineno - 1}, column {error.colno}"
        raise InputError(f"{name}, {place}: the JSON is broken there. Export it again.") from None
    except RecursionError:
        raise _too_deep_error(name) from None


def _plain_number(text: str) -> str:
    return text.removesuffix(".0")


def _declared_fields(document: Any) -> list[str] | None:
    """Returns the names that a page gives to the values in its lists, under "columns" or "fields", or None."""
    while isinstance(document, dict):
        columns = document.get("columns") or document.get("fields")
        if isinstance(columns, list):
            return [
                str(column.get("name", column.get("id")) if isinstance(column, dict) else column) for column in columns
            ]
        document = document.get("meta") or document.get("view") or document.get("result")
    return None


def _rows_within(document: Any, name: str) -> list[Any]:
    """Returns the records of a document. A document without a list of records is itself a record.

    A record also gets the plain fields of the objects round it, since those may name its station or its day.
    """

    def rows(node: Any, around: dict[str, Any], level: int) -> list[Any]:
        if level > MAX_LEVELS:
            raise _too_deep_error(name)
        if isinstance(node, list):
            if not all(isinstance(item, dict | list) for item in node):
                return [node]
            return [
                row for item in node for row in ([item] if isinstance(item, list) else rows(item, around, level + 1))
            ]
        lists = {key: value for key, value in node.items() if _holds_records(value) and key not in _ABOUT_THE_RECORDS}
        if not lists:
            return [around | node]
        plain = {key: value for key, value in node.items() if isinstance(value, str) and key not in _ABOUT_THE_RECORDS}
        # Several lists, such as one of entries and one of exits, are told apart by a column of their names.
        names = {key: {f"list {level + 1}": key} if len(lists) > 1 else {} for key in lists}
        return [row for key, inner in lists.items() for row in rows(inner, around | plain | names[key], level + 1)]

    return rows(document, {}, 0) if isinstance(document, dict | list) else []


def _holds_records(value: Any, level: int = 0) -> bool:
    if isinstance(value, dict):
        inner = (inner for key, inner in value.items() if key not in _ABOUT_THE_RECORDS)
        return level < MAX_LEVELS and any(_holds_records(item, level + 1) for item in inner)
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def _flatten(record: dict[str, Any], name: str, level: int = 0) -> _Record:
    """Returns a record's fields as text. An inner field keeps its own name, unless another field has that name."""
    if level > MAX_LEVELS:
        raise _too_deep_error(name)
    flat = {key: str(value).strip() for key, value in record.items() if isinstance(value, str | bool)}
    for key, value in record.items():
        if isinstance(value, dict):
            for inner_key, text in _flatten(value, name, level + 1).items():
                flat[f"{key}.{inner_key}" if inner_key in flat or inner_key in _PLAIN_NAMES else inner_key] = text
        elif value is None:
            flat[key] = ""
        elif isinstance(value, list):
            flat[key] = " ".join(item for item in value if isinstance(item, str))
    return flat


def _too_deep_error(name: str) -> InputError:
    return InputError(f"{name}: its JSON is nested past the limit of {MAX_LEVELS} levels. Export it as a flat list.")
