"""Reads a Parquet file as a table of text, so that its values are parsed like those of any other file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from turnback.support.files.delimited import Opener
from turnback.support.files.table import Table
from turnback.support.files.text import unpack

BATCH_ROWS = 500_000


def parquet_table(opener: Opener, name: str) -> Table:
    """Returns the file's columns as a Table, without those that hold lists or structures."""

    @contextmanager
    def open_parquet() -> Iterator[pq.ParquetFile]:
        with opener() as stream:
            # Parquet is not read from start to end, so a file inside a zip is unpacked into memory first.
            is_on_disk = isinstance(stream, io.BufferedReader)
            yield pq.ParquetFile(stream if is_on_disk else io.BytesIO(unpack(stream, name)))

    with open_parquet() as file:
        headings = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]

    def blocks(header_row: int, width: int) -> Iterator[pd.DataFrame]:
        with open_parquet() as file:
            first_row = 1
            for batch in file.iter_batches(BATCH_ROWS, columns=headings):
                cells = pa.table([_as_text(column) for column in batch.columns], names=batch.schema.names)
                yield cells.to_pandas().set_axis(pd.RangeIndex(first_row, first_row + len(cells)))
                first_row += len(cells)

    return Table(name, [[heading.strip() for heading in headings]], blocks, is_typed=True, has_own_header=True)


def _as_text(column: pa.Array) -> pa.Array:
    """Returns the column as text. A duration becomes a time of day, and a null an empty text."""
    if pa.types.is_duration(column.type):
        column = column.cast(pa.duration("s"), safe=False).cast(pa.int64()).cast(pa.int32()).cast(pa.time32("s"))
    return column.cast(pa.large_string()).fill_null("")
