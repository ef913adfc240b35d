"""The choice of shuttles as Canca, Barrena, Laporte and Ortega (2016) put it, and its optimum."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from turnback.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Zone:
    """A part of the line between two turning points. Loads are those of a regular headway, by segment of both ways."""

    ends: tuple[str, str]
    cycle_s: int
    outside: float
    """The heaviest load beyond it."""
    loads: Floats
    own_loads: Floats
    """Of the passengers whose ride lies within it."""
    own_passengers: float


class Choice(NamedTuple):
    zone: Zone
    shuttles: int
    """Between two regular trains (N)."""
    offset_s: float
    """From the last of them to the regular train (f)."""


@dataclass(frozen=True, eq=False)
class Problem:
    zones: list[Zone]
    headway_s: float
    min_headway_s: int
    places: int
    reserve: int
    objective: str

    def counts(self) -> Iterator[int]:
        """The numbers of shuttles that fit between two regular trains (15)."""
        return iter(range(1, int(self.headway_s / self.min_headway_s + 1e-9)))

    def offsets_s(self, shuttles: int) -> tuple[float, float]:
        """(14). The first shuttle must also keep its distance from the regular train before it."""
        return self.min_headway_s, self.headway_s / shuttles - self.min_headway_s

    def trains(self, zone: Zone, shuttles: int) -> int:
        """(16)."""
        return math.ceil(zone.cycle_s * shuttles / self.headway_s - 1e-9)

    def loads(self, choice: Choice) -> tuple[Floats, Floats]:
        """In the zone: of a regular train (6), and of a shuttle (7)."""
        taken = (1 - choice.offset_s / self.headway_s) * choice.zone.own_loads
        return choice.zone.loads - taken, taken / choice.shuttles

    def extremes(self, choice: Choice) -> tuple[float, float]:
        """The heaviest load anywhere (U), and the lightest in the zone (L)."""
        regular, shuttle = self.loads(choice)
        return max(choice.zone.outside, regular.max(), shuttle.max()), min(regular.min(), shuttle.min())

    def cost(self, choice: Choice) -> float:
        """OF2, or the negative of OF1 or of OF1'."""
        if self.objective == "balance":
            heaviest, lightest = self.extremes(choice)
            return heaviest - lightest
        per = self.trains(choice.zone, choice.shuttles) if self.objective == "passengers-per-train" else 1
        return -(1 - choice.offset_s / self.headway_s) * choice.zone.own_passengers / per
