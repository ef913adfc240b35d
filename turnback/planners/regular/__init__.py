"""The `regular` planner: even loads, regular headways and few depot moves on one line (Wang 2018)."""

from dataclasses import replace

import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Instance, Plan, Solution, SolveRecord
from turnback.planners.common.blocks import chain_blocks, duties_table
from turnback.planners.common.deadline import Deadline, Solved
from turnback.planners.common.planner import Planner
from turnback.planners.common.trips import path_trip, plan_of
from turnback.planners.regular import methods
from turnback.planners.regular.describe import describe, find_paths
from turnback.planners.regular.problem import Problem, Score
from turnback.planners.regular.rounding import in_whole_seconds
from turnback.settings import SolveSettings
from turnback.support.arrays import Floats
from turnback.support.progress import Progress

METHODS = {
    "fast": methods.solve_fast,
    "milp": methods.solve_exactly,
    "approximate": methods.solve_approximately,
    "iterative": methods.solve_iteratively,
    "two-stage": methods.solve_in_two_stages,
    "fixed": methods.keep_fixed_headways,
}
BASELINES = ("two-stage", "fixed")
"""As in the paper, these may pass the load limit."""
NOTICEABLE_BREACH = 1e-3


def plan_regular(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    paths, deadline = find_paths(instance), Deadline(settings.time_limit_s)
    problem = describe(instance, paths, settings.regular)
    answer = METHODS[settings.method](problem, settings, deadline, progress)
    times_s = in_whole_seconds(problem, answer.times_s)
    score = problem.score(times_s)
    if score.breach > NOTICEABLE_BREACH and settings.method not in BASELINES:
        raise _breached(score, problem)
    note = (
        f"Its {problem.services} services need {score.trains} trains and {score.depot_exits} depot exits. "
        f"The heaviest load factor is {score.heaviest_load:.2f}."
    )
    record = SolveRecord(
        planner="regular",
        method=settings.method,
        status="optimal" if Solved(score.total, answer.bound).is_optimal else "feasible",
        objective=score.objective,
        bound=None if answer.bound is None else min(answer.bound, score.objective),
        stopped_by_clock=deadline.has_cut,
        estimates={name: round(value, 3) for name, value in score._asdict().items() if name in score._fields[:5]},
        notes=[note],
        log=[],
    )
    return Solution(write_plan(problem, times_s, paths), record)


def write_plan(problem: Problem, times_s: Floats, paths: list[pd.DataFrame]) -> Plan:
    """A duty runs from one depot exit to the next entry."""
    line, before = paths[0]["line_id"].iloc[0], {after: earlier for earlier, after in problem.connect(times_s).tolist()}
    services = range(problem.services)
    ids = {(service, way): f"{line}-{way}-{service + 1:03}" for service in services for way in (0, 1)}
    trips = (path_trip(trip_id, paths[way], int(times_s[way, service])) for (service, way), trip_id in ids.items())
    blocks = [[ids[service, way] for service in block for way in (0, 1)] for block in chain_blocks(services, before)]
    duties = duties_table([(line, block) for block in blocks], Plan.empty())
    return replace(plan_of(trips), duties=duties.sort_values("train_id", kind="stable"))


def _breached(score: Score, problem: Problem) -> NoPlanError:
    if score.heaviest_load > problem.settings.max_load:
        return NoPlanError(
            f"solve.regular.max_load: the best plan that was found loads a train to {score.heaviest_load:.3f}. Raise "
            "it past that, or give the line more trains or more solve.regular.services."
        )
    figures = ", ".join(f"{figure:.4g}" for figure in score[:3])
    return NoPlanError(
        f"solve.regular.at_most: the nearest plan that was found has [{figures}]. Raise the bounds to that."
    )


PLANNER = Planner(plan_regular, tuple(METHODS), lambda settings, running: ("train_km", "first_train", "last_train"))
