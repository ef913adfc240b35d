"""Answers `solve.goal`. The least passenger time takes one search. The fewest train-km or trains take several."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from turnback.errors import NoPlanError
from turnback.model import Plan
from turnback.planners.common.deadline import Deadline
from turnback.planners.day.feasibility.lower_bounds import fewest_km, fewest_trains
from turnback.planners.day.feasibility.sparse_timetable import trains_for_sparse_timetable
from turnback.planners.day.flow_model.solve import FlowModelResult, solve_flow_model
from turnback.planners.day.output.plan import write_plan
from turnback.planners.day.problem import DayProblem
from turnback.planners.day.rules.fleet import apportion
from turnback.planners.day.search.strategy import TimingSearch
from turnback.settings import SolveSettings
from turnback.simulate import forecast_passengers, weighed_minutes
from turnback.simulate.rough_days import roughness_to_choose, simulate_rough_days
from turnback.support.arrays import Floats
from turnback.support.progress import Progress

PERIOD_S = 3600
"""The length of the flow model's periods. Shorter ones take longer to solve, and gave the search no better start."""
MAX_LEANER_SEARCHES = 6
CLOSE_ENOUGH = 0.004
"""The hunt for fewer train-km stops when a plan's wait is within this share of the target."""
TARGET_SHARE_OF_FEED = 0.99
"""A lean plan may wait this share of what the feed's timetable waits, because the real day is not the forecast."""


@dataclass(frozen=True, eq=False)
class CandidatePlan:
    """The plan that one search found, with the flow model's result, the budget and the search's log and notes."""

    plan: Plan
    frequencies: FlowModelResult
    budget_km: float
    log: list[dict[str, float]]
    notes: list[str]
    beats_feed: bool


@dataclass(frozen=True, eq=False)
class DaySolver:
    """Makes plans for one problem, each with a given number of train-km and trains."""

    problem: DayProblem
    settings: SolveSettings
    deadline: Deadline
    progress: Progress

    def plan_within(self, budget_km: float, trains: int) -> CandidatePlan:
        """Returns the plan with the least passenger time that the search finds. `trains` counts all fleets together."""
        problem, fixed = self.problem, self.problem.fixed
        self.progress("flow model", 0)
        frequencies = solve_flow_model(problem, budget_km, trains, PERIOD_S)
        search = TimingSearch(
            problem, frequencies, budget_km, self._fleet_sizes(frequencies, trains), self.settings, self.deadline
        )
        has_all_resources = (budget_km, trains) == (fixed.km_left, fixed.total_trains_left)
        trips = search.run(self.progress, tries_every_start=has_all_resources)
        plan = write_plan(trips, problem)
        return CandidatePlan(plan, frequencies, budget_km, search.log, search.notes, search.beats_feed)

    def _fleet_sizes(self, frequencies: FlowModelResult, trains: int) -> dict[str, int]:
        """Returns each fleet's trains. If `trains` is fewer than all, the fleets share them as in the flow model."""
        fixed = self.problem.fixed
        if trains >= fixed.total_trains_left:
            return fixed.trains_left
        shares = apportion(np.array([frequencies.trains[fleet] + 1e-6 for fleet in fixed.trains_left]), trains).tolist()
        return {
            fleet: min(available, max(share, trains_for_sparse_timetable(self.problem, fleet)))
            for (fleet, available), share in zip(fixed.trains_left.items(), shares, strict=True)
        }


class _TriedAmount(NamedTuple):
    """A number of train-km or of trains, and how well a plan did with it."""

    amount: float
    wait_over_target: float
    """At most 1 if the amount is enough. It is infinite if there is no plan."""


def find_leanest_plan(solver: DaySolver, full: CandidatePlan) -> tuple[CandidatePlan, list[str]]:
    """Returns the plan with the fewest train-km, or trains, that waits less than the feed's; and notes for the user.

    `full` is the plan that may use all train-km and trains. The amount is narrowed down between one that is too little
    and one that is enough, and the simulator judges each plan on rough days.
    """
    problem, fixed = solver.problem, solver.problem.fixed
    instance, limits = problem.instance, problem.rules.limits
    saves_km = solver.settings.goal == "train-km"
    seed, roughness = solver.settings.seed, roughness_to_choose(instance)
    passengers = forecast_passengers(instance, seed)

    def wait_min(plan: Plan) -> Floats:
        """Returns the mean wait without and with crowding weighed in, so that leaving people behind does not pay."""
        figures = simulate_rough_days(plan, instance.network, passengers, limits, roughness, seed).figures()
        return np.maximum([figures["mean_wait_min"], weighed_minutes(figures, instance.costs)], 1e-9)

    target_min = TARGET_SHARE_OF_FEED * wait_min(instance.timetable)

    def wait_over_target(plan: Plan) -> float:
        return float((wait_min(plan) / target_min).max())

    least = fewest_km(problem) if saves_km else sum(fewest_trains(problem, fleet) for fleet in problem.fleets) - 1
    too_little = _TriedAmount(float(least), np.inf)
    enough = _TriedAmount(fixed.km_left if saves_km else fixed.total_trains_left, wait_over_target(full.plan))
    if enough.wait_over_target > 1:
        return full, ["Even with all its trains and train-km, no plan was found that waits less than the feed's."]
    best = full
    for _ in range(MAX_LEANER_SEARCHES):
        amount = _next_amount(too_little, enough, saves_km)
        is_close_enough = saves_km and enough.wait_over_target > 1 - CLOSE_ENOUGH
        if amount <= too_little.amount or is_close_enough or solver.deadline.cuts():
            break
        budget_km, trains = (amount, fixed.total_trains_left) if saves_km else (fixed.km_left, int(amount))
        try:
            candidate = solver.plan_within(budget_km, trains)
        except NoPlanError:
            too_little = _TriedAmount(amount, np.inf)
            continue
        tried = _TriedAmount(amount, wait_over_target(candidate.plan))
        if tried.wait_over_target <= 1:
            best, enough = candidate, tried
        else:
            too_little = tried
    return best, []


def _next_amount(too_little: _TriedAmount, enough: _TriedAmount, saves_km: bool) -> float:
    """Returns the train-km or trains to try next: a little more than where the wait should just meet the target."""
    has_two_waits = too_little.wait_over_target < np.inf
    share = 0.5
    if has_two_waits:
        share = (too_little.wait_over_target - 1) / (too_little.wait_over_target - enough.wait_over_target)
    amount = too_little.amount + min(share + 0.05, 0.9) * (enough.amount - too_little.amount)
    if not has_two_waits:
        # With only one wait to go by, take the wait to grow about as fast as the amount shrinks.
        amount = max(amount, enough.amount * enough.wait_over_target ** (1 if saves_km else 1.5))
    return amount if saves_km else min(int(np.ceil(amount)), enough.amount - 1)
