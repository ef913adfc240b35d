"""The variables of the model in `totals_bound.py`, for one stopping pattern."""

import cvxpy as cp
import numpy as np

from turnback.planners.network.pattern import SHORT, PlannedPattern
from turnback.support.arrays import Floats


class PatternTotals:
    """The variables of one pattern. Passengers are by station."""

    def __init__(self, pattern: PlannedPattern, size_count: int) -> None:
        self.pattern = pattern
        self.trips = cp.Variable((2, size_count), integer=True, bounds=[0, pattern.max_trips])
        """By kind of trip and size of train: the number of trips."""
        self.boarded = cp.Variable(pattern.picks_up.shape, bounds=[0, np.where(pattern.picks_up, np.inf, 0)])
        """By kind of trip: the passengers who board."""
        self.refused, self.refused_by_last_trip = (cp.Variable(pattern.station_count, nonneg=True) for _ in range(2))
        is_zone_end = np.arange(pattern.station_count) == pattern.zone[1]
        self.from_trains = self.boarded[SHORT] @ np.outer(pattern.beyond_zone_shares, is_zone_end)
        """The passengers who come from a short turn that ends here, or from another pattern."""

    def arrived_by(self, start_s: float) -> Floats:
        """Returns the passengers who have come from outside when a trip with this start time calls."""
        calls = zip(self.pattern.arrivals, self.pattern.leave_s, strict=True)
        return np.array([curve.arrived_by(max(start_s + leave_s, curve.starts_s[0])) for curve, leave_s in calls])

    def arrivals_within(self, duration_s: cp.Expression) -> tuple[cp.Expression, cp.Expression]:
        """Returns the fewest and the most passengers who come from outside in so much time after the first trip."""
        least, most, in_bulks = np.zeros((3, self.pattern.station_count))
        for station, curve in enumerate(self.pattern.arrivals):
            first = curve.interval_at(self.pattern.first_start_s + self.pattern.leave_s[station])
            least[station], most[station] = curve.rates[first:].min(), curve.rates[first:].max()
            in_bulks[station] = curve.bulks()[first + 1 :].sum()
        return least * duration_s, most * duration_s + in_bulks
