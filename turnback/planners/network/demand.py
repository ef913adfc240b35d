"""The demand function: the passengers who have reached each platform as each trip leaves (Blanco 2020, section 4).

Binaries say in which interval between two arrivals a trip leaves. For fixed trips, they stay in the one they are in.
"""

import cvxpy as cp
import numpy as np

from turnback.planners.network.curve import NOISE, Curve
from turnback.planners.network.problem import Problem, Transfer
from turnback.planners.network.trips import Trips
from turnback.support.arrays import Floats

Defined = tuple[cp.Expression, list[cp.Constraint]]


def arrivals_from_outside(trips: Trips) -> Defined:
    """The starting queue, the rates and the bulks, by trip and station (D and DE)."""
    curves = trips.line.arrivals
    leave_s = trips.fixed.leave_s if trips.fixed else np.zeros(trips.shape)
    is_open = np.array([len(curve.rates) > 1 and not trips.fixed for curve in curves])
    start_s, length_s, total, rate = np.stack(
        [
            np.array([curve.starts_s, curve.lengths_s(), curve.totals, curve.rates])[:, curve.piece(times_s)]
            for curve, times_s in zip(curves, leave_s.T, strict=True)
        ],
        axis=2,
    )
    into_s = trips.leave_s - start_s
    arrived, constraints = total * ~is_open + cp.multiply(rate * ~is_open, into_s), []
    if trips.fixed and (cut := np.flatnonzero([len(curve.rates) > 1 for curve in curves])).size:
        constraints += [into_s[:, cut] >= 0, into_s[:, cut] <= length_s[:, cut]]
    for station in np.flatnonzero(is_open):
        here, choice = _choose_pieces(trips.leave_s[:, station], curves[station])
        arrived += trips.spread(here, np.arange(len(curves)) == station)
        constraints += choice
    return arrived, constraints


def _choose_pieces(leave_s: cp.Expression, curve: Curve) -> Defined:
    within, constraints = _one_interval_each(leave_s.size, len(curve.rates))
    into_s = cp.Variable(within.shape, nonneg=True)
    constraints += [
        into_s <= within @ np.diag(curve.lengths_s()),
        leave_s - curve.starts_s[0] == within @ (curve.starts_s - curve.starts_s[0]) + cp.sum(into_s, axis=1),
    ]
    return within @ curve.totals + into_s @ curve.rates, constraints


def arrivals_from_another_line(transfer: Transfer, source: Trips, target: Trips, problem: Problem) -> Defined:
    """Those who have changed from one line by each departure of another, with McCormick's envelopes (DI)."""
    ready_s = source.arrive_s[:, transfer.source_station] + problem.walk_s
    leave_s = target.leave_s[:, transfer.target_station]
    so_far = cp.Variable(source.count + 1, nonneg=True)
    counted = [so_far[0] == 0, cp.diff(so_far) == transfer.share * source.reaching(transfer.source_station)]
    if source.fixed and target.fixed:
        fixed_ready_s = source.fixed.arrive_s[:, transfer.source_station] + problem.walk_s
        met = np.searchsorted(fixed_ready_s, target.fixed.leave_s[:, transfer.target_station] + NOISE, "right")
        some, not_all = np.flatnonzero(met > 0), np.flatnonzero(met < source.count)
        after = [leave_s[some] >= ready_s[met[some] - 1]] if some.size else []
        before = [leave_s[not_all] <= ready_s[met[not_all]] - 1] if not_all.size else []
        return so_far[met], [*counted, *after, *before]

    within, constraints = _one_interval_each(target.count, source.count + 1)
    product, most = cp.Variable(within.shape, nonneg=True), most_changing(transfer, problem)
    totals = _rows(so_far, target.count)
    wait_s = target.spread(leave_s, np.ones(source.count)) - _rows(ready_s, target.count)
    lines = source.line, target.line
    span_s = max(line.end_s + line.leave_s[-1] for line in lines) - min(line.start_s for line in lines)
    span_s += problem.walk_s + 1
    constraints += [
        *counted,
        wait_s >= -span_s * (1 - within[:, 1:]),
        wait_s <= -1 + span_s * (1 - within[:, :-1]),
        product <= most * within,
        product <= totals,
        product >= totals - most * (1 - within),
    ]
    return cp.sum(product, axis=1), constraints


def most_changing(transfer: Transfer, problem: Problem) -> float:
    return float(transfer.share * problem.lines[transfer.source].max_trips * problem.sizes.max())


def longest_queues(problem: Problem, number: int) -> Floats:
    """The paper's M: everyone who could ever reach each of a line's platforms."""
    line = problem.lines[number]
    most = np.array([curve.at(curve.end_s) for curve in line.arrivals])
    for transfer in problem.transfers:
        if transfer.target == number:
            most[transfer.target_station] += most_changing(transfer, problem)
    most[line.zone[1]] += most @ line.onward
    return most


def _one_interval_each(trips: int, intervals: int) -> tuple[cp.Variable, list[cp.Constraint]]:
    """With the paper's valid inequalities: a later trip never leaves in an earlier interval."""
    within = cp.Variable((trips, intervals), boolean=True)
    return within, [cp.sum(within, axis=1) == 1, within[1:] <= within[:-1] @ np.tri(intervals).T]


def _rows(values: cp.Expression, count: int) -> cp.Expression:
    return np.ones((count, 1)) @ cp.reshape(values, (1, values.size), order="F")
