"""A local search over which services leave the depot and which go back into it.

Trains turn first in and first out, so those two lists settle every link. One linear programme, kept in HiGHS, prices
each change to them.
"""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from turnback.planners.common.highs import Programme
from turnback.planners.regular.loads import linear_loads
from turnback.planners.regular.model import Model
from turnback.planners.regular.problem import Problem
from turnback.support.arrays import Floats, Ints

REACH_S = 400
MISSED_SECOND = 0.1
"""What it costs, in depot exits, that a link misses its turn times by a second."""


class DepotMoves(NamedTuple):
    entries: frozenset[int]
    exits: frozenset[int]

    @classmethod
    def of(cls, problem: Problem, times_s: Floats) -> "DepotMoves":
        return cls(*(frozenset(range(problem.services)) - set(end) for end in problem.connect(times_s).T.tolist()))

    def links(self, services: int) -> Ints:
        return np.array([sorted(set(range(services)) - own) for own in self], dtype=np.int64).T

    def shifted(self, services: int) -> Iterator["DepotMoves"]:
        for name, own in self._asdict().items():
            for service, by in product(sorted(own), (-1, 1, -2, 2)):
                if service + by not in own and 0 <= service + by < services:
                    yield self._replace(**{name: own - {service} | {service + by}})

    def with_one_fewer(self, problem: Problem, times_s: Floats) -> Iterator["DepotMoves"]:
        """A train stays out between two peaks, or stays in during one."""
        events = [(times_s[0, service], True, service) for service in self.exits]
        events += [(times_s[1, service] + problem.trip_s[1], False, service) for service in self.entries]
        for pair in pairwise(sorted(events)):
            if len(by_kind := {is_exit: service for _, is_exit, service in pair}) == 2:
                yield DepotMoves(self.entries - {by_kind[False]}, self.exits - {by_kind[True]})


class LinkSearch:
    def __init__(self, problem: Problem, times_s: Floats) -> None:
        self.problem, self.turn_s = problem, (problem.min_turn_s, problem.settings.max_turn_s)
        turns_s, away_s = problem.turns_s(times_s), 2 * REACH_S
        pairs = np.argwhere(np.triu((turns_s >= self.turn_s[0] - away_s) & (turns_s <= self.turn_s[1] + away_s), 1))
        self.number = np.full(turns_s.shape, -1)
        self.number[*pairs.T] = range(len(pairs))
        self.model = model = Model(problem)
        model.keep_within_the_fleet()
        model.even_out(linear_loads(times_s))
        model.stay_near(times_s, REACH_S)
        kept_s = cp.Variable(len(pairs))
        model.cost += MISSED_SECOND * problem.prices[2] * model.total_size(model.turns_s(pairs) - kept_s)
        self.programme = Programme(model.programme(), solver="simplex")
        self.columns = self.programme.columns(kept_s)

    def improve(self, moves: DepotMoves) -> tuple[Ints, Floats] | None:
        """The links after shifting depot moves for as long as that pays, and times for them."""
        if not np.isfinite(cost := self.price(moves)):
            return None
        is_better = True
        while is_better:
            is_better, binding = False, self.binding(moves)
            for other in moves.shifted(self.problem.services):
                if binding - set(self.numbers(other)) and (own := self.price(other)) < cost - 1e-4:
                    moves, cost, is_better = other, own, True
                    break
        self.price(moves)
        self.programme.give_values()
        return moves.links(self.problem.services), self.model.times_s.value

    def numbers(self, moves: DepotMoves) -> Ints:
        return np.asarray(self.number[*moves.links(self.problem.services).T])

    def binding(self, moves: DepotMoves) -> set[int]:
        """The links that cost something. A change that keeps them all cannot pay."""
        self.price(moves)
        return set(np.flatnonzero(abs(self.programme.reduced_costs(self.columns)) > 1e-7))

    def price(self, moves: DepotMoves) -> float:
        if ((numbers := self.numbers(moves)) < 0).any():
            return np.inf
        is_linked = np.isin(range(len(self.columns)), numbers)
        least_s, most_s = np.where(is_linked, self.turn_s[0], -np.inf), np.where(is_linked, self.turn_s[1], np.inf)
        self.programme.bound(self.columns, least_s, most_s)
        return solved.objective if (solved := self.programme.solve()) else np.inf
