"""Anneals all pairs of patterns, a round at a time, while they share one budget of train-km.

In a round, each pair is annealed against the current trips of all others. Pairs that share neither track nor trains
form a batch, and are annealed at the same time. Each of them sees the others' trips as the batch began, so the result
does not depend on the number of cores.
"""

from concurrent.futures import Executor
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from turnback.planners.day.problem import DayProblem, PatternPair
from turnback.planners.day.search.anneal import AnnealingWeights, TimetableTotals, anneal, make_buffers
from turnback.planners.day.search.prices import SearchPrices
from turnback.planners.day.search.trip_costs import make_pricing
from turnback.planners.day.trips.pair_timetable import DayTrips, make_pair_timetable

BATCHES_UNTIL = 0.8
"""After this share of a run the pairs take turns, because two that move at once can spoil each other's transfers."""
MIN_TRIPS = 50
"""A pair with fewer trips gets as many moves as a pair with this many."""
DISCOUNT_CHANCE, DISCOUNT_UNTIL, MIN_CONFLICT_WEIGHT = 0.2, 0.8, 0.03
"""A pair that shares track or trains and breaks a headway rule may need others to move. They make room only for a
conflict that they can see. So with this chance, until this share of a run, its conflicts get a weight down to this."""
MARGIN_STAGES, MARGIN_SHARES = (0.5, 0.75), (0.06, 0)
"""At these shares of a run, pairs that share track or trains stay these shares inside the longest headway. That leaves
them room to give way later."""
NO_WEIGHTS = AnnealingWeights(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, km_worth_slope=1.0, km_over_price=0.0)


class PairTask(NamedTuple):
    """How to anneal one pair in one round. With the defaults, the pair's trips are only priced."""

    pair: PatternPair
    weights: AnnealingWeights = NO_WEIGHTS
    moves: int = 0
    seed: int = 0
    conflict_weight: float = 1.0
    """The factor on the faults that other pairs see too: conflicts on the track, and faults of the circulation."""
    margin_steps: int = 0
    """The steps by which the longest headway is tightened."""
    share_done: float = 0.0
    part_of_day: tuple[float, float] = (0.0, 1.0)


HALVES = False
HOT_SHARES = COLD_SHARES = (1, 5, 34, 5, 35, 7, 11, 1.5, 0.5)


def move_shares(share_done):
    s = np.array(HOT_SHARES) * (1 - share_done) + np.array(COLD_SHARES) * share_done
    return s / s.sum()


class AnnealingRun:
    """The timetables of all pairs during one run of the annealing, from hot to cold."""

    def __init__(
        self, problem: DayProblem, start: DayTrips, trains: dict[str, int], prices: SearchPrices, threads: Executor
    ) -> None:
        """`start` holds the trips to start from, and `trains` the size of each fleet."""
        self._problem, self._prices, self._threads = problem, prices, threads
        pairs, max_trips = problem.pairs, problem.network_timetable.max_trips
        overnight = {name: np.zeros(len(fleet.stablings), dtype=np.int64) for name, fleet in problem.fleets.items()}
        self.timetables = [
            make_pair_timetable(pair.times, trips, overnight[pair.fleet.name], max_trips)
            for pair, trips in zip(pairs, start, strict=True)
        ]
        self.movements = {}
        for name, fleet in problem.fleets.items():
            fleet_pairs = [(pair.times, self.timetables[pair.number]) for pair in pairs if pair.fleet is fleet]
            self.movements[name] = fleet.list_movements(fleet_pairs)
            overnight[name][:] = fleet.share_among_depots(self.movements[name], trains[name])
        self._phase = 0.0
        self._buffers = [make_buffers(timetable) for timetable in self.timetables]
        self._sizes = np.maximum(prices.expected_trips, MIN_TRIPS)
        """By pair: the number of trips by which it gets moves and spare train-km."""
        # A batch has one pair from each cluster. The largest starts first, so that the cores finish together.
        self._batches = [
            sorted(filter(None, batch), key=lambda pair: -self._sizes[pair.number])
            for batch in zip_longest(*problem.clusters())
        ]
        problem.record_trips(pairs, self.timetables)
        self.pair_totals: list[TimetableTotals] = []
        self.reprice()

    def run_round(self, share_done: float, moves_per_trip: float, random: np.random.Generator, strict: bool) -> None:
        """Anneals every pair once, at the weights for this share of the run."""
        problem = self._problem
        problem.last_connections.refresh()
        self._phase = (self._phase + 0.5 + 0.013) % 1
        batches = self._batches if share_done < BATCHES_UNTIL else [[pair] for pair in problem.pairs]
        for batch in batches:
            tasks = self._make_tasks(batch, share_done, moves_per_trip, random, strict)
            for pair, totals in zip(batch, list(self._threads.map(self.anneal_pair, tasks)), strict=True):
                self.pair_totals[pair.number] = totals
            problem.record_trips(batch, self.timetables)
        self._prices.adjust_km_worth(self.totals().km)

    def _make_tasks(
        self,
        batch: list[PatternPair],
        share_done: float,
        moves_per_trip: float,
        random: np.random.Generator,
        strict: bool,
    ) -> list[PairTask]:
        """Returns a task for each pair of a batch. The pairs share the spare train-km in proportion to their sizes."""
        sizes = self._sizes[[pair.number for pair in batch]]
        shares = sizes / sizes.sum()
        spare_km = self._prices.budget_km - self.totals().km
        moves = np.ceil(moves_per_trip * sizes).astype(int).tolist()
        draws_discount = random.random(len(batch)) < (DISCOUNT_CHANCE if share_done < DISCOUNT_UNTIL else 0)
        discounted_weights = MIN_CONFLICT_WEIGHT ** random.random(len(batch))
        seeds = random.integers(2**31, size=len(batch)).tolist()
        tasks = []
        for index, pair in enumerate(batch):
            totals = self.pair_totals[pair.number]
            km_allowed = totals.km + shares[index] * spare_km
            weights = self._prices.weights(pair, share_done, km_allowed, shares[index], strict)
            conflict_weight, margin_steps = 1.0, 0
            if pair.number in self._prices.sharing_pairs:
                margin_steps = int(pair.max_headway_steps() * np.interp(share_done, MARGIN_STAGES, MARGIN_SHARES))
                if totals.headway_fault_s > 0 and draws_discount[index]:
                    conflict_weight = float(discounted_weights[index])
            tasks.append(PairTask(pair, weights, moves[index], seeds[index], conflict_weight, margin_steps, share_done, (self._phase + index / 2, 0.5) if HALVES and len(batch) > 1 else (0.0, 1.0)))
        return tasks

    def anneal_pair(self, task: PairTask) -> TimetableTotals:
        """Anneals one pair against the recorded trips of the others, and returns its new totals."""
        pair = task.pair
        pair.refresh_tables()
        missed_connection_cost_s = self._prices.missed_connection_cost_s(pair)
        pricing = make_pricing(pair, missed_connection_cost_s, task.conflict_weight, task.margin_steps)
        weights = task.weights._replace(circulation_fault=task.weights.circulation_fault * task.conflict_weight)
        timetable, buffers = self.timetables[pair.number], self._buffers[pair.number]
        return anneal(pricing, timetable, self.movements[pair.fleet.name], buffers, weights, move_shares(task.share_done), task.part_of_day, task.moves, task.seed)

    def reprice(self) -> float:
        """Prices every pair afresh against the others' current trips. Returns the waiting of all passengers."""
        pairs = self._problem.pairs
        self._problem.last_connections.refresh()
        self.pair_totals = list(self._threads.map(self.anneal_pair, map(PairTask, pairs)))
        return sum(self._threads.map(PatternPair.wait_s, pairs, self.timetables))

    def totals(self) -> TimetableTotals:
        """Returns the sums over all pairs, each as it was last priced."""
        return TimetableTotals(*map(sum, zip(*self.pair_totals, strict=True)))

    def knock_on_s(self) -> float:
        """Returns the cost of the delays that layovers pass on. The pairs of one fleet each report all of the fleet's."""
        return sum({pair.fleet.name: self.pair_totals[pair.number].knock_on_s for pair in self._problem.pairs}.values())

    def trips(self) -> DayTrips:
        """Returns a copy of the current trips."""
        return [timetable.trip_lists() for timetable in self.timetables]
