"""Bytes to text, and text to a form in which names can be compared."""

import codecs
import unicodedata
from gzip import GzipFile
from pathlib import Path
from typing import IO

from charset_normalizer import from_bytes

from turnback.errors import InputError

MAX_FILE_BYTES = 2**30
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        refuse_if_large(path.stat().st_size, path.name, limit)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def unpack(stream: IO[bytes] | GzipFile, name: str) -> bytes:
    """Read a compressed stream, whose true size shows only as it is read."""
    content = stream.read(MAX_FILE_BYTES + 1)
    refuse_if_large(len(content), name, MAX_FILE_BYTES)
    return content


def refuse_if_large(size: int, name: str, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"{name}: larger than the limit of {limit // 2**20:,} MB. Split it, or leave out a part.")


def decode(content: bytes, name: str) -> str:
    """The text of a file in any usual encoding, with plain line ends."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = "\0"
    text = text.rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{name}: this is not text in a known encoding. Save it as UTF-8 text.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Western code pages are the most common, and detection often mistakes them on a few accents."""
    foreign = [line for line in content[: 2**22].splitlines() if not line.isascii()]
    sample = b"\n".join(dict.fromkeys(foreign))[: 2**16]
    high = [byte > 127 for byte in sample]
    in_runs = sum(all(high[at : at + 3]) for at in range(len(high) - 2))
    guess = from_bytes(sample).best() if in_runs > sum(high) / 4 else None
    return guess.encoding if guess else "cp1252"


def fold(name: str) -> str:
    """A name without its letter case, Latin accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(c for c in letters if unicodedata.category(c)[0] in "LNM" and not "\u0300" <= c <= "\u036f") or name
