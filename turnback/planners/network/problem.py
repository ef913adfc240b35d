"""One horizon of the paper's problem, as all three methods see it, and their answers to it.

As in the paper, a line runs one way. A trip's slot is the time at which it would leave the line's first station.
Arrays that differ for the two kinds of trip are indexed by WHOLE or SHORT first.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from turnback.planners.network.curve import Curve
from turnback.support.arrays import Flags, Floats, Ints

WHOLE, SHORT = 0, 1
TANGENT_RATIO = 1.15
"""Waiting is cut into straight pieces at gaps in this ratio, which errs by half a per cent at most."""


@dataclass(frozen=True, eq=False)
class Line:
    arrive_s: Ints
    leave_s: Ints
    """From a trip's slot to its usual times at each station."""
    run_range_s: Ints
    dwell_range_s: Ints
    """The least and the most by which a trip may differ from the usual times: by segment, and by station."""
    zone: tuple[int, int]
    """The first and last stations of a short-turn, and (0, 0) if the line has none."""
    start_s: int
    end_s: int
    is_continued: bool
    """Whether the trip at `start_s` has run already, and so is not planned."""
    safety_s: int
    longest_s: int
    max_trips: int
    arrivals: list[Curve]
    shares: Floats
    """Of those who board at a station, by the station at which they alight."""
    fares: Floats
    trip_costs: Floats
    """By kind and size."""
    waiting_rates: Floats
    """By kind: the passengers a second who need a whole trip, and those whom a short one serves as well."""

    @property
    def stations(self) -> int:
        return len(self.leave_s)

    @property
    def has_zone(self) -> bool:
        return self.zone[1] > 0

    @property
    def has_free_times(self) -> bool:
        return bool(self.run_range_s.any() or self.dwell_range_s.any())

    @property
    def lead_s(self) -> int:
        """How long before the first whole trip's slot a short-turn may run."""
        return 0 if self.is_continued else int(self.leave_s[self.zone[0]])

    @property
    def early_trips(self) -> int:
        """The short-turns that fit ahead of the first whole trip (kappa - 1)."""
        return min(self.lead_s // self.safety_s, max(self.max_trips - 2, 0))

    @cached_property
    def in_zone(self) -> Flags:
        station = np.arange(self.stations)
        return (self.zone[0] <= station) & (station <= self.zone[1]) & self.has_zone

    @cached_property
    def checkpoints(self) -> list[int]:
        """By kind: a station that only whole trips reach, and one that all trips reach."""
        return [int(self.in_zone.argmin()), self.zone[0]]

    @cached_property
    def boards(self) -> Flags:
        """By kind and station: whether a trip takes passengers, and so runs on to the next."""
        station = np.arange(self.stations)
        return np.array([station < self.stations - 1, self.in_zone & (station < self.zone[1])])

    @cached_property
    def alights(self) -> Floats:
        """By kind: the shares, with all who go beyond a short-turn leaving it at its end."""
        short = self.shares * self.boards[SHORT][:, None] * self.in_zone
        short[:, self.zone[1]] += self.onward
        return np.array([self.shares, short])

    @cached_property
    def onward(self) -> Floats:
        """The share of those who board a short-turn at each station who go on from its end by a later train."""
        return np.asarray(self.shares[:, self.zone[1] + 1 :].sum(axis=1) * self.boards[SHORT])

    @cached_property
    def aboard(self) -> Floats:
        """By kind: the share of those who board at one station who are aboard on leaving another."""
        return np.asarray(np.triu(self.alights.sum(axis=2, keepdims=True) - self.alights.cumsum(axis=2)).round(12))

    @cached_property
    def rewards(self) -> Floats:
        """By kind and station, for a passenger who boards."""
        return np.asarray((self.alights * self.fares).sum(axis=2))

    @cached_property
    def tangents_s(self) -> Floats:
        steps = np.log(max(self.longest_s / self.safety_s, 1)) / np.log(TANGENT_RATIO)
        return np.asarray(self.safety_s * TANGENT_RATIO ** np.arange(np.ceil(steps) + 1))

    def waiting_s2(self, gaps_s: Floats | Ints) -> Floats:
        """Half the square of each gap, which an arrival rate turns into waiting."""
        return np.asarray((np.multiply.outer(gaps_s, self.tangents_s) - self.tangents_s**2 / 2).max(-1, initial=0))


class Transfer(NamedTuple):
    """A share (tau) of those who alight from one line at a station walk to another."""

    source: int
    source_station: int
    target: int
    target_station: int
    share: float


@dataclass(frozen=True)
class Prices:
    refused: float
    """For a passenger whom a train leaves behind: mu 1 and mu 2, weighed by alpha."""
    refused_by_last: float
    waiting_s: float
    retiming_s: float


@dataclass(frozen=True, eq=False)
class Problem:
    lines: list[Line]
    transfers: list[Transfer]
    sizes: Ints
    persistence: float
    walk_s: int
    prices: Prices


@dataclass(frozen=True, eq=False)
class Service:
    """A line's trips in running order. Outside its zone, a short-turn has the times of the whole trip before it."""

    kind: Ints
    size: Ints
    """Positions in the problem's sizes."""
    arrive_s: Floats
    leave_s: Floats

    @classmethod
    def at_usual_times(cls, line: Line, slots_s: Floats | Ints, kind: Ints, size: Ints) -> Self:
        whole_s = np.maximum.accumulate(np.where(kind == WHOLE, slots_s, line.start_s))
        slot_s = np.where(line.in_zone, slots_s[:, None], whole_s[:, None]).astype(float)
        return cls(kind, size, slot_s + line.arrive_s, slot_s + line.leave_s)

    @classmethod
    def plain(cls, line: Line) -> Self:
        """Whole trips of the largest size at one headway, which keeps every rule."""
        length_s, has_run = line.end_s - line.start_s, int(line.is_continued)
        gaps = max(-(-length_s // line.longest_s), min(length_s // line.safety_s, line.max_trips + has_run - 1) // 2)
        slots_s = line.start_s + np.arange(has_run, gaps + 1) * length_s // gaps
        return cls.at_usual_times(
            line, slots_s, np.full_like(slots_s, WHOLE), np.full_like(slots_s, line.trip_costs.shape[1] - 1)
        )

    def in_whole_seconds(self) -> Self:
        """Every rule bounds a difference of two times by whole seconds, so rounding all one way keeps them."""
        return type(self)(self.kind, self.size, *(np.floor(times + 0.4937) for times in (self.arrive_s, self.leave_s)))


@dataclass(frozen=True, eq=False)
class Answer:
    services: list[Service]
    objective: float
    """With the model's own flows, in continuous time."""
    held_back: float
    """Passengers whom those flows keep off a train that has room."""
    bound: float | None = None
    is_optimal: bool = False
