"""How the search cools: its temperature, and the prices of broken rules and of train-km.

Everything is in proportion to a line's waiting per trip, so that no figure depends on the size of a metro.
"""

import numpy as np

from turnback.planners.day.anneal import Weights
from turnback.planners.day.flow import Flows
from turnback.planners.day.metro import Circuit, Metro

# Each schedule gives its values at these shares of the search.
STAGES = (0.0, 0.7, 0.9, 1.0)
TEMPERATURE = (0.08, 0.015, 0.003, 0.0002)
TIMETABLE_FAULT = (3.0, 30.0, 1e3, 1e4)
CIRCULATION_FAULT = (2.0, 30.0, 1e3, 1e4)
KM_OVER = (1e-4, 1e-3, 3.0, 300.0)
SHARING = (7.0, 2.0, 1.0, 1.0)
"""Circuits that share track or trains cannot mend a fault alone, so theirs weigh so much more."""
MISSED_CONNECTION = 10.0
KM_GIVE = 0.02
"""The share of the budget by which the plan may overshoot before a km costs double."""


class Schedule:
    def __init__(self, metro: Metro, flows: Flows, budget_km: float) -> None:
        self.heat, self.budget_km, self.km_price = 1.0, budget_km, metro.instance.costs.train_km * 60.0
        self.sharing = {circuit.number for group in metro.groups() if len(group) > 1 for circuit in group}
        self.trips = [
            sum(flows.trips[way.number].sum() for way in circuit.ways) / circuit.line.sections
            for circuit in metro.circuits
        ]
        trips, length_km, span_s = dict.fromkeys(flows.wait_s, 1.0), {}, {}
        for circuit, own in zip(reversed(metro.circuits), reversed(self.trips), strict=True):
            segments = circuit.ways[0].segments
            trips[circuit.name] += own
            length_km[circuit.name] = max(float(circuit.line.km[0, -1]), 1e-3)
            span_s[circuit.name] = max(
                (segments["last_s"] - segments["first_s"]).max(), metro.rules.limits.min_headway_s
            )
        km = sum(trips[name] * length_km[name] for name in trips)
        self.per_km = float(max(sum(flows.wait_s.values()) / km, self.km_price, 1.0))
        self.per_trip = {name: max(flows.wait_s[name] / trips[name], self.per_km * length_km[name]) for name in trips}
        self.per_second = {name: float(self.per_trip[name] * trips[name] / 2 / span_s[name]) for name in trips}
        """A line's waiting per trip, over its mean headway."""
        self.km_worth = min(flows.km_worth_s, 3 * self.per_km)
        self.km_stiffness = self.per_km / max(KM_GIVE * budget_km, 8 * max(length_km.values()))

    def connection_cost(self, circuit: Circuit) -> float:
        return MISSED_CONNECTION * self.per_second[circuit.name] * circuit.line.step_s

    def weights(self, circuit: Circuit, done: float, km_allowed: float, share: float, strict: bool) -> Weights:
        """`share` is its part of those that are changed together. A strict search prices faults fully at once."""

        def value(schedule: tuple[float, ...], at: float) -> float:
            return float(np.exp(np.interp(at, STAGES, np.log(schedule))))

        per_second, firmness = self.per_second[circuit.name], 1.0 if strict else done
        per_second *= value(SHARING, firmness) if circuit.number in self.sharing else 1
        return Weights(
            temperature=float(self.per_trip[circuit.name] * value(TEMPERATURE, done) * self.heat ** (1 - done)),
            timetable_fault=per_second / circuit.line.sections * value(TIMETABLE_FAULT, firmness),
            circulation_fault=per_second * value(CIRCULATION_FAULT, firmness),
            km_allowed=float(km_allowed),
            km_price=self.km_price,
            km_worth=float(self.km_worth * np.interp(done, STAGES, (1, 1, 1, 0))),
            km_stiffness=float(self.km_stiffness / share),
            km_over=self.per_km * value(KM_OVER, done),
        )

    def observe(self, km: float) -> None:
        """Km grow dearer while the lines overspend, and cheaper while they leave some."""
        self.km_worth = float(
            np.clip(self.km_worth + 0.2 * self.km_stiffness * (km - self.budget_km), 0, 30 * self.per_km)
        )
