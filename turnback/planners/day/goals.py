"""The three questions. The least passenger time is one search; the leanest supply for the feed's waiting is several."""

from dataclasses import dataclass

import numpy as np

from turnback.errors import NoPlanError
from turnback.model import Plan
from turnback.planners.common.deadline import Deadline
from turnback.planners.day.fleet import shared_out
from turnback.planners.day.flow import Flows, solve_flows
from turnback.planners.day.metro import Metro
from turnback.planners.day.needs import fewest_km, fewest_trains, trains_for_loops
from turnback.planners.day.search import Search
from turnback.planners.day.timetable import write_plan
from turnback.settings import SolveSettings
from turnback.simulate import forecast_passengers, simulate, summarise, weighed_minutes
from turnback.support.arrays import Floats
from turnback.support.progress import Progress

PERIOD_S = {"quick": 3600, "normal": 1200, "thorough": 900}
PROBES = 6
CLOSE_ENOUGH = 0.004
MARGIN = 0.99
"""The real day is not the forecast, so a lean plan must wait a little less than the feed's timetable."""


@dataclass(frozen=True, eq=False)
class Attempt:
    plan: Plan
    flows: Flows
    km: float
    log: list[dict[str, float]]


class Goals:
    def __init__(self, metro: Metro, settings: SolveSettings, progress: Progress) -> None:
        self.metro, self.settings, self.progress = metro, settings, progress
        self.deadline, self.trains = Deadline(settings.time_limit_s), sum(metro.fixed.trains.values())
        self.notes: list[str] = []

    def reach(self) -> Attempt:
        best = self.attempt(self.metro.fixed.km, self.trains)
        return best if self.settings.goal == "time" else self.leanest(best)

    def attempt(self, km: float, trains: int) -> Attempt:
        metro, settings, fleets = self.metro, self.settings, self.metro.fixed.trains
        self.progress("flow model", 0)
        flows = solve_flows(metro, km, trains, PERIOD_S[settings.effort])
        if trains < self.trains:
            shares = shared_out(np.array([flows.trains[fleet] + 1e-6 for fleet in fleets]), trains).tolist()
            enough = [max(share, trains_for_loops(metro, fleet)) for fleet, share in zip(fleets, shares, strict=True)]
            fleets = {fleet: min(own, share) for (fleet, own), share in zip(fleets.items(), enough, strict=True)}
        search = Search(metro, flows, km, fleets, settings, self.deadline)
        trips = search.run(self.progress, insists=(km, trains) == (metro.fixed.km, self.trains))
        return Attempt(write_plan(trips, metro), flows, km, search.log)

    def leanest(self, best: Attempt) -> Attempt:
        """Narrows the supply down between one that is too little and one that is enough, as the simulator judges."""
        metro, instance, by_km = self.metro, self.metro.instance, self.settings.goal == "train-km"
        passengers, limits = forecast_passengers(instance, 0), metro.rules.limits

        def minutes(plan: Plan) -> Floats:
            """The mean wait, and that with crowding, so that a lean plan does not buy it by leaving people behind."""
            figures = summarise(simulate(plan, instance.network, passengers, limits.places), limits)
            return np.maximum([figures["mean_wait_min"], weighed_minutes(figures, instance.costs)], 1e-9)

        def ratio_of(plan: Plan) -> float:
            return float((minutes(plan) / target).max())

        target = MARGIN * minutes(instance.timetable)
        least = fewest_km(metro) if by_km else sum(fewest_trains(metro, fleet) for fleet in metro.fleets) - 1
        low, high = (float(least), np.inf), (metro.fixed.km if by_km else self.trains, ratio_of(best.plan))
        if high[1] > 1:
            self.notes.append(
                "Even with all its trains and train-km, no plan was found that waits less than the feed's."
            )
            return best
        for _ in range(PROBES):
            # Until a supply has been too little, waiting is taken to grow about as fast as it shrinks.
            share = (low[1] - 1) / (low[1] - high[1]) if low[1] < np.inf else 0.5
            supply = low[0] + min(share + 0.05, 0.9) * (high[0] - low[0])
            supply = max(supply, high[0] * high[1] ** (1 if by_km else 1.5)) if low[1] == np.inf else supply
            supply = supply if by_km else min(int(np.ceil(supply)), high[0] - 1)
            if supply <= low[0] or (by_km and high[1] > 1 - CLOSE_ENOUGH) or self.deadline.cuts():
                break
            try:
                found = self.attempt(*((supply, self.trains) if by_km else (metro.fixed.km, int(supply))))
            except NoPlanError:
                low = supply, np.inf
                continue
            if (ratio := ratio_of(found.plan)) <= 1:
                best, high = found, (supply, ratio)
            else:
                low = supply, ratio
        return best
