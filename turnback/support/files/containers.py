"""Finds the tables in a file by what it holds, whatever its name: text, gzip, zip, Parquet or a workbook."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from turnback.errors import InputError
from turnback.support.files.delimited import Opener, delimited_table
from turnback.support.files.table import IsHeading, Table
from turnback.support.files.text import unpack
from turnback.support.files.workbook import workbook_tables

MAX_UNPACKED_BYTES = 20 * 2**30
MAX_PACKING = 200
"""Tables pack to a twentieth or so. Only a small file may unpack to more than this many times its size."""
SMALL_BYTES = 2**26
MAX_MEMBERS = 10_000
PARQUET_BATCH_ROWS = 500_000
NOT_TABLES = (".md", ".pdf", ".doc", ".docx", ".html", ".json", ".xml", ".yaml", ".dvc", ".png", ".jpg")


def is_hidden(name: str) -> bool:
    """What systems and editors leave beside a user's files."""
    return name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")


def is_document(name: str) -> bool:
    return name.lower().endswith(NOT_TABLES) or name.lower().startswith(("readme", "licen"))


def open_tables(path: Path, name: str, is_heading: IsHeading) -> Iterator[Table]:
    return _tables(lambda: path.open("rb"), name, path.stat().st_size, is_heading, may_be_zip=True)


def _tables(opener: Opener, name: str, size: int, is_heading: IsHeading, may_be_zip: bool) -> Iterator[Table]:
    with _explained(name), opener() as stream:
        start = stream.read(4)
        members = zipfile.ZipFile(stream).infolist() if start == b"PK\x03\x04" else []
        is_workbook = start == b"\xd0\xcf\x11\xe0" or any(
            member.filename in ("[Content_Types].xml", "mimetype") for member in members
        )
        if members:
            _refuse_if_overpacked(sum(member.file_size for member in members), size, name)
        if is_workbook:
            stream.seek(0)
            yield from workbook_tables(unpack(stream, name), name)
            return
    if members:
        if not may_be_zip or len(members) > MAX_MEMBERS:
            raise InputError(f"{name}: a zip may hold {MAX_MEMBERS:,} files, and no other zip. Unpack it.")
        for member in sorted(members, key=lambda member: member.filename):
            parts = PurePosixPath(member.filename).parts
            if not (member.is_dir() or any(map(is_hidden, parts)) or is_document(parts[-1])):
                inner = f"{name}, {member.filename}"
                yield from _tables(
                    partial(_unzipped, opener, member, inner), inner, member.file_size, is_heading, False
                )
    elif start == b"PAR1":
        yield _parquet_table(opener, name)
    else:
        yield delimited_table(
            partial(_gunzipped, opener, name, size) if start[:2] == b"\x1f\x8b" else opener, name, is_heading
        )


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, pa.ArrowException):
        # The library's message is left out, because it may quote the file.
        raise InputError(f"{name}: the file is damaged or locked. Copy it again, without a password.") from None


def _refuse_if_overpacked(unpacked: int, packed: int, name: str) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(SMALL_BYTES, MAX_PACKING * packed)):
        raise InputError(
            f"{name}: it unpacks past the limit of {MAX_UNPACKED_BYTES // 2**30} GB, or of {MAX_PACKING} times its "
            "size. If it is sound, unpack it yourself."
        )


@contextmanager
def _unzipped(opener: Opener, member: zipfile.ZipInfo, name: str) -> Iterator[IO[bytes]]:
    with _explained(name), opener() as stream, zipfile.ZipFile(stream).open(member) as unzipped:
        yield unzipped


@contextmanager
def _gunzipped(opener: Opener, name: str, size: int) -> Iterator[IO[bytes]]:
    class Watched(gzip.GzipFile):
        def read(self, count: Any = -1) -> bytes:
            _refuse_if_overpacked(self.tell(), min(size, stream.tell()), name)
            return super().read(count)

    with _explained(name), opener() as stream:
        yield cast(IO[bytes], Watched(fileobj=stream))


def _parquet_table(opener: Opener, name: str) -> Table:
    @contextmanager
    def opened() -> Iterator[pq.ParquetFile]:
        with _explained(name), opener() as stream:
            yield pq.ParquetFile(stream if isinstance(stream, io.BufferedReader) else io.BytesIO(unpack(stream, name)))

    with opened() as file:
        flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]

    def blocks(header_row: int) -> Iterator[pd.DataFrame]:
        with opened() as file:
            row = 1
            for batch in file.iter_batches(PARQUET_BATCH_ROWS, columns=flat):
                text = pa.table([_as_text(column) for column in batch.columns], names=batch.schema.names)
                yield text.to_pandas().set_axis(pd.RangeIndex(row, row + len(text)))
                row += len(text)

    return Table(name, [[heading.strip() for heading in flat]], blocks, is_typed=True)


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_duration(column.type):
        column = column.cast(pa.duration("s"), safe=False).cast(pa.int64()).cast(pa.int32()).cast(pa.time32("s"))
    return column.cast(pa.large_string()).fill_null("")
