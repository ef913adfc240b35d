"""Keeps records on disk until their day is built, because a year of taps does not fit in memory."""

import os
import tempfile
from collections import defaultdict
from pathlib import Path
from threading import Lock

import numpy as np

from turnback.counts.records import RECORD, Records, day_name, join_records
from turnback.support.arrays import Ints

_NO_DAY = -(2**40)


class Spool:
    """Records by day and table, in a temporary file. The file has no name, so no hash of a card outlives the run."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._lock = Lock()
        # For each day and table: the first byte of each block, and its number of records.
        self._blocks: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)

    def add(self, table_name: str, day_numbers: Ints, records: Records) -> list[str]:
        """Stores each record under its day, and returns the names of those days."""
        if (np.diff(day_numbers) < 0).any():
            order = np.argsort(day_numbers, kind="stable")
            day_numbers, records = day_numbers[order], records.take(order)
        day_starts = np.flatnonzero(np.diff(day_numbers, prepend=_NO_DAY))
        days = list(map(day_name, day_numbers[day_starts].tolist()))
        for day, block in zip(days, np.split(records, day_starts[1:]), strict=False):
            first_byte = self._file.seek(0, os.SEEK_END)
            self._blocks[day, table_name].append((first_byte, len(block)))
            self._file.write(block.view(np.uint8).data)
        return days

    def forget(self, table_name: str) -> None:
        """Drops a table's records, so that the table can be read again."""
        for key in [key for key in self._blocks if key[1] == table_name]:
            del self._blocks[key]

    def count_records(self, day: str, table_name: str) -> int:
        """Returns the number of records that a table has on a day."""
        return sum(size for _, size in self._blocks[day, table_name])

    def read(self, day: str, table_name: str, batch: int = 0, batches: int = 1) -> Records:
        """Returns a table's records of a day, or one batch of them, by their keys. Threads may call this at once."""
        blocks = self._blocks[day, table_name]
        if batches == 1:
            return self._read_blocks(blocks)
        one_by_one = (self._read_blocks([block]) for block in blocks)
        return join_records([records[records["key"] % batches == batch] for records in one_by_one])

    def _read_blocks(self, blocks: list[tuple[int, int]]) -> Records:
        content = np.empty(sum(size for _, size in blocks) * RECORD.itemsize, np.uint8)
        filled = 0
        with self._lock:
            for first_byte, size in blocks:
                self._file.seek(first_byte)
                filled += self._file.readinto(content[filled : filled + size * RECORD.itemsize].data)
        return content.view(RECORD)

    def close(self) -> None:
        """Deletes the file."""
        self._file.close()
