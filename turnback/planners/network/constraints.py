"""The families of constraints on one line (Blanco 2020, section 3.4)."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.network.problem import SHORT
from turnback.planners.network.trips import Trips
from turnback.support.arrays import Floats


def give_each_trip_one_size(trips: Trips) -> list[cp.Constraint]:
    """A trip is whole, short or fake. The first is true, and the last is whole (C1)."""
    if trips.fixed:
        return []
    constraints = [trips.runs <= 1, trips.runs[0] == int(not trips.line.is_continued), trips.is_whole[-1] == 1]
    if trips.line.has_zone:
        constraints += [trips.by_size[SHORT] >= 0, trips.is_whole[trips.first_whole] >= trips.opens_short]
    return constraints


def span_the_horizon(trips: Trips) -> list[cp.Constraint]:
    """Whole trips leave as the horizon starts and as it ends. Short-turns may run ahead of the first (C2-1 to C2-3)."""
    line = trips.line
    constraints = [trips.slot_s[0] == line.start_s, trips.slot_s[-1] == line.end_s]
    if trips.first_whole:
        usual_s = line.start_s + line.leave_s
        constraints.append(trips.leave_s[trips.first_whole] <= usual_s + _span_s(trips) * (1 - trips.opens_short))
    return constraints


def keep_trains_apart(trips: Trips) -> list[cp.Constraint]:
    """A true trip follows the one before within the safety interval and the longest headway. A fake one runs with it
    (C2-4 to C2-7).
    """
    line, constraints = trips.line, []
    stations = np.arange(line.stations) if line.has_free_times else np.unique(line.checkpoints)
    is_true = trips.is_true(line.in_zone)[1:, stations]
    # Outside the zone, the first whole trip follows only fake ones.
    is_exempt = np.outer(np.arange(1, trips.count) == trips.first_whole, ~line.in_zone[stations])
    for times_s in (trips.leave_s, trips.arrive_s)[: 1 + line.has_free_times]:
        gaps_s = cp.diff(times_s[:, stations])
        constraints += [
            gaps_s >= line.safety_s * (is_true - is_exempt * trips.opens_short),
            gaps_s <= line.longest_s * is_true,
        ]
    return constraints


def time_short_turns(trips: Trips) -> list[cp.Constraint]:
    """Only a trip that is not whole may pass the zone at another time than its slot's (C2-8 and C2-9)."""
    line = trips.line
    if not line.has_zone:
        return []
    earliest_s, latest_s = (reach_s * (1 - trips.is_whole) for reach_s in (-line.lead_s, _span_s(trips)))
    return [trips.shift_s >= earliest_s, trips.shift_s <= latest_s, trips.shift_s[0] <= 0]


def bound_speeds_and_dwells(trips: Trips) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Runs and stops stay in their ranges (Remark 1). It also gives the seconds by which they differ from the usual.

    The first and last trips keep their usual times, so that they fit the trains before and after the horizon.
    """
    line = trips.line
    if not line.has_free_times:
        return cp.Constant(0), []
    longer_run_s = (trips.lag_s - trips.longer_stop_s)[:, 1:] - trips.lag_s[:, :-1]
    reach_s = 2 * _span_s(trips)
    unused_run_s = reach_s * (1 - trips.is_true(line.boards[SHORT])[:, :-1])
    unused_stop_s = reach_s * (1 - trips.is_true(line.boards[SHORT] & np.roll(line.boards[SHORT], 1)))
    run_change_s, stop_change_s = (cp.Variable(times.shape, nonneg=True) for times in (longer_run_s, trips.lag_s))
    least_s, most_s = (trips.tiled(end) for end in line.run_range_s)
    constraints = [
        longer_run_s >= least_s - unused_run_s,
        longer_run_s <= most_s + unused_run_s,
        trips.lag_s[:, 0] == 0,
        trips.lag_s[[0, -1]] == 0,
        trips.longer_stop_s[[0, -1]] == 0,
        *(run_change_s >= sign * longer_run_s - unused_run_s for sign in (1, -1)),
        *(stop_change_s >= sign * trips.longer_stop_s - unused_stop_s for sign in (1, -1)),
    ]
    return cp.sum(run_change_s) + cp.sum(stop_change_s), constraints


def keep_loads_within_capacity(trips: Trips) -> list[cp.Constraint]:
    """(C3-1) and (C3-2). A short-turn also carries those who go on from its end, whom the paper leaves out."""
    return [
        trips.load(kind) <= trips.spread(chosen @ trips.sizes, trips.line.boards[kind])
        for kind, chosen in enumerate(trips.by_size)
    ]


def balance_queues(trips: Trips, newcomers: cp.Expression, persistence: float) -> list[cp.Constraint]:
    """Who came and has not boarded or given up still waits (H-1 to H-6). No queue is negative (C3-3 to C3-6).

    Passengers give up only when a true trip leaves them behind.
    """
    line = trips.line
    left = sparse.eye_array(trips.count, k=-1) @ (trips.queue - (1 - persistence) * trips.refused)
    queue = left + newcomers - sum(trips.boarded)
    if line.has_zone:
        queue += trips.boarded[SHORT] @ np.outer(line.onward, np.arange(line.stations) == line.zone[1])
    return [trips.queue == queue]


def count_the_refused(trips: Trips, longest_queue: Floats, persistence: float) -> list[cp.Constraint]:
    """The queue counts as refused after true trips alone (C4)."""
    is_true, most = trips.is_true(trips.line.boards[SHORT]), trips.tiled(longest_queue)
    if trips.fixed:
        return [trips.refused == cp.multiply(is_true.value, trips.queue)]
    constraints = [trips.refused >= trips.queue - cp.multiply(most, 1 - is_true)]
    if persistence < 1:
        constraints += [trips.refused <= trips.queue, trips.refused <= cp.multiply(most, is_true)]
    return constraints


def _span_s(trips: Trips) -> int:
    return trips.line.end_s - trips.line.start_s + trips.line.lead_s
