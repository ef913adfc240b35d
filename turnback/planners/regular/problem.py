"""One line and its depot, as Wang et al (2018) put it, and what a timetable for it scores.

A service is a round trip. Times are its two departures, up from the depot's end and down from the far end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from turnback.settings import RegularSettings
from turnback.support.arrays import Floats, Ints

BREACH = 1000.0
"""What a load factor above its limit costs, or a figure above its bound."""


@dataclass(frozen=True, eq=False)
class Sections:
    """One direction's demand, by the departure of the train that would carry it."""

    edges_s: Floats
    rates: Floats
    """In trainloads a second, by piece and section."""

    @property
    def totals(self) -> Floats:
        return np.pad((self.rates * np.diff(self.edges_s)[:, None]).cumsum(axis=0), ((1, 0), (0, 0)))

    def piece(self, times_s: Floats) -> Ints:
        return np.searchsorted(self.edges_s[1:-1], times_s, "right")

    def so_far(self, times_s: Floats) -> Floats:
        piece = self.piece(times_s)
        return np.asarray(self.totals[piece] + self.rates[piece] * (times_s - self.edges_s[piece])[:, None])

    def loads(self, times_s: Floats) -> Floats:
        """By service and section (11 to 13)."""
        return np.diff(self.so_far(times_s), axis=0, prepend=0)


class Score(NamedTuple):
    load_variation: float
    headway_variation_s: float
    depot_exits: int
    heaviest_load: float
    trains: int
    objective: float
    breach: float

    @property
    def total(self) -> float:
        return self.objective + self.breach


@dataclass(frozen=True, eq=False)
class Problem:
    settings: RegularSettings
    services: int
    first_s: int
    last_s: int
    trip_s: tuple[int, int]
    min_headway_s: int
    max_headway_s: int
    min_turn_s: int
    far_tracks: int
    trains: int
    demand: tuple[Sections, Sections]

    @property
    def prices(self) -> Floats:
        return np.divide(self.settings.weights, self.settings.nominal)

    @property
    def cycle_s(self) -> int:
        return sum(self.trip_s) + 2 * self.min_turn_s

    def unevenness(self) -> Floats:
        """The matrix that gives each headway less the mean of those round it (23), itself among them."""
        at = np.arange(self.services - 1)
        near = abs(at[:, None] - at) <= self.settings.neighbours
        return np.asarray(
            (np.eye(len(at)) - near / near.sum(axis=1, keepdims=True)) @ np.diff(np.eye(self.services), axis=0)
        )

    def turns_s(self, times_s: Floats) -> Floats:
        """From the end of each service to the start of each other."""
        return np.asarray(times_s[0] - (times_s[1] + self.trip_s[1])[:, None])

    def connect(self, times_s: Floats) -> Ints:
        """The most pairs of services that a train can work with no depot between (30), first in and first out."""
        turns_s, links, before = self.turns_s(times_s), [], 0
        for after in range(self.services):
            while turns_s[before, after] > self.settings.max_turn_s + 1e-4:
                before += 1
            if turns_s[before, after] >= self.min_turn_s - 1e-4:
                links.append((before, after))
                before += 1
        return np.array(links, dtype=np.int64).reshape(-1, 2)

    def score(self, times_s: Floats) -> Score:
        peaks = np.array([demand.loads(own).max(axis=1) for demand, own in zip(self.demand, times_s, strict=True)])
        figures = (
            float(abs(peaks - peaks.mean(axis=1, keepdims=True)).sum()),
            float(abs(times_s @ self.unevenness().T).sum()),
            self.services - len(self.connect(times_s)),
        )
        is_out = np.triu(self.turns_s(times_s) < self.min_turn_s - 1e-4)
        beyond = [
            max(0, figure - bound) / nominal
            for figure, bound, nominal in zip(figures, self.settings.at_most, self.settings.nominal, strict=True)
            if bound is not None
        ]
        breach = BREACH * ((peaks - self.settings.max_load).clip(min=0).sum() + sum(beyond))
        return Score(
            *figures, float(peaks.max()), int(is_out.sum(axis=0).max()), float(self.prices @ figures), float(breach)
        )
