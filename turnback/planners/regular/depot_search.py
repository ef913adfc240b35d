"""A local search over which services start with a pull-out and which end with a pull-in.

Trains leave the depot's terminal in the order in which they came, so those two sets settle every link. One linear
programme, which stays in HiGHS, finds the best times for each choice and so gives its cost.
"""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from turnback.planners.common.highs import Programme
from turnback.planners.regular.loads import linearised_loads
from turnback.planners.regular.model import RegularModel
from turnback.planners.regular.problem import DEPOT_EXITS, DOWN, UP, RegularProblem
from turnback.support.arrays import Floats, Ints

SEARCH_REACH_S = 400
"""The most that one search may move a departure."""
MISSED_SECOND_COST = 0.1
"""The cost, in depot exits, of each second by which a link's layover lies outside its bounds."""
MIN_SAVING = 1e-4
NO_PAIR = -1


class DepotMoves(NamedTuple):
    """The services that end with a pull-in, and the services that start with a pull-out."""

    pull_ins: frozenset[int]
    pull_outs: frozenset[int]

    @classmethod
    def of(cls, problem: RegularProblem, times_s: Floats) -> "DepotMoves":
        """Returns the moves that a timetable needs when as many services as possible are linked."""
        services = frozenset(range(problem.services))
        before, after = problem.links(times_s).T.tolist()
        return cls(pull_ins=services - set(before), pull_outs=services - set(after))

    def links(self, services: int) -> Ints:
        """Returns the links of all other services, each as a row (before, after)."""
        every_service = set(range(services))
        before, after = sorted(every_service - self.pull_ins), sorted(every_service - self.pull_outs)
        return np.array([before, after], dtype=np.int64).T

    def with_one_shifted(self, services: int) -> Iterator["DepotMoves"]:
        """Yields each choice in which one pull-in, or else one pull-out, goes to a service one or two away."""
        for pull_ins in _shift_one(self.pull_ins, services):
            yield DepotMoves(pull_ins, self.pull_outs)
        for pull_outs in _shift_one(self.pull_outs, services):
            yield DepotMoves(self.pull_ins, pull_outs)

    def with_one_pair_fewer(self, problem: RegularProblem, times_s: Floats) -> Iterator["DepotMoves"]:
        """Yields each choice that drops a pull-in and a pull-out which follow each other directly, in either order.

        A train then stays in service between two peaks, or stays in the depot during one.
        """
        events = [(times_s[UP, service], True, service) for service in self.pull_outs]
        events += [(times_s[DOWN, service] + problem.trip_s[DOWN], False, service) for service in self.pull_ins]
        for (_, first_is_out, first), (_, second_is_out, second) in pairwise(sorted(events)):
            if first_is_out != second_is_out:
                pull_out, pull_in = (first, second) if first_is_out else (second, first)
                yield DepotMoves(self.pull_ins - {pull_in}, self.pull_outs - {pull_out})


class DepotMoveSearch:
    """Improves depot moves, with every departure within SEARCH_REACH_S of a given timetable.

    Each pair of services that could be linked has a variable for its target layover, and missing the target costs. To
    link a pair, its target is held within the layover's bounds. The target of any other pair is free, and so is met.
    """

    def __init__(self, problem: RegularProblem, times_s: Floats) -> None:
        self.problem = problem
        layovers_s, slack_s = problem.layovers_s(times_s), 2 * SEARCH_REACH_S
        can_link = (layovers_s >= problem.min_layover_s - slack_s) & (layovers_s <= problem.max_layover_s + slack_s)
        pairs = np.argwhere(np.triu(can_link, 1))
        self.pair_number = np.full(layovers_s.shape, NO_PAIR)
        self.pair_number[*pairs.T] = range(len(pairs))
        self.model = model = RegularModel(problem)
        model.keep_within_the_fleet()
        model.even_out_loads_and_headways(linearised_loads(times_s))
        model.stay_near(times_s, SEARCH_REACH_S)
        target_s = cp.Variable(len(pairs))
        missed_s = model.sum_of_absolutes(model.layovers_s(pairs) - target_s)
        model.cost += MISSED_SECOND_COST * problem.prices[DEPOT_EXITS] * missed_s
        self.programme = Programme(model.programme(), solver="simplex")
        self.target_columns = self.programme.columns(target_s)

    def improve(self, moves: DepotMoves) -> tuple[Ints, Floats] | None:
        """Shifts one move at a time while that lowers the cost, and returns the resulting links and times.

        Returns None if the given moves have no solution within reach.
        """
        if not np.isfinite(cost := self._solve(moves)):
            return None
        while cheaper := self._first_cheaper_shift(moves, cost):
            moves, cost = cheaper
        self._solve(moves)
        self.programme.give_values()
        return moves.links(self.problem.services), self.model.times_s.value

    def _first_cheaper_shift(self, moves: DepotMoves, cost: float) -> tuple[DepotMoves, float] | None:
        """Returns the first shift of one move that lowers the cost, with its cost, or None if there is none."""
        self._solve(moves)
        binding_pairs = set(np.flatnonzero(abs(self.programme.reduced_costs(self.target_columns)) > 1e-7))
        for shifted in moves.with_one_shifted(self.problem.services):
            # A shift that keeps every binding link cannot lower the cost, so it is not solved.
            drops_binding_link = not binding_pairs.issubset(self._linked_pairs(shifted))
            if drops_binding_link and (shifted_cost := self._solve(shifted)) < cost - MIN_SAVING:
                return shifted, shifted_cost
        return None

    def _linked_pairs(self, moves: DepotMoves) -> Ints:
        """Returns the number of each link's pair, or NO_PAIR for a link that is out of reach."""
        return np.asarray(self.pair_number[*moves.links(self.problem.services).T])

    def _solve(self, moves: DepotMoves) -> float:
        """Returns the cost of the best times for these moves, which is infinite if there are none."""
        if ((linked_pairs := self._linked_pairs(moves)) == NO_PAIR).any():
            return np.inf
        is_linked = np.isin(range(len(self.target_columns)), linked_pairs)
        shortest_s = np.where(is_linked, self.problem.min_layover_s, -np.inf)
        longest_s = np.where(is_linked, self.problem.max_layover_s, np.inf)
        self.programme.bound(self.target_columns, shortest_s, longest_s)
        return solved.objective if (solved := self.programme.solve()) else np.inf


def _shift_one(chosen: frozenset[int], services: int) -> Iterator[frozenset[int]]:
    """Yields each set in which one chosen service is replaced by an unchosen service one or two away."""
    for service, shift in product(sorted(chosen), (-1, 1, -2, 2)):
        if service + shift not in chosen and 0 <= service + shift < services:
            yield (chosen - {service}) | {service + shift}
