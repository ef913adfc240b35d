"""The passengers who were counted at the fare gates, after the user's files have been read and cleaned."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import ClassVar, Literal, Self

import pandas as pd

from turnback.model.storage import Stored

Gate = Literal["entry", "exit"]
Shape = Literal["taps", "journeys", "gates", "matrix", "profile"]
DAY_TYPES = ("weekday", "saturday", "sunday", "any")
"""Counts without a date are those of an average day of one of these types."""


@dataclass(frozen=True)
class Source:
    """One table in a user's file, and how the table was read."""

    name: str
    shape: str
    """The kind of table: one of the values of `Shape`, or for movements, calls or trips."""
    description: str
    """What the table was taken to hold, in words for the user."""
    assumed: list[str]
    """A sentence for each thing that the table left open, and that had to be assumed."""
    rows: dict[str, int]
    """The number of rows that were read, and the number that met each fate, such as being dropped."""
    findings: list[str]
    """A sentence for each oddity in the table."""
    step_s: int
    """The length of the period that one count covers."""
    days: list[str]
    """The dates, or the types of day, that the table counts."""

    @property
    def may_hold_journeys(self) -> bool:
        return self.shape != "gates"


@dataclass(frozen=True, eq=False)
class CountedDay(Stored):
    """All that was counted on one service day, or on an average day of one type."""

    journeys: pd.DataFrame
    gates: pd.DataFrame
    profile: pd.DataFrame
    hours: pd.DataFrame
    account: dict[str, int]
    """The number of taps, and of overlapping counts, that met each fate."""
    is_timed: bool
    """Whether the day has counts by time of day, and not only daily totals."""
    exits: float = 0
    """The passengers who were counted at the exit gates."""


@dataclass(frozen=True, eq=False)
class Survey(Stored):
    """An overview of all counts, or of all movements: their sources, their days, and what is odd in them."""

    sources: list[Source]
    account: dict[str, int]
    """The sum of `CountedDay.account` over all days."""
    findings: list[str]
    dates: list[str]
    """The counted dates in order, as YYYY-MM-DD."""
    day_types: list[str]
    """The types of day for which an average day was counted."""

    def sources_in(self, file: str) -> list[Source]:
        """Returns the tables of one file."""
        return [source for source in self.sources if f"{source.name}, ".startswith(f"{file}, ")]

    def notes(self) -> list[str]:
        """Returns a note on how each table was read. Tables that were read alike share one note."""
        read_alike: dict[tuple[str, ...], list[Source]] = {}
        for source in self.sources:
            read_alike.setdefault((source.description, *source.assumed), []).append(source)
        notes = []
        for (description, *assumed), sources in read_alike.items():
            names = sources[0].name
            if len(sources) > 1:
                names += f" and {len(sources) - 1:,} more"
            sentences = [f"{names}: {description}."]
            rows = pd.DataFrame([source.rows for source in sources]).sum()
            if account := "; ".join(f"{count:,.0f} {fate}" for fate, count in rows.items()):
                sentences.append(f"Rows: {account}.")
            notes.append(" ".join([*sentences, *assumed]))
        return notes


@dataclass(frozen=True, eq=False)
class Counts:
    """All the counted days. A year of counts is large, so each day is read only when it is asked for."""

    DAYS: ClassVar[str] = "days"
    """The subfolder that holds a folder for each day."""

    survey: Survey
    day: Callable[[str], CountedDay]
    """Returns the counts of a date (YYYY-MM-DD) or of a type of day."""

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Returns the counts that the stage `ingest` wrote to a folder."""
        return cls(Survey.load(folder), lambda name: CountedDay.load(folder / cls.DAYS / name))

    @property
    def dates(self) -> list[date]:
        """The counted dates, in order."""
        return list(map(date.fromisoformat, self.survey.dates))
