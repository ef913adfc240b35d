"""Learns how late trains run, by simulating the feed's timetable on rough days, and prices what follows from that.

The result is the chance of missing a connection, and the worth of slack in a layover.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from turnback.model import PUNCTUAL, Instance
from turnback.simulate import Passengers
from turnback.simulate.luck import DayOfSeed, pace_at
from turnback.simulate.rough_days import FIRST_UNSCORED_DAY
from turnback.simulate.simulation import Simulator
from turnback.support.arrays import Floats, Ints
from turnback.support.threads import map_in_threads

SAMPLE_DAYS = 2
MAX_LATE_S = 900
"""A longer delay counts as this long."""
WALKERS = 500
"""The number of evenly spread paces that stand for all passengers."""
NEGLIGIBLE_CHANCE = 0.002
WAIT_PER_DELAY = 0.5
"""The waiting that a train's delay adds for each of its passengers, as a share of the delay. Those who were on the
platform wait all of it, and those who come in the meantime gain."""
MILD_LATENESS_S = 45
"""Where trains are later than this on average, they bunch, and pass delays on again. Slack is then worth more, by the
square of the mean lateness over this."""


class SlackPrice(NamedTuple):
    """What a layover costs in delays passed on: cost_s * (1 - slack / enough_s)**2, for a slack below `enough_s`."""

    enough_s: int
    cost_s: float


class UsualDelays:
    """How late the trains of an instance usually are. A new timetable is taken to run as late as the feed's."""

    def __init__(self, instance: Instance, passengers: Passengers, seed: int) -> None:
        self.roughness = instance.roughness or PUNCTUAL
        self._rules = rules = instance.rules
        feed = Simulator(instance.timetable, instance.network, passengers, rules.limits.places, self.roughness)
        sample = [DayOfSeed(seed, FIRST_UNSCORED_DAY + day) for day in range(SAMPLE_DAYS)]
        loads = [day.loads for day in map_in_threads(feed.run, sample)]
        self._late_s = np.concatenate([day["late_s"] for day in loads]).clip(max=MAX_LATE_S)
        by_trip = loads[0].groupby(["line_id", "trip_id"], as_index=False)[["boarded"]].sum()
        self._boardings_per_trip = by_trip["boarded"].groupby(by_trip["line_id"].map(rules.fleet_of)).mean()

    def slow_pace(self) -> float:
        """Returns a factor on the usual walk that hardly anyone exceeds."""
        return float(pace_at(ndtri(np.array(1 - NEGLIGIBLE_CHANCE)), self.roughness))

    def miss_chances(self, walks_s: Ints) -> Floats:
        """Returns the chance of missing a connection, by walk, and by the seconds from an arrival to a departure.

        It is the chance that walk * pace + the first train's delay - the second train's delay exceeds that time. The
        last column is 0, and stands for all longer times. A negative walk gets a row of zeros.
        """
        distinct_s, row = np.unique(walks_s, return_inverse=True)
        curves = [self._miss_chance(walk_s) if walk_s >= 0 else np.zeros(0) for walk_s in distinct_s]
        width = max(map(len, curves), default=0) + 1
        return np.array([np.pad(curve, (0, width - len(curve))) for curve in curves]).reshape(-1, width)[row]

    def _miss_chance(self, walk_s: int) -> Floats:
        paces = pace_at(ndtri((np.arange(WALKERS) + 0.5) / WALKERS), self.roughness)
        # Whole numbers keep the sums exact, and so the same on every processor.
        walkers, late = np.bincount((walk_s * paces).round().astype(int)), np.bincount(self._late_s)
        ways = np.convolve(np.convolve(walkers, late), late[::-1])
        chance = 1 - ways.cumsum()[len(late) - 1 :] / ways.sum()
        return np.asarray(chance[chance > NEGLIGIBLE_CHANCE])

    def slack_price(self, fleet: str) -> SlackPrice:
        """Returns the price of a short layover on a fleet's trips.

        A layover passes on the part of a delay that it cannot win back. The parabola has the value and the slope that
        this expected part has at the shortest layover.
        """
        needed_s = self.roughness.quickest_turn_s + self.roughness.shortest_stop_s
        passed_on_s = (self._late_s - max(0, self._rules.limits.min_turn_s - needed_s)).clip(min=0)
        if not passed_on_s.any():
            return SlackPrice(0, 0.0)
        enough_s = int(np.ceil(2 * passed_on_s[passed_on_s > 0].mean()))
        wait_per_delay = WAIT_PER_DELAY * max(1, self._late_s.mean() / MILD_LATENESS_S) ** 2
        return SlackPrice(enough_s, float(wait_per_delay * self._boardings_per_trip.get(fleet, 0) * passed_on_s.mean()))
