"""The time-space network of Cadarso and Marín (2012). Times are in periods.

A place is a depot or a turn-back. A kind is a material with a number of coupled units. A candidate is a trip that may
run: a train line with a time of departure.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Material
from turnback.settings import StockSettings
from turnback.support.arrays import Flags, Floats, Ints


class Arc(NamedTuple):
    """A segment, with the period in which each candidate that uses it would leave on it."""

    candidates: Ints
    periods: Ints
    demand: Floats
    """By period."""
    least: int
    most: float
    longest: Ints | None
    """The windows of periods, by first and last, that must each have a train."""


@dataclass(frozen=True, eq=False)
class Problem:
    settings: StockSettings
    periods: int
    places: list[str]
    is_depot: list[bool]
    capacity: Floats
    """The units that may stand, by place and period."""
    materials: dict[str, Material]
    candidates: pd.DataFrame
    """line_id, start and end (places), leave and arrive (periods), gone and there (periods, for the tracks), and km."""
    is_fixed: bool
    """Whether every candidate must run."""
    arcs: list[Arc]
    conflicts: list[tuple[Ints, Ints, int]]
    """Candidates, when each passes a point, and the periods that must lie between two of them there."""
    empty_km: Floats
    empty_periods: Floats
    """By two places, and infinite where no track leads."""
    is_rush: Flags
    """By period."""
    rotation: int
    coupling: int
    uncoupling: int

    @cached_property
    def kinds(self) -> pd.DataFrame:
        """The kinds of one material follow each other, from one unit up. The tiers are those of the whole train."""
        rows = [
            (
                number,
                name,
                units,
                *(units * places for places in (own.comfortable_places, own.crowded_places, own.places)),
            )
            for number, (name, own) in enumerate(self.materials.items())
            for units in range(1, own.max_coupled + 1)
        ]
        return pd.DataFrame(rows, columns=["material", "name", "units", "comfortable", "crowded", "places"])

    @cached_property
    def rush_factor(self) -> Floats:
        return np.where(self.is_rush, self.settings.rush_factor, 1.0)

    @cached_property
    def units(self) -> Ints:
        return self.kinds["units"].to_numpy()

    @cached_property
    def km_cost(self) -> Floats:
        """By kind."""
        return np.asarray(self.settings.train_km + self.settings.unit_km * self.units)

    def windows(self, arc: Arc) -> Floats:
        """By first period: the passengers in each k + 1 periods. So each counts k + 1 times, at that share."""
        return np.convolve(arc.demand, np.ones(self.settings.aggregation + 1))[self.settings.aggregation :]

    def passenger_cost(self, passengers: Floats, tiers: Floats) -> Floats:
        """Of a window whose trains have these comfortable, crowded and total places, in the last axis."""
        settings, beyond = self.settings, (passengers[..., None] - tiers).clip(min=0)
        prices = np.diff([0, settings.crowded, settings.packed, settings.denied])
        return np.asarray(beyond @ prices / (settings.aggregation + 1))


@dataclass(frozen=True, eq=False)
class Answer:
    trips: pd.DataFrame
    """The candidates that run, with their kind."""
    empty_moves: pd.DataFrame
    """start, end, leave, arrive and kind."""
    changes: pd.DataFrame
    """place, period, kind and step: 0 for a rotation, 1 for a coupling and -1 for an uncoupling, before a departure."""
    stock: Ints
    """The trains that start the day, by place and kind."""
    costs: dict[str, float]
    bound: float | None

    @property
    def objective(self) -> float:
        return sum(self.costs.values())
