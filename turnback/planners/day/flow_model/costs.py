"""The passengers' costs in the flow model: waiting, crowding and being left behind. All are in passenger-minutes."""

import cvxpy as cp
import numpy as np
import pandas as pd

from turnback.planners.day.flow_model.variables import PatternRide, TrackStretch, TripCountVariables, segment_rows
from turnback.planners.day.passengers.groups import PARTS_PER_PASSENGER
from turnback.planners.day.problem import LOAD_STEP_S, DayProblem
from turnback.support.arrays import Floats

WAIT_PIECES = 7
"""The number of straight pieces that stand for the curve of the wait against the number of trips."""
NEGLIGIBLE_SHARE = 0.01
"""A choice set's waiting in a period is left out if it has less than this share of the mean number of passengers."""


def waiting_cost(
    variables: TripCountVariables, problem: DayProblem
) -> tuple[dict[str, cp.Expression], list[cp.Constraint]]:
    """Returns the waiting by line, and the constraint that ties it to the trips.

    For each choice set and period, waiting = passengers * period / (2 * trips that serve the choice set). That is
    convex in the trips, so it is cut into straight pieces which the trips fill in order.
    """
    by_choice_set = _passengers_by_choice_set(variables, problem)
    rides = _rides_by_choice_set(problem, len(by_choice_set))
    serving_lines = [[ride.pattern.line for ride in choices if variables.includes(ride.pattern)] for choices in rides]
    lines = list(dict.fromkeys(pattern.line for pattern in variables.patterns))
    served = [choice_set for choice_set in range(len(rides)) if serving_lines[choice_set]]
    serving_lines = [serving_lines[choice_set] for choice_set in served]
    planned_trips, fixed_trips = variables.count_trips_for_each(rides[choice_set] for choice_set in served)

    # A cell is one served choice set in one period.
    passengers = by_choice_set[served].ravel()
    cells = np.flatnonzero(passengers > max(1e-3, NEGLIGIBLE_SHARE * passengers.mean()))
    if not len(cells):
        return dict.fromkeys(lines, cp.Constant(0)), []
    choice_set_of_cell = cells // variables.periods

    max_headway_s = np.array([problem.rules.lines[names[0]].max_headway_early_and_late_s for names in serving_lines])
    most_trips = variables.period_s / problem.rules.limits.min_headway_s
    least_trips = np.minimum(variables.period_s / max_headway_s, most_trips) / 2
    trips_at_ends = np.geomspace(least_trips, most_trips, WAIT_PIECES, axis=1)[choice_set_of_cell]
    wait_at_ends_min = variables.period_s / 120 / trips_at_ends
    # The true wait without any trip is infinite. Three times the wait at the end of the first piece stands for it.
    wait_without_trips_min = 3 * wait_at_ends_min[:, 0]
    widths = np.diff(trips_at_ends, prepend=0)
    slopes = np.diff(wait_at_ends_min, prepend=wait_without_trips_min[:, None]) / widths
    pieces = cp.Variable(widths.shape, bounds=[0, widths])
    wait_min = wait_without_trips_min + cp.sum(cp.multiply(slopes, pieces), axis=1)

    by_line = {}
    for line in lines:
        share = np.array([names.count(line) / len(names) for names in serving_lines])[choice_set_of_cell]
        by_line[line] = (share * passengers[cells]) @ wait_min
    return by_line, [cp.sum(pieces, axis=1) <= planned_trips[cells] @ variables.trips + fixed_trips[cells]]


def _passengers_by_choice_set(variables: TripCountVariables, problem: DayProblem) -> Floats:
    """Returns the passengers by choice set and period."""
    groups, first_rides = problem.passengers.tables, problem.passengers.group_rides.drop_duplicates("group")
    steps = variables.edge_steps + first_rides["lag_s"].to_numpy()[:, None] // groups.step_s
    steps = steps.clip(max=groups.arrived_evenly.shape[1] - 1)
    by_group = np.diff(np.take_along_axis(groups.arrived_evenly, steps, axis=1)) / PARTS_PER_PASSENGER
    return pd.DataFrame(by_group).groupby(first_rides["choice_set"].to_numpy()).sum().to_numpy()


def _rides_by_choice_set(problem: DayProblem, choice_sets: int) -> list[list[PatternRide]]:
    """Returns the rides of each choice set, which are those of the group with the same number."""
    rides: list[list[PatternRide]] = [[] for _ in range(choice_sets)]
    rows = problem.passengers.group_rides[["group", "pattern", "board", "alight"]].to_numpy().tolist()
    for group, pattern, board, alight in rows:
        if group < choice_sets:
            rides[group].append(PatternRide(problem.pattern_set.patterns[pattern], board, alight))
    return rides


def crowding_cost(variables: TripCountVariables, stretches: list[TrackStretch], problem: DayProblem) -> cp.Expression:
    """Returns the cost of crowding and of being left behind.

    For each stretch and period it is crowded_minute * ride * (load - comfortable capacity * trips)+
    + left_behind * (load - capacity * trips)+.
    """
    limits, costs = problem.rules.limits, problem.instance.costs
    planned_trips, fixed_trips = variables.count_trips_for_each(stretch[0] for stretch in stretches)
    loads = np.concatenate([_peak_loads(variables, stretch, problem) for stretch in stretches])
    ride_min = np.repeat([segment_rows(stretch)["run_s"].sum() / 60 for stretch in stretches], variables.periods)
    total = cp.Constant(0)
    for capacity, cost_min in (
        (limits.comfortable_places, costs.crowded_minute * ride_min),
        (limits.places, np.full(loads.size, costs.left_behind)),
    ):
        trips_needed = loads / capacity - fixed_trips
        cells = np.flatnonzero(trips_needed > 0.01)
        if len(cells):
            total += capacity * cost_min[cells] @ cp.pos(trips_needed[cells] - planned_trips[cells] @ variables.trips)
    return total


def _peak_loads(variables: TripCountVariables, stretch: TrackStretch, problem: DayProblem) -> Floats:
    """Returns, by period, the passengers over the stretch's busiest segment."""
    segments, peak = segment_rows(stretch), np.zeros(variables.periods)
    for rides, from_station, to_station in zip(stretch, segments["from_station"], segments["to_station"], strict=True):
        so_far = np.r_[0, problem.segment_loads[from_station, to_station].cumsum()]
        edge_bins = variables.edges_at_boarding_s(rides[0]) / LOAD_STEP_S
        peak = np.maximum(peak, np.diff(np.interp(edge_bins, np.arange(len(so_far)), so_far)))
    return peak
