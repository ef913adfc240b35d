"""Three ways to write one direction's loads as linear terms in its departures: exact, approximate and linearised."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from turnback.planners.regular.problem import DOWN, UP, DirectionDemand, RegularProblem
from turnback.support.arrays import Floats


class LoadTerms(NamedTuple):
    """One direction's loads in a model."""

    heaviest: cp.Expression
    """By service: the load on its fullest segment."""
    loads: cp.Expression
    """By service and segment, or only by service if the load model has no segments."""
    constraints: list[cp.Constraint]
    """The constraints that tie the loads to the departures."""


LoadModel = Callable[[RegularProblem, int, cp.Expression], LoadTerms]
"""Returns the load terms, given the problem, a direction and that direction's departures."""


def exact_loads(problem: RegularProblem, direction: int, departures_s: cp.Expression) -> LoadTerms:
    """Each load = the passengers who have come by the departure - those by the previous one (equations 34 to 40).

    Binaries choose the piece in which each train leaves, and the segment on which it is fullest.
    """
    demand = problem.demand[direction]
    segments = demand.rates.shape[1]
    is_in_piece, into_piece_s, constraints = _choose_pieces(problem, direction, demand, departures_s)
    come_so_far = cp.Variable((problem.services, segments))
    loads = _less_the_previous(problem.services) @ come_so_far
    constraints.append(come_so_far == is_in_piece @ demand.totals[:-1] + into_piece_s @ demand.rates)
    if segments == 1:
        return LoadTerms(loads[:, 0], loads, constraints)
    heaviest, is_heaviest = cp.Variable((problem.services, 1)), cp.Variable(loads.shape, boolean=True)
    heaviest_by_segment = heaviest @ np.ones((1, segments))
    big_m = demand.rates.max() * _longest_gap_s(problem)
    constraints += [
        cp.sum(is_heaviest, axis=1) == 1,
        heaviest_by_segment >= loads,
        heaviest_by_segment <= loads + big_m * (1 - is_heaviest),
    ]
    return LoadTerms(heaviest[:, 0], loads, constraints)


def approximate_loads(problem: RegularProblem, direction: int, departures_s: cp.Expression) -> LoadTerms:
    """Each heaviest load = the rate in the departure's piece * the headway before the departure (equations 41 to 50).

    The pieces are first merged into `solve.regular.coarse_pieces`, none of which lies below the true rate.
    """
    demand = _merge_pieces(problem.demand[direction], problem.settings.coarse_pieces)
    is_in_piece, _, constraints = _choose_pieces(problem, direction, demand, departures_s)
    # By service and piece: the service's headway in the piece in which it leaves, and 0 in the others.
    headway_in_piece_s = cp.Variable(is_in_piece.shape, nonneg=True)
    headways_s = cp.diff(cp.hstack([demand.edges_s[:1], departures_s]))
    heaviest = headway_in_piece_s @ demand.rates[:, 0]
    constraints += [
        headway_in_piece_s <= _longest_gap_s(problem) * is_in_piece,
        cp.sum(headway_in_piece_s, axis=1) == headways_s,
    ]
    return LoadTerms(heaviest, heaviest, constraints)


def linearised_loads(near_s: Floats) -> LoadModel:
    """Returns a load model without binaries, in which the loads change at the rates that hold at the timetable given.

    The model is exact as long as each train stays in its piece and keeps its fullest segment.
    """

    def load_model(problem: RegularProblem, direction: int, departures_s: cp.Expression) -> LoadTerms:
        demand, present_s, services = problem.demand[direction], near_s[direction], problem.services
        rates, present_loads = demand.rates[demand.piece_at(present_s)], demand.loads(present_s)
        delay_s = cp.reshape(departures_s - present_s, (services, 1), order="F") @ np.ones((1, rates.shape[1]))
        # A train that leaves later gains passengers, and the next train loses them.
        loads = present_loads + _less_the_previous(services) @ cp.multiply(delay_s, rates)
        return LoadTerms(loads[np.arange(services), present_loads.argmax(axis=1)], loads, [])

    return load_model


def _less_the_previous(services: int) -> Floats:
    """Returns the matrix that subtracts the previous service's value from each service's value."""
    return np.eye(services) - np.eye(services, k=-1)


def _longest_gap_s(problem: RegularProblem) -> int:
    """Returns a bound on the time over which any train gathers its passengers, even the first train down."""
    return problem.max_headway_s + problem.max_layover_s


def _merge_pieces(demand: DirectionDemand, pieces: int) -> DirectionDemand:
    """Returns the highest rate of any segment, in at most this many pieces.

    Two merged neighbours get the higher of their rates. The pair for which that adds the fewest passengers goes first.
    """
    edges_s, rates = demand.edges_s, demand.rates.max(axis=1)
    while len(rates) > pieces:
        lengths_s, higher = np.diff(edges_s), np.maximum(rates[:-1], rates[1:])
        added = (higher - rates[:-1]) * lengths_s[:-1] + (higher - rates[1:]) * lengths_s[1:]
        first = int(added.argmin())
        edges_s = np.delete(edges_s, first + 1)
        rates = np.r_[rates[:first], higher[first], rates[first + 2 :]]
    return DirectionDemand(edges_s, rates[:, None])


def _choose_pieces(
    problem: RegularProblem, direction: int, demand: DirectionDemand, departures_s: cp.Expression
) -> tuple[cp.Variable, cp.Variable, list[cp.Constraint]]:
    """Each departure = the start of one chosen piece + a time within that piece (equations 34 and 35).

    Returns the choices and the times within the pieces, both by service and piece, and the constraints.
    """
    earliest_s, latest_s = _departure_limits_s(problem, direction)
    is_possible = (demand.edges_s[1:] >= earliest_s[:, None]) & (demand.edges_s[:-1] <= latest_s[:, None])
    is_in_piece = cp.Variable(is_possible.shape, integer=True, bounds=[0, is_possible.astype(float)])
    into_piece_s = cp.Variable(is_possible.shape, nonneg=True)
    origin_s = demand.edges_s[0]
    constraints = [
        cp.sum(is_in_piece, axis=1) == 1,
        into_piece_s <= is_in_piece @ np.diag(np.diff(demand.edges_s)),
        departures_s - origin_s == is_in_piece @ (demand.edges_s[:-1] - origin_s) + cp.sum(into_piece_s, axis=1),
    ]
    return is_in_piece, into_piece_s, constraints


def _departure_limits_s(problem: RegularProblem, direction: int) -> tuple[Floats, Floats]:
    """Returns, by service, the earliest and the latest departure that the headways and the layovers allow."""
    first_s, last_s = problem.first_departure_s, problem.last_departure_s
    before = np.arange(problem.services)
    after = before[::-1]
    earliest_s = np.maximum(first_s + before * problem.min_headway_s, last_s - after * problem.max_headway_s)
    latest_s = np.minimum(first_s + before * problem.max_headway_s, last_s - after * problem.min_headway_s)
    if direction == DOWN:
        earliest_s += problem.trip_s[UP] + problem.min_layover_s
        latest_s += problem.trip_s[UP] + problem.max_layover_s
    return earliest_s, latest_s
