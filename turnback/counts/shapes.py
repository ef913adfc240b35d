"""What each shape of counts means: taps, journeys, gates, matrix and profile.

Each shape is one record here. The rest of `counts` reads the record's fields, and never asks which shape it has.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from turnback.counts.records import ENTRY, EXIT, JOURNEY_AT_ENTRY, JOURNEY_AT_EXIT, PROFILE
from turnback.model.counts import Shape, Source


@dataclass(frozen=True)
class GateRule:
    """How to tell whether a table is about entries or exits, where its rows do not say."""

    setting: Literal["gate", "time_is"]
    """The key under `ingest` that decides."""
    clue_roles: tuple[str, ...]
    """The roles whose headings are searched for a word such as "exit" if the setting is left out, in this order."""
    is_told_by_columns: bool
    """Whether a column of actions, the heading of a count or a title can tell the gate."""
    assumption: str
    """What the user is told if no clue is found, and entry is assumed."""


GATE_OF_COUNTS = GateRule(
    setting="gate",
    clue_roles=("count", "station", "time", "hour"),
    is_told_by_columns=True,
    assumption="Its counts are taken to be entries.",
)
GATE_OF_JOURNEY_TIMES = GateRule(
    setting="time_is",
    clue_roles=("time", "hour", "end", "date"),
    is_told_by_columns=False,
    assumption="Its time is taken to be that of entry.",
)


@dataclass(frozen=True, kw_only=True)
class CountShape:
    """One shape of counts: how a table of that shape is recognised, read, described and stored."""

    name: Shape
    """The value of `ingest.shape`."""

    # How it is recognised.
    is_grid: bool = False
    """Whether stations label both its rows and its columns. A grid has no roles, and `MatrixReader` reads it."""
    fits: Callable[[set[str]], bool] = lambda roles: False
    """Returns whether a table that fills these roles has this shape. No two shapes fit the same roles."""
    needed_roles: tuple[str, ...] = ()
    """The roles without which the table is refused."""

    # How it is described.
    description: str
    """What the user is told that the table holds. It may use {gate}, or for a grid {rows_are}."""
    description_with_both_gates: str | None = None
    """Replaces `description` if the table's columns tell entries from exits."""

    # How its rows are read.
    station_roles: tuple[str, ...] = ()
    """The roles that give a record's `station` and then its `destination`."""
    gate_rule: GateRule | None = None
    """None if it makes no difference whether the table is about entries or exits."""
    counts_periods: bool = True
    """Whether a row counts a period. If not, a row is an event at one second: it has no end, it is never a row of
    totals by its time, and it is one passenger if its count is empty."""

    # Where its rows go.
    record_kinds: tuple[int, int]
    """The kind of record that a row becomes, at an entry gate and at an exit gate. The kind decides which of a day's
    tables the row goes to: `gates`, `journeys` or `profile`."""
    is_paired_by_card: bool = False
    """Whether a day's rows from all such tables are also paired into journeys, by their cards."""
    spreads_day_totals: bool = False
    """Whether it gives a time of day to the counts of other tables that have none."""


def _has_journey_ends(roles: set[str]) -> bool:
    return "origin" in roles or "destination" in roles


def _is_at_one_station(roles: set[str]) -> bool:
    return "station" in roles and not _has_journey_ends(roles)


def _has_row_per_tap(roles: set[str]) -> bool:
    return "card" in roles or "count" not in roles


_ALL_SHAPES = (
    CountShape(
        name="taps",
        fits=lambda roles: _is_at_one_station(roles) and _has_row_per_tap(roles),
        needed_roles=("station", "time"),
        description="single taps",
        station_roles=("station",),
        gate_rule=GATE_OF_COUNTS,
        counts_periods=False,
        record_kinds=(ENTRY, EXIT),
        is_paired_by_card=True,
    ),
    CountShape(
        name="journeys",
        fits=_has_journey_ends,
        needed_roles=("origin", "destination"),
        description="journeys, timed at {gate}",
        station_roles=("origin", "destination"),
        gate_rule=GATE_OF_JOURNEY_TIMES,
        record_kinds=(JOURNEY_AT_ENTRY, JOURNEY_AT_EXIT),
    ),
    CountShape(
        name="gates",
        fits=lambda roles: _is_at_one_station(roles) and not _has_row_per_tap(roles),
        needed_roles=("station", "count"),
        description="{gate} counts by station",
        description_with_both_gates="counts by station",
        station_roles=("station",),
        gate_rule=GATE_OF_COUNTS,
        record_kinds=(ENTRY, EXIT),
    ),
    CountShape(
        name="matrix",
        is_grid=True,
        description="a matrix with {rows_are} in its rows",
        record_kinds=(JOURNEY_AT_ENTRY, JOURNEY_AT_ENTRY),
    ),
    CountShape(
        name="profile",
        fits=lambda roles: "station" not in roles and not _has_journey_ends(roles),
        needed_roles=("time", "count"),
        description="a time-of-day profile",
        record_kinds=(PROFILE, PROFILE),
        spreads_day_totals=True,
    ),
)
SHAPES: dict[str, CountShape] = {shape.name: shape for shape in _ALL_SHAPES}
GRID_SHAPE = next(shape for shape in _ALL_SHAPES if shape.is_grid)
"""The shape of a table in which a grid of stations is found."""


def shape_fitting(roles: set[str]) -> CountShape:
    """Returns the shape of a table that is no grid, and fills these roles."""
    return next(shape for shape in _ALL_SHAPES if shape.fits(roles))


def with_shapes(sources: list[Source]) -> list[tuple[Source, CountShape]]:
    """Returns each table that was read, with its shape. Tables that were passed over have none, and are left out."""
    return [(source, SHAPES[source.shape]) for source in sources if source.shape in SHAPES]
