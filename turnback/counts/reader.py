"""What the readers of all shapes of counts share: their inputs, and the account of a table's rows."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from turnback.counts.records import Records
from turnback.counts.shapes import CountShape
from turnback.counts.stations import Stations
from turnback.errors import InputError
from turnback.model.counts import Source
from turnback.settings import TableSettings
from turnback.support.arrays import Flags, Ints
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

    @abstractmethod
    def blocks(self) -> Iterator[tuple[Ints, Records]]:
        """Yields the table's records a block at a time, each block after the day numbers of its records."""

    @abstractmethod
    def describe(self) -> str:
        """Returns what the table was read as, in words."""

    @abstractmethod
    def assumptions(self) -> list[str]:
        """Returns a sentence for each thing that the table left open, with the setting that corrects it."""

    def step_s(self) -> int:
        """Returns the period that a count covers if its row gives no end."""
        return self.settings.bin_s or DEFAULT_STEP_S

    def account_for_rows(self, outcomes: dict[str, Flags], row_count: int) -> Flags:
        """Counts each row under the first outcome that holds for it, and returns whether none holds for each row."""
        remains = np.ones(row_count, dtype=bool)
        for outcome, holds in outcomes.items():
            self.rows_by_outcome[outcome] += int((remains & holds).sum())
            remains &= ~holds
        return remains

    def source(self, days: Iterable[str]) -> Source:
        """Returns how the table was understood. Raises an InputError if it had no rows."""
        name = self.table.name
        rows_read = self.rows_by_outcome.total()
        if not rows_read:
            raise InputError(f"{name}: it has a header and no rows. Export it again, or leave it out.")
        return Source(
            name=name,
            shape=self.shape.name,
            description=self.describe(),
            assumed=self.assumptions(),
            rows={"read": rows_read} | {outcome: count for outcome, count in self.rows_by_outcome.items() if count},
            findings=[f"{name}: {what}: {count:,}." for what, count in self.findings.items() if count],
            step_s=self.step_s(),
            days=sorted(days),
        )
