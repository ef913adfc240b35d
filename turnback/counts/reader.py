"""What the readers of all shapes of counts share: their inputs, and the account of a table's rows."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from turnback.counts.records import Records
from turnback.counts.shapes import CountShape
from turnback.counts.stations import Stations
from turnback.errors import InputError
from turnback.model.counts import Source
from turnback.settings import TableSettings
from turnback.support.arrays import Flags, Ints
from turnback.support.files.quoting import quote
from turnback.support.files.table import Table

DEFAULT_STEP_S = 3600
"""The period that a count covers, unless the table's times are closer together or `ingest.bin_s` is set."""
NEGATIVE_COUNTS = "negative counts, which are left out"
WRONG_TOTALS = "rows that do not add up to their total"


@dataclass(frozen=True)
class ReadContext:
    """What is the same for all the tables of one run."""

    stations: Stations
    zone: ZoneInfo
    """The feed's time zone."""
    day_starts_s: int
    """A count before this time of day belongs to the service day before."""
    salt: int
    """Is mixed into the hashes of card numbers. It is drawn for each run, and never stored."""
    most_blocks: int | None = None
    """If set, only so many blocks of each table's rows are read, for a first look at a large file."""


class TableReader(ABC):
    """Turns one table into records. Run through `blocks`, and then ask `source` what became of the table."""

    def __init__(
        self, table: Table, header_row: int, shape: CountShape, settings: TableSettings, context: ReadContext
    ) -> None:
        self.table = table
        self.header_row = header_row
        self.shape = shape
        self.settings = settings
        self.context = context
        self.rows_by_outcome = Counter[str]()
        self.findings = Counter[str]()
        self.station_words: set[str] = set()
        """The words by which the table has named stations so far."""

    @abstractmethod
    def blocks(self) -> Iterator[tuple[Ints, Records]]:
        """Yields the table's records a block at a time, each block after the day numbers of its records."""

    @abstractmethod
    def describe(self) -> str:
        """Returns what the table was read as, in words."""

    @abstractmethod
    def assumptions(self) -> list[str]:
        """Returns a sentence for each thing that the table left open, with the setting that corrects it."""

    def uses(self) -> list[tuple[str, str, str]]:
        """Returns each column's label, its role, and what more is known of it. A matrix has no such columns."""
        return []

    def as_settings(self) -> dict[str, Any]:
        """Returns how the table is read, as an entry of `ingest.files`."""
        return {"shape": self.shape.name}

    def step_s(self) -> int:
        """Returns the period that a count covers if its row gives no end."""
        return self.settings.bin_s or DEFAULT_STEP_S

    def account_for_rows(self, outcomes: dict[str, Flags], row_count: int) -> Flags:
        """Counts each row under the first outcome that holds for it, and returns whether none holds for each row."""
        remains = np.ones(row_count, dtype=bool)
        for outcome, holds in outcomes.items():
            self.rows_by_outcome[outcome] += int(np.count_nonzero(remains & holds))
            remains &= ~holds
        return remains

    def source(self, days: Iterable[str]) -> Source:
        """Returns how the table was understood. Raises an InputError if it had no rows."""
        name = self.table.name
        rows_read = self.rows_by_outcome.total()
        if not rows_read:
            raise InputError(f"{name}: it has a header and no rows. Export it again, or leave it out.")
        if self.rows_by_outcome["no station"] == rows_read:
            raise InputError(f"{name}: no row has a station. Export it again, or correct ingest.columns.")
        return Source(
            name=name,
            shape=self.shape.name,
            description=self.describe(),
            assumed=[*self.assumptions(), *self._about_likely_stations()],
            rows={"read": rows_read} | {outcome: count for outcome, count in self.rows_by_outcome.items() if count},
            findings=[f"{name}: {what}: {count:,}." for what, count in self.findings.items() if count],
            step_s=self.step_s(),
            days=sorted(days),
        )

    def _about_likely_stations(self) -> list[str]:
        """Returns a sentence on the stations that were matched by a likely spelling, if there are any."""
        likely = self.context.stations.likely_matches
        words = sorted(self.station_words & likely.keys())
        if not words:
            return []
        others = f", and {len(words) - 1:,} more names likewise" * (len(words) > 1)
        return [f"{quote(words[0])} is taken for {likely[words[0]]}{others} (ingest.aliases)."]
