"""The flow model's variables, and the sparse matrices that add them up.

A span is the sections that a trip runs over, given by the first and the last. There is one variable for each pattern,
span and period: the number of such trips whose step lies in the period. The number need not be whole.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from turnback.model import Instance
from turnback.model.schemas import LINE_SEGMENT
from turnback.planners.day.problem import DayProblem, PatternPair
from turnback.planners.day.trips.patterns import SegmentUse, TimedPattern
from turnback.support.arrays import Floats, Ints

MIN_PERIODS = 40
"""A short day gets shorter periods, so that it has about this many."""
NO_VARIABLE = -1

RareDepartures = dict[tuple[str, ...], Ints]
"""By line and segment that few trips use, such as those of a peak express: when the feed's trips leave on it."""


class PatternRide(NamedTuple):
    """A ride on a pattern, given by the positions of its first and last segments."""

    pattern: TimedPattern
    board: int
    alight: int


class TripTerm(NamedTuple):
    """One term of a sum by period: the trips of some spans of a pattern, times a weight, counted some periods later."""

    pattern: TimedPattern
    spans: Ints
    weight: float
    periods_later: float


class TripCountVariables:
    """The numbers of trips of some pairs, by pattern, span and period, as the one vector `trips`."""

    def __init__(self, problem: DayProblem, pairs: list[PatternPair], period_s: int) -> None:
        origin_s, step_s, steps = problem.grid
        period_steps = max(min(period_s // step_s, steps // MIN_PERIODS), 1)
        self._network = problem.network_timetable
        self.period_s = period_steps * step_s
        self.edge_steps = np.arange(0, steps - 1, period_steps)
        """The steps at which the periods start, and at which the last period ends."""
        self.edges_s = origin_s + self.edge_steps * step_s
        self.periods = len(self.edge_steps) - 1
        self.patterns = [pattern for pair in pairs for pattern in pair.patterns]
        self.first_section: dict[int, Ints] = {}
        """By number of pattern: the first section of each span."""
        self.last_section: dict[int, Ints] = {}
        """By number of pattern: the last section of each span."""
        self.index: dict[int, Ints] = {}
        """By number of pattern, span and period: the position in `trips`, or NO_VARIABLE if no such trip may run."""

        rare_s = _rare_departures(problem.instance)
        middle_steps = self.edge_steps[:-1] + period_steps // 2
        count = 0
        for pair in pairs:
            for direction, pattern in enumerate(pair.patterns):
                first, last = np.triu_indices(pattern.sections)
                barred = pair.headways.closed_segments(direction)[middle_steps] + self._out_of_hours(pattern, rare_s)
                barred_so_far = np.c_[np.zeros(self.periods), barred.cumsum(axis=1)].T
                may_run = barred_so_far[last + 1] == barred_so_far[first]
                positions = count + may_run.cumsum().reshape(may_run.shape) - 1
                self.first_section[pattern.number], self.last_section[pattern.number] = first, last
                self.index[pattern.number] = np.where(may_run, positions, NO_VARIABLE)
                count += int(may_run.sum())
        self.trips = cp.Variable(max(count, 1), nonneg=True)

    def _out_of_hours(self, pattern: TimedPattern, rare_s: RareDepartures) -> Floats:
        """Returns, by period and section, how many of the section's segments are far from their service hours.

        The hours are widened by a round trip, for pull-outs and pull-ins. A rare segment is served only near the times
        at which the feed serves it.
        """
        counts = np.zeros((self.periods, pattern.sections))
        middle_s = self.edges_s[:-1] + self.period_s / 2
        trip_s, headway_s = pattern.segments["arrive_s"].max(), pattern.segments["max_headway_s"].min()
        rows = pattern.segments[[*LINE_SEGMENT, "leave_s", "first_s", "last_s"]].to_numpy()
        for position, (*segment, lag_s, first_s, last_s) in enumerate(rows):
            if tuple(segment) in rare_s:
                away_s = np.abs((middle_s + lag_s)[:, None] - rare_s[tuple(segment)]).min(axis=1)
            else:
                away_s = np.maximum(first_s - middle_s - lag_s, middle_s + lag_s - last_s) - 2 * trip_s
            counts[:, pattern.section_of(position)] += away_s > headway_s + self.period_s / 2
        return counts

    def includes(self, pattern: TimedPattern) -> bool:
        """Returns whether these variables plan the pattern."""
        return pattern.number in self.index

    def sum_matrix(self, terms: Iterable[TripTerm], periods: int) -> sparse.coo_array:
        """Returns the matrix that turns `trips` into the sum of the terms, with a row for each period.

        A term whose delay is not a whole number of periods is split between two rows.
        """
        rows, columns, weights = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)], [np.zeros(0)]
        for pattern, spans, weight, periods_later in terms:
            column = self.index[pattern.number][spans]
            whole, fraction = divmod(periods_later, 1)
            shares = {int(whole): 1 - fraction}
            if fraction > 0:
                shares[int(whole) + 1] = fraction
            for delay, share in shares.items():
                row = np.broadcast_to(np.arange(self.periods) + delay, column.shape)
                exists = (column != NO_VARIABLE) & (row >= 0) & (row < periods)
                rows.append(row[exists])
                columns.append(column[exists])
                weights.append(np.full(exists.sum(), weight * share))
        cells = np.concatenate(rows), np.concatenate(columns)
        return sparse.coo_array((np.concatenate(weights), cells), shape=(periods, self.trips.size))

    def spans_covering(self, ride: PatternRide) -> Ints:
        """Returns the spans whose trips make the whole ride."""
        number = ride.pattern.number
        first, last = ride.pattern.section_of(np.array([ride.board, ride.alight]))
        return np.flatnonzero((self.first_section[number] <= first) & (last <= self.last_section[number]))

    def edges_at_boarding_s(self, ride: PatternRide) -> Ints:
        """Returns the edges of the periods, as times at the station where the ride starts."""
        return np.asarray(self.edges_s + ride.pattern.segments["leave_s"].array[ride.board])

    def count_trips(self, rides: Sequence[PatternRide]) -> tuple[sparse.coo_array, Ints]:
        """Returns the trips that make any of some rides from one station, by the periods of the first ride.

        The planned trips are a matrix to multiply with `trips`, and the fixed trips are numbers.
        """
        edges_s = self.edges_at_boarding_s(rides[0])
        terms = []
        for ride in rides:
            if self.includes(ride.pattern):
                periods_later = round((self.edges_at_boarding_s(ride)[0] - edges_s[0]) / self.period_s)
                terms.append(TripTerm(ride.pattern, self.spans_covering(ride), 1.0, periods_later))
        fixed_uses = [SegmentUse(ride.pattern, ride.board) for ride in rides if ride.pattern.is_fixed]
        fixed_leave_s, _ = self._network.times_on_segment(fixed_uses)
        return self.sum_matrix(terms, self.periods), np.histogram(fixed_leave_s, edges_s)[0]

    def count_trips_for_each(self, ride_sets: Iterable[Sequence[PatternRide]]) -> tuple[sparse.csr_array, Ints]:
        """Returns `count_trips` of each set of rides, stacked: a row for each set and period."""
        matrices, fixed_trips = zip(*map(self.count_trips, ride_sets), strict=True)
        return sparse.vstack(matrices, format="csr"), np.concatenate(fixed_trips)

    def km_per_trip(self) -> Floats:
        """Returns the length of the trips that each variable counts."""
        km = np.zeros(self.trips.size + 1)  # The extra last entry takes what is written to NO_VARIABLE.
        for pattern in self.patterns:
            first, last = self.first_section[pattern.number], self.last_section[pattern.number]
            km[self.index[pattern.number]] = (pattern.km[last + 1] - pattern.km[first])[:, None]
        return km[:-1]

    def solved_trips(self, pattern: TimedPattern) -> Floats:
        """Returns a pattern's trips in the solved model, by section and period."""
        by_span = np.r_[self.trips.value.clip(min=0), 0][self.index[pattern.number]]
        first_segments = [PatternRide(pattern, position, position) for position in pattern.turning_positions[:-1]]
        return np.array([by_span[self.spans_covering(ride)].sum(axis=0) for ride in first_segments])


def _rare_departures(instance: Instance) -> RareDepartures:
    moves = instance.timetable.moves().merge(instance.network.rare_segments())
    return {tuple(map(str, segment)): rows["leave_s"].to_numpy() for segment, rows in moves.groupby(LINE_SEGMENT)}


TrackStretch = list[list[PatternRide]]
"""Segments that exactly the same trips run over. For each segment, it has a ride over it on each pattern there."""


def find_stretches(variables: TripCountVariables, problem: DayProblem) -> list[TrackStretch]:
    """Returns the track that the variables' patterns use, as stretches. One constraint holds for a whole stretch."""
    stretches: dict[tuple[tuple[int, int], ...], TrackStretch] = {}
    for uses in problem.network_timetable.segment_uses.values():
        if variables.includes(uses[0].pattern):
            key = tuple((pattern.number, int(pattern.section_of(position))) for pattern, position in uses)
            rides = [PatternRide(pattern, position, position) for pattern, position in uses]
            stretches.setdefault(key, []).append(rides)
    return list(stretches.values())


def segment_rows(stretch: TrackStretch) -> pd.DataFrame:
    """Returns the stretch's rows in the `segments` of its first pattern."""
    return stretch[0][0].pattern.segments.iloc[[rides[0].board for rides in stretch]]
