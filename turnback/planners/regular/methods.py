"""The ways to solve the model: the paper's three, its two baselines, and a fast path."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.regular.links import REACH_S, DepotMoves, LinkSearch
from turnback.planners.regular.loads import LoadModel, approximate_loads, exact_loads, linear_loads
from turnback.planners.regular.model import Model
from turnback.planners.regular.problem import Problem
from turnback.planners.regular.rounding import in_whole_seconds
from turnback.planners.regular.starts import fixed_headways, following_demand
from turnback.settings import SolveSettings
from turnback.support.arrays import Floats
from turnback.support.progress import Progress

FIRST_REACH_S, LAST_REACH_S, MOST_STEPS = 1200, 4, 40
ADJUSTMENT_S = 80
STARTS, MOST_ITERATIONS = 3, 10
MAX_SERVICES_TO_PROVE = 8


class Answer(NamedTuple):
    times_s: Floats
    bound: float | None = None


def solve_fast(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """Linear steps find good times. Then depot exits are taken out one by one, for as long as that pays."""
    times_s = descend(problem, following_demand(problem), Model.keep_within_the_fleet, deadline)
    if problem.services <= MAX_SERVICES_TO_PROVE:
        return _solve_whole(problem, exact_loads, times_s, settings, deadline, progress)
    for number in range(MOST_ITERATIONS):
        progress("depot exits", number / MOST_ITERATIONS)
        search, moves, before = LinkSearch(problem, times_s), DepotMoves.of(problem, times_s), problem.score(times_s)
        found = filter(None, map(search.improve, (moves, *moves.with_one_fewer(problem, times_s))))
        for links, near_s in sorted(found, key=lambda one: problem.score(one[1]).objective):
            if len(problem.connect(near_s)) >= len(links):
                near_s = descend(problem, near_s, _linked_as(problem, near_s), deadline, reach_s=REACH_S)
                if problem.score(near_s).total < before.total - 1e-3:
                    times_s = near_s
                    break
        else:
            break
    return Answer(times_s)


def solve_exactly(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """MILP-acc."""
    return _solve_whole(problem, exact_loads, _plain_start(problem), settings, deadline, progress)


def solve_approximately(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """MILP-app. Its bound is of another objective, and so is dropped."""
    return Answer(_solve_whole(problem, approximate_loads, _plain_start(problem), settings, deadline, progress).times_s)


def solve_iteratively(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """INP (Algorithm 1): links for the times, then times for the links, from several starts."""
    random, found = np.random.default_rng(settings.seed), []
    for number in range(STARTS):
        progress("iterations", number / STARTS)
        times_s = descend(
            problem, following_demand(problem, random.uniform(0.2, 1)), Model.keep_within_the_fleet, deadline, 1
        )
        for _ in range(MOST_ITERATIONS):
            before = problem.score(times_s).total
            found.append(
                times_s := descend(problem, times_s, _linked_as(problem, times_s, draws_others=True), deadline)
            )
            if abs(problem.score(times_s).total - before) <= 1e-3:
                break
    return Answer(min(found, key=lambda own: problem.score(own).total))


def solve_in_two_stages(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """The timetable first. Then each train moves by a little, for the fewest depot exits."""
    times_s = descend(problem, following_demand(problem), Model.keep_within_the_fleet, deadline)
    model = Model(problem)
    model.keep_within_the_fleet()
    _link_near(model, times_s, ADJUSTMENT_S)
    model.cost += problem.prices[2] * model.total_size(model.times_s - times_s) / (2 * problem.services * ADJUSTMENT_S)
    if not minimise(model.programme(), settings.nodes, deadline, progress):
        raise _no_plan(problem, deadline)
    return Answer(model.times_s.value)


def keep_fixed_headways(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    times_s = fixed_headways(problem).round()
    if problem.score(times_s).trains > problem.trains:
        raise _no_plan(problem, deadline)
    return Answer(times_s)


def descend(
    problem: Problem,
    times_s: Floats,
    constrain: Callable[[Model], None],
    deadline: Deadline,
    steps: int = MOST_STEPS,
    reach_s: float = FIRST_REACH_S,
) -> Floats:
    """Linear programmes round the present times, within a reach that shrinks when a step does not pay."""
    best = np.inf
    for _ in range(steps):
        model = Model(problem)
        constrain(model)
        own_cost = model.cost
        model.even_out(linear_loads(times_s))
        # The first step only brings the times within the rules.
        if np.isfinite(best):
            model.stay_near(times_s, reach_s)
        else:
            model.cost += model.total_size(model.times_s - times_s)
        if not minimise(model.programme()):
            raise _no_plan(problem, deadline)
        score = problem.score(model.times_s.value)
        cost = score.total - problem.prices[2] * score.depot_exits + float(own_cost.value)
        if cost > best - 1e-4:
            reach_s /= 3
        if cost < best:
            times_s, best = model.times_s.value, cost
        if reach_s < LAST_REACH_S or deadline.cuts():
            break
    return times_s


def _linked_as(problem: Problem, times_s: Floats, draws_others: bool = False) -> Callable[[Model], None]:
    """Keeps the links that these times have. INP also draws each loose train towards the nearest loose service (29)."""
    links, turns_s = problem.connect(times_s), problem.turns_s(times_s)
    ending, starting = (np.setdiff1d(np.arange(problem.services), links[:, end]) for end in (0, 1))
    away_s = abs(turns_s[np.ix_(ending, starting)] - (problem.min_turn_s + problem.settings.max_turn_s) / 2)
    near = np.c_[ending, starting[away_s.argmin(axis=1)]][
        away_s.min(axis=1) < problem.settings.max_turn_s + problem.max_headway_s
    ]

    def constrain(model: Model) -> None:
        model.keep_within_the_fleet()
        model.keep_links(links)
        if draws_others and len(near):
            missed_s = cp.Variable(len(near), nonneg=True)
            model.constraints += [
                missed_s >= problem.min_turn_s - model.turns_s(near),
                missed_s >= model.turns_s(near) - problem.settings.max_turn_s,
            ]
            model.cost += problem.prices[2] * cp.sum(missed_s) / problem.min_headway_s

    return constrain


def _link_near(model: Model, times_s: Floats, reach_s: float) -> None:
    model.stay_near(times_s, reach_s)
    model.choose_links(model.problem.turns_s(times_s) - 2 * reach_s, model.problem.turns_s(times_s) + 2 * reach_s)


def _plain_start(problem: Problem) -> Floats:
    return descend(problem, fixed_headways(problem), Model.keep_within_the_fleet, Deadline(np.inf), 1)


def _solve_whole(
    problem: Problem, loads: LoadModel, start_s: Floats, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> Answer:
    model = Model(problem, whole=problem.services <= MAX_SERVICES_TO_PROVE)
    apart = np.arange(problem.services) - np.arange(problem.services)[:, None]
    model.keep_within_the_fleet()
    model.even_out(loads)
    round_s = sum(problem.trip_s) + problem.min_turn_s, sum(problem.trip_s) + problem.settings.max_turn_s
    model.choose_links(apart * problem.min_headway_s - round_s[1], apart * problem.max_headway_s - round_s[0])
    if not (
        solved := minimise(
            model.programme(),
            settings.nodes,
            deadline,
            progress,
            start=[model.times_s == in_whole_seconds(problem, start_s)],
        )
    ):
        raise _no_plan(problem, deadline)
    return Answer(model.times_s.value, solved.bound)


def _no_plan(problem: Problem, deadline: Deadline) -> NoPlanError:
    if deadline.has_cut:
        return NoPlanError("HiGHS ended without a plan. Raise solve.time_limit_s.")
    needed = -(-problem.cycle_s * (problem.services - 1) // (problem.last_s - problem.first_s))
    return NoPlanError(
        f"rules.lines: {problem.trains} trains cannot run {problem.services} services within the headways and the turn "
        f"times. Give the line {max(needed, problem.trains + 1)} trains or more, or lower solve.regular.services."
    )
