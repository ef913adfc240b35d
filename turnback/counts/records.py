"""Records: the one form into which every shape of counts is read.

A record is a number of passengers in a period of a service day: at a station's gates, between two stations, or, for a
profile, at no station.
"""

from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnback.model.counts import DAY_TYPES
from turnback.support.arrays import Ints
from turnback.support.compiled import kernel
from turnback.support.files.sheet import text_buffers

ENTRY, EXIT, JOURNEY_AT_ENTRY, JOURNEY_AT_EXIT, PROFILE = range(5)
"""The kinds of record. A journey is timed at its entry gate or at its exit gate."""
GATES = ("entry", "exit")
"""The names of the gates, in the order of the kinds ENTRY and EXIT."""
UNKNOWN_SPAN = 0
"""The span of a record whose row gives no end. The table's step replaces it, once the whole table has been read."""
NO_CARD = 0
"""The key of a tap that has no card number."""
MAX_DAILY_JOURNEYS = 30_000_000
EPOCH = date(1970, 1, 1)

RECORD = np.dtype(
    [
        # Tells apart records that are otherwise alike: a hash of a tap's card, or else as `join_keys` makes it.
        ("key", "i8"),
        ("count", "f8"),
        # The period's start on the service day, and its length.
        ("time_s", "i4"),
        ("span_s", "i4"),
        # Station numbers. A journey's origin is `station`. Only a journey has a `destination`.
        ("station", "i2"),
        ("destination", "i2"),
        ("kind", "i2"),
    ],
    align=True,
)
Records = NDArray[np.void]
"""A one-dimensional array of RECORD."""


def make_records(size: int, **fields: Any) -> Records:
    """Returns `size` records with the given fields, each one value or an array. The other fields are 0."""
    records = np.zeros(size, RECORD)
    for name, values in fields.items():
        records[name] = values
    return records


def join_records(blocks: list[Records]) -> Records:
    """Returns the blocks as one array. They are joined as bytes, which NumPy copies far faster than fields."""
    if len(blocks) == 1:
        return blocks[0]
    return np.concatenate([np.ascontiguousarray(block).view(np.uint8) for block in blocks]).view(RECORD)


def day_number(day: date | str) -> int:
    """Returns the number of a date, which counts days from 1970, or of a type of day, which is negative."""
    return -1 - DAY_TYPES.index(day) if isinstance(day, str) else (day - EPOCH).days


def day_name(number: int) -> str:
    """Returns the date as YYYY-MM-DD, or the type of day, that has this number."""
    return DAY_TYPES[-1 - number] if number < 0 else str(EPOCH + timedelta(number))


def join_keys(series: Ints | int, others: Ints | int) -> Ints:
    """Returns the keys of counts. `series` tells apart the gates and the classes that are counted side by side.

    `others` tells apart rows that are otherwise alike, so that they are not taken for repeats.
    """
    return np.asarray(np.left_shift(series, 32) | np.bitwise_and(others, 2**32 - 1))


def series_of(records: Records) -> Ints:
    """Returns the part of the records' keys that `join_keys` got as `series`."""
    return np.asarray(records["key"] >> 32)


def hash_texts(texts: Any, salt: int) -> Ints:
    """Returns a key for each text of a column. Equal texts get equal keys, and an empty text gets NO_CARD."""
    hashes = np.zeros(len(texts), dtype=np.int64)
    first_row = 0
    for content, bounds in text_buffers(texts):
        _hash(content, bounds, salt, hashes[first_row : first_row + len(bounds) - 1])
        first_row += len(bounds) - 1
    return hashes


@kernel
def _hash(content: NDArray[np.uint8], bounds: Ints, salt: int, hashes: Ints) -> None:
    """Fills `hashes`. The text of a row is `content[bounds[row] : bounds[row + 1]]`."""
    for row in range(len(hashes)):
        value, at, end = np.int64(salt), bounds[row], bounds[row + 1]
        while at < end:
            # Mixing is the slow part, so it takes seven bytes at a time. The 1 before them marks their number.
            word, stop = np.int64(1), min(at + 7, end)
            for byte in range(at, stop):
                word = word << 8 | content[np.uint64(byte)]
            value = (value ^ word) * np.int64(0x2545F4914F6CDD1D)
            value = (value ^ (value >> 29 & 0x7FFFFFFFF)) * np.int64(0x2545F4914F6CDD1D)
            value ^= value >> 32 & 0xFFFFFFFF
            at = stop
        hashes[row] = value if bounds[row + 1] > bounds[row] else NO_CARD
