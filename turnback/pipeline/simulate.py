"""The stage `simulate`: scores the plan and the feed's timetable on the same passengers."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from turnback.bound import least_mean_wait_min
from turnback.model import Instance, Solution
from turnback.model.change import change_figures
from turnback.simulate import Outcome, simulate, summarise
from turnback.simulate.score import RoughOutcomes, compare


@dataclass(frozen=True, eq=False)
class SimulatedDay:
    metrics: dict[str, Any]
    """The content of metrics.json."""
    plan: Outcome
    feed: Outcome
    """The tables of loads and waits, on the plan and on the feed's timetable."""
    rough: RoughOutcomes | None = None


def score_solution(
    solution: Solution, instance: Instance, seed: int, counted_flows: pd.DataFrame | None = None
) -> SimulatedDay:
    """Simulates the forecast's passengers, or the counted ones if they are given.

    The metrics also hold the planner's yardsticks, if it has any: the textbook timetable, and an estimate of the wait.
    They end with the change from the plan in force, and the lower bound on the wait.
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
    if instance.roughness is not None:  # An instance of release 0.1.0 has none, and its metrics must repeat.
        is_published_as_edited = instance.edits and instance.edits.treatment != "replan"
        if len(instance.in_force.trips) and not is_published_as_edited:
            metrics["change"] = change_figures(instance.in_force, solution.plan)
        if demand == "forecast" and (bound := least_mean_wait_min(instance)) is not None:
            metrics["lower_bound"] = {"mean_wait_min": bound}
    return SimulatedDay(metrics, both.plan.simulation.outcome(), both.feed.simulation.outcome(), both.rough_outcomes)
