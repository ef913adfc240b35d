"""The flow model's variables, and sums of them: the trips of each pattern of each way, by period of their slot.

A pattern is a first and a last section.
"""

from collections.abc import Iterable, Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.model.schemas import LINE_SEGMENT
from turnback.planners.day.board import Board
from turnback.planners.day.ways import Layout, Way
from turnback.support.arrays import Floats, Ints

Ride = tuple[Way, int, int]
"""A way, and the first and last of some of its segments."""
Rare = dict[tuple[str, ...], Ints]
"""By line and segment of a rare pattern, such as an express at the peak: when the feed runs it."""


class Patterns:
    def __init__(self, layout: Layout, board: Board, period_s: int, closed: dict[int, Floats], rare_s: Rare) -> None:
        """Of the ways in `closed`, which is by way, slot and section."""
        self.board, (origin_s, step_s, slots) = board, layout.clock
        period = max(min(period_s // step_s, slots // 40), 1)
        self.edges = np.arange(0, slots - 1, period)
        self.edges_s, self.period_s, self.periods = origin_s + self.edges * step_s, period * step_s, len(self.edges) - 1
        self.first, self.last, self.column, count = {}, {}, {}, 0
        self.ways = [layout.ways[number] for number in closed]
        for way in self.ways:
            first, last = self.first[way.number], self.last[way.number] = np.triu_indices(len(way.cuts) - 1)
            shut = closed[way.number][self.edges[:-1] + period // 2] + self._out_of_hours(way, rare_s)
            shut = np.c_[np.zeros(self.periods), shut.cumsum(axis=1)].T
            is_open = shut[last + 1] == shut[first]
            self.column[way.number] = np.where(is_open, count + is_open.cumsum().reshape(is_open.shape) - 1, -1)
            count += int(is_open.sum())
        self.trips = cp.Variable(max(count, 1), nonneg=True)

    def _out_of_hours(self, way: Way, rare_s: Rare) -> Floats:
        """By period and section. Trains may need time to get to their first trip, and home from their last."""
        shut, middle_s = np.zeros((self.periods, len(way.cuts) - 1)), self.edges_s[:-1] + self.period_s / 2
        ride_s, gap_s = way.segments["arrive_s"].max(), way.segments["max_headway_s"].min()
        for at, (*segment, lag_s, first_s, last_s) in enumerate(
            way.segments[[*LINE_SEGMENT, "leave_s", "first_s", "last_s"]].to_numpy()
        ):
            if tuple(segment) in rare_s:
                away_s = np.abs((middle_s + lag_s)[:, None] - rare_s[tuple(segment)]).min(axis=1)
            else:
                away_s = np.maximum(first_s - middle_s - lag_s, middle_s + lag_s - last_s) - 2 * ride_s
            shut[:, way.section_of(at)] += away_s > gap_s + self.period_s / 2
        return shut

    def rows(self, terms: Iterable[tuple[Way, Ints, float, float]], periods: int) -> sparse.coo_array:
        """Each term adds some of a way's patterns, times a weight, so many periods later."""
        rows, columns, weights = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)], [np.zeros(0)]
        for way, patterns, weight, later in terms:
            column, (whole, part) = self.column[way.number][patterns], divmod(later, 1)
            for shift, share in ((int(whole), 1 - part), (int(whole) + 1, part))[: 1 + (part > 0)]:
                row = np.broadcast_to(np.arange(self.periods) + shift, column.shape)
                is_there = (column >= 0) & (row >= 0) & (row < periods)
                rows.append(row[is_there])
                columns.append(column[is_there])
                weights.append(np.full(is_there.sum(), weight * share))
        cells = np.concatenate(rows), np.concatenate(columns)
        return sparse.coo_array((np.concatenate(weights), cells), shape=(periods, self.trips.size))

    def covering(self, way: Way, board: int, alight: int) -> Ints:
        first, last = way.section_of(np.array([board, alight]))
        return np.flatnonzero((self.first[way.number] <= first) & (last <= self.last[way.number]))

    def times_s(self, ride: Ride) -> Ints:
        """The edges of the periods, where a ride starts."""
        return np.asarray(self.edges_s + ride[0].segments["leave_s"].array[ride[1]])

    def serving(self, rides: Sequence[Ride]) -> tuple[sparse.coo_array, Ints]:
        """The planned and the fixed trips that make any of some rides from one station, by the first ride's periods."""
        edges_s = self.times_s(rides[0])
        terms = [
            (ride[0], self.covering(*ride), 1.0, round((self.times_s(ride)[0] - edges_s[0]) / self.period_s))
            for ride in rides
            if ride[0].number in self.column
        ]
        fixed_s = self.board.trains([(way, board) for way, board, _ in rides if way.is_fixed])[0]
        return self.rows(terms, self.periods), np.histogram(fixed_s, edges_s)[0]

    def stacked(self, groups: Iterable[Sequence[Ride]]) -> tuple[sparse.csr_array, Ints]:
        matrices, fixed = zip(*map(self.serving, groups), strict=True)
        return sparse.vstack(matrices, format="csr"), np.concatenate(fixed)

    def by_section(self, way: Way) -> Floats:
        """After the solve: by section and period."""
        values = np.r_[self.trips.value.clip(min=0), 0][self.column[way.number]]
        return np.array([values[self.covering(way, cut, cut)].sum(axis=0) for cut in way.cuts[:-1]])
