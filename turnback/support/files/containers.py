"""Finds the tables in a file. Its first bytes, not its name, say what kind of file it is."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import pyarrow as pa

from turnback.errors import InputError
from turnback.support.files.delimited import Opener, delimited_table
from turnback.support.files.json_rows import is_json, json_table
from turnback.support.files.parquet import parquet_table
from turnback.support.files.table import IsHeading, Table
from turnback.support.files.text import IsKnown, unpack
from turnback.support.files.workbook import workbook_tables

MAX_UNPACKED_BYTES = 20 * 2**30
MAX_PACKING_RATIO = 200
"""A file may unpack to this many times its size. Real tables unpack to about twenty times theirs."""
ANY_RATIO_UP_TO_BYTES = 2**26
"""MAX_PACKING_RATIO does not hold for a file that unpacks to no more than this."""
MAX_ZIP_MEMBERS = 10_000
DOCUMENT_SUFFIXES = (".md", ".pdf", ".doc", ".docx", ".html", ".xml", ".yaml", ".dvc", ".png", ".jpg")

_TextTable = Callable[[Opener, str], Table]
"""Reads a text under a name as a table."""
_JSON_SHOWS_WITHIN_BYTES = 1024
_ZIP_START = b"PK\x03\x04"
_GZIP_START = b"\x1f\x8b"
_PARQUET_START = b"PAR1"
_XLS_START = b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = ("[Content_Types].xml", "mimetype")
"""A zip with one of these members is an .xlsx or an .ods file."""


def is_hidden(name: str) -> bool:
    """Returns whether a file or a folder is one that systems and editors leave beside a user's files."""
    return name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")


def is_document(name: str) -> bool:
    """Returns whether a file's name shows that it is no table, as with a README, a licence or a picture."""
    return name.lower().endswith(DOCUMENT_SUFFIXES) or name.lower().startswith(("readme", "licen"))


def open_tables(path: Path, name: str, is_heading: IsHeading, is_known: IsKnown | None = None) -> Iterator[Table]:
    """Yields the file's tables: one for each sheet of a workbook and each member of a zip, and otherwise just one.

    `name` is what messages call the file. `is_heading` helps to find the separator of a text, and `is_known` its
    encoding.
    """

    def text_table(opener: Opener, table_name: str) -> Table:
        with opener() as stream:
            start = stream.read(_JSON_SHOWS_WITHIN_BYTES)
        if is_json(start):
            return json_table(opener, table_name)
        return delimited_table(opener, table_name, is_heading, is_known)

    return _tables(lambda: path.open("rb"), name, path.stat().st_size, text_table, may_be_zip=True)


def _tables(opener: Opener, name: str, size: int, text_table: _TextTable, may_be_zip: bool) -> Iterator[Table]:
    with _open_checked(opener, name) as stream:
        start = stream.read(4)
        members = zipfile.ZipFile(stream).infolist() if start == _ZIP_START else []
        if members:
            _refuse_if_overpacked(sum(member.file_size for member in members), size, name)
        if start == _XLS_START or any(member.filename in _WORKBOOK_MEMBERS for member in members):
            stream.seek(0)
            yield from workbook_tables(unpack(stream, name), name)
            return
    if members:
        if not may_be_zip or len(members) > MAX_ZIP_MEMBERS:
            raise InputError(f"{name}: a zip may hold {MAX_ZIP_MEMBERS:,} files, and no other zip. Unpack it.")
        yield from _tables_in_zip(opener, name, members, text_table)
    elif start == _PARQUET_START:
        yield parquet_table(partial(_open_checked, opener, name), name)
    elif start.startswith(_GZIP_START):
        yield text_table(partial(_open_gzip, opener, name, size), name)
    else:
        yield text_table(opener, name)


def _tables_in_zip(
    opener: Opener, name: str, members: list[zipfile.ZipInfo], text_table: _TextTable
) -> Iterator[Table]:
    for member in sorted(members, key=lambda member: member.filename):
        parts = PurePosixPath(member.filename).parts
        if member.is_dir() or any(map(is_hidden, parts)) or is_document(parts[-1]):
            continue
        member_name = f"{name}, {member.filename}"
        member_opener = partial(_open_zip_member, opener, member, member_name)
        yield from _tables(member_opener, member_name, member.file_size, text_table, may_be_zip=False)


def _refuse_if_overpacked(unpacked_bytes: int, packed_bytes: int, name: str) -> None:
    """Raises an InputError for a file that unpacks to so much that it could fill the memory or the disk."""
    if unpacked_bytes > min(MAX_UNPACKED_BYTES, max(ANY_RATIO_UP_TO_BYTES, MAX_PACKING_RATIO * packed_bytes)):
        raise InputError(
            f"{name}: it unpacks past the limit of {MAX_UNPACKED_BYTES // 2**30} GB, or of {MAX_PACKING_RATIO} times "
            "its size. If you trust the file, unpack it yourself."
        )


@contextmanager
def _open_checked(opener: Opener, name: str) -> Iterator[IO[bytes]]:
    """Opens the file. While it is open, a library's error about a damaged file becomes an InputError."""
    try:
        with opener() as stream:
            yield stream
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, pa.ArrowException):
        # The library's message is left out, because it may quote the file.
        raise InputError(f"{name}: the file is damaged or locked. Copy it again, without a password.") from None


@contextmanager
def _open_zip_member(opener: Opener, member: zipfile.ZipInfo, name: str) -> Iterator[IO[bytes]]:
    with _open_checked(opener, name) as stream, zipfile.ZipFile(stream).open(member) as unzipped:
        yield unzipped


@contextmanager
def _open_gzip(opener: Opener, name: str, size: int) -> Iterator[IO[bytes]]:
    class LimitedGzipFile(gzip.GzipFile):
        """Checks the limits at each read, since gzip does not reliably state its unpacked size."""

        def read(self, count: Any = -1) -> bytes:
            _refuse_if_overpacked(self.tell(), min(size, stream.tell()), name)
            return super().read(count)

    with _open_checked(opener, name) as stream:
        yield cast(IO[bytes], LimitedGzipFile(fileobj=stream))
