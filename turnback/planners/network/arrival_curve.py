"""How many passengers have reached a platform by each time (Blanco 2020, D without the transfers).

Passengers come evenly at a rate, or in a bulk: all at one instant.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from turnback.support.arrays import Floats, Ints

TOLERANCE = 1e-5
"""Two times, or two numbers of passengers, count as equal if they are this close. Solvers are no more exact."""


@dataclass(frozen=True, eq=False)
class ArrivalCurve:
    """The running total of arrivals at one platform. It is linear within each interval, and may jump between two."""

    starts_s: Floats
    """By interval: when it starts."""
    end_s: float
    """When the last interval ends."""
    totals: Floats
    """By interval: the passengers who have come by its start, with any bulk at that instant."""
    rates: Floats
    """By interval: the passengers who come in a second."""

    @classmethod
    def from_flows(cls, flows: Floats, since_s: float, until_s: float) -> Self:
        """Returns the curve from `since_s` to `until_s`. Passengers who come earlier are the starting queue.

        Each row of `flows` holds a start, an end and a number of passengers. A row of no length is a bulk.
        """
        start_s, end_s, passengers = flows.reshape(-1, 3).T
        times_s, time_index = np.unique(np.r_[start_s, end_s, since_s], return_inverse=True)
        is_bulk = start_s == end_s
        flow_rates = np.where(is_bulk, 0, passengers / np.where(is_bulk, 1, end_s - start_s))
        rates = np.bincount(time_index, np.r_[flow_rates, -flow_rates, 0]).cumsum().clip(min=0)
        bulks = np.bincount(time_index[: len(flow_rates)], passengers * is_bulk, len(times_s))
        totals = (bulks + np.r_[0, rates[:-1] * np.diff(times_s)]).cumsum()
        has_bulk = bulks > TOLERANCE
        is_breakpoint = has_bulk | (np.abs(np.diff(rates, prepend=0)) > 1e-9)
        # A bulk matters up to the very end. A new rate matters only if it holds for a second.
        matters = np.where(has_bulk, times_s, times_s + 1) <= until_s
        kept = (times_s == since_s) | (is_breakpoint & (times_s > since_s) & matters)
        return cls(times_s[kept], until_s, totals[kept], rates[kept])

    def interval_at(self, time_s: ArrayLike) -> Ints:
        """Returns the number of the interval in which each time lies."""
        return np.asarray(np.searchsorted(self.starts_s[1:], np.add(time_s, TOLERANCE), "right"), dtype=np.int64)

    def arrived_by(self, time_s: ArrayLike) -> Floats:
        """Returns the number of passengers who have come by each time."""
        interval = self.interval_at(time_s)
        return np.asarray(self.totals[interval] + self.rates[interval] * (np.asarray(time_s) - self.starts_s[interval]))

    def bulks(self) -> Floats:
        """Returns the bulk at the start of each interval. The first is the starting queue."""
        return np.asarray(self.totals - np.r_[0, self.totals[:-1] + self.rates[:-1] * np.diff(self.starts_s)])

    def lengths_s(self) -> Floats:
        """Returns the length of each interval. An interval that is followed by a bulk ends a second before it."""
        return np.asarray(np.diff(self.starts_s, append=self.end_s) - np.r_[self.bulks()[1:] > TOLERANCE, 0])

    def evened(self) -> Self:
        """Returns the curve with the same starting queue and total, on which passengers come at one rate."""
        rate = (self.arrived_by(self.end_s) - self.totals[0]) / max(self.end_s - self.starts_s[0], 1)
        return type(self)(self.starts_s[:1], self.end_s, self.totals[:1], np.array([rate]))

    def with_bulks(self, times_s: Floats, passengers: Floats) -> Self:
        """Returns the curve with these bulks added."""
        ends_s = np.r_[self.starts_s[1:], self.end_s]
        flows = [
            np.c_[self.starts_s, ends_s, self.rates * (ends_s - self.starts_s)],
            np.c_[self.starts_s, self.starts_s, self.bulks()],
            np.c_[times_s, times_s, passengers],
        ]
        return self.from_flows(np.concatenate(flows), self.starts_s[0], self.end_s)
