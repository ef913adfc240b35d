"""Compiled: what the trains of other ways mean to the passengers of one.

They are rivals that serve the same legs, feeders that bring passengers in bulks, and onward trains to wait for.
"""

from typing import NamedTuple

from turnback.planners.day.board import NO_CALL
from turnback.planners.day.line import Service, unpack
from turnback.planners.day.tables import UNIT, Riders
from turnback.simulate.simulation import STRANDED_WAIT_S
from turnback.support.arrays import Floats, Int32s, Int32s2D, Ints, Ints2D
from turnback.support.compiled import kernel, kernel_helper

NONE = -1
BLOCK = 256
"""The slots that are filled at a time, so that they stay in the processor's cache from column to column."""


class Classes(NamedTuple):
    origin_s: int
    step_s: int
    even: Int32s2D
    servers: Ints2D
    """Each as a way, and the board's rows where the class boards and alights."""
    first_server: Ints
    feeders: Ints
    """The classes that change into a class."""
    fed_share: Floats
    first_feeder: Ints
    onward: Ints
    """A class whose trains this one changes to, or NONE."""
    walk_s: Ints


class Trains(NamedTuple):
    """By class: the trains that serve it, in order of departure."""

    leave_s: Int32s2D
    arrive_s: Int32s2D
    way: Int32s2D
    found: Ints
    needed_s: Ints
    """When its last connecting passengers are ready."""


class View(NamedTuple):
    """One way, and its columns."""

    way: int
    direction: int
    leave_s: Int32s2D
    arrive_s: Int32s2D
    columns: Ints2D
    """Each as a class, and the segments on which it boards and alights."""
    weight: Floats
    """One over the planned ways that serve a column."""


@kernel
def list_trains(classes: Classes, trains: Trains, leave_s: Int32s2D, arrive_s: Int32s2D, trips: Ints) -> None:
    """From the board."""
    for own in range(len(trains.found)):
        found = 0
        for server in range(classes.first_server[own], classes.first_server[own + 1]):
            way, board, alight = classes.servers[server, 0], classes.servers[server, 1], classes.servers[server, 2]
            for trip in range(trips[way]):
                if leave_s[board, trip] != NO_CALL and arrive_s[alight, trip] != NO_CALL:
                    _insert(trains, own, found, leave_s[board, trip], arrive_s[alight, trip], way)
                    found += 1
        trains.found[own] = found


@kernel_helper
def _insert(trains: Trains, own: int, at: int, leave_s: int, arrive_s: int, way: int) -> None:
    while at and trains.leave_s[own, at - 1] > leave_s:
        for table in (trains.leave_s, trains.arrive_s, trains.way):
            table[own, at] = table[own, at - 1]
        at -= 1
    trains.leave_s[own, at], trains.arrive_s[own, at], trains.way[own, at] = leave_s, arrive_s, way


@kernel
def tabulate(classes: Classes, trains: Trains, view: View, riders: Riders, afresh: bool) -> None:
    """Fills a way's columns: all of them, or those that depend on other ways."""
    for column in range(len(view.columns)):
        own, leave_s = view.columns[column, 0], view.leave_s[view.columns[column, 1]]
        if classes.first_feeder[own] < classes.first_feeder[own + 1]:
            _arrive_by_train(classes, trains, own, leave_s, riders.arrived[view.direction], column)
        elif afresh:
            for slot in range(len(leave_s)):
                riders.arrived[view.direction, slot, column] = _so_far(classes, own, leave_s[slot])
        found = trains.found[own]
        runs_last = found == 0 or trains.way[own, found - 1] == view.way
        riders.needed[view.direction, column] = runs_last * first_from(leave_s, len(leave_s) - 2, trains.needed_s[own])
    for start in range(0, view.leave_s.shape[1], BLOCK):
        for column in range(len(view.columns)):
            own = view.columns[column, 0]
            if afresh or classes.onward[own] != NONE or classes.first_server[own + 1] - classes.first_server[own] > 1:
                _weigh_against_rivals(classes, trains, view, riders, column, start)


@kernel_helper
def _so_far(classes: Classes, own: int, time_s: int) -> int:
    return int(classes.even[own, max(0, time_s - classes.origin_s) // classes.step_s])


@kernel_helper
def _arrive_by_train(classes: Classes, trains: Trains, own: int, leave_s: Int32s, table: Int32s2D, column: int) -> None:
    slots = len(leave_s)
    for slot in range(slots):
        table[slot, column] = 0
    for link in range(classes.first_feeder[own], classes.first_feeder[own + 1]):
        feeder, before = classes.feeders[link], 0
        for train in range(trains.found[feeder]):
            so_far = int(classes.fed_share[link] * _so_far(classes, feeder, trains.leave_s[feeder, train]))
            slot = first_from(leave_s, slots - 1, trains.arrive_s[feeder, train] + classes.walk_s[feeder])
            table[slot, column] += so_far - before
            before = so_far
    for slot in range(1, slots):
        table[slot, column] += table[slot - 1, column]


@kernel_helper
def _weigh_against_rivals(
    classes: Classes, trains: Trains, view: View, riders: Riders, column: int, start: int
) -> None:
    own, direction = view.columns[column, 0], view.direction
    leave_s, arrive_s = view.leave_s[view.columns[column, 1]], view.arrive_s[view.columns[column, 2]]
    passed = first_from(trains.leave_s[own], trains.found[own], leave_s[start - 1] + 1) if start else 0
    gone = riders.gone[direction, start - 1, column] if start else 0
    rival, done_s = _next_rival(trains, own, view.way, passed), NO_CALL
    rival_done_s = _done_by_train(classes, trains, own, rival)
    for slot in range(start, min(start + BLOCK, len(leave_s))):
        while rival < trains.found[own] and trains.leave_s[own, rival] <= leave_s[slot]:
            rival, gone = _next_rival(trains, own, view.way, rival + 1), riders.arrived[direction, slot, column]
            rival_done_s = _done_by_train(classes, trains, own, rival)
        if arrive_s[slot] > done_s:
            done_s = _done_s(classes, trains, own, arrive_s[slot])
        riders.gone[direction, slot, column], riders.gain_s[direction, slot, column] = gone, rival_done_s - done_s


@kernel_helper
def _next_rival(trains: Trains, own: int, way: int, train: int) -> int:
    while train < trains.found[own] and trains.way[own, train] == way:
        train += 1
    return train


@kernel_helper
def _done_by_train(classes: Classes, trains: Trains, own: int, train: int) -> int:
    return _done_s(classes, trains, own, trains.arrive_s[own, train]) if train < trains.found[own] else _never(classes)


@kernel_helper
def _done_s(classes: Classes, trains: Trains, own: int, arrive_s: int) -> int:
    """The latest arrival that is as good as this one, since it meets the same onward train."""
    onward, walk_s = classes.onward[own], classes.walk_s[own]
    if onward == NONE:
        return int(arrive_s)
    train = first_from(trains.leave_s[onward], trains.found[onward], arrive_s + walk_s)
    return int(trains.leave_s[onward, train] - walk_s) if train < trains.found[onward] else _never(classes)


@kernel_helper
def _never(classes: Classes) -> int:
    return int(classes.origin_s + classes.even.shape[1] * classes.step_s + STRANDED_WAIT_S)


@kernel_helper
def first_from(times: Int32s, count: int, time: int) -> int:
    """Among the first of some sorted times: where this one would go."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if times[middle] < time else (low, middle)
    return low


@kernel
def waiting_s(view: View, riders: Riders, service: Service, step_s: int) -> float:
    """The way's share of its passengers' waiting. It is for the log, and to tell two timetables apart."""
    direction, total = view.direction, 0.0
    arrived, gone = riders.arrived[direction], riders.gone[direction]
    for column in range(len(view.columns)):
        at, taken, queued = 1, 0, 0
        for slot in range(1, len(arrived) - 1):
            while unpack(service.trips[direction, at])[0] == slot:
                _, first, last = unpack(service.trips[direction, at])
                if first <= riders.first[direction, column] and riders.last[direction, column] < last:
                    taken = arrived[slot, column]
                at += 1
            taken = max(taken, gone[slot, column])
            queued += arrived[slot, column] - taken
        total += view.weight[column] * (queued * step_s + (arrived[-1, column] - taken) * STRANDED_WAIT_S)
    return total / UNIT
