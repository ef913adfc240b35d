"""Bytes to text, and text to a form in which names can be compared."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from charset_normalizer import from_bytes

from turnback.errors import InputError

MAX_FILE_BYTES = 2**30
BLOCK_BYTES = 2**24
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
STRAY_BYTES = "turnback.western"
"""UTF-8 with a row pasted in from elsewhere."""
codecs.register_error(STRAY_BYTES, lambda error: _western(cast(UnicodeDecodeError, error)))


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        refuse_if_large(path.stat().st_size, path.name, limit)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def unpack(stream: IO[bytes], name: str) -> bytes:
    """Read a compressed stream, whose true size shows only as it is read."""
    content = stream.read(MAX_FILE_BYTES + 1)
    refuse_if_large(len(content), name, MAX_FILE_BYTES)
    return content


def refuse_if_large(size: int, name: str, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"{name}: larger than the limit of {limit // 2**20:,} MB. Split it, or leave out a part.")


def decode(content: bytes, name: str) -> str:
    """The text of a file in any usual encoding, with plain line ends."""
    return b"".join(text_blocks(io.BytesIO(content), name)).decode()


def text_blocks(stream: IO[bytes], name: str) -> Iterator[bytes]:
    """The same as UTF-8, in blocks that end where a row of a table does."""
    rest = b""
    for block in _as_utf8(stream, name):
        text = rest + block
        end = _end_of_last_row(text) if len(text) >= BLOCK_BYTES // 8 else 0
        if end:
            yield _tidied(text[:end], name)
        elif len(text) > 2 * BLOCK_BYTES:
            raise InputError(f"{name}: a row is longer than {BLOCK_BYTES // 2**20} MB. Look for a quote that is open.")
        rest = text[end:]
    if rest:
        yield _tidied(rest.rstrip(b"\x1a"), name)


def _as_utf8(stream: IO[bytes], name: str) -> Iterator[bytes]:
    block = stream.read(BLOCK_BYTES)
    encoding = _wide_encoding(block)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    try:
        while block:
            if not encoding and not block.isascii():
                # The first accent settles whether this is UTF-8 or a code page.
                encoding = "utf-8" if _is_utf8(block) else _code_page(block, name)
                decoder = codecs.getincrementaldecoder(encoding)(STRAY_BYTES if encoding == "utf-8" else "strict")
            yield decoder.decode(block).replace("\ufeff", "").encode() if encoding else block
            block = stream.read(BLOCK_BYTES)
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise _not_text(name) from None


def _end_of_last_row(text: bytes) -> int:
    end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -2) + 1
    for _ in range(100):
        if b'"' not in text or text.count(b'"', 0, end) % 2 == 0:
            return end
        end = text.rfind(b"\n", 0, text.rfind(b'"', 0, end)) + 1
    return 0


def _tidied(text: bytes, name: str) -> bytes:
    if b"\0" in text:
        raise _not_text(name)
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _not_text(name: str) -> InputError:
    return InputError(f"{name}: this is not text in a known encoding. Save it as UTF-8 text.")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _is_utf8(block: bytes) -> bool:
    """Whether at least half of its accents are."""
    text = block.decode(errors="replace")
    return 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", errors="ignore"))


def _western(error: UnicodeDecodeError) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252"), error.end


def _code_page(content: bytes, name: str) -> str:
    """Western code pages are the most common, and detection often mistakes them on a few accents."""
    foreign = [line for line in content.splitlines() if not line.isascii()]
    sample = b"\n".join(dict.fromkeys(foreign))[: 2**16]
    high = [byte > 127 for byte in sample]
    in_runs = sum(all(high[at : at + 3]) for at in range(len(high) - 2))
    guesses = list(from_bytes(sample)) if in_runs > sum(high) / 4 else []
    if len(guesses) > 1 and len({(guess.chaos, guess.coherence) for guess in guesses[:2]}) == 1:
        either = " or ".join(guess.encoding for guess in guesses[:2])
        raise InputError(f"{name}: its encoding could be {either}, and too little text says which. Save it as UTF-8.")
    return guesses[0].encoding if guesses else "cp1252"


def fold(name: str) -> str:
    """A name without its letter case, Latin accents, spaces and punctuation."""
    if name.isascii():
        return re.sub("[^a-z0-9]", "", name.lower()) or name
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(c for c in letters if unicodedata.category(c)[0] in "LNM" and not "\u0300" <= c <= "\u036f") or name
