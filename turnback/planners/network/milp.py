"""The whole model (Blanco 2020, P): its objective, and the list of its constraints."""

from collections.abc import Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.network import constraints as rules
from turnback.planners.network import demand
from turnback.planners.network.problem import Answer, Prices, Problem, Service
from turnback.planners.network.trips import Trips
from turnback.settings import SolveSettings
from turnback.support.progress import Progress, silent


def solve_milp(
    problem: Problem,
    settings: SolveSettings,
    deadline: Deadline,
    progress: Progress = silent,
    start: Sequence[Service] = (),
) -> Answer:
    """Where lines feed each other, HiGHS may find no plan by itself. So by default it then starts from a plain one."""
    start = start or [Service.plain(line) for line in problem.lines if problem.transfers]
    lines = [Trips(line, problem.sizes, None) for line in problem.lines]
    equalities = [each for trips, service in zip(lines, start, strict=False) for each in trips.equal_to(service)]
    solved = minimise(formulate(problem, lines), settings.nodes, deadline, progress, start=equalities)
    if solved is None:
        limit = "solve.time_limit_s" if deadline.has_cut else "solve.nodes"
        raise NoPlanError(f"HiGHS ended without a plan. Raise {limit}, or set solve.method to fast.")
    return replace(_answer(lines, solved.objective), bound=solved.bound, is_optimal=solved.is_optimal)


def solve_with_fixed_binaries(problem: Problem, services: list[Service]) -> Answer:
    """The best times and flows for these trips, with every train keeping its place among the arrivals."""
    lines = [Trips(line, problem.sizes, service) for line, service in zip(problem.lines, services, strict=True)]
    solved = minimise(formulate(problem, lines))
    if solved is None:
        raise NoPlanError("HiGHS could not time the chosen trips. Check the sizes of the costs in solve.network.")
    return _answer(lines, solved.objective)


def formulate(problem: Problem, lines: list[Trips]) -> cp.Problem:
    costs, constraints = [], []
    for number, trips in enumerate(lines):
        newcomers, arrivals = _newcomers(problem, lines, number)
        retimed_s, ranges = rules.bound_speeds_and_dwells(trips)
        waiting, tangents = waiting_cost(trips, problem.prices)
        constraints += [
            *rules.give_each_trip_one_size(trips),
            *rules.span_the_horizon(trips),
            *rules.keep_trains_apart(trips),
            *rules.time_short_turns(trips),
            *rules.keep_loads_within_capacity(trips),
            *rules.balance_queues(trips, newcomers, problem.persistence),
            *rules.count_the_refused(trips, demand.longest_queues(problem, number), problem.persistence),
            *arrivals,
            *ranges,
            *tangents,
        ]
        costs += [capacity_cost(trips), -reward(trips), unserved_cost(trips, problem.prices)]
        costs += [waiting, problem.prices.retiming_s * retimed_s]
    return cp.Problem(cp.Minimize(sum(costs)), constraints)


def capacity_cost(trips: Trips) -> cp.Expression:
    """(Cap)."""
    return sum(cp.sum(chosen @ trips.line.trip_costs[kind]) for kind, chosen in enumerate(trips.by_size))


def reward(trips: Trips) -> cp.Expression:
    """(RewPPass)."""
    return sum(cp.sum(boarded @ trips.line.rewards[kind]) for kind, boarded in enumerate(trips.boarded))


def unserved_cost(trips: Trips, prices: Prices) -> cp.Expression:
    """(NonServed)."""
    return cp.sum(np.r_[np.full(trips.count - 1, prices.refused), prices.refused_by_last] @ trips.refused)


def waiting_cost(trips: Trips, prices: Prices) -> demand.Defined:
    """Beyond the paper: passengers who come at the horizon's mean rate wait half of each gap."""
    if not prices.waiting_s:
        return cp.Constant(0), []
    line = trips.line
    gaps_s = cp.diff(trips.leave_s[:, line.checkpoints])
    # Over the longest headway, so that the rows are well scaled.
    waiting_s = cp.Variable(gaps_s.shape, nonneg=True)
    tangents = [waiting_s >= at_s / line.longest_s * (gaps_s - at_s / 2) for at_s in line.tangents_s]
    return prices.waiting_s * line.longest_s * cp.sum(waiting_s @ line.waiting_rates), tangents


def _newcomers(problem: Problem, lines: list[Trips], number: int) -> demand.Defined:
    """The passengers who reach each platform between one trip and the next."""
    trips = lines[number]
    arrived, constraints = demand.arrivals_from_outside(trips)
    since_last = np.eye(trips.count) - np.eye(trips.count, k=-1)
    newcomers = since_last @ arrived
    # Those who change in time for a trip that has run already are gone with it.
    since_last = since_last * np.r_[not trips.line.is_continued, np.ones(trips.count - 1)][:, None]
    for transfer in problem.transfers:
        if transfer.target == number:
            changed, order = demand.arrivals_from_another_line(transfer, lines[transfer.source], trips, problem)
            newcomers += trips.spread(since_last @ changed, np.arange(trips.line.stations) == transfer.target_station)
            constraints += order
    return newcomers, constraints


def _answer(lines: list[Trips], objective: float) -> Answer:
    return Answer([trips.service() for trips in lines], objective, sum(trips.held_back() for trips in lines))
