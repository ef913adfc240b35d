"""Builds the textbook timetable to compare with: full-length trips, in proportion to each hour's peak load."""

import numpy as np

from turnback.model import Plan
from turnback.model.schemas import SEGMENT
from turnback.planners.common.trips import joined, plan_of
from turnback.planners.day.problem import LOAD_STEP_S, DayProblem, PatternPair
from turnback.planners.day.trips.pair_timetable import GridTrip, PatternTrips
from turnback.planners.day.trips.patterns import TimedPattern
from turnback.planners.day.trips.stop_times import calls_of
from turnback.planners.day.trips.time_grid import HOUR_S
from turnback.support.arrays import Floats, Int32s, Ints

BISECTIONS = 30


def textbook_plan(problem: DayProblem, budget_km: float) -> Plan:
    """Returns the timetable in which all trips aim at one peak load: the lowest that the budget allows.

    It has no blocks, and is not checked against the rules.
    """
    services = [_TextbookService(pattern, pair, problem) for pair in problem.pairs for pattern in pair.patterns]
    too_low, affordable = 1e-2, 1e6
    for _ in range(BISECTIONS):
        load = (too_low * affordable) ** 0.5
        if sum(len(service.trips(load)) * service.pattern.km[-1] for service in services) > budget_km:
            too_low = load
        else:
            affordable = load
    plan = plan_of(
        calls_of(service.pattern, service.trips(affordable), f"{service.pattern.line}-{service.pattern.number}")
        for service in services
    )
    return joined(plan, problem.fixed.all_trips())


class _TextbookService:
    """The textbook's trips on one pattern. Patterns that share a segment take equal parts of its load and its track."""

    def __init__(self, pattern: TimedPattern, pair: PatternPair, problem: DayProblem) -> None:
        self.pattern = pattern
        step_s = problem.grid.step_s
        segments = list(pattern.segments[SEGMENT].itertuples(index=False, name=None))
        uses = [problem.network_timetable.segment_uses[segment] for segment in segments]
        line_patterns = [[use.pattern.number for use in here if use.pattern.line == pattern.line] for here in uses]
        # A pattern runs only in the hours of the segments that it adds to the line's earlier, longer patterns.
        is_added = np.array([min(numbers) == pattern.number for numbers in line_patterns])
        self._steps = _service_steps(pattern, np.flatnonzero(is_added))
        if not len(self._steps):
            return
        hourly_loads = [
            _passengers_in_hour(problem.segment_loads[segment], pattern.leave_s[position, self._steps])
            / len(uses[position])
            for position, segment in enumerate(segments)
        ]
        self._passengers_per_step = np.max(hourly_loads, axis=0) * step_s / HOUR_S
        self._min_trips_per_step = step_s / pattern.segments["max_headway_s"][is_added].min()
        fleet_lines = {other.line for other in problem.pairs if other.fleet is pair.fleet}
        trains = problem.fixed.trains_left[pair.fleet.name] / len(fleet_lines) / min(map(len, line_patterns))
        track_limit = 1 / pair.times.min_headway_steps / max(map(len, uses))
        self._max_trips_per_step = min(track_limit, trains / sum(pair.trip_and_layover_steps()))

    def trips(self, load: float) -> PatternTrips:
        """Returns trips that each carry about this peak load, as far as the headways and the fleet allow."""
        if not len(self._steps):
            return []
        trips_per_step = np.minimum(self._passengers_per_step / load, self._max_trips_per_step)
        so_far = np.maximum(trips_per_step, self._min_trips_per_step).cumsum()
        marks = np.linspace(so_far[0], so_far[-1], int(np.ceil(so_far[-1] - so_far[0])) + 1)
        steps = np.interp(marks, so_far, self._steps).round()
        return [GridTrip(int(step), 0, self.pattern.sections) for step in steps]


def _service_steps(pattern: TimedPattern, positions: Ints) -> Ints:
    """Returns the steps from the first train to the last train of the segments at these positions."""
    if not len(positions):
        return np.zeros(0, dtype=np.int64)
    first_s, last_s = pattern.segments["first_s"], pattern.segments["last_s"]
    first = min(pattern.leave_s[position].searchsorted(first_s[position], "right") - 1 for position in positions)
    last = max(pattern.leave_s[position].searchsorted(last_s[position]) for position in positions)
    return np.arange(first, max(first, last) + 1)


def _passengers_in_hour(loads: Floats, times_s: Int32s) -> Floats:
    """Returns a segment's passengers in the hour in which each time lies."""
    by_hour = np.bincount(np.arange(len(loads)) * LOAD_STEP_S // HOUR_S, loads)
    return np.asarray(by_hour[(times_s // HOUR_S).clip(0, len(by_hour) - 1)], dtype=float)
