"""The `regular` planner, which times one line for even loads, regular headways and few pull-outs (Wang et al 2018).

`build` turns the instance into a problem, one of `methods` solves it, and `rounding` brings the times to whole seconds.
`problem` explains the words that they use.
"""

from dataclasses import replace

import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Instance, Plan, Solution, SolveRecord
from turnback.planners.common.blocks import chain_blocks, duties_table
from turnback.planners.common.deadline import Deadline, Solved, without_rounding_error
from turnback.planners.common.planner import Planner
from turnback.planners.common.trips import path_trip, plan_of
from turnback.planners.regular import methods
from turnback.planners.regular.build import build_problem, up_and_down_patterns
from turnback.planners.regular.problem import DOWN, UP, RegularProblem, RegularScore
from turnback.planners.regular.rounding import in_whole_seconds
from turnback.settings import Settings, SolveSettings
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
"""The methods whose plans are accepted even above the load limit, as in the paper, or above a bound."""
MAX_PENALTY = 1e-3
"""A plan with a smaller penalty than this counts as within the load limit and the bounds."""
ESTIMATES = ("load_variation", "headway_variation_s", "depot_exits", "heaviest_load", "trains")
"""The fields of the score that go into the record's `estimates`. These names are released."""


def plan_regular(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns the line's trips and blocks, as planned by the method in `solve.method`.

    Raises NoPlanError if the best timetable found passes `solve.regular.max_load` or `solve.regular.at_most`.
    """
    patterns = up_and_down_patterns(instance)
    deadline = Deadline(settings.time_limit_s)
    problem = build_problem(instance, patterns, settings.regular)
    result = METHODS[settings.method](problem, settings, deadline, progress)
    times_s = in_whole_seconds(problem, result.times_s)
    score = problem.score(times_s)
    if score.trains > problem.trains:
        raise NoPlanError(
            f"solve.regular.depot_s: the best plan that was found needs {score.trains} trains, as some are still in "
            "the depot when they are wanted. Give the line that many, or set solve.method to milp."
        )
    if score.penalty > MAX_PENALTY and settings.method not in BASELINES:
        raise _limit_passed_error(score, problem)
    note = (
        f"The plan's {problem.services} services (round trips) need {score.trains} trains and {score.depot_exits} "
        f"depot exits. The fullest train carries {score.heaviest_load:.0%} of its capacity."
    )
    bound = None if result.bound is None else without_rounding_error(result.bound, score.objective)
    record = SolveRecord(
        planner="regular",
        method=settings.method,
        status="optimal" if Solved(score.total, bound).is_optimal else "feasible",
        objective=score.objective,
        bound=bound,
        stopped_by_clock=deadline.has_cut,
        estimates={name: round(getattr(score, name), 3) for name in ESTIMATES},
        notes=[note],
        log=[],
    )
    return Solution(write_plan(problem, times_s, patterns), record)


def write_plan(problem: RegularProblem, times_s: Floats, patterns: list[pd.DataFrame]) -> Plan:
    """Returns the plan with these departures. Each block lasts from a pull-out to the train's next pull-in."""
    line, services = patterns[UP]["line_id"].iloc[0], range(problem.services)
    trip_ids = {
        (service, direction): f"{line}-{direction}-{service + 1:03}" for service in services for direction in (UP, DOWN)
    }
    trips = (
        path_trip(trip_id, patterns[direction], int(times_s[direction, service]))
        for (service, direction), trip_id in trip_ids.items()
    )
    previous_service = {after: before for before, after in problem.links(times_s).tolist()}
    blocks = [
        (line, [trip_ids[service, direction] for service in block for direction in (UP, DOWN)])
        for block in chain_blocks(services, previous_service)
    ]
    duties = duties_table(blocks, Plan.empty())
    return replace(plan_of(trips), duties=duties.sort_values("train_id", kind="stable"))


def _limit_passed_error(score: RegularScore, problem: RegularProblem) -> NoPlanError:
    """Returns the error for a timetable that passes the load limit, or else a bound on one of its three figures."""
    if score.heaviest_load > problem.settings.max_load:
        return NoPlanError(
            f"solve.regular.max_load: the best plan that was found loads a train to {score.heaviest_load:.3f} of its "
            "capacity. Raise it above that figure, or give the line more trains or more solve.regular.services."
        )
    return NoPlanError(
        "solve.regular.at_most: no plan was found within these bounds. Raise them to the figures of the nearest plan: "
        f"[{score.load_variation:.4g}, {score.headway_variation_s:.4g}, {score.depot_exits:.4g}]."
    )


def _unplanned_rules(settings: Settings, running: Plan) -> tuple[str, ...]:
    return "train_km", "first_train", "last_train"


PLANNER = Planner(plan_regular, tuple(METHODS), _unplanned_rules)
