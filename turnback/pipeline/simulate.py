"""The stage `simulate`: scores the plan and the feed's timetable on the same passengers."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from turnback.bound import least_mean_wait_min
from turnback.model import Instance, Solution
from turnback.simulate import Outcome, simulate, summarise
from turnback.simulate.score import compare


@dataclass(frozen=True, eq=False)
class SimulatedDay:
    metrics: dict[str, Any]
    """The content of metrics.json."""
    plan: Outcome
    feed: Outcome
    """The tables of loads and waits, on the plan and on the feed's timetable."""


def score_solution(
    solution: Solution, instance: Instance, seed: int, counted_flows: pd.DataFrame | None = None
) -> SimulatedDay:
    """Simulates the forecast's passengers, or the counted ones if they are given.

    The metrics also hold the planner's yardsticks, if it has any: the textbook timetable, and an estimate of the wait.
    """
    network, limits = instance.network, instance.rules.limits
    demand, flows = ("forecast", instance.demand.flows()) if counted_flows is None else ("counted", counted_flows)
    both = compare(
        solution.plan, instance.timetable, network, instance.rules, flows, instance.habits, seed, instance.roughness
    )
    metrics = {"date": str(instance.day), "demand": demand} | both.metrics()
    if len(solution.textbook.trips):
        simulation = simulate(solution.textbook, network, both.plan.simulation.passengers, limits.places)
        train_km = round(float(simulation.loads.merge(network.segments)["length_km"].sum()), 1)
        metrics["textbook"] = summarise(simulation, limits) | {"train_km": train_km}
    if estimate := solution.record.estimates.get("mean_wait_min_at_even_headways"):
        metrics["even_headways"] = {"mean_wait_min": estimate}
    if demand == "forecast" and instance.roughness is not None and (bound := least_mean_wait_min(instance)) is not None:
        metrics["lower_bound"] = {"mean_wait_min": bound}
    return SimulatedDay(metrics, both.plan.simulation.outcome(), both.feed.simulation.outcome())
