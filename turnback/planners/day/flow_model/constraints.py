"""The rules in the flow model, as limits on the number of trips in each period."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.model import Rules
from turnback.planners.day.feasibility.lower_bounds import fewest_trips
from turnback.planners.day.flow_model.variables import (
    PatternRide,
    TrackStretch,
    TripCountVariables,
    TripTerm,
    segment_rows,
)
from turnback.planners.day.problem import DayProblem, PatternPair
from turnback.planners.day.rules.circulation import DEPOT
from turnback.planners.day.rules.fleet import PlannedFleet
from turnback.planners.day.trips.patterns import TimedPattern
from turnback.support.arrays import Floats

UNEVEN_HEADWAY_MARGIN = 0.08
"""The share of extra trips where track is shared or running times vary, since not every gap can then be the longest."""


def keep_min_headway(variables: TripCountVariables, stretches: list[TrackStretch], rules: Rules) -> list[cp.Constraint]:
    """On each stretch and in each period: the trips of all lines <= period / shortest headway."""
    planned_trips, fixed_trips = variables.count_trips_for_each(stretch[0] for stretch in stretches)
    floor_s = min(60, rules.limits.min_headway_s)
    headways_s = [max(segment_rows(stretch)["min_headway_s"].max(), floor_s) for stretch in stretches]
    most_trips = np.repeat(variables.period_s / np.array(headways_s), variables.periods)
    return [planned_trips @ variables.trips <= (most_trips - fixed_trips).clip(min=0)]


def keep_max_headway(
    variables: TripCountVariables, stretches: list[TrackStretch], rules: Rules
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """For each line, stretch and period: trips + missing trips >= service time in the period / longest headway.

    Over the whole day they are also at least `fewest_trips`. Returns the km of the missing trips, and the constraints.
    """
    ride_sets, least_by_period, least_by_day, km = [], [], [], []
    for stretch in stretches:
        is_shared = len(stretch[0]) > 1
        for line in dict.fromkeys(ride.pattern.line for ride in stretch[0] if not ride.pattern.is_fixed):
            line_stretch = [[ride for ride in rides if ride.pattern.line == line] for rides in stretch]
            segments = segment_rows(line_stretch)
            is_excused = any(line in closure.excused_s for closure in rules.closures)
            ride_sets.append(line_stretch[0])
            least_by_period.append(_least_trips_by_period(variables, line_stretch, is_shared, rules))
            least_by_day.append(0 if is_excused else fewest_trips(next(segments.itertuples()), rules))
            km.append(segments["length_km"].sum())
    planned_trips, fixed_trips = variables.count_trips_for_each(ride_sets)
    missing_trips = cp.Variable(len(fixed_trips), nonneg=True)
    trips = planned_trips @ variables.trips + fixed_trips + missing_trips
    sum_over_day = sparse.kron(sparse.eye(len(km)), np.ones(variables.periods))
    least = np.ravel(least_by_period)
    cells = np.flatnonzero(least > 0)
    missing_km = np.repeat(km, variables.periods) @ missing_trips
    return missing_km, [trips[cells] >= least[cells], sum_over_day @ trips >= least_by_day]


def _least_trips_by_period(
    variables: TripCountVariables, line_stretch: TrackStretch, is_shared: bool, rules: Rules
) -> Floats:
    """Returns the trips that one line needs on a stretch in each period, to keep its longest headway."""
    segments, ride = segment_rows(line_stretch), line_stretch[0][0]
    edges_s = variables.edges_at_boarding_s(ride)
    tight_s, loose_s = segments["max_headway_s"].min(), segments["max_headway_early_and_late_s"].min()
    # Rounding puts a trip at the middle of its share of the flow, so the flow starts half a headway before the first.
    opens_s, closes_s = segments["first_s"].iloc[0] - loose_s / 2, segments["last_s"].iloc[0] + loose_s / 2
    open_edges_s = edges_s.clip(opens_s, max(opens_s, closes_s))
    core_s = np.diff(open_edges_s.clip(*rules.limits.core_hours_s))
    trips: Floats = core_s / tight_s + (np.diff(open_edges_s) - core_s) / loose_s
    if is_shared or _has_varying_running_time(ride.pattern):
        trips *= 1 + UNEVEN_HEADWAY_MARGIN
    for closure in rules.closures:
        if ride.pattern.line in closure.excused_s:
            trips *= 1 - np.diff(edges_s.clip(*closure.excused_s[ride.pattern.line])) / variables.period_s
    return trips


def _has_varying_running_time(pattern: TimedPattern) -> bool:
    return bool(np.ptp(pattern.arrive_s[-1] - pattern.leave_s[0]))


def balance_directions(variables: TripCountVariables, problem: DayProblem) -> list[cp.Constraint]:
    """On each section of each pair, over the day: trips in one direction = trips in the other."""

    def trips_over(pattern: TimedPattern, position: int) -> Floats:
        planned_trips, _ = variables.count_trips([PatternRide(pattern, position, position)])
        return np.asarray(planned_trips.sum(axis=0))

    rows = []
    for pair in problem.pattern_set.pairs:
        if len(pair) == 2 and variables.includes(pair[0]):
            outward, inward = pair
            section_starts = zip(outward.turning_positions[:-1], inward.turning_positions[-2::-1], strict=True)
            rows += [trips_over(outward, out) - trips_over(inward, back) for out, back in section_starts]
    return [sparse.vstack([sparse.csr_array(row[None]) for row in rows]) @ variables.trips == 0] if rows else []


def repeat_cycles(variables: TripCountVariables, pair: PatternPair) -> tuple[list[cp.Variable], list[cp.Constraint]]:
    """In each period of `rules.repeats`, in both directions: a section's trips = its trips per cycle * the cycles.

    Returns the trips per cycle by section, which must be made whole, and the constraints.
    """
    middle_steps = (variables.edge_steps[:-1] + variables.edge_steps[1:]) / 2
    per_cycle, constraints = [], []
    for cycle_steps, start_steps, stop_steps in zip(*pair.repeats, strict=True):
        per_cycle.append(cp.Variable(pair.times.sections, nonneg=True))
        cycles = variables.period_s / (cycle_steps * pair.times.step_s)
        for direction, pattern in enumerate(pair.patterns):
            start, stop = start_steps[direction].mean(), stop_steps[direction].mean()
            outside = np.maximum(start - middle_steps, middle_steps - stop)
            periods = np.flatnonzero(outside <= max(0, outside.min()))
            for section, position in enumerate(pattern.turning_positions[:-1]):
                trips = variables.count_trips([PatternRide(pattern, position, position)])[0].tocsr()[periods]
                outward_section = pair.times.sections - 1 - section if direction else section
                constraints.append(trips @ variables.trips == cycles * per_cycle[-1][outward_section])
    return per_cycle, constraints


def circulate_trains(
    variables: TripCountVariables, fleet: PlannedFleet, overnight_trains: cp.Variable, rules: Rules
) -> list[cp.Constraint]:
    """Conserves a fleet's trains at each stabling.

    - ready[next period] = ready + trains that end their layover - departures, and ready >= 0;
    - the day starts and ends with ready = overnight trains, and a turn-back has none;
    - at a turn-back, arrivals so far - departures so far <= tracks.
    """
    patterns = [pattern for pattern in variables.patterns if rules.fleet_of(pattern.line) == fleet.name]
    layover_s = rules.limits.min_turn_s
    longest_trip_s = max(pattern.segments["arrive_s"].max() for pattern in patterns)
    periods = variables.periods + (longest_trip_s + layover_s) // variables.period_s + 2
    ready = cp.Variable((len(fleet.stablings), periods + 1), nonneg=True)
    constraints = [
        cp.diff(ready, axis=1) == _net_arrivals(variables, fleet, patterns, periods, layover_s),
        ready[:, 0] == overnight_trains,
        ready[:, -1] == overnight_trains,
    ]
    turnbacks = np.flatnonzero(fleet.tracks != DEPOT)
    if len(turnbacks):
        tracks = np.tile(fleet.tracks[turnbacks, None], periods + 1)
        standing = cp.Variable(tracks.shape, bounds=[None, tracks])
        constraints += [
            cp.diff(standing, axis=1) == _net_arrivals(variables, fleet, patterns, periods, 0)[turnbacks],
            standing[:, 0] == 0,
            overnight_trains[turnbacks] == 0,
        ]
    return constraints


def _net_arrivals(
    variables: TripCountVariables, fleet: PlannedFleet, patterns: list[TimedPattern], periods: int, delay_s: int
) -> cp.Expression:
    """Returns arrivals less departures, by stabling and period of the clock. An arrival counts `delay_s` late."""
    terms: list[list[TripTerm]] = [[] for _ in fleet.stablings]
    for pattern in patterns:
        leave_s, arrive_s = (pattern.segments[time].to_numpy() for time in ("leave_s", "arrive_s"))
        turning_points = zip(pattern.turning_stations, pattern.turning_positions, strict=True)
        for point, (station, position) in enumerate(turning_points):
            terms_here = terms[fleet.stabling_number(pattern.line, station)]
            if point > 0:
                ending = np.flatnonzero(variables.last_section[pattern.number] == point - 1)
                terms_here.append(TripTerm(pattern, ending, 1, (arrive_s[position - 1] + delay_s) / variables.period_s))
            if point < pattern.sections:
                starting = np.flatnonzero(variables.first_section[pattern.number] == point)
                terms_here.append(TripTerm(pattern, starting, -1, leave_s[position] / variables.period_s))
    matrix = sparse.vstack([variables.sum_matrix(terms_here, periods) for terms_here in terms], format="csr")
    return cp.reshape(matrix @ variables.trips, (len(terms), periods), order="C")
