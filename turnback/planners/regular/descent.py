"""Improves a timetable's loads and headways by a sequence of linear programmes, each near the last one's times."""

import math
from collections.abc import Callable

import cvxpy as cp
import numpy as np

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.regular.loads import linearised_loads
from turnback.planners.regular.model import RegularModel
from turnback.planners.regular.problem import DEPOT_EXITS, RegularProblem
from turnback.support.arrays import Floats

FIRST_REACH_S, LAST_REACH_S = 1200, 4
"""How far one solve may move a departure at first, and the reach below which the descent ends."""
MAX_SOLVES = 40
MIN_SAVING = 1e-4

ModelPart = Callable[[RegularModel], None]
"""Adds constraints to a model, and perhaps a cost."""


def descend(
    problem: RegularProblem,
    times_s: Floats,
    add_rules: ModelPart,
    deadline: Deadline,
    max_solves: int = MAX_SOLVES,
    reach_s: float = FIRST_REACH_S,
) -> Floats:
    """Returns the best timetable found from `times_s`, under the constraints that `add_rules` adds to each model.

    The first solve brings the times within the rules, and moves them little. Each later solve may move a departure by
    up to the reach, which shrinks to a third whenever a solve saves nothing. Depot exits are not counted.
    """
    best_cost = np.inf
    for _ in range(max_solves):
        model = RegularModel(problem)
        add_rules(model)
        cost_of_rules = model.cost
        model.even_out_loads_and_headways(linearised_loads(times_s))
        if np.isfinite(best_cost):
            model.stay_near(times_s, reach_s)
        else:
            model.cost += model.sum_of_absolutes(model.times_s - times_s)
        if not minimise(model.programme()):
            raise no_plan_error(problem, deadline)
        score = problem.score(model.times_s.value)
        cost = score.total - problem.prices[DEPOT_EXITS] * score.depot_exits + float(cost_of_rules.value)
        if cost > best_cost - MIN_SAVING:
            reach_s /= 3
        if cost < best_cost:
            times_s, best_cost = model.times_s.value, cost
        if reach_s < LAST_REACH_S or deadline.cuts():
            break
    return times_s


def keep_fleet_and_links(problem: RegularProblem, times_s: Floats, seeks_more_links: bool = False) -> ModelPart:
    """Returns the rules that keep a model within the fleet, and keep all the links that this timetable has.

    With `seeks_more_links`, each service that ends with a pull-in is paired with the nearest that starts with a
    pull-out. The seconds by which that pair's layover lies outside its bounds then cost (after equation 29).
    """
    links = problem.links(times_s)
    pull_ins, pull_outs = problem.depot_moves(links)
    middle_layover_s = (problem.min_layover_s + problem.max_layover_s) / 2
    distance_s = abs(problem.layovers_s(times_s)[np.ix_(pull_ins, pull_outs)] - middle_layover_s)
    is_near = distance_s.min(axis=1) < problem.max_layover_s + problem.max_headway_s
    near_pairs = np.c_[pull_ins, pull_outs[distance_s.argmin(axis=1)]][is_near]

    def add_rules(model: RegularModel) -> None:
        model.keep_within_the_fleet()
        model.keep_links(links)
        if seeks_more_links and len(near_pairs):
            missed_s = cp.Variable(len(near_pairs), nonneg=True)
            model.constraints += [
                missed_s >= problem.min_layover_s - model.layovers_s(near_pairs),
                missed_s >= model.layovers_s(near_pairs) - problem.max_layover_s,
            ]
            model.cost += problem.prices[DEPOT_EXITS] * cp.sum(missed_s) / problem.min_headway_s

    return add_rules


def no_plan_error(problem: RegularProblem, deadline: Deadline) -> NoPlanError:
    """Returns the error for a solve that ended without a solution: the time was up, or else the fleet is too small."""
    if deadline.has_cut:
        return NoPlanError("The regular planner found no plan in the time allowed. Raise solve.time_limit_s.")
    day_s = problem.last_departure_s - problem.first_departure_s
    trains_needed = max(math.ceil(problem.cycle_s * (problem.services - 1) / day_s), problem.trains + 1)
    return NoPlanError(
        f"rules.lines: {problem.trains} trains cannot run {problem.services} services within the bounds on headways "
        f"and layovers. Give the line {trains_needed} trains or more, or lower solve.regular.services."
    )
