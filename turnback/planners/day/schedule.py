"""How the search cools: its temperature, and the prices of broken rules and of train-km.

Everything is in proportion to a line's waiting per trip, so that no figure depends on the size of a metro.
"""

import numpy as np

from turnback.model import Instance
from turnback.planners.day.anneal import Weights
from turnback.planners.day.flow import Flows
from turnback.planners.day.line import Line

# Each schedule gives its values at these shares of the search.
STAGES = (0.0, 0.7, 0.9, 1.0)
TEMPERATURE = (0.12, 0.015, 0.003, 0.0002)
TIMETABLE_FAULT = (1.0, 3.0, 100.0, 1e4)
CIRCULATION_FAULT = (0.5, 5.0, 100.0, 1e4)
KM_OVER = (1e-4, 1e-3, 3.0, 300.0)
MISSED_CONNECTION = 10.0
KM_GIVE = 0.02
"""The share of the budget by which the plan may overshoot before a km costs double."""


class Schedule:
    def __init__(self, lines: dict[str, Line], flows: Flows, instance: Instance) -> None:
        self.lines, self.heat = lines, 1.0
        self.budget_km, self.km_price = instance.rules.limits.train_km, instance.costs.train_km * 60.0
        self.trips = {name: max(1.0, flow.trips.sum() / lines[name].sections) for name, flow in flows.lines.items()}
        length_km = {name: float(line.km[0, -1]) for name, line in lines.items()}
        km = sum(self.trips[name] * length_km[name] for name in lines)
        self.per_km = float(max(sum(flow.wait_s for flow in flows.lines.values()) / km, self.km_price, 1.0))
        self.per_trip = {
            name: max(flow.wait_s / self.trips[name], self.per_km * length_km[name])
            for name, flow in flows.lines.items()
        }
        self.km_worth = min(flows.km_worth_s, 3 * self.per_km)
        self.km_stiffness = self.per_km / max(KM_GIVE * self.budget_km, 8 * max(length_km.values()))

    def per_second(self, name: str) -> float:
        """A line's waiting per trip, over its mean headway."""
        line = self.lines[name]
        span_s = max(np.ptp([line.first_train, line.last_train]), line.min_gap) * line.step_s
        return float(self.per_trip[name] * self.trips[name] / 2 / span_s)

    def connection_cost(self, name: str) -> float:
        return MISSED_CONNECTION * self.per_second(name) * self.lines[name].step_s

    def weights(self, name: str, done: float, km_elsewhere: float, strict: bool) -> Weights:
        """A strict search gives broken rules their full price from the start."""

        def value(schedule: tuple[float, ...], at: float) -> float:
            return float(np.exp(np.interp(at, STAGES, np.log(schedule))))

        per_second, firmness = self.per_second(name), 1.0 if strict else done
        return Weights(
            temperature=float(self.per_trip[name] * value(TEMPERATURE, done) * self.heat ** (1 - done)),
            timetable_fault=per_second / self.lines[name].sections * value(TIMETABLE_FAULT, firmness),
            circulation_fault=per_second * value(CIRCULATION_FAULT, firmness),
            km_allowed=float(self.budget_km - km_elsewhere),
            km_price=self.km_price,
            km_worth=float(self.km_worth * np.interp(done, STAGES, (1, 1, 1, 0))),
            km_stiffness=self.km_stiffness,
            km_over=self.per_km * value(KM_OVER, done),
        )

    def observe(self, km: float) -> None:
        """Km grow dearer while the lines overspend, and cheaper while they leave some."""
        self.km_worth = float(
            np.clip(self.km_worth + 0.2 * self.km_stiffness * (km - self.budget_km), 0, 30 * self.per_km)
        )
