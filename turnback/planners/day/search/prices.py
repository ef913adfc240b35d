"""Sets the temperature, and the prices of broken rules and of train-km, as an annealing run goes on.

Each is a multiple of the waiting per trip or per km in the flow model, so no constant depends on the size of a network.
"""

import numpy as np

from turnback.planners.day.flow_model.solve import FlowModelResult
from turnback.planners.day.problem import DayProblem, PatternPair
from turnback.planners.day.search.anneal import AnnealingWeights

STAGES = (0.0, 0.7, 0.9, 1.0)
"""The shares of a run at which the next six tables give their values."""
TEMPERATURE = (0.08, 0.015, 0.003, 0.0002)
HEADWAY_FAULT = (3.0, 30.0, 1e3, 1e4)
CIRCULATION_FAULT = (6.0, 100.0, 1e3, 1e4)
SHARED_FAULT_FACTOR = (7.0, 2.0, 1.0, 1.0)
"""A further factor on the faults of pairs that share track or trains, since such a pair cannot mend a fault alone."""
KM_OVER = (1e-4, 1e-3, 3.0, 300.0)
KM_WORTH_FACTOR = (1, 1, 1, 0)
"""The worth of a km fades at the end, so that the search spends what is left of the budget."""
MISSED_CONNECTION = 10.0
KM_OVERSHOOT_SHARE = 0.02
"""The share of the budget by which the plan may overshoot before a km costs about double."""


class SearchPrices:
    """Gives the AnnealingWeights for any pair at any point of a run."""

    def __init__(self, problem: DayProblem, frequencies: FlowModelResult, budget_km: float) -> None:
        self.budget_km = budget_km
        self.km_price = problem.instance.costs.train_km * 60.0
        self.heat = 1.0
        """A factor on the temperature at the start of a run. It fades to 1 by the end."""
        self.sharing_pairs = {pair.number for cluster in problem.clusters() if len(cluster) > 1 for pair in cluster}
        """The numbers of the pairs that share track or trains with another pair."""
        self.expected_trips = [
            sum(frequencies.trips[pattern.number].sum() for pattern in pair.patterns) / pair.times.sections
            for pair in problem.pairs
        ]
        """By pair: its trips in the flow model, with a short turn as its share of the sections."""

        # Going backwards leaves each line with the length and the hours of its first pair, which is its longest.
        trips = dict.fromkeys(frequencies.wait_s, 1.0)
        length_km, service_s = {}, {}
        for pair in reversed(problem.pairs):
            segments = pair.patterns[0].segments
            trips[pair.line] += self.expected_trips[pair.number]
            length_km[pair.line] = max(float(pair.times.km[0, -1]), 1e-3)
            longest_hours_s = (segments["last_s"] - segments["first_s"]).max()
            service_s[pair.line] = max(longest_hours_s, problem.rules.limits.min_headway_s)
        total_km = sum(trips[line] * length_km[line] for line in trips)

        self._km_scale = float(max(sum(frequencies.wait_s.values()) / total_km, self.km_price, 1.0))
        """The network's waiting per train-km."""
        self._trip_scale = {
            line: max(frequencies.wait_s[line] / trips[line], self._km_scale * length_km[line]) for line in trips
        }
        """By line: its waiting per trip."""
        self._second_scale = {line: float(self._trip_scale[line] * trips[line] / 2 / service_s[line]) for line in trips}
        """By line: its waiting per trip, over its mean headway in seconds."""
        self._km_worth = min(frequencies.km_worth_s, 3 * self._km_scale)
        self._km_worth_slope = self._km_scale / max(KM_OVERSHOOT_SHARE * budget_km, 8 * max(length_km.values()))

    def missed_connection_cost_s(self, pair: PatternPair) -> float:
        """Returns the cost of each step by which a pair's last trip leaves too early for a last connection."""
        return MISSED_CONNECTION * self._second_scale[pair.line] * pair.times.step_s

    def weights(
        self, pair: PatternPair, share_done: float, km_allowed: float, share_of_batch: float, strict: bool
    ) -> AnnealingWeights:
        """Returns a pair's weights when this share of the run is done.

        `share_of_batch` is the pair's share of the trips that are annealed at the same time. A strict run gives faults,
        and train-km over the budget, their final price from the start.
        """
        fault_stage = 1.0 if strict else share_done
        fault_scale = self._second_scale[pair.line]
        if pair.number in self.sharing_pairs:
            fault_scale *= _interpolate(SHARED_FAULT_FACTOR, fault_stage)
        temperature = self._trip_scale[pair.line] * _interpolate(TEMPERATURE, share_done)
        return AnnealingWeights(
            temperature=float(temperature * self.heat ** (1 - share_done)),
            headway_fault=fault_scale / pair.times.sections * _interpolate(HEADWAY_FAULT, fault_stage),
            circulation_fault=fault_scale * _interpolate(CIRCULATION_FAULT, fault_stage),
            km_allowed=float(km_allowed),
            km_price=self.km_price,
            km_worth=float(self._km_worth * np.interp(share_done, STAGES, KM_WORTH_FACTOR)),
            km_worth_slope=float(self._km_worth_slope / share_of_batch),
            km_over_price=self._km_scale * _interpolate(KM_OVER, fault_stage),
            may_change_cycles=strict or self.heat > 1,
        )

    def adjust_km_worth(self, planned_km: float) -> None:
        """Makes a train-km dearer if all pairs together are over the budget, and cheaper if they are under it."""
        worth = self._km_worth + 0.2 * self._km_worth_slope * (planned_km - self.budget_km)
        self._km_worth = float(np.clip(worth, 0, 30 * self._km_scale))


def _interpolate(values: tuple[float, ...], share_done: float) -> float:
    """Returns a table's value at this share of the run, by geometric interpolation between the STAGES."""
    return float(np.exp(np.interp(share_done, STAGES, np.log(values))))
