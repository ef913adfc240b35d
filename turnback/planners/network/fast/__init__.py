"""The fast path: a compiled search chooses the trips, and the model's own linear programme times them."""

import numpy as np

from turnback.planners.common.deadline import Deadline
from turnback.planners.network.fast.anneal import anneal_network
from turnback.planners.network.fast.price import make_scratch
from turnback.planners.network.fast.tables import State, plain_state, services_of, tabulate
from turnback.planners.network.milp import solve_milp, solve_with_fixed_binaries
from turnback.planners.network.problem import WHOLE, Answer, Problem
from turnback.settings import SolveSettings
from turnback.support.arrays import Ints
from turnback.support.progress import Progress

HOT, WARM, COLD = 0.1, 0.002, 1e-4
"""Temperatures, as shares of what a line's smallest trip costs or saves."""
STEPS = 25
REHEATS = 4
TRIPS = 30
"""A line is searched for as long as one with this many trips."""
MAX_CHOICES_TO_PROVE = 100


def solve_fast(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """A tiny problem then goes to the MILP, which proves the answer or betters it."""
    state = Search(problem, settings, deadline).run(progress)
    progress("timing the trips", 1)
    answer = solve_with_fixed_binaries(problem, services_of(state, problem))
    if _choices(problem) > MAX_CHOICES_TO_PROVE:
        return answer
    return solve_milp(problem, settings, deadline, start=answer.services)


def _choices(problem: Problem) -> int:
    """About as many as the MILP has binaries."""
    lines = problem.lines
    intervals = sum(line.max_trips * (len(curve.rates) - 1) for line in lines for curve in line.arrivals)
    meetings = sum(lines[one.source].max_trips * lines[one.target].max_trips for one in problem.transfers)
    return intervals + meetings + sum(line.max_trips * len(problem.sizes) * (1 + line.has_zone) for line in lines)


class Search:
    def __init__(self, problem: Problem, settings: SolveSettings, deadline: Deadline) -> None:
        lines, self.links = tabulate(problem)
        self.lines, self.start, self.scratch = lines, plain_state(problem, lines), make_scratch(lines, self.links)
        self.seeds, self.deadline = np.random.default_rng(settings.seed), deadline
        self.moves = settings.moves() * TRIPS
        waiting = lines.waiting_costs.sum(axis=1) * (2.0 * lines.safety_s) ** 2 / 2
        self.unit = np.maximum(lines.trip_costs[:, WHOLE].min(axis=1), lines.refused_by_last * lines.sizes[0]) + waiting

    def run(self, progress: Progress) -> State:
        """Cools all lines together. A line may freeze with too many places or too few, so each is then tried again."""
        everyone = np.arange(len(self.unit))
        progress("search", 0)
        best = self.cool(self.start, everyone, HOT, WARM, 0.3)
        # A line that stands alone is far quicker to price.
        tries = np.tile(everyone, REHEATS if len(self.links.source) else 5 * REHEATS)
        for number, line in enumerate(tries, 1):
            progress("search", number / (len(tries) + 1))
            again = self.cool(best, everyone[[line]], HOT, WARM if len(self.links.source) else COLD, 0.15)
            best = min(best, again, key=lambda state: state.cost.sum())
        return self.cool(best, everyone, WARM, COLD, 0.1)

    def cool(self, state: State, moving: Ints, hot: float, cold: float, effort: float) -> State:
        state, trial = state.copy(), state.copy()
        for heat in np.geomspace(hot, cold, STEPS):
            moves = 0 if self.deadline.cuts() else int(effort * self.moves * len(moving) / STEPS)
            seed = int(self.seeds.integers(2**31))
            anneal_network(self.lines, self.links, state, trial, self.scratch, moving, heat * self.unit, moves, seed)
        return state
