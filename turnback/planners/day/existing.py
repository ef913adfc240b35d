"""Plans by retiming a timetable that exists, and says when that is the better way than a search from nothing."""

from dataclasses import replace

import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from turnback.check import Fault, check_plan
from turnback.check.repeats import trips_repeat
from turnback.errors import NoPlanError
from turnback.model import Instance, Network, Plan, Solution, SolveRecord
from turnback.model.schemas import SEGMENT
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.duties import with_duties
from turnback.planners.common.stands import without_overlapping_stands
from turnback.planners.day.retiming.mend import mended
from turnback.planners.day.retiming.search import Retiming
from turnback.planners.day.trips.fixed import matches_pin
from turnback.settings import SolveSettings
from turnback.support.progress import Progress

MAX_ENTANGLEMENT = 100
"""The limit in `is_entangled`. The annealing changes one pattern and its opposite direction at a time. Above this
limit that is slow, and the other patterns' trains leave too little room."""


def is_entangled(network: Network, kept_lines: list[str]) -> bool:
    """Returns whether too many of the stopping patterns to plan get in each other's way.

    Patterns that share track or a line form a group. Each group of more than two counts with the square of its size.
    """
    paths = [path for path in network.path_segments() if path["line_id"].iloc[0] not in kept_lines]
    lines = [path["line_id"].iloc[0] for path in paths]
    groups = DisjointSet(lines)
    first_user: dict[tuple[str, str], str] = {}
    for line, path in zip(lines, paths, strict=True):
        for segment in path[SEGMENT].itertuples(index=False, name=None):
            groups.merge(line, first_user.setdefault(segment, line))
    sizes = [sum(line in group for line in lines) for group in groups.subsets()]
    return sum(size**2 for size in sizes if size > 2) > MAX_ENTANGLEMENT


def lines_to_keep_around_repeats(instance: Instance, settings: SolveSettings) -> list[str]:
    """Returns the lines whose trips in the feed repeat as asked, if those of any other line do not."""
    rules = instance.rules
    to_plan = {
        repeat.line_id
        for repeat in rules.repeats
        if any(trips_repeat(instance.timetable, replace(rules, repeats=(repeat,))))
    }
    return [line for line in rules.lines if line in settings.keep or line not in to_plan] if to_plan else []


def retimed(
    instance: Instance, settings: SolveSettings, deadline: Deadline, progress: Progress, given: Plan | None = None
) -> Solution | None:
    """Retimes the plan in force if changed trips have a price, and else the feed's timetable or the `given` plan.

    Returns None if neither keeps the rules, or if the goal or the train sizes need more than new times.
    """
    rules = instance.rules
    if settings.goal != "time" or len(rules.limits.sizes) > 1:
        return None
    starts = {"the feed's timetable": instance.timetable}
    if given:
        starts = {"the feed's timetable, and new ones on the lines that did not repeat": given}
    elif instance.costs.changed_trip and len(instance.in_force.trips) and not settings.keep:
        starts = {"the plan in force": instance.in_force} | starts
    for name, plan in starts.items():
        progress("trains", 0)
        start = with_duties(plan, instance.network, rules)
        verdict = check_plan(start, instance.network, rules)
        if verdict.faults:
            continue
        retiming = Retiming(
            start, _fixed_trips(start, instance, settings), plan is instance.in_force, instance, settings
        )
        better = without_overlapping_stands(retiming.run(deadline, progress))
        notes = [f"The plan has the trips of {name}. The search then changed only their times.", *retiming.notes]
        empty_km = sum(verdict.train_km.values()) - start.moves().merge(instance.network.segments)["length_km"].sum()
        if empty_km >= 1 and not plan.has_duties():
            notes.append(
                f"The plan's train-km include {empty_km:,.0f} km of empty runs. The feed's trips need them too, but "
                "the feed's figure leaves them out, as it does not say which train works which trip."
            )
        return Solution(
            better, SolveRecord("day", "fast", "feasible", None, None, deadline.has_cut, {}, notes, retiming.log)
        )
    return None


def retimed_around_edits(
    instance: Instance, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> Solution:
    """Returns the edited plan, mended and then retimed, or raises NoPlanError with a rule that stays broken.

    The edited plan's blocks are kept if the rules can be met with them. Otherwise all blocks are made anew.
    """
    network, rules, edited = instance.network, instance.rules, instance.in_force
    faults: list[Fault] = []
    for plan in (edited, replace(edited, duties=edited.duties[:0])):
        start = with_duties(plan, network, rules)
        start = mended(start, _fixed_trips(start, instance, settings), instance) or start
        start = without_overlapping_stands(start)
        faults = check_plan(start, network, rules).faults
        if not faults:
            only_mended = Solution(start, SolveRecord("day", "fast", "feasible", None, None, False, {}, [], []))
            return retimed(replace(instance, in_force=start), settings, deadline, progress) or only_mended
    raise NoPlanError(
        f"On this network the planner only moves trips in time, and this fault remains: {faults[0]}. Change "
        "that edit or that rule, or publish with --despite-faults."
    )


def _fixed_trips(plan: Plan, instance: Instance, settings: SolveSettings) -> "pd.Series[str]":
    """Returns the ids of the pinned trips, and of the trips of the kept lines."""
    ends = plan.ends()
    is_fixed = ends["line_id"].isin(settings.keep)
    for pin in instance.rules.pins:
        is_fixed |= matches_pin(ends, pin)
    return ends["trip_id"][is_fixed]
