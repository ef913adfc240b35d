"""A plain time-grid MILP in HiGHS, as a baseline for the day planner: a binary for each full-length trip and minute.

It has queues, headways, the fleet and the budget. It is spared the depots, the turn-back tracks and the crowding.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.common.trips import plan_of
from turnback.planners.day.passengers.groups import PARTS_PER_PASSENGER
from turnback.planners.day.problem import DayProblem
from turnback.planners.day.trips.fixed import find_fixed_trips
from turnback.planners.day.trips.stop_times import calls_of
from turnback.settings import SolveSettings

STEP_S = 60


def grid_plan(instance, seconds):
    """Returns the best plan that HiGHS finds in this time, or None if it finds none."""
    problem = DayProblem(instance, find_fixed_trips(instance, []), SolveSettings(step_s=STEP_S, max_hold_s=0))
    patterns, steps = problem.planned_patterns, problem.grid.steps
    runs = {pattern.number: cp.Variable(steps, boolean=True) for pattern in patterns}
    waiting, constraints = 0, []
    for pair in problem.pairs:
        max_headway, overnight_trains = pair.max_headway_steps(), cp.Variable(2, nonneg=True)
        for direction, (pattern, turn) in enumerate(zip(pair.patterns, pair.trip_and_layover_steps(), strict=True)):
            out, back = runs[pattern.number], runs[pair.patterns[1 - direction].number]
            arrived = passengers_so_far(problem, pattern)
            first, last = pattern.leave_s[0].searchsorted(pattern.segments[["first_s", "last_s"]].iloc[0])
            queue = cp.Variable(steps, nonneg=True)
            longest_queue = (arrived[2 * max_headway :] - arrived[: -2 * max_headway]).max()
            constraints += [
                queue[1:] >= queue[:-1] + np.diff(arrived) - longest_queue * out[1:],
                window_sums(pair.times.min_headway_steps, steps) @ out <= 1,
                window_sums(max_headway, steps)[first - max_headway : last + 1] @ out >= 1,
                cp.cumsum(back)[turn:] <= overnight_trains[1 - direction] + cp.cumsum(out)[:-turn],
                cp.sum(back[:turn]) <= overnight_trains[1 - direction],
            ]
            waiting += cp.sum(queue)
        constraints.append(cp.sum(overnight_trains) <= problem.fixed.trains_left[pair.fleet.name])
    train_km = sum(pattern.km[-1] * cp.sum(runs[pattern.number]) for pattern in patterns)
    constraints.append(train_km <= problem.fixed.km_left)
    if not minimise(cp.Problem(cp.Minimize(waiting), constraints), deadline=Deadline(seconds)):
        return None
    calls = []
    for pattern in patterns:
        trips = [(step, 0, pattern.sections, 0) for step in np.flatnonzero(runs[pattern.number].value > 0.5)]
        calls.append(calls_of(pattern, trips, f"pattern-{pattern.number}"))
    return plan_of(calls)


def passengers_so_far(problem, pattern):
    """Returns, by step, the running total of the passengers who are in time for a pattern's trip at that step."""
    rides = problem.passengers.group_rides
    rides = rides[rides["pattern"] == pattern.number]
    boarding_steps = np.arange(problem.grid.steps) + rides["lag_s"].to_numpy()[:, None] // STEP_S
    arrived = problem.passengers.tables.arrived_evenly[rides["group"]]
    return np.take_along_axis(arrived, boarding_steps, axis=1).sum(axis=0) / PARTS_PER_PASSENGER


def window_sums(length, steps):
    """Returns the matrix that sums a vector over each run of `length` successive steps."""
    return sparse.diags_array(np.ones(length), offsets=range(length), shape=(steps - length + 1, steps)).tocsr()
