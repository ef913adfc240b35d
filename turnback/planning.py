"""A plan that is never worse, on the forecast, than a timetable that the operator already has."""

from dataclasses import replace

from turnback.check import check_plan
from turnback.errors import NoPlanError
from turnback.model import Instance, Plan, Solution, SolveRecord
from turnback.planners import solve
from turnback.planners.duties import with_duties
from turnback.progress import Progress, silent
from turnback.score import score
from turnback.settings import SolveSettings
from turnback.simulate import forecast_passengers, weighed_minutes


def passenger_minutes(plans: list[Plan], instance: Instance, seed: int) -> list[float]:
    """For each plan: a passenger's simulated wait, with their share of all that `costs` weighs against it."""
    passengers = forecast_passengers(instance, seed)
    costs, minutes = instance.costs, []
    for plan in plans:
        figures = score(plan, instance.network, instance.rules, passengers).figures
        km_min = costs.train_km * figures["train_km"] / max(figures["journeys"], 1)
        minutes.append(weighed_minutes(figures, costs) + km_min)
    return minutes


def make_plan(instance: Instance, settings: SolveSettings, progress: Progress = silent) -> Solution:
    """From one ordinary day to the next, a search's luck can outweigh what has changed."""
    if settings.planner != "day":
        return solve(instance, settings, progress)
    known = {"The feed's timetable": instance.timetable}
    if len(instance.in_force.trips) and settings.goal == "time" and not settings.keep:
        known["The plan in force"] = instance.in_force
    try:
        solution = solve(instance, settings, progress)
    except NoPlanError:
        for name, plan in reversed(known.items()):
            if worked := _if_it_can_run(plan, instance):
                notes = [f"{name} is kept: the search found no other plan that keeps the rules."]
                return Solution(worked, SolveRecord("day", "fast", "feasible", None, None, False, {}, notes, []))
        raise
    new, *old = passenger_minutes([solution.plan, *known.values()], instance, settings.seed)
    for minutes, name in sorted(zip(old, known, strict=True)):
        if minutes <= new and (worked := _if_it_can_run(known[name], instance)):
            note = f"{name} is kept: it costs a passenger {minutes:.2f} minutes, and the search's plan {new:.2f}."
            return replace(solution, plan=worked, record=replace(solution.record, notes=[*solution.record.notes, note]))
    return solution


def _if_it_can_run(plan: Plan, instance: Instance) -> Plan | None:
    plan = with_duties(plan, instance.network, instance.rules)
    return None if check_plan(plan, instance.network, instance.rules).faults else plan
