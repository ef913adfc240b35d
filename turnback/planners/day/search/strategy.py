"""Runs the annealing from one starting timetable after another, and keeps the best trips that break no rule."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NoReturn

import numpy as np

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.trips import joined
from turnback.planners.day.feasibility.refusals import refuse_budget, refuse_fleet, refuse_repeats
from turnback.planners.day.feasibility.sparse_timetable import sparse_trips, trains_for_sparse_timetable
from turnback.planners.day.flow_model.solve import FlowModelResult
from turnback.planners.day.passengers.weights import NOTED_EARLY_AND_LATE, WorseOff
from turnback.planners.day.problem import DayProblem
from turnback.planners.day.search.prices import SearchPrices
from turnback.planners.day.search.repeating_start import made_to_repeat
from turnback.planners.day.search.rounding import rounded_trips
from turnback.planners.day.search.rounds import MIN_TRIPS, AnnealingRun
from turnback.planners.day.trips.existing_plans import match_trips
from turnback.planners.day.trips.pair_timetable import DayTrips
from turnback.planners.day.trips.stop_times import plan_without_blocks
from turnback.settings import SolveSettings
from turnback.support.progress import Progress

MIN_ROUNDS, MAX_ROUNDS = 60, 300
MOVES_PER_TRIP_AND_ROUND = 20
"""A run has as many rounds as this gives, within MIN_ROUNDS and MAX_ROUNDS."""
LOG_ENTRIES_PER_RUN = 20
IN_FORCE_HEAT = 0.05
"""The heat of a run that starts from the plan in force. It is low, so that most of that plan survives.

A run's heat is a factor on its starting temperature.
"""
REPAIRS = ((0.7, 1), (0.5, 30), (0.3, 100))
"""For each repair of a run that ended with a broken rule: the share of the run that it goes back to, and its heat."""
POLISH_FROM = 0.75
"""A repair may keep the rules only by a last, costly move. So a run follows it, from this share, in which a broken
rule has its full price from the start. Such a run is called strict."""
STRICT_HEATS = (1, 3, 10, 3, 10, 30)
"""The heats of strict runs from the flow model's trips, on a small network that no repair has mended. A strict run
from the feed's timetable is surer to keep the rules, but hardly finds the short turns that the flow model has."""
TINY_NETWORK_HEATS = (3, 10, 30)
"""The heats of further runs on a network with fewer than MIN_TRIPS trips, where the annealing freezes early."""
SMALL_NETWORK_TRIPS = 200
"""With fewer trips than this, runs are so quick that the search always tries every start."""
WEIGHING_STAGES = (0.6, 0.72, 0.8, 0.87, 0.93)
"""The shares of a run at which the simulator finds who is too badly off, and their journeys get more weight."""
MAX_FAIRER_RUNS = 3
KM_TOLERANCE = 5e-4
TRIES_WITH_REPEATS = 3
"""A cycle can freeze in an order of trips that no times can mend, so the search may start afresh this often."""


class TimingSearch:
    """Searches for the best trips within a budget of train-km and a number of trains for each fleet."""

    def __init__(
        self,
        problem: DayProblem,
        frequencies: FlowModelResult,
        budget_km: float,
        trains: dict[str, int],
        settings: SolveSettings,
        deadline: Deadline,
    ) -> None:
        self._problem, self._flows, self._trains, self._deadline = problem, frequencies, trains, deadline
        self._moves_per_trip = settings.moves(len(problem.instance.timetable.trips))
        self._cores = settings.cores or os.cpu_count()
        self._random = np.random.default_rng(settings.seed)
        self._prices = SearchPrices(problem, frequencies, budget_km)
        self._is_tiny = sum(self._prices.expected_trips) < MIN_TRIPS
        self._best: DayTrips = []
        self._best_objective_s = np.inf
        self.notes: list[str] = []
        self.beats_feed = False
        """Whether the trips that `run` returned wait less than the feed's timetable."""
        self.log: list[dict[str, float]] = []

    def run(self, progress: Progress, tries_every_start: bool) -> DayTrips:
        """Returns the best trips found. Raises NoPlanError if none keep every rule.

        It anneals from these starts, until one leads to trips that keep every rule:

        1. the plan in force, if change has a price;
        2. the flow model's trips;
        3. the end of the last run, as a repair;
        4. only if `tries_every_start`: hotter repairs, the flow model's trips again, the feed's timetable, and at last
           the sparse timetable, which has the fewest trips that the rules allow.

        A plan that needed a repair, or that repeats, is then polished. Any plan is made fairer if some journeys are
        too badly off.
        """
        problem, instance = self._problem, self._problem.instance
        is_small = sum(self._prices.expected_trips) < SMALL_NETWORK_TRIPS
        tries_every_start = tries_every_start or is_small
        # Where pairs share track or trains, keeping the rules is hard enough. There the weights come afterwards.
        weighs = not self._prices.sharing_pairs
        if problem.charges_for_changed_trips:
            start = match_trips(instance.in_force, problem.pattern_set.pairs)
            self._anneal_from(start, "search", progress, heat=IN_FORCE_HEAT, weighs=weighs)
        needs_repair = False
        for _ in range(TRIES_WITH_REPEATS if problem.rules.repeats and tries_every_start else 1):
            if not self._best:
                start = [rounded_trips(pair, self._flows) for pair in problem.pairs]
                last_run = self._anneal_from(start, "search", progress, weighs=weighs)
                needs_repair = not self._best
            for number, (from_share, heat) in enumerate(REPAIRS if tries_every_start else REPAIRS[:1], 1):
                if not self._best:
                    start = last_run.trips()
                    last_run = self._anneal_from(start, f"repair {number}", progress, heat=heat, from_share=from_share)
        for heat in STRICT_HEATS if is_small and not problem.rules.repeats else ():
            if not self._best:
                start = [rounded_trips(pair, self._flows) for pair in problem.pairs]
                last_run = self._anneal_from(start, "strict search", progress, heat=heat, strict=True)
        # From these two starts, a large timetable that must repeat stays far too thin.
        tries_other_starts = is_small or (tries_every_start and not problem.rules.repeats)
        if tries_other_starts and not self._best:
            start = match_trips(instance.timetable, problem.pattern_set.pairs)
            last_run = self._anneal_from(start, "second search", progress, strict=True)
        if tries_other_starts and not self._best:
            start = [sparse_trips(pair) for pair in problem.pairs]
            last_run = self._anneal_from(start, "third search", progress, strict=True)
        if not self._best:
            self._refuse(last_run)
        if needs_repair or problem.rules.repeats:
            self._anneal_from(self._best, "polish", progress, from_share=POLISH_FROM, strict=True)
        if self._is_tiny:
            for heat in TINY_NETWORK_HEATS:
                self._anneal_from(self._best, "reheat", progress, heat=heat)
        return self._made_fairer(progress)

    def _made_fairer(self, progress: Progress) -> DayTrips:
        """Returns the best trips, after further runs while those shrink a clear miss of the limits on waits."""
        trips, worse_off = self._best, self._measure(self._best)
        heat = IN_FORCE_HEAT if self._problem.charges_for_changed_trips else 1
        for _ in range(MAX_FAIRER_RUNS):
            if not self._needs_fairer_run(worse_off) or self._deadline.cuts():
                break
            self._raise_weights(worse_off)
            self._anneal_from(trips, "fairer waits", progress, heat, weighs=True)
            after_run = self._measure(self._best)
            if self._needs_fairer_run(after_run) and after_run.cost_s >= worse_off.cost_s:
                break
            trips, worse_off = self._best, after_run
        self.notes = self._problem.weights.notes(worse_off)
        self.beats_feed = worse_off.cost_s < self._problem.weights.feed_wait_s
        return trips

    def _needs_fairer_run(self, worse_off: WorseOff) -> bool:
        """Returns whether a miss is more than chance. Only a large one is a reason to change the plan in force."""
        is_free = not self._problem.charges_for_changed_trips
        return worse_off.is_large_miss or (is_free and worse_off.early_and_late > NOTED_EARLY_AND_LATE)

    def _measure(self, trips: DayTrips) -> WorseOff:
        problem = self._problem
        plan = joined(plan_without_blocks(trips, problem.pattern_set), problem.fixed.all_trips())
        return problem.weights.measure(plan)

    def _raise_weights(self, worse_off: WorseOff) -> None:
        if self._problem.raise_weights(worse_off):
            self._best_objective_s = np.inf  # Objectives with different weights cannot be compared.

    def _anneal_from(
        self,
        start: DayTrips,
        activity: str,
        progress: Progress,
        heat: float = 1,
        from_share: float = 0,
        strict: bool = False,
        weighs: bool = False,
    ) -> AnnealingRun:
        """Makes one annealing run, keeps the best trips that it checks on the way, and returns the run as it ends.

        The run skips its rounds before `from_share`. SearchPrices explains `heat` and `strict`. If it `weighs`, it
        raises the weights of journeys at the WEIGHING_STAGES.
        """
        rounds = int(np.clip(self._moves_per_trip // MOVES_PER_TRIP_AND_ROUND, MIN_ROUNDS, MAX_ROUNDS))
        first_round = 1 + int(from_share * rounds)
        weighing_rounds = {int(share * rounds) for share in WEIGHING_STAGES if weighs}
        self._prices.heat = heat
        start = [
            made_to_repeat(trips, pair, self._flows.trips_per_cycle[pair.number])
            for pair, trips in zip(self._problem.pairs, start, strict=True)
        ]
        with ThreadPoolExecutor(self._cores) as threads:
            run = AnnealingRun(self._problem, start, self._trains, self._prices, threads)
            self._keep_if_best(run)
            for number in range(first_round, rounds + 1):
                progress(activity, (number - first_round) / (rounds + 1 - first_round))
                if self._deadline.cuts():
                    break
                run.run_round((number - 1) / (rounds - 1), self._moves_per_trip / rounds, self._random, strict)
                is_logged = number * LOG_ENTRIES_PER_RUN // rounds > (number - 1) * LOG_ENTRIES_PER_RUN // rounds
                if number in weighing_rounds:
                    self._raise_weights(self._measure(run.trips()))
                    run.reprice()
                if is_logged:
                    self._add_to_log(self._keep_if_best(run), run)
                elif self._keeps_the_rules(run) and (self._is_tiny or number > 0.95 * rounds):
                    self._keep_if_best(run)
        return run

    def _keeps_the_rules(self, run: AnnealingRun) -> bool:
        totals = run.totals()
        return not totals.broken_s() and totals.km <= self._prices.budget_km + KM_TOLERANCE

    def _keep_if_best(self, run: AnnealingRun) -> float:
        """Returns the objective of the run's current trips, and keeps them if they are the best that keep the rules."""
        wait_s = run.reprice()
        totals = run.totals()
        objective_s = wait_s + totals.cost_s + run.knock_on_s() + self._prices.km_price * totals.km
        if objective_s < self._best_objective_s and self._keeps_the_rules(run):
            self._best, self._best_objective_s = run.trips(), objective_s
        return objective_s

    def _add_to_log(self, objective_s: float, run: AnnealingRun) -> None:
        totals = run.totals()
        hours = round(objective_s / 3600, 1)
        self.log.append({"passenger_hours": hours, "train_km": round(totals.km, 1), "broken_s": totals.broken_s()})

    def _refuse(self, last_run: AnnealingRun) -> NoReturn:
        """Raises an error that names the rule which the last run could not keep."""
        problem = self._problem
        broken_pairs = [pair for pair in problem.pairs if last_run.pair_totals[pair.number].broken_s()]
        for pair in broken_pairs:
            if problem.rules.repeats_of(pair.line):
                refuse_repeats(f"line {pair.line}")
        if not broken_pairs:
            refuse_budget(problem)
        for pair in broken_pairs:
            if self._trains[pair.fleet.name] < trains_for_sparse_timetable(problem, pair.fleet.name):
                refuse_fleet(problem, pair.fleet.name)
        pair = broken_pairs[0]
        if last_run.pair_totals[pair.number].circulation_fault_s:
            raise NoPlanError(
                f"rules.lines.{pair.line}.trains: no plan was found in which {self._trains[pair.fleet.name]} trains "
                "reach their trips, turn in time and return to their depots. Give the line more trains, or a depot "
                "at each end."
            )
        raise NoPlanError(
            f"rules.lines.{pair.line}.max_headway_s: no plan was found that keeps this headway and the first and last "
            "trains, beside the other trains on the line's track. Raise it, lower rules.min_headway_s, or pin fewer "
            "trips."
        )
