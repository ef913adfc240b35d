"""Whether a fleet's trains can work its trips. At each place they leave in the order in which they came."""

from typing import NamedTuple

from turnback.planners.day.line import Line, unpack
from turnback.planners.day.links import first_from
from turnback.support.arrays import Int32s3D, Ints, Ints2D
from turnback.support.compiled import kernel_helper

ARRIVALS, DEPARTURES = 0, 1
DEPOT = -1
UNBALANCED_S = 100_000
"""The fault of a train that a place sends out and never gets back."""


class Yard(NamedTuple):
    """By place: a depot of the fleet, or a turn-back of one of its lines."""

    tracks: Ints
    """Or DEPOT."""
    times: Int32s3D
    """The sorted ARRIVALS and DEPARTURES."""
    counts: Ints2D


@kernel_helper
def circulation_fault_s(yard: Yard, stock: Ints, turn_s: int) -> int:
    """By how long trains come too late for their next trip, or stay after their track is needed."""
    fault_s = 0
    for place in range(len(stock)):
        arrivals, departures = yard.times[place, ARRIVALS], yard.times[place, DEPARTURES]
        arriving, leaving = yard.counts[place, ARRIVALS], yard.counts[place, DEPARTURES]
        fault_s += UNBALANCED_S * abs(arriving - leaving)
        served = departures[stock[place] :]
        for train in range(min(arriving, leaving - stock[place])):
            fault_s += max(0, arrivals[train] + turn_s - served[train])
        if yard.tracks[place] != DEPOT:
            following = arrivals[yard.tracks[place] :]
            for train in range(min(leaving, arriving - yard.tracks[place])):
                fault_s += max(0, departures[train] - following[train])
    return fault_s


@kernel_helper
def exchange(line: Line, yard: Yard, direction: int, old: Ints, new: Ints) -> None:
    """Takes some of a direction's trips out of the yard, and puts others in. Both are in order."""
    out = into = 0
    while out < len(old) or into < len(new):
        if out < len(old) and into < len(new) and old[out] == new[into]:
            out, into = out + 1, into + 1
        elif into == len(new) or (out < len(old) and old[out] < new[into]):
            _book(line, yard, direction, old[out], False)
            out += 1
        else:
            _book(line, yard, direction, new[into], True)
            into += 1


@kernel_helper
def _book(line: Line, yard: Yard, direction: int, trip: int, is_new: bool) -> None:
    slot, first, last = unpack(trip)
    for kind, point, times_s in ((DEPARTURES, first, line.leave_s), (ARRIVALS, last, line.arrive_s)):
        place, time_s = line.place[direction, point], times_s[direction, slot, point]
        at = first_from(yard.times[place, kind], yard.counts[place, kind], time_s)
        later, moved = yard.times[place, kind, at:], yard.counts[place, kind] - at
        if is_new:
            for event in range(moved, 0, -1):
                later[event] = later[event - 1]
            later[0] = time_s
        else:
            for event in range(moved - 1):
                later[event] = later[event + 1]
        yard.counts[place, kind] += 1 if is_new else -1
