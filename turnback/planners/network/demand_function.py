"""The model's demand function: how many passengers have reached a platform as each trip leaves (Blanco 2020, D).

Bulks and changes of rate cut time into intervals, and binaries choose the interval in which each trip leaves. If the
trips are fixed there are no binaries: each trip may be retimed only within the interval that it is in.
"""

import cvxpy as cp
import numpy as np

from turnback.planners.network.arrival_curve import TOLERANCE, ArrivalCurve
from turnback.planners.network.problem import NetworkProblem, TransferShare
from turnback.planners.network.variables import TripVariables
from turnback.support.arrays import Floats

ConstrainedExpression = tuple[cp.Expression, list[cp.Constraint]]
"""An expression, with the constraints that give it its meaning."""


def newcomers(problem: NetworkProblem, variables: list[TripVariables], number: int) -> ConstrainedExpression:
    """Returns, by row and station of one pattern, the passengers who have come since the previous row left."""
    trips = variables[number]
    arrived, constraints = _arrived_from_outside(trips)
    since_previous = np.eye(trips.row_count) - np.eye(trips.row_count, k=-1)
    passengers = since_previous @ arrived
    # Passengers who change in time for an inherited trip have left on it.
    is_planned = np.r_[not trips.pattern.is_continued, np.ones(trips.row_count - 1)]
    since_previous = since_previous * is_planned[:, None]
    for transfer in problem.transfers:
        if transfer.target == number:
            changed, connections = _arrived_by_transfer(transfer, variables[transfer.source], trips, problem)
            is_interchange = np.arange(trips.pattern.station_count) == transfer.target_station
            passengers += trips.at_stations(since_previous @ changed, is_interchange)
            constraints += connections
    return passengers, constraints


def longest_queues(problem: NetworkProblem, number: int) -> Floats:
    """Returns, by station of one pattern, all passengers who could ever reach the platform (M in C4)."""
    pattern = problem.patterns[number]
    longest = np.array([curve.arrived_by(curve.end_s) for curve in pattern.arrivals])
    for transfer in problem.transfers:
        if transfer.target == number:
            longest[transfer.target_station] += _most_changing(transfer, problem)
    longest[pattern.zone[1]] += longest @ pattern.beyond_zone_shares
    return longest


def _arrived_from_outside(trips: TripVariables) -> ConstrainedExpression:
    """Returns, by row and station, the value of the station's arrival curve as the row leaves (D, DE).

    arrived = total + rate * (leave - start), with the total, rate and start of the interval in which the row leaves
    """
    curves = trips.pattern.arrivals
    has_breakpoints = np.array([len(curve.rates) > 1 for curve in curves])
    needs_binaries = has_breakpoints & (not trips.fixed)
    # Where no binaries are needed the interval is known: it is the fixed trip's, or the curve's only one.
    leave_s = trips.fixed.leave_s if trips.fixed else np.zeros(trips.shape)
    start_s, length_s, total, rate = np.stack(
        [
            np.array([curve.starts_s, curve.lengths_s(), curve.totals, curve.rates])[:, curve.interval_at(times_s)]
            for curve, times_s in zip(curves, leave_s.T, strict=True)
        ],
        axis=2,
    )
    elapsed_s = trips.leave_s - start_s
    arrived = total * ~needs_binaries + cp.multiply(rate * ~needs_binaries, elapsed_s)
    constraints = []
    if trips.fixed and has_breakpoints.any():
        stations = np.flatnonzero(has_breakpoints)
        constraints += [elapsed_s[:, stations] >= 0, elapsed_s[:, stations] <= length_s[:, stations]]
    for station in np.flatnonzero(needs_binaries):
        arrived_here, choice_of_interval = _curve_at_departures(trips.leave_s[:, station], curves[station])
        arrived += trips.at_stations(arrived_here, np.arange(len(curves)) == station)
        constraints += choice_of_interval
    return arrived, constraints


def _curve_at_departures(leave_s: cp.Expression, curve: ArrivalCurve) -> ConstrainedExpression:
    """Returns the curve's value at each departure, with binaries that choose the departure's interval r (DE).

    0 <= elapsed[k, r] <= length[r] * within[k, r]
    leave[k]   = the sum over r of start[r] * within[k, r] + elapsed[k, r]
    arrived[k] = the sum over r of total[r] * within[k, r] + rate[r] * elapsed[k, r]
    """
    within, constraints = _choose_intervals(leave_s.size, len(curve.rates))
    elapsed_s = cp.Variable(within.shape, nonneg=True)
    constraints += [
        elapsed_s <= within @ np.diag(curve.lengths_s()),
        leave_s - curve.starts_s[0] == within @ (curve.starts_s - curve.starts_s[0]) + cp.sum(elapsed_s, axis=1),
    ]
    return within @ curve.totals + elapsed_s @ curve.rates, constraints


def _arrived_by_transfer(
    transfer: TransferShare, source: TripVariables, target: TripVariables, problem: NetworkProblem
) -> ConstrainedExpression:
    """Returns, by row k of the target, the passengers who have made this transfer by its departure (DI).

    within[k, r] = 1 if row k leaves when the passengers of exactly r rows of the source have reached its platform
    arrived[k]   = the sum over r of within[k, r] * brought[r], where brought[r] is the passengers of those r rows

    McCormick's envelopes make the product linear.
    """
    ready_s = source.arrive_s[:, transfer.source_station] + problem.transfer_walk_s
    leave_s = target.leave_s[:, transfer.target_station]
    brought = cp.Variable(source.row_count + 1, nonneg=True)
    counting = [brought[0] == 0, cp.diff(brought) == transfer.share * source.ending_ride_at(transfer.source_station)]
    if source.fixed and target.fixed:
        fixed_ready_s = source.fixed.arrive_s[:, transfer.source_station] + problem.transfer_walk_s
        rows_met = np.searchsorted(fixed_ready_s, target.fixed.leave_s[:, transfer.target_station] + TOLERANCE, "right")
        # Each connection that is made stays made, and each one that is missed stays missed.
        makes_one, misses_one = np.flatnonzero(rows_met > 0), np.flatnonzero(rows_met < source.row_count)
        made = [leave_s[makes_one] >= ready_s[rows_met[makes_one] - 1]] if makes_one.size else []
        missed = [leave_s[misses_one] <= ready_s[rows_met[misses_one]] - 1] if misses_one.size else []
        return brought[rows_met], [*counting, *made, *missed]

    within, constraints = _choose_intervals(target.row_count, source.row_count + 1)
    product = cp.Variable(within.shape, nonneg=True)
    most = _most_changing(transfer, problem)
    brought_by_row = _repeated_in_rows(brought, target.row_count)
    wait_s = target.at_stations(leave_s, np.ones(source.row_count)) - _repeated_in_rows(ready_s, target.row_count)
    patterns = source.pattern, target.pattern
    latest_s = max(pattern.last_start_s + pattern.leave_s[-1] for pattern in patterns)
    big_m_s = latest_s - min(pattern.first_start_s for pattern in patterns) + problem.transfer_walk_s + 1
    constraints += [
        *counting,
        wait_s >= -big_m_s * (1 - within[:, 1:]),
        wait_s <= -1 + big_m_s * (1 - within[:, :-1]),
        product <= most * within,
        product <= brought_by_row,
        product >= brought_by_row - most * (1 - within),
    ]
    return cp.sum(product, axis=1), constraints


def _most_changing(transfer: TransferShare, problem: NetworkProblem) -> float:
    """Returns an upper bound on the passengers who make this transfer in the whole piece."""
    return float(transfer.share * problem.patterns[transfer.source].max_trips * problem.capacities.max())


def _choose_intervals(row_count: int, interval_count: int) -> tuple[cp.Variable, list[cp.Constraint]]:
    """Returns binaries, by row and interval, that put each row in one interval (delta), and their constraints.

    A later row never leaves in an earlier interval. These are the valid inequalities at the end of section 4.2.
    """
    within = cp.Variable((row_count, interval_count), boolean=True)
    return within, [cp.sum(within, axis=1) == 1, within[1:] <= within[:-1] @ np.tri(interval_count).T]


def _repeated_in_rows(values: cp.Expression, row_count: int) -> cp.Expression:
    return np.ones((row_count, 1)) @ cp.reshape(values, (1, values.size), order="F")
