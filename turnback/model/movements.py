"""The trains as they ran: the operator's records, and what was fitted to them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Self

import pandas as pd
import pyarrow as pa

from turnback.model.counts import Survey
from turnback.model.storage import Stored, read_arrow


@dataclass(frozen=True, eq=False)
class Movements:
    """All the recorded days. A year of them is large, so each day is read only when it is asked for."""

    DAYS: ClassVar[str] = "days"
    """The subfolder that holds a file for each day."""

    survey: Survey
    folder: Path

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Returns the movements that the stage `movements` wrote to a folder."""
        return cls(Survey.load(folder), folder)

    def day(self, date: str) -> pa.Table:
        """Returns the table `calls` of a date (YYYY-MM-DD), with its texts as dictionaries."""
        return read_arrow(self.folder / self.DAYS / f"{date}.parquet", ["train", "line_id", "station_id"])

    def files_of(self, date: str) -> list[Path]:
        """Returns the file of a date's calls, or none if the date was not recorded."""
        return list((self.folder / self.DAYS).glob(f"{date}.parquet"))

    def notes(self) -> list[str]:
        """Returns how each table was read, and what became of the calls of all tables together."""
        account = "; ".join(f"{count:,} {fate}" for fate, count in self.survey.account.items())
        return [*self.survey.notes(), *self.survey.findings, f"Calls of all files: {account}."]

    def notes_on(self, files: Iterable[str]) -> list[str]:
        """Returns how the tables of these files were read."""
        sources = [source for file in files for source in self.survey.sources_in(file)]
        return replace(self.survey, sources=sources).notes() + [text for source in sources for text in source.findings]


@dataclass(frozen=True, eq=False)
class Running(Stored):
    """How this railway's trains run, as fitted to the recorded days before the planned one."""

    running_times: pd.DataFrame
    """It has no rows if no such day was recorded."""
    roughness: dict[str, float]
    """The settings under `rough_day` for which there were enough records."""
    dates: list[str]
    notes: list[str]

    def whole_day(self) -> pd.DataFrame:
        """Returns the rows of `running_times` that hold for the whole day, in the order of the network's segments."""
        return self.running_times[self.running_times["hour"].isna()]
