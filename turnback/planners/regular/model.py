"""The model (Wang 2018, 28), in parts that the methods put together in their own ways."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.regular.loads import LoadModel
from turnback.planners.regular.problem import BREACH, Problem
from turnback.support.arrays import Floats, Ints


class Model:
    """Each method adds its constraints to the list. The cost starts with nothing."""

    def __init__(self, problem: Problem, whole: bool = False) -> None:
        self.problem, self.offsets_s = problem, cp.Variable((2, problem.services), integer=whole)
        self.times_s = problem.first_s + self.offsets_s
        self.cost: cp.Expression = cp.Constant(0)
        self.constraints = [*self.keep_headways(), *self.turn_at_the_far_end()]

    def keep_headways(self) -> list[cp.Constraint]:
        """(4), with the first and last departures as they are."""
        problem, headways_s = self.problem, cp.diff(self.offsets_s, axis=1)
        ends = [self.times_s[0, 0] == problem.first_s, self.times_s[0, -1] == problem.last_s]
        return [*ends, headways_s >= problem.min_headway_s, headways_s <= problem.max_headway_s]

    def turn_at_the_far_end(self) -> list[cp.Constraint]:
        """A turn takes its time (5), and the next train starts its own only once this one is at its platform (6)."""
        problem, settings = self.problem, self.problem.settings
        arrive_s, leave_s = self.times_s[0] + problem.trip_s[0], self.times_s[1]
        constraints = [
            leave_s - arrive_s >= problem.min_turn_s,
            leave_s - arrive_s <= settings.max_turn_s,
            arrive_s[1:] + settings.platform_s >= leave_s[:-1] - settings.platform_s,
        ]
        return constraints + ([arrive_s[1:] >= leave_s[:-1]] if problem.far_tracks == 1 else [])

    def keep_within_the_fleet(self) -> None:
        """(19). The train of each service is ready again before as many more have left as there are trains."""
        trains = self.problem.trains
        if trains < self.problem.services:
            pairs = np.c_[np.arange(self.problem.services - trains), np.arange(trains, self.problem.services)]
            self.constraints.append(self.turns_s(pairs) >= self.problem.min_turn_s)

    def stay_near(self, times_s: Floats, reach_s: float) -> None:
        self.constraints += [self.times_s >= times_s - reach_s, self.times_s <= times_s + reach_s]

    def turns_s(self, links: Ints) -> cp.Expression:
        return self.times_s[0][links[:, 1]] - self.times_s[1][links[:, 0]] - self.problem.trip_s[1]

    def even_out(self, load_model: LoadModel) -> None:
        """Prices the variation of the loads (21) and of the headways (23), and loads above their limit (10)."""
        problem, load_variation = self.problem, cp.Constant(0)
        for direction in (0, 1):
            peaks, loads, defined = load_model(problem, direction, self.times_s[direction])
            mean, excess = cp.Variable(), cp.Variable(problem.services, nonneg=True)
            allowed = (
                excess
                if loads.ndim == 1
                else cp.reshape(excess, (problem.services, 1), order="F") @ np.ones((1, loads.shape[1]))
            )
            self.constraints += [
                *defined,
                mean * problem.services == cp.sum(peaks),
                loads <= problem.settings.max_load + allowed,
            ]
            self.cost += BREACH * cp.sum(excess)
            load_variation += self.total_size(peaks - mean)
        self.price(0, load_variation)
        self.price(1, self.total_size(self.offsets_s @ sparse.csr_array(problem.unevenness().T.round(12))))

    def keep_links(self, links: Ints) -> None:
        if len(links):
            self.constraints += [
                self.turns_s(links) >= self.problem.min_turn_s,
                self.turns_s(links) <= self.problem.settings.max_turn_s,
            ]

    def choose_links(self, least_s: Floats, most_s: Floats) -> None:
        """(7) and (14) to (18), given how long each two services can be apart. It prices the depot exits (26)."""
        problem = self.problem
        turn_s = problem.min_turn_s, problem.settings.max_turn_s
        pairs = np.argwhere(np.triu((most_s >= turn_s[0]) & (least_s <= turn_s[1]), 1))
        if not len(pairs):
            self.price(2, cp.Constant(problem.services))
            return
        is_linked, turns_s = cp.Variable(len(pairs), boolean=True), self.turns_s(pairs)
        self.constraints += [
            turns_s >= turn_s[0] - cp.multiply((turn_s[0] - least_s[*pairs.T]).clip(min=0), 1 - is_linked),
            turns_s <= turn_s[1] + cp.multiply((most_s[*pairs.T] - turn_s[1]).clip(min=0), 1 - is_linked),
            *(
                sparse.csr_array((np.ones(len(pairs)), (end, np.arange(len(pairs))))) @ is_linked <= 1
                for end in pairs.T
            ),
        ]
        self.price(2, problem.services - cp.sum(is_linked))

    def price(self, which: int, figure: cp.Expression) -> None:
        """By its weight (27). Above its bound in the epsilon-constraint method, it costs far more."""
        settings = self.problem.settings
        self.cost += self.problem.prices[which] * figure
        if (bound := settings.at_most[which]) is not None:
            beyond = cp.Variable(nonneg=True)
            self.constraints.append(figure <= bound + beyond)
            self.cost += BREACH * beyond / settings.nominal[which]

    def total_size(self, values: cp.Expression) -> cp.Expression:
        """(31) and (32)."""
        above, below = (cp.Variable(values.shape, nonneg=True) for _ in range(2))
        self.constraints.append(values == above - below)
        return cp.sum(above + below)

    def programme(self) -> cp.Problem:
        return cp.Problem(cp.Minimize(self.cost), self.constraints)
