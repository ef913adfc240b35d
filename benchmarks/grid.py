"""A plain time-grid MILP in HiGHS, as a baseline for the day planner: a binary for each whole trip and minute.

It has queues, headways, the fleet and the budget. It is spared the depots, the turn-back tracks and the crowding.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.common.trips import plan_of
from turnback.planners.day.fixed import find_fixed
from turnback.planners.day.metro import Metro
from turnback.planners.day.starts import longest_gap, turn_slots
from turnback.planners.day.tables import UNIT
from turnback.planners.day.timetable import calls_of


def grid_plan(instance, seconds):
    """Or None, if HiGHS has found none by then."""
    metro = Metro(instance, find_fixed(instance, []), step_s=60)
    slots, classes, columns = metro.layout.clock.slots, metro.passengers.classes, metro.passengers.columns
    runs = {way.number: cp.Variable(slots, boolean=True) for way in metro.ways}
    waiting, constraints = 0, []

    def window(length):
        return sparse.diags_array(np.ones(length), offsets=range(length), shape=(slots - length + 1, slots)).tocsr()

    for circuit in metro.circuits:
        gap, stocks = longest_gap(circuit), cp.Variable(2, nonneg=True)
        for direction, (way, turn) in enumerate(zip(circuit.ways, turn_slots(circuit.line), strict=True)):
            run, back = runs[way.number], runs[circuit.ways[1 - direction].number]
            own = columns[columns["way"] == way.number]
            steps = np.arange(slots) + own["lag_s"].to_numpy()[:, None] // 60
            so_far = np.take_along_axis(classes.even[own["class"]], steps, axis=1).sum(axis=0) / UNIT
            first, last = way.leave_s[0].searchsorted(way.segments[["first_s", "last_s"]].iloc[0])
            queue, most = cp.Variable(slots, nonneg=True), (so_far[2 * gap :] - so_far[: -2 * gap]).max()
            constraints += [
                queue[1:] >= queue[:-1] + np.diff(so_far) - most * run[1:],
                window(circuit.line.min_gap) @ run <= 1,
                window(gap)[first - gap : last + 1] @ run >= 1,
                cp.cumsum(back)[turn:] <= stocks[1 - direction] + cp.cumsum(run)[:-turn],
                cp.sum(back[:turn]) <= stocks[1 - direction],
            ]
            waiting += cp.sum(queue)
        constraints.append(cp.sum(stocks) <= metro.fixed.trains[circuit.fleet.name])
    constraints.append(sum(way.km[-1] * cp.sum(runs[way.number]) for way in metro.ways) <= metro.fixed.km)
    if not minimise(cp.Problem(cp.Minimize(waiting), constraints), deadline=Deadline(seconds)):
        return None
    trips = {
        way: [(slot, 0, len(way.cuts) - 1) for slot in np.flatnonzero(runs[way.number].value > 0.5)]
        for way in metro.ways
    }
    return plan_of(calls_of(way, own, f"way-{way.number}") for way, own in trips.items())
