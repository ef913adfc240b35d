"""The passengers who have reached a platform from outside by each time (Blanco 2020, D without the transfers)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from turnback.support.arrays import Floats, Ints

NOISE = 1e-5
"""Solvers meet a time or a count only to within this."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A starting queue, then pieces with a rate each. A piece may start with a bulk."""

    starts_s: Floats
    end_s: float
    totals: Floats
    """At the start of each piece, with its bulk."""
    rates: Floats

    @classmethod
    def of(cls, flows: Floats, since_s: float, until_s: float) -> Self:
        """From rows of start, end and passengers. Those who come before `since_s` are the starting queue."""
        start_s, end_s, passengers = flows.reshape(-1, 3).T
        times_s, at = np.unique(np.r_[start_s, end_s, since_s], return_inverse=True)
        is_bulk = start_s == end_s
        rate = np.where(is_bulk, 0, passengers / np.where(is_bulk, 1, end_s - start_s))
        rates = np.bincount(at, np.r_[rate, -rate, 0]).cumsum().clip(min=0)
        bulks = np.bincount(at[: len(rate)], passengers * is_bulk, len(times_s))
        totals = (bulks + np.r_[0, rates[:-1] * np.diff(times_s)]).cumsum()
        is_new = (bulks > NOISE) | (np.abs(np.diff(rates, prepend=0)) > 1e-9)
        kept = (times_s == since_s) | (is_new & (times_s > since_s) & (times_s + ~(bulks > NOISE) <= until_s))
        return cls(times_s[kept], until_s, totals[kept], rates[kept])

    def piece(self, time_s: ArrayLike) -> Ints:
        return np.asarray(np.searchsorted(self.starts_s[1:], np.add(time_s, NOISE), "right"), dtype=np.int64)

    def at(self, time_s: ArrayLike) -> Floats:
        piece = self.piece(time_s)
        return np.asarray(self.totals[piece] + self.rates[piece] * (np.asarray(time_s) - self.starts_s[piece]))

    def bulks(self) -> Floats:
        return np.asarray(self.totals - np.r_[0, self.totals[:-1] + self.rates[:-1] * np.diff(self.starts_s)])

    def lengths_s(self) -> Floats:
        """How long after its start a piece still holds. A train that misses a bulk leaves a second before it."""
        return np.asarray(np.diff(self.starts_s, append=self.end_s) - np.r_[self.bulks()[1:] > NOISE, 0])

    def with_bulks(self, times_s: Floats, passengers: Floats) -> Self:
        ends_s = np.r_[self.starts_s[1:], self.end_s]
        flows = [
            np.c_[self.starts_s, ends_s, self.rates * (ends_s - self.starts_s)],
            np.c_[self.starts_s, self.starts_s, self.bulks()],
            np.c_[times_s, times_s, passengers],
        ]
        return self.of(np.concatenate(flows), self.starts_s[0], self.end_s)
