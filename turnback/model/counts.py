"""Who travelled."""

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
    """A table in a user's file, as it was understood."""

    name: str
    shape: str
    description: str
    assumed: list[str]
    rows: dict[str, int]
    """How many were read, and what became of them."""
    findings: list[str]
    step_s: int
    days: list[str]


@dataclass(frozen=True, eq=False)
class CountedDay(Stored):
    journeys: pd.DataFrame
    gates: pd.DataFrame
    profile: pd.DataFrame
    hours: pd.DataFrame
    account: dict[str, int]
    """What became of taps, and of counts that overlap."""
    is_timed: bool


@dataclass(frozen=True, eq=False)
class Survey(Stored):
    sources: list[Source]
    account: dict[str, int]
    findings: list[str]
    dates: list[str]
    day_types: list[str]

    def notes(self) -> list[str]:
        """What the tables were read as. Those that were read alike share a line."""
        alike: dict[tuple[str, ...], list[Source]] = {}
        for source in self.sources:
            alike.setdefault((source.description, *source.assumed), []).append(source)
        notes = []
        for (description, *assumed), (first, *rest) in alike.items():
            rows = pd.DataFrame([source.rows for source in (first, *rest)]).sum()
            account = "; ".join(f"{count:,.0f} {fate}" for fate, count in rows.items())
            names = first.name + f" and {len(rest):,} more" * bool(rest)
            notes.append(" ".join([f"{names}: {description}.", *[f"Rows: {account}."] * bool(account), *assumed]))
        return notes


@dataclass(frozen=True, eq=False)
class Counts:
    """A year of counts is large, so a day is read only when it is asked for, by its date or its type."""

    DAYS: ClassVar[str] = "days"

    survey: Survey
    day: Callable[[str], CountedDay]

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(Survey.load(folder), lambda name: CountedDay.load(folder / cls.DAYS / name))

    @property
    def dates(self) -> list[date]:
        return list(map(date.fromisoformat, self.survey.dates))
