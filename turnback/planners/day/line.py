"""A line and its service, in the arrays that the compiled search works on.

Trains on a line run parallel in the time-distance diagram, so one number times a trip: its slot, the step of the day
at which it would have left the terminal. Turning points are numbered from 0 in each direction's own running order,
and section n lies between points n and n + 1. Arrays are indexed by direction first.
"""

from typing import NamedTuple

import numpy as np

from turnback.arrays import Floats, Floats2, Floats3, Ints, Ints2, Ints3
from turnback.compiled import part
from turnback.model import Instance
from turnback.model.network import LINE_SEGMENT
from turnback.planners.corridor import Corridor

DEPOT = -1


class Line(NamedTuple):
    sections: int
    slots: int
    step_s: int
    origin_s: int
    """The time of slot 0."""
    leave_s: Ints2
    """From a trip's slot to its departure from each turning point."""
    arrive_s: Ints2
    km: Floats2
    """From the terminal to each turning point."""
    tracks: Ints
    """At each turning point, in the first direction's order, or DEPOT."""
    trains: int
    turn_s: int
    min_gap: int
    """In slots, as are the next six. The last four are by section."""
    max_gap: int
    max_gap_early_and_late: int
    core_opens: Ints2
    core_closes: Ints2
    first_train: Ints2
    last_train: Ints2
    last_connection: Ints3
    """By class: the slot of the last passengers who change onto this line. It follows the other lines' trips."""
    connection_cost: float
    """For each slot by which they miss their last train."""
    comfortable_places: float
    places: float
    crowded_cost: float
    """For a passenger and a second. All costs are in seconds of one passenger's waiting."""
    left_behind_cost: float
    column: Ints2
    """Where each class starts in a row of `arrived`, by the sections in which it boards and alights."""
    arrived: Floats3
    """By direction, slot and column: a class's passengers so far, then those among them aboard in each section."""


class Service(NamedTuple):
    """Each direction's trips in order of slot, between two whole trips that mark the ends of the day and do not run."""

    trips: Ints2
    size: Ints
    stock: Ints
    """The trains that start the day at each turning point."""

    def table(self, direction: int) -> tuple[Ints, Ints, Ints]:
        """The slots and the first and last turning points of the trips that run."""
        trips = self.trips[direction, 1 : self.size[direction] - 1]
        return trips >> 16, trips >> 8 & 255, trips & 255

    def copy(self) -> "Service":
        return Service(*(array.copy() for array in self))


@part
def make_trip(slot: int, first: int, last: int) -> int:
    """A trip is one integer that sorts by slot."""
    return slot << 16 | first << 8 | last


@part
def unpack(trip: int) -> tuple[int, int, int]:
    """A trip's slot, and its first and last turning points."""
    return trip >> 16, trip >> 8 & 255, trip & 255


@part
def place_of(line: Line, direction: int, point: int) -> int:
    """A turning point's number in the first direction."""
    return line.sections - point if direction else point


def describe_line(corridor: Corridor, instance: Instance, step_s: int) -> Line:
    """The line without its passengers."""
    limits, own = instance.rules.limits, instance.rules.lines[corridor.paths[0]["line_id"].iloc[0]]
    paths = [path.merge(instance.rules.service_hours, on=LINE_SEGMENT) for path in corridor.paths]
    cuts = [corridor.cuts(direction) for direction in (0, 1)]

    def at_points(values: list[Floats]) -> Floats:
        return np.array([values[direction][cuts[direction]] for direction in (0, 1)])

    def by_section(extreme: np.ufunc, column: str | int) -> Ints:
        """The earliest or latest time at the terminal that matches a time on one of a section's segments."""
        times = [(path[column] if isinstance(column, str) else column) - path["leave_s"] for path in paths]
        return np.array([extreme.reduceat(times[way].to_numpy(), cuts[way][:-1]) for way in (0, 1)])

    first_s, last_s = by_section(np.minimum, "first_s"), by_section(np.maximum, "last_s")
    arrive_s = at_points([np.r_[0, path["arrive_s"]] for path in paths]).astype(np.int64)
    # Room for trains to come from the depot before the first departure, and to go back after the last.
    margin_s = int(2 * (arrive_s.max() + limits.min_turn_s) + own.max_headway_s + 2 * step_s)
    origin_s = int(first_s.min() - 2 * margin_s) // step_s * step_s
    opens_s, closes_s = limits.core_hours_s
    sections = len(corridor.turning_points) - 1
    return Line(
        sections=sections,
        slots=int(last_s.max() + 2 * margin_s - origin_s) // step_s + 1,
        step_s=step_s,
        origin_s=origin_s,
        leave_s=at_points([np.r_[path["leave_s"], path["arrive_s"].iloc[-1]] for path in paths]).astype(np.int64),
        arrive_s=arrive_s,
        km=at_points([np.r_[0, path["length_km"].cumsum()] for path in paths]),
        tracks=np.array([own.turnbacks.get(point, DEPOT) for point in corridor.turning_points], dtype=np.int64),
        trains=own.trains,
        turn_s=limits.min_turn_s,
        min_gap=-(-limits.min_headway_s // step_s),
        max_gap=own.max_headway_s // step_s,
        max_gap_early_and_late=own.max_headway_early_and_late_s // step_s,
        core_opens=(by_section(np.minimum, opens_s) - origin_s) // step_s,
        core_closes=-((origin_s - by_section(np.maximum, closes_s)) // step_s),
        first_train=(first_s - origin_s) // step_s,
        last_train=-((origin_s - last_s) // step_s),
        last_connection=np.zeros((2, sections, sections), dtype=np.int64),
        connection_cost=0.0,
        comfortable_places=float(limits.comfortable_places),
        places=float(limits.places),
        crowded_cost=float(instance.costs.crowded_minute),
        left_behind_cost=instance.costs.left_behind * 60.0,
        column=np.zeros((0, 0), dtype=np.int64),
        arrived=np.zeros((2, 0, 0)),
    )


def make_service(line: Line, trips: list[list[tuple[int, int, int]]], stock: Ints) -> Service:
    """From each direction's trips, as their slot and their first and last turning points."""
    room = max(line.sections * (line.slots // line.min_gap + 1), *map(len, trips)) + 4
    service = Service(np.zeros((2, room), dtype=np.int64), np.zeros(2, dtype=np.int64), stock.astype(np.int64))
    for direction, own in enumerate(trips):
        inside = [(min(max(slot, 1), line.slots - 2), first, last) for slot, first, last in own]
        marked = [(0, 0, line.sections), *sorted(inside), (line.slots - 1, 0, line.sections)]
        service.trips[direction, : len(marked)] = [make_trip(*trip) for trip in marked]
        service.size[direction] = len(marked)
    return service
