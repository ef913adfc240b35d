"""The variables of one line (Blanco 2020, section 3.2). Rows are trips, and columns are stations."""

import cvxpy as cp
import numpy as np

from turnback.planners.network.problem import SHORT, WHOLE, Line, Service
from turnback.support.arrays import Flags, Floats, Ints


class Trips:
    """Given a service, the binaries are fixed at its own and there are no fake trips. What is left is linear.

    On a continued line, row 0 is a fake trip at the times of the one that has run.
    """

    def __init__(self, line: Line, sizes: Ints, fixed: Service | None) -> None:
        self.line, self.sizes = line, sizes
        self.count = (len(fixed.kind) if fixed else line.max_trips) + line.is_continued
        self.fixed = _with_trip_before(line, fixed) if fixed and line.is_continued else fixed
        self.shape = (self.count, line.stations)
        self._choose_sizes()
        self._choose_times()
        self.boarded = [
            cp.Variable(self.shape, bounds=[0, np.broadcast_to(np.where(boards, np.inf, 0), self.shape)])
            for boards in line.boards[: 1 + line.has_zone]
        ]
        """By kind (f and g)."""
        self.queue = cp.Variable(self.shape, nonneg=True)
        """After each trip (h)."""
        self.refused = cp.Variable(self.shape, nonneg=True)
        """The queue after true trips alone (x)."""

    def _choose_sizes(self) -> None:
        line, shape = self.line, (self.count, len(self.sizes))
        if self.fixed:
            chosen = self.fixed.size[:, None] == np.arange(len(self.sizes))
            whole, through_zone = (
                cp.Constant(chosen * (self.fixed.kind == WHOLE)[:, None] * 1.0),
                cp.Constant(chosen * 1.0),
            )
            self.first_whole = int((self.fixed.kind == WHOLE).argmax())
        else:
            whole = cp.Variable(shape, boolean=True)
            through_zone = cp.Variable(shape, boolean=True) if line.has_zone else whole
            self.first_whole = line.early_trips
        self.by_size = [whole, through_zone - whole][: 1 + line.has_zone]
        """By kind (y, and yS - y)."""
        self.is_whole, self.runs = cp.sum(whole, axis=1), cp.sum(through_zone, axis=1)
        self.opens_short = self.runs[0] - self.is_whole[0]

    def _choose_times(self) -> None:
        """(T-1) and (T-2). With free times (Remark 1), a trip also lags behind its usual ones."""
        line = self.line
        self.slot_s = line.start_s + cp.Variable(self.count, bounds=[0, line.end_s - line.start_s])
        slots_s = self.spread(self.slot_s, np.ones(line.stations))
        if line.has_zone:
            self.shift_s = cp.Variable(self.count)
            slots_s += self.spread(self.shift_s, line.in_zone)
        self.arrive_s, self.leave_s = (slots_s + self.tiled(usual) for usual in (line.arrive_s, line.leave_s))
        if line.has_free_times:
            self.lag_s = cp.Variable(self.shape)
            self.longer_stop_s = cp.Variable(self.shape, bounds=[self.tiled(end) for end in line.dwell_range_s])
            self.leave_s += self.lag_s
            self.arrive_s += self.lag_s - self.longer_stop_s

    def spread(self, by_trip: cp.Expression, by_station: Floats | Flags) -> cp.Expression:
        return cp.reshape(by_trip, (self.count, 1), order="F") @ (by_station[None, :] * 1.0)

    def tiled(self, by_station: Floats | Ints) -> Floats:
        return np.tile(by_station * 1.0, (self.count, 1))

    def is_true(self, for_short_turns: Flags) -> cp.Expression:
        """Whether each trip is a true one at each place, where these places have short-turns as well."""
        return self.spread(self.runs, for_short_turns) + self.spread(self.is_whole, ~for_short_turns)

    def load(self, kind: int) -> cp.Expression:
        return self.boarded[kind] @ self.line.aboard[kind]

    def reaching(self, station: int) -> cp.Expression:
        """The passengers of each trip whose ride on the line ends at a station."""
        shares = self.line.shares[:, station]
        if self.line.in_zone[station]:
            return (self.boarded[WHOLE] + self.boarded[SHORT]) @ shares
        return self.boarded[WHOLE] @ shares

    def equal_to(self, service: Service) -> list[cp.Constraint]:
        """Fake trips follow any early short-turns up to the first whole trip's place, and else come before the last."""
        service = _with_trip_before(self.line, service) if self.line.is_continued else service
        early, places = int((service.kind == WHOLE).argmax()), np.arange(len(service.kind))
        places[early:] += (self.first_whole - early) * bool(early)
        places[-1] = self.count - 1
        row = np.searchsorted(places, np.arange(self.count), "right") - 1
        chosen = (service.size[row, None] == np.arange(len(self.sizes))) & (places[row] == np.arange(self.count))[
            :, None
        ]
        return [
            self.leave_s == service.leave_s[row],
            *(own == chosen * (service.kind[row, None] == kind) * 1.0 for kind, own in enumerate(self.by_size)),
        ]

    def service(self) -> Service:
        """The true trips of the solution."""
        chosen, runs = sum(kind.value for kind in self.by_size), self.runs.value > 0.5
        kind = np.where(self.is_whole.value > 0.5, WHOLE, SHORT)
        return Service(kind[runs], np.argmax(chosen, axis=1)[runs], self.arrive_s.value[runs], self.leave_s.value[runs])

    def held_back(self) -> float:
        total = 0.0
        for kind, chosen in enumerate(self.by_size):
            room = ((chosen.value @ self.sizes)[:, None] - self.load(kind).value).clip(min=0)
            total += (np.minimum(room, self.queue.value) * self.line.boards[kind]).sum()
        return float(total)


def _with_trip_before(line: Line, service: Service) -> Service:
    return Service(
        np.r_[WHOLE, service.kind],
        np.r_[-1, service.size],
        np.vstack([line.start_s + line.arrive_s, service.arrive_s]),
        np.vstack([line.start_s + line.leave_s, service.leave_s]),
    )
