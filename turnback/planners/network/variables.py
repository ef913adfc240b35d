"""The model's variables for one stopping pattern (Blanco 2020, section 3.2).

The model has a row for each trip that could run. A row that gets no train is unused (the paper's "fake trip"), and has
the times of the row before it. Outside the zone, a short turn counts as unused too.
"""

import cvxpy as cp
import numpy as np

from turnback.planners.network.pattern import FULL, SHORT, ChosenTrips, PlannedPattern
from turnback.support.arrays import Flags, Floats, Ints


class TripVariables:
    """The variables of one pattern's trips. A matrix is indexed by row and station, unless its docstring says not.

    If `fixed` trips are given, the rows are exactly those trips, with their kinds and sizes as constants. Only times
    and passengers are then left to choose, which is a linear programme.

    On a continued pattern, row 0 is an unused row at the times of the inherited trip.
    """

    def __init__(self, pattern: PlannedPattern, capacities: Ints, fixed: ChosenTrips | None) -> None:
        self.pattern, self.capacities = pattern, capacities
        self.row_count = (len(fixed.kind) if fixed else pattern.max_trips) + pattern.is_continued
        self.fixed = _with_inherited_trip(pattern, fixed) if fixed else None
        self.shape = (self.row_count, pattern.station_count)
        self._define_sizes()
        self._define_times()
        self.boarded = [
            cp.Variable(self.shape, bounds=[0, np.broadcast_to(np.where(picks_up, np.inf, 0), self.shape)])
            for picks_up in pattern.picks_up[: 1 + pattern.has_zone]
        ]
        """For each kind of trip that the pattern has: the passengers who board (f for FULL, g for SHORT)."""
        self.queue = cp.Variable(self.shape, nonneg=True)
        """The passengers on the platform just after the row's departure (h)."""
        self.refused = cp.Variable(self.shape, nonneg=True)
        """The passengers whom a train leaves behind (x): the queue after a trip that runs, and otherwise 0."""

    def _define_sizes(self) -> None:
        """Defines the binaries that say whether each row runs, as what kind of trip, and with what size of train."""
        pattern, shape = self.pattern, (self.row_count, len(self.capacities))
        if self.fixed:
            has_size = self.fixed.size[:, None] == np.arange(len(self.capacities))
            full = cp.Constant(has_size * (self.fixed.kind == FULL)[:, None] * 1.0)
            any_kind = cp.Constant(has_size * 1.0)
            first_full_row = int((self.fixed.kind == FULL).argmax())
        else:
            full = cp.Variable(shape, boolean=True)
            any_kind = cp.Variable(shape, boolean=True) if pattern.has_zone else full
            first_full_row = pattern.max_early_trips
        self.has_size = [full, any_kind - full] if pattern.has_zone else [full]
        """For each kind of trip, by row and size: 1 if the row runs as that kind with that size (y, and yS - y)."""
        self.is_full = cp.sum(full, axis=1)
        """By row: 1 for a full-length trip."""
        self.runs = cp.sum(any_kind, axis=1)
        """By row: 1 for a trip of either kind."""
        self.opens_with_short_turn = self.runs[0] - self.is_full[0]
        self.first_full_row = first_full_row
        """The row of the first full-length trip if the piece opens with a short turn (kappa)."""

    def _define_times(self) -> None:
        """Defines each arrival and departure: start + usual time, + shift in the zone (T-1, T-2), + lag (Remark 1)."""
        pattern = self.pattern
        length_s = pattern.last_start_s - pattern.first_start_s
        self.start_s = pattern.first_start_s + cp.Variable(self.row_count, bounds=[0, length_s])
        """By row: the start time that holds outside the zone (t1)."""
        starts_s = self.at_stations(self.start_s, np.ones(pattern.station_count))
        if pattern.has_zone:
            self.zone_shift_s = cp.Variable(self.row_count)
            """By row: how much later than `start_s` implies the trip passes through the zone (w)."""
            starts_s += self.at_stations(self.zone_shift_s, pattern.in_zone)
        self.arrive_s = starts_s + self.for_each_row(pattern.arrive_s)
        self.leave_s = starts_s + self.for_each_row(pattern.leave_s)
        if pattern.has_free_times:
            self.lag_s = cp.Variable(self.shape)
            """How much later the trip leaves than it would with the usual running times and dwells."""
            dwell_bounds_s = [self.for_each_row(bound_s) for bound_s in pattern.dwell_range_s]
            self.extra_dwell_s = cp.Variable(self.shape, bounds=dwell_bounds_s)
            self.leave_s += self.lag_s
            self.arrive_s += self.lag_s - self.extra_dwell_s

    def at_stations(self, by_row: cp.Expression, by_station: Floats | Flags) -> cp.Expression:
        """Returns the outer product: a matrix that has `by_row` in each flagged station's column, and 0 elsewhere."""
        return cp.reshape(by_row, (self.row_count, 1), order="F") @ (by_station[None, :] * 1.0)

    def for_each_row(self, by_station: Floats | Ints) -> Floats:
        """Returns a matrix that has these values in every row."""
        return np.tile(by_station * 1.0, (self.row_count, 1))

    def serves(self, served_by_short_turns: Flags) -> cp.Expression:
        """Returns 1 where a row's trip serves a station, given the stations that a short turn counts as serving."""
        by_any_trip = self.at_stations(self.runs, served_by_short_turns)
        return by_any_trip + self.at_stations(self.is_full, ~served_by_short_turns)

    def load(self, kind: int) -> cp.Expression:
        """Returns the passengers aboard as a trip of this kind leaves each station."""
        return self.boarded[kind] @ self.pattern.aboard_shares[kind]

    def ending_ride_at(self, station: int) -> cp.Expression:
        """Returns, by row, the passengers whose ride on the pattern ends at this station."""
        shares = self.pattern.shares[:, station]
        if self.pattern.in_zone[station]:
            return (self.boarded[FULL] + self.boarded[SHORT]) @ shares
        return self.boarded[FULL] @ shares

    def equal_to(self, trips: ChosenTrips) -> list[cp.Constraint]:
        """Returns the equalities that set the departures, kinds and sizes to those of these trips.

        If short turns run first, the first full-length trip takes `first_full_row`. The last trip takes the last row.
        The rows that this skips are unused.
        """
        trips = _with_inherited_trip(self.pattern, trips)
        early_count = int((trips.kind == FULL).argmax())
        row_of_trip = np.arange(len(trips.kind))
        if early_count:
            row_of_trip[early_count:] += self.first_full_row - early_count
        row_of_trip[-1] = self.row_count - 1
        rows = np.arange(self.row_count)
        latest_trip = np.searchsorted(row_of_trip, rows, "right") - 1
        is_used = row_of_trip[latest_trip] == rows
        has_size = (trips.size[latest_trip, None] == np.arange(len(self.capacities))) & is_used[:, None]
        equalities = [self.leave_s == trips.leave_s[latest_trip]]
        for kind, binaries in enumerate(self.has_size):
            equalities.append(binaries == has_size * (trips.kind[latest_trip, None] == kind) * 1.0)
        return equalities

    def solved_trips(self) -> ChosenTrips:
        """Returns the trips that run in the solution."""
        runs = self.runs.value > 0.5
        kind = np.where(self.is_full.value > 0.5, FULL, SHORT)
        size = np.argmax(sum(binaries.value for binaries in self.has_size), axis=1)
        return ChosenTrips(kind[runs], size[runs], self.arrive_s.value[runs], self.leave_s.value[runs])

    def held_back(self) -> float:
        """Returns how often the solution keeps a passenger off a train that has room."""
        total = 0.0
        for kind, binaries in enumerate(self.has_size):
            room = ((binaries.value @ self.capacities)[:, None] - self.load(kind).value).clip(min=0)
            total += (np.minimum(room, self.queue.value) * self.pattern.picks_up[kind]).sum()
        return float(total)


def _with_inherited_trip(pattern: PlannedPattern, trips: ChosenTrips) -> ChosenTrips:
    """Returns the trips with the inherited trip in front, if there is one. Its size is -1, so its row gets no train."""
    if not pattern.is_continued:
        return trips
    return ChosenTrips(
        np.r_[FULL, trips.kind],
        np.r_[-1, trips.size],
        np.vstack([pattern.first_start_s + pattern.arrive_s, trips.arrive_s]),
        np.vstack([pattern.first_start_s + pattern.leave_s, trips.leave_s]),
    )
