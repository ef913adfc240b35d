"""The whole model (Blanco 2020, P): its objective, the list of its constraints, and two ways to solve it."""

from collections.abc import Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.network import constraints as rules
from turnback.planners.network.demand_function import ConstrainedExpression, longest_queues, newcomers
from turnback.planners.network.pattern import ChosenTrips
from turnback.planners.network.problem import NetworkPrices, NetworkProblem, PieceResult
from turnback.planners.network.variables import TripVariables
from turnback.settings import SolveSettings
from turnback.support.progress import Progress, silent


def solve_milp(
    problem: NetworkProblem,
    settings: SolveSettings,
    deadline: Deadline,
    progress: Progress = silent,
    start: Sequence[ChosenTrips] = (),
) -> PieceResult:
    """Solves the whole model with HiGHS. Raises NoPlanError if HiGHS ends without a solution.

    `start` holds each pattern's trips in a first solution. With transfers, HiGHS may find no solution by itself, so
    the default start is then evenly spaced trips.
    """
    if not start and problem.transfers:
        start = [ChosenTrips.evenly_spaced(pattern) for pattern in problem.patterns]
    variables = [TripVariables(pattern, problem.capacities, fixed=None) for pattern in problem.patterns]
    equalities = []
    for trips, starting_trips in zip(variables, start, strict=False):
        equalities += trips.equal_to(starting_trips)
    solved = minimise(formulate(problem, variables), settings.nodes, deadline, progress, start=equalities)
    if solved is None:
        limit = "solve.time_limit_s" if deadline.has_cut else "solve.nodes"
        raise NoPlanError(f"The solver (HiGHS) ended without a plan. Raise {limit}, or set solve.method to fast.")
    return replace(_result(variables, solved.objective), bound=solved.bound, is_optimal=solved.is_optimal)


def solve_with_fixed_binaries(problem: NetworkProblem, chosen: list[ChosenTrips]) -> PieceResult:
    """Returns the chosen trips at their best times, by a linear programme.

    Each trip keeps its kind, its size and its place in the order, and meets the same bulks and connections.
    """
    variables = [
        TripVariables(pattern, problem.capacities, fixed=trips)
        for pattern, trips in zip(problem.patterns, chosen, strict=True)
    ]
    solved = minimise(formulate(problem, variables))
    if solved is None:
        raise NoPlanError(
            "The solver (HiGHS) could not time the chosen trips. Check that no cost in solve.network is far larger or "
            "smaller than the other costs."
        )
    return _result(variables, solved.objective)


def formulate(problem: NetworkProblem, variables: list[TripVariables]) -> cp.Problem:
    """Returns the model, given each pattern's variables."""
    costs, constraints = [], []
    for number, trips in enumerate(variables):
        new_passengers, demand_constraints = newcomers(problem, variables, number)
        retimed_s, retiming_constraints = rules.bound_running_times_and_dwells(trips)
        waiting, waiting_constraints = waiting_cost(trips, problem.prices)
        constraints += [
            *rules.give_each_trip_one_size(trips),
            *rules.span_the_horizon(trips),
            *rules.keep_trains_apart(trips),
            *rules.time_short_turns(trips),
            *rules.keep_loads_within_capacity(trips),
            *rules.balance_queues(trips, new_passengers, problem.persistence),
            *rules.count_the_refused(trips, longest_queues(problem, number), problem.persistence),
            *demand_constraints,
            *retiming_constraints,
            *waiting_constraints,
        ]
        costs += [
            capacity_cost(trips),
            -reward(trips),
            unserved_cost(trips, problem.prices),
            waiting,
            problem.prices.retiming_per_s * retimed_s,
        ]
    return cp.Problem(cp.Minimize(sum(costs)), constraints)


def capacity_cost(trips: TripVariables) -> cp.Expression:
    """Returns the cost of running the trips: the sum of trip_cost[kind, size] * has_size (Cap)."""
    return sum(cp.sum(has_size @ trips.pattern.trip_costs[kind]) for kind, has_size in enumerate(trips.has_size))


def reward(trips: TripVariables) -> cp.Expression:
    """Returns the reward for all rides: the sum of reward[kind, station] * boarded (RewPPass)."""
    return sum(cp.sum(boarded @ trips.pattern.rewards[kind]) for kind, boarded in enumerate(trips.boarded))


def unserved_cost(trips: TripVariables, prices: NetworkPrices) -> cp.Expression:
    """Returns the cost of leaving passengers behind: the sum of price * refused (NonServed)."""
    price_by_row = np.r_[np.full(trips.row_count - 1, prices.refused), prices.refused_by_last_trip]
    return cp.sum(price_by_row @ trips.refused)


def waiting_cost(trips: TripVariables, prices: NetworkPrices) -> ConstrainedExpression:
    """Returns the cost of waiting: the sum of price * arrival rate * headway^2 / 2. The paper has no such term.

    Passengers are taken to come at the piece's mean rate, and tangents stand in for the square, so the term is linear.
    """
    if not prices.waiting_per_s:
        return cp.Constant(0), []
    pattern = trips.pattern
    headways_s = cp.diff(trips.leave_s[:, pattern.headway_stations])
    # headway^2 / 2, divided by the longest headway so that the constraints are well scaled.
    scaled_waiting = cp.Variable(headways_s.shape, nonneg=True)
    tangents = [
        scaled_waiting >= touching_s / pattern.max_headway_s * (headways_s - touching_s / 2)
        for touching_s in pattern.tangent_headways_s
    ]
    return prices.waiting_per_s * pattern.max_headway_s * cp.sum(scaled_waiting @ pattern.arrival_rates), tangents


def _result(variables: list[TripVariables], objective: float) -> PieceResult:
    held_back = sum(trips.held_back() for trips in variables)
    return PieceResult([trips.solved_trips() for trips in variables], objective, held_back)
