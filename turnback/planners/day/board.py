"""Every way's present trips, at their real times. This is all that one circuit knows of the others."""

from collections import defaultdict

import numpy as np

from turnback.model.schemas import SEGMENT
from turnback.planners.day.ways import Layout, Way
from turnback.support.arrays import Int32s, Ints

NO_CALL = -(2**30)


class Board:
    """A row is a segment of a way, and a column one of its trips."""

    def __init__(self, layout: Layout, room: int) -> None:
        self.first_row = np.cumsum([0, *(len(way.segments) for way in layout.ways)])
        self.room = max([room, *(way.leave_s.shape[1] for way in layout.ways if way.is_fixed)])
        self.leave_s, self.arrive_s = np.zeros((2, self.first_row[-1], self.room), dtype=np.int32)
        self.trips = np.zeros(len(layout.ways), dtype=np.int64)
        self.users: dict[tuple[str, str], list[tuple[Way, int]]] = defaultdict(list)
        """By segment: the ways that run over it, with its position on each."""
        for way in layout.ways:
            for position, segment in enumerate(way.segments[SEGMENT].itertuples(False, None)):
                self.users[segment].append((way, position))
            if way.is_fixed:
                slot = np.arange(way.leave_s.shape[1])
                self.post(way, slot, 0 * slot, 0 * slot + 1)

    def post(self, way: Way, slot: Ints, first: Ints, last: Ints) -> None:
        segment = np.arange(len(way.leave_s))[:, None]
        runs = (way.cuts[first] <= segment) & (segment < way.cuts[last])
        rows = slice(*self.first_row[way.number : way.number + 2])
        self.leave_s[rows, : len(slot)] = np.where(runs, way.leave_s[:, slot], NO_CALL)
        self.arrive_s[rows, : len(slot)] = np.where(runs, way.arrive_s[:, slot], NO_CALL)
        self.trips[way.number] = len(slot)

    def trains(self, users: list[tuple[Way, int]]) -> tuple[Int32s, Int32s]:
        """When the trains of some of a segment's users leave on it, and arrive."""
        cells = [(self.first_row[way.number] + position, slice(self.trips[way.number])) for way, position in users]
        leave_s, arrive_s = (
            np.concatenate([times[0, :0], *(times[cell] for cell in cells)]) for times in (self.leave_s, self.arrive_s)
        )
        return leave_s[leave_s != NO_CALL], arrive_s[leave_s != NO_CALL]
