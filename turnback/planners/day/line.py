"""A circuit and its service, in the arrays that the compiled search works on.

Turning points are numbered from 0 in each direction's own running order, and section n lies between points n and
n + 1. Arrays are indexed by direction first, and then by slot, so that what one trip needs lies together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turnback.model import Limits
from turnback.planners.day.ways import Clock, Way
from turnback.support.arrays import Floats2D, Int32s3D, Ints, Ints2D
from turnback.support.compiled import inlined_helper, kernel_helper

Trips = list[tuple[int, int, int]]
"""Each as its slot, and its first and last turning points."""


class Line(NamedTuple):
    ways: int
    sections: int
    slots: int
    step_s: int
    turn_s: int
    min_gap: int
    """The usual shortest headway, in slots."""
    leave_s: Int32s3D
    arrive_s: Int32s3D
    """At each turning point."""
    km: Floats2D
    """From the start to each turning point."""
    place: Ints2D
    """Each turning point's number in its fleet's yard."""


class Service(NamedTuple):
    """Each direction's trips in order of slot, between two whole trips that mark the ends of the day and do not run."""

    trips: Ints2D
    size: Ints
    touched: Ints2D
    """The range of trips that a move has written to."""
    stock: Ints
    """The trains that start the day at each place of the yard. The circuits of a fleet share this array."""

    def table(self, direction: int) -> tuple[Ints, Ints, Ints]:
        """The slots and the first and last turning points of the trips that run."""
        trips = self.trips[direction, 1 : self.size[direction] - 1]
        return trips >> 16, trips >> 8 & 255, trips & 255

    def listed(self) -> list[Trips]:
        return [list(zip(*(column.tolist() for column in self.table(way)), strict=True)) for way in (0, 1)]


@kernel_helper
def make_trip(slot: int, first: int, last: int) -> int:
    """A trip is one integer that sorts by slot."""
    return slot << 16 | first << 8 | last


@kernel_helper
def unpack(trip: int) -> tuple[int, int, int]:
    """A trip's slot, and its first and last turning points."""
    return trip >> 16, trip >> 8 & 255, trip & 255


@inlined_helper
def is_whole(line: Line, trip: int) -> bool:
    return bool(trip & 0xFFFF == line.sections)


@inlined_helper
def trip_km(line: Line, direction: int, trip: int) -> float:
    _, first, last = unpack(trip)
    return float(line.km[direction, last] - line.km[direction, first])


def describe_line(circuit: Sequence[Way], clock: Clock, limits: Limits, places: list[list[int]]) -> Line:
    """A circuit of one way has it as both directions, and trips in the first alone."""
    ways = circuit[0], circuit[-1]
    leave_s = [np.vstack([way.leave_s, way.arrive_s[-1]])[way.cuts].T for way in ways]
    arrive_s = [np.vstack([way.leave_s[0], way.arrive_s])[way.cuts].T for way in ways]
    return Line(
        ways=len(circuit),
        sections=len(circuit[0].cuts) - 1,
        slots=clock.slots,
        step_s=clock.step_s,
        turn_s=limits.min_turn_s,
        min_gap=-(-limits.min_headway_s // clock.step_s),
        leave_s=np.ascontiguousarray(leave_s),
        arrive_s=np.ascontiguousarray(arrive_s),
        km=np.array([way.km for way in ways]),
        place=np.array([places[0], places[-1]], dtype=np.int64),
    )


def make_service(line: Line, trips: list[Trips], stock: Ints, room: int) -> Service:
    size, touched = np.zeros(2, dtype=np.int64), np.zeros((2, 2), dtype=np.int64)
    service = Service(np.zeros((2, room), dtype=np.int64), size, touched, stock)
    for direction, own in enumerate([*trips, []][:2]):
        inside = [(min(max(slot, 1), line.slots - 2), first, last) for slot, first, last in own[: room - 2]]
        marked = [(0, 0, line.sections), *sorted(inside), (line.slots - 1, 0, line.sections)]
        service.trips[direction, : len(marked)] = [make_trip(*trip) for trip in marked]
        service.size[direction] = len(marked)
    return service
