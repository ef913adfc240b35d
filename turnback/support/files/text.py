"""Turns the bytes of a file into UTF-8 text, whatever their encoding, and folds names so that they can be compared."""

import codecs
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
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
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1254", "cp1251", "cp1253", "cp949", "gb18030", "cp950", "cp932", "cp874", "cp1255"),
    *("cp1256", "cp850", "mac_roman"),
)
"""The encodings that are tried against known words. Of two that fit equally well, the first is taken."""
CELLS_TRIED = 200
IsKnown = Callable[[str], bool]
"""Returns whether a cell is a word that the caller expects, such as a heading or a station's name."""
STRAY_BYTES = "turnback.western"
"""The name of a handler of decoding errors, for UTF-8 into which a row was pasted from a Western code page."""
codecs.register_error(STRAY_BYTES, lambda error: _decode_as_western(cast(UnicodeDecodeError, error)))


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Returns the file's content. Raises an InputError if it cannot be read, or has more than `limit` bytes."""
    try:
        refuse_if_large(path.stat().st_size, path.name, limit)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def unpack(stream: IO[bytes], name: str) -> bytes:
    """Returns all of a compressed stream. Raises an InputError if it unpacks to more than MAX_FILE_BYTES."""
    content = stream.read(MAX_FILE_BYTES + 1)
    refuse_if_large(len(content), name, MAX_FILE_BYTES)
    return content


def refuse_if_large(size: int, name: str, limit: int = MAX_FILE_BYTES) -> None:
    """Raises an InputError if a file of `size` bytes is above the limit."""
    if size > limit:
        raise InputError(f"{name}: larger than the limit of {limit // 2**20:,} MB. Split it, or leave out a part.")


def decode(content: bytes, name: str) -> str:
    """Returns the text of a file in any usual encoding, with every line ending in a line feed."""
    return b"".join(text_blocks(io.BytesIO(content), name)).decode()


def text_blocks(stream: IO[bytes], name: str, is_known: IsKnown | None = None) -> Iterator[bytes]:
    """Yields the text of a stream in any usual encoding as UTF-8, in blocks that end where a row of a table ends."""
    rest = b""
    for block in as_utf8(stream, name, is_known):
        text = rest + block
        end = _end_of_last_row(text) if len(text) >= BLOCK_BYTES // 8 else 0
        if end:
            yield _with_plain_line_ends(text[:end], name)
        elif len(text) > 2 * BLOCK_BYTES:
            raise InputError(f"{name}: a row is longer than {BLOCK_BYTES // 2**20} MB. Look for a quote that is open.")
        rest = text[end:]
    if rest:
        # Old Windows programs end a file with Ctrl-Z.
        yield _with_plain_line_ends(rest.rstrip(b"\x1a"), name)


def as_utf8(stream: IO[bytes], name: str, is_known: IsKnown | None = None) -> Iterator[bytes]:
    """Yields the stream's blocks as UTF-8 without byte-order marks. Raises an InputError if the stream is no text."""
    block = stream.read(BLOCK_BYTES)
    encoding = _utf16_or_utf32(block)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    try:
        while block:
            if not encoding and not block.isascii():
                # The first accent settles whether this is UTF-8 or a code page.
                encoding = "utf-8" if _is_utf8(block) else _guess_code_page(block, name, is_known)
                decoder = codecs.getincrementaldecoder(encoding)(STRAY_BYTES if encoding == "utf-8" else "strict")
            yield decoder.decode(block).replace("\ufeff", "").encode() if encoding else block
            block = stream.read(BLOCK_BYTES)
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise _not_text_error(name) from None


def _end_of_last_row(text: bytes) -> int:
    """Returns the position after the last line end that is not inside quotes, or 0 if none is found."""
    end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -2) + 1
    for _ in range(100):
        if b'"' not in text or text.count(b'"', 0, end) % 2 == 0:
            return end
        end = text.rfind(b"\n", 0, text.rfind(b'"', 0, end)) + 1
    return 0


def _with_plain_line_ends(text: bytes, name: str) -> bytes:
    """Returns the text with line feeds as its only line ends. Raises an InputError if it holds a zero byte."""
    if b"\0" in text:
        raise _not_text_error(name)
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _not_text_error(name: str) -> InputError:
    return InputError(f"{name}: this is not text in a known encoding. Save it as UTF-8 text.")


def _utf16_or_utf32(content: bytes) -> str | None:
    """Returns the name of the content's encoding if that is UTF-16 or UTF-32, and otherwise None."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that each ASCII character has.
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _is_utf8(block: bytes) -> bool:
    """Returns whether at least half of the block's characters beyond ASCII are valid UTF-8."""
    text = block.decode(errors="replace")
    non_ascii_count = len(text) - len(text.encode("ascii", errors="ignore"))
    invalid_count = text.count("\ufffd") - block.count("\ufffd".encode())
    return 2 * invalid_count <= non_ascii_count


def _decode_as_western(error: UnicodeDecodeError) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252"), error.end


def _guess_code_page(content: bytes, name: str, is_known: IsKnown | None) -> str:
    """Returns the encoding of text that is not UTF-8. Raises an InputError if two encodings fit equally well.

    The code page in which most cells are known words is taken. Failing that, the encoding is detected, but only if the
    bytes beyond ASCII come in runs, as in other scripts. Western text has lone accents, on which detection often errs,
    so such text is taken to be in the Western code page.
    """
    non_ascii_lines = [line for line in content.splitlines() if not line.isascii()]
    sample = b"\n".join(dict.fromkeys(non_ascii_lines))[: 2**16]
    if is_known:
        known_cells = {page: _count_known_cells(sample, page, is_known) for page in CODE_PAGES}
        if any(known_cells.values()):
            return max(CODE_PAGES, key=known_cells.__getitem__)
    is_non_ascii = [byte > 127 for byte in sample]
    runs_of_three = sum(all(is_non_ascii[at : at + 3]) for at in range(len(sample) - 2))
    guesses = list(from_bytes(sample)) if runs_of_three > sum(is_non_ascii) / 4 else []
    if len(guesses) > 1 and len({(guess.chaos, guess.coherence) for guess in guesses[:2]}) == 1:
        either = " or ".join(guess.encoding for guess in guesses[:2])
        raise InputError(f"{name}: its encoding could be {either}, and too little text says which. Save it as UTF-8.")
    return guesses[0].encoding if guesses else "cp1252"


def _count_known_cells(sample: bytes, encoding: str, is_known: IsKnown) -> int:
    """Returns the number of distinct cells with letters beyond ASCII that are known words in this encoding."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeError:
        return 0
    cells = dict.fromkeys(cell.strip() for cell in re.split(r'[,;|"\t\n]', text) if not cell.isascii())
    has_letters = (cell for cell in list(cells)[:CELLS_TRIED] if any(c.isalpha() and not c.isascii() for c in cell))
    return sum(map(is_known, has_letters))


def fold(name: str) -> str:
    """Returns a name without its letter case, Latin accents, spaces and punctuation, or unchanged if it has no more."""
    if name.isascii():
        return re.sub("[^a-z0-9]", "", name.lower()) or name
    return "".join(filter(_is_kept_in_fold, unicodedata.normalize("NFKD", name).casefold())) or name


def _is_kept_in_fold(character: str) -> bool:
    """Returns True for letters, digits and the marks that scripts such as Kannada need, but not for Latin accents."""
    is_latin_accent = "\u0300" <= character <= "\u036f"
    return unicodedata.category(character)[0] in "LNM" and not is_latin_accent
