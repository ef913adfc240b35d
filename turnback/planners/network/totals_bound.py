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
from turnback.planners.network.pattern import FULL, SHORT, PlannedPattern
from turnback.planners.network.problem import NetworkProblem, PieceResult, TransferShare
from turnback.support.arrays import Floats

NODES, GAP = 500, 1e-4
NEXT_TRIPS = 5
"""How many late trips `_most_boarding_after` tells apart. The last stands for all later ones, and holds any load."""


class PatternTotals:
    """The variables of one pattern. Passengers are by station."""

    def __init__(self, pattern: PlannedPattern, size_count: int) -> None:
        self.pattern = pattern
        self.trips = cp.Variable((2, size_count), integer=True, bounds=[0, pattern.max_trips])
        """By kind of trip and size of train: the number of trips."""
        self.boarded = cp.Variable(pattern.picks_up.shape, bounds=[0, np.where(pattern.picks_up, np.inf, 0)])
        """By kind of trip: the passengers who board."""
        self.refused, self.refused_by_last_trip = (cp.Variable(pattern.station_count, nonneg=True) for _ in range(2))
        is_zone_end = np.arange(pattern.station_count) == pattern.zone[1]
        self.from_trains = self.boarded[SHORT] @ np.outer(pattern.beyond_zone_shares, is_zone_end)
        """The passengers who come from a short turn that ends here, or from another pattern."""

    def arrived_by(self, start_s: float) -> Floats:
        """Returns the passengers who have come from outside when a trip with this start time calls."""
        calls = zip(self.pattern.arrivals, self.pattern.leave_s, strict=True)
        return np.array([curve.arrived_by(max(start_s + leave_s, curve.starts_s[0])) for curve, leave_s in calls])

    def arrivals_within(self, duration_s: cp.Expression) -> tuple[cp.Expression, cp.Expression]:
        """Returns the fewest and the most passengers who come from outside in so much time after the first trip."""
        least, most, in_bulks = np.zeros((3, self.pattern.station_count))
        for station, curve in enumerate(self.pattern.arrivals):
            first = curve.interval_at(self.pattern.first_start_s + self.pattern.leave_s[station])
            least[station], most[station] = curve.rates[first:].min(), curve.rates[first:].max()
            in_bulks[station] = curve.bulks()[first + 1 :].sum()
        return least * duration_s, most * duration_s + in_bulks


def with_bound_from_totals(result: PieceResult, problem: NetworkProblem) -> PieceResult:
    """Returns the result with this bound, unless the horizon has other pieces, in which case a bound is of no use."""
    bound = bound_from_totals(problem) if problem.is_whole_horizon else None
    return result if bound is None else replace(result, bound=without_rounding_error(bound, result.objective))


def bound_from_totals(problem: NetworkProblem) -> float | None:
    """Returns an objective that no timetable can beat, or None if running times are free or HiGHS finds none."""
    if any(pattern.has_free_times for pattern in problem.patterns):
        return None
    all_totals = [PatternTotals(pattern, len(problem.capacities)) for pattern in problem.patterns]
    changed = cp.Variable(len(problem.transfers) + 1, nonneg=True)
    for number, transfer in enumerate(problem.transfers):
        target = all_totals[transfer.target]
        target.from_trains += changed[number] * (np.arange(target.pattern.station_count) == transfer.target_station)
    constraints = []
    for number, transfer in enumerate(problem.transfers):
        constraints += pass_passengers_on(changed[number], transfer, all_totals, problem)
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
    """
    pattern = totals.pattern
    gone = cp.sum(totals.boarded, axis=0) + (1 - problem.persistence) * totals.refused + totals.refused_by_last_trip
    return [
        gone == totals.arrived_by(pattern.last_start_s) + totals.from_trains,
        *(
            totals.boarded[kind] @ pattern.aboard_shares[kind] <= totals.trips[kind] @ problem.capacities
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


def pass_passengers_on(
    changed: cp.Expression, transfer: TransferShare, all_totals: list[PatternTotals], problem: NetworkProblem
) -> list[cp.Constraint]:
    """All passengers who make this transfer reach the target pattern, unless they ride too late or too early.

    A late trip misses the target's last trip. An early trip meets the target's inherited trip, which is not planned.
    """
    source, target = all_totals[transfer.source], problem.patterns[transfer.target]
    pattern, station = source.pattern, transfer.source_station
    shares = transfer.share * pattern.shares[:, station]
    sent = (source.boarded[FULL] + pattern.in_zone[station] * source.boarded[SHORT]) @ shares
    offset_s = pattern.arrive_s[station] + problem.transfer_walk_s - target.leave_s[transfer.target_station]
    on_late_trips, constraints = _most_boarding_after(target.last_start_s - offset_s, source, problem)
    lost = on_late_trips @ shares
    if target.is_continued:
        lost += (source.arrived_by(target.first_start_s - offset_s + 1) + source.from_trains) @ shares
    return [changed <= sent, changed >= sent - lost, *constraints]


def _most_boarding_after(
    start_s: int, totals: PatternTotals, problem: NetworkProblem
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Returns the most passengers who can board the trips that start after this time, and the constraints on them.

    Such a passenger comes after that time, or from a train, or is already waiting. Those who wait have come since the
    trip before, or were refused by that trip. Each later trip takes one trainload of them, and refuses the rest.
    """
    pattern = totals.pattern
    if start_s >= pattern.last_start_s:
        return cp.Constant(np.zeros(pattern.station_count)), []
    if start_s < pattern.first_start_s:
        return cp.sum(totals.boarded, axis=0), []
    on_next_trips = cp.Variable((NEXT_TRIPS, pattern.station_count), nonneg=True)
    waiting, refused_before = cp.sum(on_next_trips, axis=0), cp.Variable(pattern.station_count, nonneg=True)
    never_board = (1 - problem.persistence) * totals.refused + totals.refused_by_last_trip
    constraints = [refused_before + np.arange(NEXT_TRIPS) @ on_next_trips <= totals.refused]
    for kind, at_stations in ((FULL, ~pattern.picks_up[SHORT]), (SHORT, pattern.picks_up[SHORT])):
        fewest_new, most_new = totals.arrivals_within(cp.Variable(nonneg=True))
        constraints += [
            cp.multiply(at_stations, waiting - most_new - refused_before) <= 0,
            cp.multiply(at_stations, waiting + never_board - fewest_new) >= 0,
            on_next_trips[:-1] @ (at_stations[:, None] * pattern.aboard_shares[kind]) <= problem.capacities.max(),
        ]
    come_later = totals.arrived_by(pattern.last_start_s) - totals.arrived_by(start_s)
    return come_later + totals.from_trains + waiting, constraints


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
