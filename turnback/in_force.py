"""A new plan against one that is running: which of the two costs passengers less, on the forecast."""

from dataclasses import replace

from turnback.check import check_plan
from turnback.model import Instance, Plan, Solution
from turnback.model.routing import find_routes
from turnback.score import score
from turnback.simulate import draw_passengers


def passenger_minutes(plans: list[Plan], instance: Instance, seed: int) -> list[float]:
    """For each plan: a passenger's simulated wait, with their share of all that `costs` weighs against it."""
    passengers = draw_passengers(instance.demand.flows(), find_routes(instance.network), seed, instance.habits)
    costs, minutes = instance.costs, []
    for plan in plans:
        figures = score(plan, instance.network, instance.rules, passengers).figures
        others = costs.left_behind * figures["left_behind"] + costs.train_km * figures["train_km"]
        others += costs.crowded_minute * 60 * figures["passenger_hours_over_comfort"]
        minutes.append(figures["mean_wait_min"] + others / max(figures["journeys"], 1))
    return minutes


def no_worse_than_in_force(solution: Solution, instance: Instance, seed: int) -> Solution:
    """From one ordinary day to the next, a search's luck can outweigh what has changed."""
    running = instance.in_force
    if not len(running.trips) or check_plan(running, instance.network, instance.rules).faults:
        return solution
    new, old = passenger_minutes([solution.plan, running], instance, seed)
    if new < old:
        return solution
    note = f"The plan in force is kept: it costs a passenger {old:.2f} minutes, and the search's plan {new:.2f}."
    return replace(solution, plan=running, record=replace(solution.record, notes=[*solution.record.notes, note]))
