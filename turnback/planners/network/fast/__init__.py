"""The fast path: a compiled search chooses the trips, and the model's own linear programme times them."""

from dataclasses import replace

import numpy as np

from turnback.arrays import Ints
from turnback.errors import NoPlanError
from turnback.planners.highs import Deadline
from turnback.planners.network.fast.anneal import anneal_network
from turnback.planners.network.fast.price import make_scratch
from turnback.planners.network.fast.tables import State, even_state, services_of, tabulate
from turnback.planners.network.milp import solve_milp, solve_with_fixed_binaries
from turnback.planners.network.problem import WHOLE, Answer, Problem
from turnback.progress import Progress
from turnback.settings import SolveSettings

HOT, WARM, COLD = 0.1, 0.005, 1e-4
"""Temperatures, as shares of the cost of a line's smallest whole trip."""
STEPS, REHEATS, HOPE = 40, 4, 3.0
MIN_TRIPS = 30
MAX_CHOICES_TO_PROVE = 100


def solve_fast(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """A tiny problem is also given to the MILP, which proves the answer or betters it."""
    state = Search(problem, settings, deadline).run(progress)
    progress("timing the trips", 1)
    answer = solve_with_fixed_binaries(problem, services_of(state, problem))
    if _choices(problem) > MAX_CHOICES_TO_PROVE:
        return answer
    try:
        exact = solve_milp(problem, settings, deadline)
    except NoPlanError:
        return answer
    return exact if exact.objective < answer.objective else replace(answer, bound=exact.bound, is_optimal=exact.is_optimal)


def _choices(problem: Problem) -> int:
    """About as many as the MILP has binaries."""
    lines = problem.lines
    intervals = sum(line.max_trips * (len(curve.rates) - 1) for line in lines for curve in line.arrivals)
    meetings = sum(lines[one.source].max_trips * lines[one.target].max_trips for one in problem.transfers)
    return intervals + meetings + sum(line.max_trips * len(problem.sizes) * (1 + line.has_zone) for line in lines)


class Search:
    def __init__(self, problem: Problem, settings: SolveSettings, deadline: Deadline) -> None:
        self.lines, self.links = tabulate(problem)
        self.scratch, self.deadline = make_scratch(self.lines, self.links), deadline
        self.seeds = np.random.default_rng(settings.seed)
        self.moves = settings.moves_per_trip * MIN_TRIPS
        lines = self.lines
        waiting = lines.waiting_costs.sum(axis=1) * (2.0 * lines.safety_s) ** 2 / 2
        self.unit = np.maximum(lines.trip_costs[:, WHOLE].min(axis=1), lines.refused_by_last * lines.sizes[0]) + waiting

    def run(self, progress: Progress) -> State:
        everyone = np.arange(len(self.unit))
        best = self.cool(even_state(self.lines, self.links), everyone, HOT, WARM, 1.0)
        return best

    def cool(self, state: State, lines: Ints, hot: float, cold: float, effort: float, hope=HOPE, timing=0.5) -> State:
        state, trial = state.copy(), state.copy()
        for heat in np.geomspace(hot, cold, STEPS):
            moves = 0 if self.deadline.cuts() else int(effort * self.moves * len(lines) / STEPS)
            seed = int(self.seeds.integers(2**31))
            anneal_network(self.lines, self.links, state, trial, self.scratch, lines, heat * self.unit, hope, timing, moves, seed)
        return state
