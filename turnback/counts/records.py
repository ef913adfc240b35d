"""The one form that every shape of counts is read into, and where it waits until its day is put together."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from turnback.model.counts import DAY_TYPES
from turnback.support.arrays import Ints
from turnback.support.compiled import kernel

ENTRY, EXIT, JOURNEY_AT_ENTRY, JOURNEY_AT_EXIT, PROFILE = range(5)
GATES = ("entry", "exit")
OWN_STEP, NO_CARD = 0, 0
MAX_DAILY_JOURNEYS = 30_000_000
EPOCH = date(1970, 1, 1)

RECORD = np.dtype(
    [
        ("key", "i8"),
        ("count", "f8"),
        ("time_s", "i4"),
        ("span_s", "i4"),
        ("station", "i2"),
        ("destination", "i2"),
        ("kind", "i2"),
    ],
    align=True,
)
"""A tap's key is a hash of its card, and a count's of its row's other columns. A span of OWN_STEP is its table's."""
Records = NDArray[np.void]


def make_records(size: int, **fields: Any) -> Records:
    records = np.zeros(size, RECORD)
    for name, values in fields.items():
        records[name] = values
    return records


def day_number(day: date | str) -> int:
    """Returns the number of a date, which counts days from 1970, or of a type of day, which is negative."""
    return -1 - DAY_TYPES.index(day) if isinstance(day, str) else (day - EPOCH).days


def day_name(number: int) -> str:
    """Days count from 1970, and types of day are negative."""
    return DAY_TYPES[-1 - number] if number < 0 else str(EPOCH + timedelta(number))


def hash_texts(texts: Any, salt: int) -> Ints:
    """Equal texts get equal numbers, and an empty one gets NO_CARD."""
    array = pa.table({"texts": texts})["texts"]
    hashes, done = np.zeros(len(array), dtype=np.int64), 0
    for chunk in array.cast(pa.large_string()).chunks:
        _, offsets, content = chunk.buffers()
        ends = np.frombuffer(offsets, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
        _hash(np.frombuffer(content or b"", np.uint8), ends, salt, hashes[done : done + len(chunk)])
        done += len(chunk)
    return hashes


@kernel
def _hash(content: NDArray[np.uint8], ends: Ints, salt: int, hashes: Ints) -> None:
    for row in range(len(hashes)):
        value = np.int64(salt)
        for at in range(ends[row], ends[row + 1]):
            value = (value ^ content[at]) * np.int64(0x2545F4914F6CDD1D)
            value ^= value >> 29
        hashes[row] = value if ends[row + 1] > ends[row] else NO_CARD


class Spool:
    """Records by day and table, in a file that has no name, so that no hash of a card outlives the run."""

    def __init__(self, folder: Path) -> None:
        self.file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self.blocks: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)

    def add(self, table: str, days: Ints, records: Records) -> list[str]:
        """Returns the days that these records have."""
        if (np.diff(days) < 0).any():
            order = np.argsort(days, kind="stable")
            days, records = days[order], records.take(order)
        starts = np.flatnonzero(np.diff(days, prepend=-(2**40)))
        names = list(map(day_name, days[starts].tolist()))
        for name, block in zip(names, np.split(records, starts[1:]), strict=False):
            self.blocks[name, table].append((self.file.seek(0, 2), len(block)))
            self.file.write(block.view(np.uint8).data)
        return names

    def size(self, day: str, table: str) -> int:
        return sum(count for _, count in self.blocks[day, table])

    def read(self, day: str, table: str) -> Iterator[Records]:
        for start, count in self.blocks[day, table]:
            self.file.seek(start)
            yield np.frombuffer(self.file.read(count * RECORD.itemsize), RECORD)
