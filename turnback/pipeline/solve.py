"""The stage `solve`: from an instance to a plan."""

from dataclasses import replace
from functools import partial

import pandas as pd

from turnback.check import check_plan, first_of_each
from turnback.errors import NoPlanError
from turnback.model import Instance, Plan, Solution, SolveRecord
from turnback.model.change import changed_trips
from turnback.pipeline.compositions import with_compositions, with_whole_trains_in_force
from turnback.pipeline.edits import edited_solution, with_notes_on_edits
from turnback.pipeline.extra_trains import with_trains_for_crowds
from turnback.planners import chosen_planner
from turnback.planners.common.duties import with_duties
from turnback.settings import SolveSettings
from turnback.simulate import forecast_passengers
from turnback.simulate.rough_days import day_without_hold_ups
from turnback.simulate.score import passenger_minutes
from turnback.simulate.station_hours import OVER_LIMIT_WEIGHT, extra_waits, wait_over_limit_s
from turnback.support.memory import release_memory
from turnback.support.progress import Progress, silent


def make_plan(instance: Instance, settings: SolveSettings, progress: Progress = silent) -> Solution:
    """Returns the plan that was edited by hand if it is to stay as it is, and else the chosen planner's plan."""
    if not (edits := instance.edits):
        return _planned(instance, settings, progress)
    if edits.treatment != "replan":
        return edited_solution(instance, edits, settings)
    try:
        return with_notes_on_edits(_planned(instance, settings, progress), edits)
    except NoPlanError as error:
        raise NoPlanError(
            f"No plan fits around the edits, which count as pinned trips and closures. {error}"
        ) from error


def _planned(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns the chosen planner's plan, with extra trains for crowds and with compositions if its record asks."""
    planner, timetable = chosen_planner(settings), partial(_timetable, settings=settings, progress=progress)
    has_units = bool(instance.rules.materials) and planner.gets_compositions
    if has_units:
        instance = with_whole_trains_in_force(instance)
    if planner.gets_trains_for_crowds:
        solution = with_trains_for_crowds(timetable, instance, settings, progress)
    else:
        solution = timetable(instance)
    return with_compositions(solution, instance, settings, progress) if has_units else solution


def _timetable(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Solves the instance with the chosen planner.

    If the planner's record asks for it, the result is the best of the new plan, the plan in force and the feed's
    timetable. The search is random, so on an ordinary day an older plan can be the better one.
    """
    planner = chosen_planner(settings)
    if not planner.may_keep_existing_timetable(settings):
        return planner.solve(instance, settings, progress)
    existing = {"The feed's timetable": instance.timetable}
    if len(instance.in_force.trips) and settings.goal == "time" and not settings.keep:
        existing["The plan in force"] = instance.in_force
    try:
        solution = planner.solve(instance, settings, progress)
    except NoPlanError as error:
        if kept := _any_that_can_run(existing, instance, settings):
            return kept
        if "max_headway_s" not in str(error) and (hint := _headway_that_the_feed_breaks(instance)):
            raise NoPlanError(f"{error} {hint}") from error
        raise
    release_memory()
    return _best_of(solution, existing, instance, settings)


def _headway_that_the_feed_breaks(instance: Instance) -> str:
    """Returns a sentence if the feed breaks a longest headway. That is a likely cause of a lack of trains."""
    faults = check_plan(instance.timetable, instance.network, instance.rules).faults
    if not (what := first_of_each(faults).get("max_headway")):
        return ""
    return (
        "Or raise max_headway_s, which holds on every branch once it is set, and which the feed's timetable breaks: "
        f"{what}."
    )


def _any_that_can_run(existing: dict[str, Plan], instance: Instance, settings: SolveSettings) -> Solution | None:
    """Returns an existing timetable that keeps the rules, and prefers the plan in force to the feed's."""
    for name, plan in reversed(existing.items()):
        if worked := _with_trains_if_feasible(plan, instance):
            notes = [f"{name} is kept: the search found no other plan that keeps the rules."]
            record = SolveRecord(settings.planner, settings.method, "feasible", None, None, False, {}, notes, [])
            return Solution(worked, record)
    return None


def _best_of(solution: Solution, existing: dict[str, Plan], instance: Instance, settings: SolveSettings) -> Solution:
    """Returns the solution, with its plan replaced by an existing timetable that is feasible and no worse.

    Changed trips count at their price, so a plan must gain more than its changes cost to replace the plan in force.
    """
    plans = [solution.plan, *existing.values()]
    costs = passenger_minutes(plans, instance, settings.seed), _over_limit_minutes(plans, instance, settings)
    new_minutes, *old_minutes = (
        sum(minutes) + _change_minutes(plan, instance) for plan, *minutes in zip(plans, *costs, strict=True)
    )
    for minutes, name in sorted(zip(old_minutes, existing, strict=True)):
        worked = _with_trains_if_feasible(existing[name], instance) if minutes <= new_minutes else None
        if worked and not existing[name].has_duties():
            # On rough days, the blocks that the timetable gets may pass on more delay than the guessed ones.
            minutes = passenger_minutes([worked], instance, settings.seed)[0] + _change_minutes(worked, instance)
        if worked and minutes <= new_minutes:
            note = (
                f"{name} is kept: it costs a passenger {minutes:.2f} minutes, and the search's plan {new_minutes:.2f}."
            )
            if not existing[name].has_duties():
                note += " Its trips now have trains, so its train-km and delays differ from those without blocks."
            record = replace(solution.record, status="feasible", objective=None, bound=None)
            return replace(solution, plan=worked, record=record).with_note(note)
    return solution


def _over_limit_minutes(plans: list[Plan], instance: Instance, settings: SolveSettings) -> list[float]:
    """Returns, for each plan, one passenger's share of the price of the waits beyond `solve.max_extra_wait_s`."""
    passengers = forecast_passengers(instance, settings.seed)

    def waits(plan: Plan) -> pd.DataFrame:
        return day_without_hold_ups(plan, instance, passengers, settings.seed).outcome().waits

    feed_waits, price = waits(instance.timetable), (OVER_LIMIT_WEIGHT - 1) / 60 / max(len(passengers.start_s), 1)
    return [
        0.0
        if plan is instance.timetable
        else price * wait_over_limit_s(extra_waits(waits(plan), feed_waits), settings.max_extra_wait_s)
        for plan in plans
    ]


def _change_minutes(plan: Plan, instance: Instance) -> float:
    """Returns one passenger's share of the price of the trips that the plan in force does not have."""
    if not len(instance.in_force.trips):
        return 0.0
    passengers = max(float(instance.demand.flows()["passengers"].sum()), 1)
    return instance.costs.changed_trip * changed_trips(instance.in_force, plan) / passengers


def _with_trains_if_feasible(plan: Plan, instance: Instance) -> Plan | None:
    plan = with_duties(plan, instance.network, instance.rules)
    return None if check_plan(plan, instance.network, instance.rules).faults else plan
