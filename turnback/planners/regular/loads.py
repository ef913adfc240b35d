"""Three ways to write one direction's heaviest loads in terms of its departures."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from turnback.planners.regular.problem import Problem, Sections
from turnback.support.arrays import Floats

Loads = tuple[cp.Expression, cp.Expression, list[cp.Constraint]]
"""Each service's heaviest load, its loads by section, and the constraints that define them."""
LoadModel = Callable[[Problem, int, cp.Expression], Loads]


def exact_loads(problem: Problem, direction: int, times_s: cp.Expression) -> Loads:
    """Binaries say in which piece each train leaves (34 to 40), and which section is its heaviest."""
    demand = problem.demand[direction]
    within, into_s, constraints = _choose_pieces(problem, direction, demand, times_s)
    so_far = cp.Variable((problem.services, demand.rates.shape[1]))
    loads = (np.eye(problem.services) - np.eye(problem.services, k=-1)) @ so_far
    constraints.append(so_far == within @ demand.totals[:-1] + into_s @ demand.rates)
    if loads.shape[1] == 1:
        return loads[:, 0], loads, constraints
    peak, is_peak = cp.Variable((problem.services, 1)), cp.Variable(loads.shape, boolean=True)
    peaks, most = (
        peak @ np.ones((1, loads.shape[1])),
        demand.rates.max() * (problem.max_headway_s + problem.settings.max_turn_s),
    )
    return (
        peak[:, 0],
        loads,
        [*constraints, cp.sum(is_peak, axis=1) == 1, peaks >= loads, peaks <= loads + most * (1 - is_peak)],
    )


def approximate_loads(problem: Problem, direction: int, times_s: cp.Expression) -> Loads:
    """The rate as a train leaves, times its headway, with few pieces that each lie above the true rate (41 to 50)."""
    demand = coarsened(problem.demand[direction], problem.settings.coarse_pieces)
    within, _, constraints = _choose_pieces(problem, direction, demand, times_s)
    gap_s = cp.Variable(within.shape, nonneg=True)
    headways_s = cp.diff(cp.hstack([demand.edges_s[:1], times_s]))
    peak = gap_s @ demand.rates[:, 0]
    longest_s = problem.max_headway_s + problem.settings.max_turn_s
    return peak, peak, [*constraints, gap_s <= longest_s * within, cp.sum(gap_s, axis=1) == headways_s]


def linear_loads(near_s: Floats) -> LoadModel:
    """Exact as long as each train keeps its piece and its heaviest section."""

    def model(problem: Problem, direction: int, times_s: cp.Expression) -> Loads:
        demand, own_s = problem.demand[direction], near_s[direction]
        rates, now = demand.rates[demand.piece(own_s)], demand.loads(own_s)
        gained = cp.multiply(
            cp.reshape(times_s - own_s, (len(own_s), 1), order="F") @ np.ones((1, rates.shape[1])), rates
        )
        loads = now + (np.eye(len(own_s)) - np.eye(len(own_s), k=-1)) @ gained
        return loads[np.arange(len(own_s)), now.argmax(axis=1)], loads, []

    return model


def coarsened(demand: Sections, pieces: int) -> Sections:
    """Merges the two neighbours that add the fewest passengers, until few enough are left."""
    edges_s, rates = demand.edges_s, demand.rates.max(axis=1)
    while len(rates) > pieces:
        lengths_s, higher = np.diff(edges_s), np.maximum(rates[:-1], rates[1:])
        at = int(((higher - rates[:-1]) * lengths_s[:-1] + (higher - rates[1:]) * lengths_s[1:]).argmin())
        edges_s, rates = np.delete(edges_s, at + 1), np.r_[rates[:at], higher[at], rates[at + 2 :]]
    return Sections(edges_s, rates[:, None])


def _choose_pieces(
    problem: Problem, direction: int, demand: Sections, times_s: cp.Expression
) -> tuple[cp.Variable, cp.Variable, list[cp.Constraint]]:
    before, after = np.arange(problem.services), np.arange(problem.services)[::-1]
    earliest_s = np.maximum(
        problem.first_s + before * problem.min_headway_s, problem.last_s - after * problem.max_headway_s
    )
    latest_s = np.minimum(
        problem.first_s + before * problem.max_headway_s, problem.last_s - after * problem.min_headway_s
    )
    earliest_s += direction * (problem.trip_s[0] + problem.min_turn_s)
    latest_s += direction * (problem.trip_s[0] + problem.settings.max_turn_s)
    can_be = (demand.edges_s[1:] >= earliest_s[:, None]) & (demand.edges_s[:-1] <= latest_s[:, None])
    within = cp.Variable(can_be.shape, integer=True, bounds=[0, can_be * 1.0])
    into_s = cp.Variable(can_be.shape, nonneg=True)
    constraints = [
        cp.sum(within, axis=1) == 1,
        into_s <= within @ np.diag(np.diff(demand.edges_s)),
        times_s - demand.edges_s[0] == within @ (demand.edges_s[:-1] - demand.edges_s[0]) + cp.sum(into_s, axis=1),
    ]
    return within, into_s, constraints
