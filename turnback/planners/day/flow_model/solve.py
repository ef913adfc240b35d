"""Puts the flow model together, solves it with HiGHS, and reads the result."""

from collections import ChainMap
from dataclasses import dataclass
from itertools import chain

import cvxpy as cp
import numpy as np

from turnback.errors import NoPlanError
from turnback.planners.common.highs import Programme
from turnback.planners.day.feasibility.refusals import refuse_repeats
from turnback.planners.day.flow_model.constraints import (
    balance_directions,
    circulate_trains,
    keep_max_headway,
    keep_min_headway,
    repeat_cycles,
)
from turnback.planners.day.flow_model.costs import crowding_cost, waiting_cost
from turnback.planners.day.flow_model.variables import TripCountVariables, find_stretches
from turnback.planners.day.problem import DayProblem, PatternPair
from turnback.support.arrays import Floats, Ints

MAX_PART_SIZE = 120
"""The size above which the network is solved in parts. A pair adds the square of its number of sections."""
SPARE_KM_WITH_REPEATS, SPARE_TRAINS_WITH_REPEATS = 0.02, 0.06
"""The shares that the model leaves unused if trips repeat. The search keeps the model's trips per cycle, and needs some
train-km to lead into and out of each period, and some trains for layovers that fit the cycle."""
MISSING_KM_COST_MIN = 1e4
"""The cost of each train-km that the longest headway lacks. With that rule elastic, the model always has a solution."""


@dataclass(frozen=True, eq=False)
class FlowModelResult:
    """The frequencies that the flow model chose, and what it says about the worth of more trains and train-km."""

    edge_steps: Ints
    """The steps at which the periods start, and at which the last period ends."""
    trips: dict[int, Floats]
    """By number of pattern: its trips, by section and period."""
    trips_per_cycle: dict[int, list[Ints]]
    """By number of pair and period of `rules.repeats`: a cycle's trips on each section of the first direction."""
    wait_s: dict[str, float]
    """By line: the waiting of all its passengers."""
    trains: dict[str, float]
    """By fleet: the trains that start the day in its depots."""
    train_worth_s: dict[str, float]
    """By fleet: the passenger-seconds that one more train would save."""
    km_worth_s: float
    """The passenger-seconds that one more train-km would save."""


def solve_flow_model(problem: DayProblem, budget_km: float, trains: int, period_s: int) -> FlowModelResult:
    """Returns the best frequencies for this many train-km, and this many trains in all fleets together.

    HiGHS's time grows faster than the model. So a large network is solved in parts, which share the train-km as the
    feed does. The search moves train-km between them afterwards.
    """
    parts = _split_into_parts(problem)
    segments = problem.instance.network.segments
    feed_km_by_line = (segments["trips"] * segments["length_km"] + 1e-9).groupby(segments["line_id"]).sum()
    feed_km = np.array([feed_km_by_line[sorted({pair.line for pair in pairs})].sum() for pairs in parts])
    results = []
    for pairs, km_share in zip(parts, feed_km / feed_km.sum(), strict=True):
        fleet_trains = sum(problem.fixed.trains_left[fleet] for fleet in {pair.fleet.name for pair in pairs})
        part_trains = trains * fleet_trains / max(1, problem.fixed.total_trains_left)
        results.append(_solve_part(problem, pairs, budget_km * km_share, part_trains, period_s))
    return FlowModelResult(
        edge_steps=results[0].edge_steps,
        trips=dict(ChainMap(*(result.trips for result in results))),
        trips_per_cycle=dict(ChainMap(*(result.trips_per_cycle for result in results))),
        wait_s=dict(ChainMap(*(result.wait_s for result in results))),
        trains=dict(ChainMap(*(result.trains for result in results))),
        train_worth_s=dict(ChainMap(*(result.train_worth_s for result in results))),
        km_worth_s=float(np.median([result.km_worth_s for result in results])),
    )


def _split_into_parts(problem: DayProblem) -> list[list[PatternPair]]:
    """Returns the pairs in parts of at most MAX_PART_SIZE. Pairs that share track or trains always stay together."""
    parts: list[list[PatternPair]] = [[]]
    for cluster in problem.clusters():
        if parts[-1] and sum(pair.times.sections**2 for pair in parts[-1] + cluster) > MAX_PART_SIZE:
            parts.append([])
        parts[-1] += cluster
    return parts


def _solve_part(
    problem: DayProblem, pairs: list[PatternPair], budget_km: float, trains: float, period_s: int
) -> FlowModelResult:
    """Builds and solves the linear programme for some pairs."""
    rules = problem.rules
    variables = TripCountVariables(problem, pairs, period_s)
    stretches = find_stretches(variables, problem)
    wait_min, wait_pieces = waiting_cost(variables, problem)
    missing_km, max_headway = keep_max_headway(variables, stretches, rules)
    crowding_min = crowding_cost(variables, stretches, problem)
    run_km = variables.km_per_trip() @ variables.trips
    km_cost_min = problem.instance.costs.train_km * run_km
    cost_min = sum(wait_min.values()) + crowding_min + MISSING_KM_COST_MIN * missing_km + km_cost_min

    fleets = {pair.fleet.name: pair.fleet for pair in pairs}
    overnight = {name: cp.Variable(len(fleet.stablings), nonneg=True) for name, fleet in fleets.items()}
    fleet_limits = {name: cp.sum(overnight[name]) <= _usable_trains(problem, name) for name in fleets}
    budget = run_km <= max(budget_km, 0) * (1 - SPARE_KM_WITH_REPEATS * bool(rules.repeats))
    constraints = [*wait_pieces, *max_headway, *keep_min_headway(variables, stretches, rules)]
    for name, fleet in fleets.items():
        constraints += circulate_trains(variables, fleet, overnight[name], rules)
    constraints += balance_directions(variables, problem)
    constraints += [*fleet_limits.values(), budget, sum(map(cp.sum, overnight.values())) <= max(trains, 0)]
    per_cycle = {}
    for pair in pairs:
        per_cycle[pair.number], repeating = repeat_cycles(variables, pair)
        constraints += repeating

    _solve_with_highs(cp.Problem(cp.Minimize(cost_min), constraints), whole=list(chain(*per_cycle.values())))
    return FlowModelResult(
        edge_steps=variables.edge_steps,
        trips={pattern.number: variables.solved_trips(pattern) for pattern in variables.patterns},
        trips_per_cycle={
            number: [np.round(trips.value).astype(int) for trips in by_period]
            for number, by_period in per_cycle.items()
        },
        wait_s={line: 60 * float(minutes.value) for line, minutes in wait_min.items()},
        trains={name: float(by_stabling.value.sum()) for name, by_stabling in overnight.items()},
        train_worth_s={name: 60 * abs(float(limit.dual_value)) for name, limit in fleet_limits.items()},
        km_worth_s=60 * abs(float(budget.dual_value)),
    )


def _usable_trains(problem: DayProblem, fleet: str) -> int:
    trains = max(0, problem.fixed.trains_left[fleet])
    has_repeats = any(problem.rules.fleet_of(repeat.line_id) == fleet for repeat in problem.rules.repeats)
    return trains - has_repeats * int(SPARE_TRAINS_WITH_REPEATS * trains)


def _solve_with_highs(model: cp.Problem, whole: list[cp.Variable]) -> None:
    """Solves the model by the interior-point method, or with HiGHS's defaults if that fails.

    Variables that must be `whole` are rounded one by one, and the rest of the model is solved again for each.
    """
    for options in ({"solver": "ipx", "run_crossover": "off", "ipm_optimality_tolerance": 1e-6}, {}):
        programme = Programme(model, **options)
        columns = [programme.columns(variable) for variable in whole]
        if programme.round_in_order(np.concatenate(columns)) if whole else programme.solve():
            programme.give_values()
            return
    if whole:
        refuse_repeats("each of its lines")
    raise NoPlanError("HiGHS could not solve the flow model. Check the sizes of the costs and rules.")


def estimates_for_report(flows: FlowModelResult, problem: DayProblem) -> dict[str, float]:
    """Returns the flow model's figures, under the keys that they have in the `estimates` of solve.json."""
    legs = problem.passengers.legs
    figures = {"passenger_minutes_saved_by_a_train_km": flows.km_worth_s / 60}
    if not len(problem.fixed.kept.trips):
        journeys = legs["passengers"][legs["came_from"] < 0].sum()
        figures["mean_wait_min_at_even_headways"] = sum(flows.wait_s.values()) / 60 / max(journeys, 1)
    for line, wait_s in flows.wait_s.items():
        figures[f"{line}.passenger_hours_of_waiting_at_even_headways"] = wait_s / 3600
    for fleet, worth_s in flows.train_worth_s.items():
        figures[f"{fleet}.passenger_hours_saved_by_a_train"] = worth_s / 3600
    return {key: round(float(value), 2) for key, value in figures.items()}
