"""A lower bound on a piece's objective, from a small model that knows only totals. The paper has no such model.

The model counts the trips of each kind and size, and the passengers who board each kind of trip at each station. It
does not know when a trip runs, so every timetable gives it a solution of at most the same cost. HiGHS solves it in a
moment. Its bound is usually above that of the whole MILP, whose relaxation can lose every passenger who changes trains.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from turnback.planners.common.deadline import without_rounding_error
from turnback.planners.common.highs import minimise
from turnback.planners.network.pattern import FULL, SHORT
from turnback.planners.network.pattern_totals import PatternTotals
from turnback.planners.network.problem import NetworkProblem, PieceResult
from turnback.planners.network.transfer_totals import TransferTotals

NODES, GAP = 500, 1e-4


def with_bound_from_totals(result: PieceResult, problem: NetworkProblem) -> PieceResult:
    """Returns the result with this bound, unless the horizon has other pieces, in which case a bound is of no use."""
    bound = bound_from_totals(problem) if problem.is_whole_horizon else None
    return result if bound is None else replace(result, bound=without_rounding_error(bound, result.objective))


def bound_from_totals(problem: NetworkProblem) -> float | None:
    """Returns an objective that no timetable can beat, or None if running times are free or HiGHS finds none."""
    if any(pattern.has_free_times for pattern in problem.patterns):
        return None
    all_totals = [PatternTotals(pattern, len(problem.capacities)) for pattern in problem.patterns]
    constraints = TransferTotals(all_totals, problem).pass_passengers_on()
    for totals in all_totals:
        constraints += [
            *count_trips(totals),
            *carry_everyone(totals, problem),
            *open_the_piece(totals, problem),
            *share_the_zone(totals),
        ]
    cost = sum(cost_of(totals, problem) for totals in all_totals)
    solved = minimise(cp.Problem(cp.Minimize(cost), constraints), NODES, gap=GAP)
    return solved.bound if solved else None


def count_trips(totals: PatternTotals) -> list[cp.Constraint]:
    """There are enough full-length trips to keep the longest headway, and no more trips than the pattern allows."""
    pattern = totals.pattern
    fewest = -(-(pattern.last_start_s - pattern.first_start_s) // pattern.max_headway_s) + (not pattern.is_continued)
    no_short_turns = [] if pattern.has_zone else [totals.trips[SHORT] == 0]
    return [cp.sum(totals.trips[FULL]) >= fewest, cp.sum(totals.trips) <= pattern.max_trips, *no_short_turns]


def carry_everyone(totals: PatternTotals, problem: NetworkProblem) -> list[cp.Constraint]:
    """Every passenger boards, gives up or is left by the last trip. The trips of each kind hold those who board them.

    arrived = boarded + (1 - persistence) * refused + refused_by_last_trip
    load    <= the sum over sizes of capacity * trips

    The total capacity has its own integer variable: with sizes of 400, 800 and 1,600, it counts steps of 400. Many
    mixes of sizes cost nearly the same, so HiGHS gains more by branching on that total than on the trips of one size.
    """
    pattern, step = totals.pattern, np.gcd.reduce(problem.capacities)
    steps_of_capacity = cp.Variable(2, integer=True)
    gone = cp.sum(totals.boarded, axis=0) + (1 - problem.persistence) * totals.refused + totals.refused_by_last_trip
    return [
        gone == totals.arrived_by(pattern.last_start_s) + totals.from_trains,
        steps_of_capacity <= totals.trips @ (problem.capacities // step),
        *(
            totals.boarded[kind] @ pattern.aboard_shares[kind] <= step * steps_of_capacity[kind]
            for kind in (FULL, SHORT)
        ),
    ]


def open_the_piece(totals: PatternTotals, problem: NetworkProblem) -> list[cp.Constraint]:
    """The first full-length trip takes only passengers who have come by then. Its empty places are lost to the rest."""
    pattern = totals.pattern
    if pattern.is_continued:
        return []
    has_size = cp.Variable(len(problem.capacities), boolean=True)
    boarded = cp.Variable(pattern.station_count, nonneg=True)
    later_places = (totals.trips[FULL] - has_size) @ problem.capacities
    return [
        cp.sum(has_size) == 1,
        has_size <= totals.trips[FULL],
        boarded <= totals.arrived_by(pattern.first_start_s) + totals.from_trains,
        boarded <= totals.boarded[FULL],
        (totals.boarded[FULL] - boarded) @ pattern.aboard_shares[FULL] <= later_places,
    ]


def share_the_zone(totals: PatternTotals) -> list[cp.Constraint]:
    """Passengers in the zone board the kind of trip that comes next, unless that trip refuses them.

    So each kind takes the arrivals of its own share of the time, and that share is the same at every station.
    """
    pattern = totals.pattern
    if not pattern.has_zone:
        return []
    time_before_s = cp.Variable(2, nonneg=True)
    at_any_time = totals.arrived_by(pattern.first_start_s) + totals.from_trains + totals.refused
    zone = np.flatnonzero(pattern.picks_up[SHORT])
    return [
        cp.sum(time_before_s) == pattern.last_start_s - pattern.first_start_s,
        *(
            totals.boarded[kind, zone] <= (at_any_time + totals.arrivals_within(time_before_s[kind])[1])[zone]
            for kind in (FULL, SHORT)
        ),
    ]


def cost_of(totals: PatternTotals, problem: NetworkProblem) -> cp.Expression:
    """Returns one pattern's part of the objective. Waiting is priced as if all headways were even, which is least."""
    pattern, prices = totals.pattern, problem.prices
    cost = cp.sum(cp.multiply(pattern.trip_costs, totals.trips)) - cp.sum(cp.multiply(pattern.rewards, totals.boarded))
    cost += prices.refused * cp.sum(totals.refused) + prices.refused_by_last_trip * cp.sum(totals.refused_by_last_trip)
    length_s, tangents_s = pattern.last_start_s - pattern.first_start_s, pattern.tangent_headways_s
    for rate, trips in zip(pattern.arrival_rates, (totals.trips[FULL], totals.trips), strict=True):
        headway_count = cp.sum(trips) - (not pattern.is_continued)
        cost += cp.max(prices.waiting_per_s * rate * (tangents_s * length_s - tangents_s**2 / 2 * headway_count))
    return cost
