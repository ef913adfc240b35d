"""Gives a day's plan extra trains for large crowds, from the surge planner and within the budget of train-km.

The day planner chooses frequencies by the hour, which is too coarse for a crowd that comes all at once.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from turnback.check import check_plan
from turnback.errors import InputError, NoPlanError
from turnback.model import Instance, Solution
from turnback.planners import solve
from turnback.settings import SolveSettings
from turnback.simulate.score import passenger_minutes
from turnback.support.files.values import format_clock
from turnback.support.progress import Progress

TRAINLOADS, MOST_CROWDS = 2, 3
"""A crowd gets extra trains if it would fill TRAINLOADS trains, and is among the day's MOST_CROWDS largest."""
KM_MARGIN = 1.25
"""This many times the extra trains' km are kept back from the budget, as a thinner plan may need more of them."""


def with_trains_for_crowds(
    plan_day: Callable[[Instance], Solution], instance: Instance, settings: SolveSettings, progress: Progress
) -> Solution:
    """Returns the result of `plan_day`, with extra trains if they keep every rule and serve passengers better."""
    plain, rules = plan_day(instance), instance.rules
    if not _large_crowds(instance) or settings.keep or settings.goal != "time" or instance.edits:
        return plain

    def budgeted_km(solution: Solution) -> float:
        return check_plan(solution.plan, instance.network, rules).budgeted_km

    extended = _with_extra_trains(plain, instance, settings, progress)
    if extended.plan is plain.plan:
        return extended
    if budgeted_km(extended) > rules.limits.train_km and "train_km" not in rules.report_only:
        left_km = rules.limits.train_km - KM_MARGIN * (budgeted_km(extended) - budgeted_km(plain))
        with suppress(NoPlanError):
            thinner = plan_day(replace(instance, rules=replace(rules, limits=replace(rules.limits, train_km=left_km))))
            extended = _with_extra_trains(thinner, instance, settings, progress)
    if faults := check_plan(extended.plan, instance.network, rules).summary():
        return plain.with_note(f"The crowd gets no extra trains, as they would break a rule: {faults[0]}.")
    plain_min, extended_min = passenger_minutes([plain.plan, extended.plan], instance, settings.seed)
    if extended_min < plain_min:
        return extended
    return plain.with_note("The crowd gets no extra trains: their train-km serve passengers better at other times.")


def _large_crowds(instance: Instance) -> list[tuple[int, int]]:
    """Returns the start and the end of each large crowd, the largest first."""
    sizes = instance.demand.bulks.groupby(["origin", "start_s", "end_s"])["passengers"].sum()
    large = sizes[sizes >= TRAINLOADS * instance.rules.limits.places].nlargest(MOST_CROWDS)
    return [(start_s, max(end_s, start_s + 1)) for _, start_s, end_s in large.index]


def _with_extra_trains(solution: Solution, instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Adds the surge planner's trips for each large crowd in turn, or a note on why there are none."""
    for period_s in _large_crowds(instance):
        hours = tuple(map(format_clock, period_s))
        chosen = {"planner": "surge", "method": "fast", "surge": settings.surge.model_copy(update={"hours": hours})}
        try:
            surge = solve(replace(instance, in_force=solution.plan), settings.model_copy(update=chosen), progress)
        except (InputError, NoPlanError) as error:
            solution = solution.with_note(
                f"The surge planner has no extra trains for the crowd at {hours[0][:5]}. {error}"
            )
        else:
            record = replace(solution.record, notes=[*solution.record.notes, *surge.record.notes])
            alternatives = solution.alternatives if len(solution.alternatives) else surge.alternatives
            solution = replace(solution, plan=surge.plan, record=record, alternatives=alternatives)
    return solution
