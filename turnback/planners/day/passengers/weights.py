"""Gives more weight to journeys that wait too much longer than on the feed, so that the search serves them better.

The weights are the multipliers of two limits, both against the feed's timetable:

- No station-hour's mean wait grows by more than `solve.max_extra_wait_s`.
- Those who travel early or late, outside the core hours, wait no longer on average. If even those in the core hours
  wait longer, as on a smaller budget, they may do so in the same proportion.

The simulator measures both. No weight ever falls, because a search that has cooled could not put back the trips that it
would then drop.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Instance, Plan
from turnback.planners.day.passengers.groups import PassengerGroups, arrived_evenly
from turnback.planners.day.trips.patterns import PatternSet
from turnback.planners.day.trips.time_grid import HOUR_S
from turnback.settings import SolveSettings
from turnback.simulate import Passengers, Simulation
from turnback.simulate.rough_days import day_without_hold_ups
from turnback.simulate.station_hours import MIN_JOURNEYS, OVER_LIMIT_WEIGHT, extra_waits, wait_over_limit_s
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.files.values import MAX_CLOCK_S

AIM_SHARE = 0.8
"""The weights aim at this share of `solve.max_extra_wait_s`, so that chance does not take an hour over the limit."""
EARLY_AND_LATE_AIM = 0.995
"""The weights aim at this share of the limit on early and late waits, since the real day is not the forecast."""
NOTED_EARLY_AND_LATE = 1.02
"""The user gets a note if early and late waits exceed this multiple of their limit. Less can be chance."""
LONGEST_COUNTED_WAIT_S = 1200
"""A longer early or late wait counts as this long. It is mostly a wait for the first train, and the forecast knows
least about how many come so early."""
DOUBLING_S = 50
"""A station-hour's weight doubles with each measurement that finds its wait this much over the aim."""
DOUBLING_SHARE = 0.15
"""The weight of the early and late journeys doubles if their wait is this share over the aim."""
LARGE_MISS_SHARE = 0.003
"""A miss of the limits is large if the waiting beyond them is this share of `WorseOff.cost_s`."""
MAX_WEIGHT = 8.0
"""The largest weight. Without it, journeys whose limit is out of reach would draw trains from all others. The search
also counts weighted passengers as load, so a larger weight makes it see crowding where there is none."""


class WorseOff(NamedTuple):
    """How a plan's waits compare with the feed's."""

    station_hours: pd.DataFrame
    """The table of `extra_waits`."""
    early_and_late: float
    """The mean wait outside the core hours, as a share of its limit. It is 0 if too few travel then to tell."""
    over_limit_s: float
    """The waiting beyond both limits, summed over the journeys."""
    cost_s: float
    """All journeys' waiting, in which each second of `over_limit_s` counts OVER_LIMIT_WEIGHT times."""

    @property
    def is_large_miss(self) -> bool:
        """Whether the plan misses the limits by more than a few quiet station-hours would by chance."""
        return self.over_limit_s > LARGE_MISS_SHARE * self.cost_s


class JourneyWeights:
    """The weight of each journey in the search, by the station and the time at which it sets out."""

    def __init__(self, instance: Instance, passengers: Passengers, settings: SolveSettings) -> None:
        """`passengers` are the forecast as the simulator takes it."""
        self.max_extra_wait_s = settings.max_extra_wait_s
        self._routes, self._core_hours_s = instance.network.passenger_routes, instance.rules.limits.core_hours_s
        self._simulate = partial(day_without_hold_ups, instance=instance, passengers=passengers, seed=settings.seed)
        self._feed = self._simulate(instance.timetable)
        self.feed_wait_s = float(self._feed.wait_s.sum())
        self._feed_waits = self._feed.outcome().waits
        self._by_station_hour = np.ones((len(self._routes.stations), MAX_CLOCK_S // HOUR_S))
        self._early_and_late = 1.0

    def of(self, station: Ints, set_out_s: Floats) -> Floats:
        """Returns the weights of journeys, by the numbers of their first platforms and the times of reaching them."""
        weight = self._by_station_hour[station, (set_out_s // HOUR_S).astype(int)]
        weight *= np.where(self._is_early_or_late(set_out_s), self._early_and_late, 1)
        return np.asarray(weight.clip(max=MAX_WEIGHT))

    def measure(self, plan: Plan) -> WorseOff:
        """Simulates the plan, and compares its waits with the feed's."""
        return self.compare(self._simulate(plan))

    def compare(self, day: Simulation) -> WorseOff:
        """Compares the waits of a `day_without_hold_ups` with the feed's."""
        feed = self._feed
        arrives = ~day.stranded & ~feed.stranded
        is_early_or_late = self._is_early_or_late(day.passengers.start_s)

        def totals_s(counted: Flags, longest_s: float) -> list[float]:
            return [1 + float(each.wait_s[counted].clip(max=longest_s).sum()) for each in (day, feed)]

        station_hours = extra_waits(day.outcome().waits, self._feed_waits)
        over_limit_s, early_and_late = wait_over_limit_s(station_hours, self.max_extra_wait_s), 0.0
        if (arrives & is_early_or_late).sum() >= MIN_JOURNEYS:
            core_s, feed_core_s = totals_s(arrives & ~is_early_or_late, np.inf)
            outside_s, feed_outside_s = totals_s(arrives & is_early_or_late, LONGEST_COUNTED_WAIT_S)
            limit_s = feed_outside_s * max(1, core_s / feed_core_s)
            over_limit_s, early_and_late = over_limit_s + max(0, outside_s - limit_s), outside_s / limit_s
        cost_s = float(day.wait_s.sum()) + (OVER_LIMIT_WEIGHT - 1) * over_limit_s
        return WorseOff(station_hours, early_and_late, over_limit_s, cost_s)

    def notes(self, worse_off: WorseOff) -> list[str]:
        """Returns a note for the user for each limit that is not kept."""
        notes = []
        hours = worse_off.station_hours.query(f"extra_wait_s > {self.max_extra_wait_s}")
        for worst in hours.nlargest(1, "extra_wait_s").to_dict("records"):
            notes.append(
                f"The search could not keep solve.max_extra_wait_s ({self.max_extra_wait_s} s) for {len(hours)} of "
                f"{len(worse_off.station_hours)} station-hours. At worst, journeys from {worst['station_id']} in the "
                f"hour from {worst['hour']:02}:00 wait {worst['extra_wait_s']:.0f} s longer than on the feed's "
                "timetable. A higher solve.effort or a lower max_headway_s for that line may help."
            )
        if worse_off.early_and_late > NOTED_EARLY_AND_LATE:
            notes.append(
                "The search could not keep the waits outside the core hours at those of the feed's timetable. To "
                "protect those hours by a rule, lower rules.max_headway_early_and_late_s."
            )
        return notes

    def raise_for(self, worse_off: WorseOff) -> bool:
        """Raises the weights of those who are too badly off. Returns whether any rose."""
        hours = worse_off.station_hours
        by_hour = _factor((hours["extra_wait_s"].to_numpy() - AIM_SHARE * self.max_extra_wait_s) / DOUBLING_S)
        early_and_late = float(_factor((worse_off.early_and_late - EARLY_AND_LATE_AIM) / DOUBLING_SHARE))
        if max(by_hour.max(initial=1), early_and_late) == 1:
            return False
        cells = self._routes.number(hours["station_id"]), hours["hour"].to_numpy()
        self._by_station_hour[cells] *= by_hour
        self._early_and_late *= early_and_late
        return True

    def _is_early_or_late(self, times_s: Floats) -> Flags:
        return (times_s < self._core_hours_s[0]) | (times_s >= self._core_hours_s[1])


class WeightedGroups:
    """Puts the journeys' weights into the groups' arrivals, where a weight acts as more passengers."""

    def __init__(self, groups: PassengerGroups, pattern_set: PatternSet) -> None:
        self._groups, self._pattern_set = groups, pattern_set
        self._unweighted = groups.tables.arrived_evenly.copy()
        self._set_out_s = _set_out_s(groups.legs)

    def apply(self, weights: JourneyWeights) -> None:
        """Refills `GroupTables.arrived_evenly`."""
        legs = self._groups.legs
        weight = weights.of(legs["entry"].to_numpy(), self._set_out_s)
        added = legs.assign(passengers=legs["passengers"] * (weight - 1))[weight > 1]
        more = arrived_evenly(added, self._groups.group_rides, self._pattern_set)
        np.add(self._unweighted, more, out=self._groups.tables.arrived_evenly)


def _factor(doublings: Floats | float) -> Floats:
    """Returns the factor on a weight that is doubled so many times, but at most once. It is 1 within the aim."""
    # Rounded, so that the last bits of the power, which differ between processors, cannot change a plan.
    return np.asarray(2 ** np.clip(doublings, 0, 1)).round(2)


def _set_out_s(legs: pd.DataFrame) -> Floats:
    """Returns, for each leg, the middle of the time in which its journeys reach their first platform."""
    first_leg, came_from = np.arange(len(legs)), legs["came_from"].to_numpy()
    while (earlier := came_from[first_leg]).max(initial=-1) >= 0:
        first_leg = np.where(earlier >= 0, earlier, first_leg)
    return np.asarray((legs["start_s"] + legs["end_s"]).to_numpy()[first_leg] / 2)
