"""Gives compositions to a plan of whole trains, where `rules.materials` says that trains are made of units."""

from dataclasses import replace

import pandas as pd

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.model import Instance, Plan, Solution
from turnback.planners import solve
from turnback.planners.common.duties import with_duties
from turnback.settings import SolveSettings
from turnback.support.progress import Progress

EMPTY_KM_FACTOR = 100
"""The timetable has used up the budget of train-km, so empty runs cost this many times their usual price."""


def with_compositions(solution: Solution, instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns the solution with the units that the stock planner chooses for its trips, if they keep every rule."""
    stock = settings.stock.model_copy(
        update={"fixed_timetable": True, "train_km": EMPTY_KM_FACTOR * settings.stock.train_km}
    )
    try:
        composed = solve(
            replace(instance, timetable=_without_trains(solution.plan)),
            settings.model_copy(update={"planner": "stock", "stock": stock, "method": "fast"}),
            progress,
        )
        obstacle = "; ".join(check_plan(composed.plan, instance.network, instance.rules).summary())
    except (InputError, NoPlanError) as error:
        obstacle = str(error)
    if obstacle:
        return solution.with_note(f"Warning: the trips got no compositions, and run with whole trains. {obstacle}")
    was_cut = solution.record.stopped_by_clock or composed.record.stopped_by_clock
    record = replace(solution.record, stopped_by_clock=was_cut, notes=solution.record.notes + composed.record.notes)
    return replace(solution, plan=composed.plan, record=record)


def with_whole_trains_in_force(instance: Instance) -> Instance:
    """Returns the instance with whole trains in place of units in the plan in force, for a planner without units."""
    if instance.in_force.duties["material"].isna().all():
        return instance
    return replace(instance, in_force=with_duties(_without_trains(instance.in_force), instance.network, instance.rules))


def _without_trains(plan: Plan) -> Plan:
    return Plan(plan.trips.assign(places=None), plan.stop_times, pd.DataFrame())
