"""The method `fast`: a compiled search chooses the trips, and the model's linear programme then times them."""

import numpy as np

from turnback.planners.common.deadline import Deadline
from turnback.planners.network.fast.anneal import anneal_network
from turnback.planners.network.fast.price import make_buffers
from turnback.planners.network.fast.tables import NetworkState, chosen_trips, evenly_spaced_state, tabulate
from turnback.planners.network.milp import solve_milp, solve_with_fixed_binaries
from turnback.planners.network.pattern import FULL
from turnback.planners.network.problem import NetworkProblem, PieceResult
from turnback.planners.network.totals_bound import with_bound_from_totals
from turnback.settings import SolveSettings
from turnback.support.arrays import Ints
from turnback.support.progress import Progress

HOT, WARM, COLD = 0.1, 0.002, 1e-4
"""Temperatures, as shares of a pattern's `cost_scale`."""
TEMPERATURES_PER_COOLING = 25
REHEATS = 4
"""How often each pattern is annealed again by itself, in a network with transfers."""
NOMINAL_TRIPS = 30
"""Every pattern gets the moves of this many trips, however many it has."""
MAX_BINARIES_TO_PROVE = 100


def solve_fast(problem: NetworkProblem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> PieceResult:
    """Searches for good trips, times them, and bounds the objective.

    A tiny problem goes on to the MILP, to prove or better the result.
    """
    result = search_and_time(problem, settings, deadline, progress)
    if _binary_count(problem) > MAX_BINARIES_TO_PROVE:
        return with_bound_from_totals(result, problem)
    return solve_milp(problem, settings, deadline, start=result.trips)


def search_and_time(
    problem: NetworkProblem, settings: SolveSettings, deadline: Deadline, progress: Progress
) -> PieceResult:
    """Returns the trips that the search finds, at the times that the linear programme gives them."""
    state = NetworkSearch(problem, settings, deadline).run(progress)
    progress("timing the trips", 1)
    return solve_with_fixed_binaries(problem, chosen_trips(state, problem))


def _binary_count(problem: NetworkProblem) -> int:
    """Returns roughly how many binaries the MILP has."""
    patterns = problem.patterns
    for_arrivals = sum(pattern.max_trips * (len(curve.rates) - 1) for pattern in patterns for curve in pattern.arrivals)
    for_transfers = sum(
        patterns[transfer.source].max_trips * patterns[transfer.target].max_trips for transfer in problem.transfers
    )
    for_sizes = sum(pattern.max_trips * len(problem.capacities) * (1 + pattern.has_zone) for pattern in patterns)
    return for_arrivals + for_transfers + for_sizes


class NetworkSearch:
    """Simulated annealing of all patterns' trips. It decides which patterns move when, and at what temperature."""

    def __init__(self, problem: NetworkProblem, settings: SolveSettings, deadline: Deadline) -> None:
        patterns, transfers = tabulate(problem)
        self.patterns, self.transfers, self.deadline = patterns, transfers, deadline
        self.start = evenly_spaced_state(problem, patterns)
        self.buffers = make_buffers(patterns, transfers)
        self.seeds = np.random.default_rng(settings.seed)
        self.moves_per_pattern = settings.moves() * NOMINAL_TRIPS
        cheapest_trip = patterns.trip_costs[:, FULL].min(axis=1)
        trainload_refused = patterns.last_trip_refusal_price * patterns.capacities[0]
        double_headway_waiting = patterns.waiting_costs.sum(axis=1) * (2.0 * patterns.min_headway_s) ** 2 / 2
        self.cost_scale = np.maximum(cheapest_trip, trainload_refused) + double_headway_waiting
        """By pattern: roughly what one trip of the smallest size costs or saves."""

    def run(self, progress: Progress) -> NetworkState:
        """Returns the best trips that the search finds.

        All patterns are first cooled together. A pattern may freeze with too much or too little capacity, so each is
        then reheated by itself several times. A last cooling of all patterns polishes the result.
        """
        all_patterns = np.arange(len(self.cost_scale))
        progress("search", 0)
        best = self.cool(self.start, all_patterns, HOT, WARM, effort=0.3)
        # Without transfers a move is far quicker to price, so there is time for more reheats.
        reheats, coldest = (REHEATS, WARM) if len(self.transfers.source) else (5 * REHEATS, COLD)
        turns = np.tile(all_patterns, reheats)
        for number, pattern in enumerate(turns, 1):
            progress("search", number / (len(turns) + 1))
            reheated = self.cool(best, all_patterns[[pattern]], HOT, coldest, effort=0.15)
            best = min(best, reheated, key=lambda state: state.cost.sum())
        return self.cool(best, all_patterns, WARM, COLD, effort=0.1)

    def cool(self, state: NetworkState, moving: Ints, hottest: float, coldest: float, effort: float) -> NetworkState:
        """Returns a copy of the state with the `moving` patterns annealed, each for a share `effort` of its moves."""
        state, trial = state.copy(), state.copy()
        moves_per_temperature = int(effort * self.moves_per_pattern * len(moving) / TEMPERATURES_PER_COOLING)
        for heat in np.geomspace(hottest, coldest, TEMPERATURES_PER_COOLING):
            moves = 0 if self.deadline.cuts() else moves_per_temperature
            seed = int(self.seeds.integers(2**31))
            temperatures = heat * self.cost_scale
            anneal_network(self.patterns, self.transfers, state, trial, self.buffers, moving, temperatures, moves, seed)
        return state
