"""The objective, compiled. Everyone boards who can, as in flows.py."""

from typing import NamedTuple

import numpy as np

from turnback.planners.network.fast.tables import KIND, SIZE, SLOT, Lines, Links, State
from turnback.planners.network.problem import SHORT, WHOLE
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.compiled import inlined_helper, kernel_helper

SAME = 1e-6
"""A change of fewer passengers is not passed on to other lines."""


class Scratch(NamedTuple):
    extra: Floats
    """By station: the queue, less all who have come from outside."""
    boarded: Floats
    next_trip: Ints
    """By link: the first trip of its source whose passengers have not come."""
    is_stale: Flags
    is_touched: Flags


def make_scratch(lines: Lines, links: Links) -> Scratch:
    by_station, by_line = np.zeros((2, lines.stations.max())), np.zeros((2, len(lines.stations)), dtype=bool)
    return Scratch(by_station[0], by_station[1], np.zeros_like(links.source), by_line[0], by_line[1])


@kernel_helper
def keeps_rules(lines: Lines, state: State, line: int) -> bool:
    trips, count = state.trips[line], state.length[line]
    early, whole_slot = 0, lines.start[line]
    while early < count - 1 and trips[early, KIND] == SHORT:
        early += 1
    # The model keeps its first places for early short-turns, however few run.
    places = count - early + lines.early_trips[line] if early else count
    if early > lines.early_trips[line] or places > lines.max_trips[line] or trips[0, SLOT] < 0:
        return False
    if trips[early, SLOT] != whole_slot or trips[count - 1, SLOT] != lines.end[line] or trips[count - 1, KIND] == SHORT:
        return False
    for at in range(1, count):
        if not lines.safety_s[line] <= trips[at, SLOT] - trips[at - 1, SLOT] <= lines.longest_s[line]:
            return False
        if trips[at, KIND] == WHOLE:
            if trips[at, SLOT] - whole_slot > lines.longest_s[line]:
                return False
            whole_slot = trips[at, SLOT]
    return True


@kernel_helper
def price_stale_lines(lines: Lines, links: Links, state: State, scratch: Scratch) -> float:
    """What the cost changes by. Passengers only move forwards in time, so the changes die out."""
    change, is_settled = 0.0, False
    while not is_settled:
        is_settled = True
        for line in range(len(state.length)):
            if scratch.is_stale[line]:
                change += price_line(lines, links, state, scratch, line, False)
                is_settled = False
    return change


@kernel_helper
def price_line(lines: Lines, links: Links, state: State, scratch: Scratch, line: int, has_moved: bool) -> float:
    """What the line's cost changes by. The lines whose passengers from it change become stale."""
    trips, count = state.trips[line], state.length[line]
    scratch.is_stale[line], scratch.is_touched[line] = False, True
    for station in range(lines.stations[line]):
        scratch.extra[station] = 0.0
    for link in links.into[line]:
        if link >= 0:
            scratch.next_trip[link] = 0
    cost, whole_slot = 0.0, lines.start[line]
    for at in range(count):
        slot, kind = trips[at, SLOT], trips[at, KIND]
        has_run = at == 0 and lines.is_continued[line]
        _change_lines(links, state, scratch, line, slot, has_run)
        if has_run:
            continue
        price = lines.refused_by_last if at == count - 1 else lines.refused
        cost += _run_trip(lines, scratch, line, slot, kind, trips[at, SIZE], price)
        _hand_over(lines, links, state, scratch, line, at, has_moved)
        cost += lines.waiting_costs[line, SHORT] * lines.waiting_s2[line, slot - trips[max(at - 1, 0), SLOT]]
        if kind == WHOLE:
            cost += lines.waiting_costs[line, WHOLE] * lines.waiting_s2[line, slot - whole_slot]
            whole_slot = slot
    change, state.cost[line] = cost - state.cost[line], cost
    return float(change)


@inlined_helper
def _change_lines(links: Links, state: State, scratch: Scratch, line: int, slot: int, has_run: bool) -> None:
    """Those who have changed onto the line by a slot join its queues, unless that trip has run and taken them."""
    for link in links.into[line]:
        if link < 0:
            break
        source, at, passengers = links.source[link], scratch.next_trip[link], 0.0
        while at < state.length[source] and state.trips[source, at, SLOT] + links.later_s[link] <= slot:
            passengers += state.changing[link, at]
            at += 1
        scratch.next_trip[link] = at
        scratch.extra[links.target_station[link]] += 0.0 if has_run else passengers


@inlined_helper
def _run_trip(lines: Lines, scratch: Scratch, line: int, slot: int, kind: int, size: int, refused: float) -> float:
    first, last = (0, lines.stations[line] - 1) if kind == WHOLE else (lines.zone[line, 0], lines.zone[line, 1])
    boarded, extra, cost = scratch.boarded, scratch.extra, lines.trip_costs[line, kind, size]
    for station in range(first, last):
        room = lines.sizes[size]
        for earlier in range(first, station):
            room -= boarded[earlier] * lines.aboard[2 * line + kind, station, earlier]
        queue = lines.arrived[line, slot, station] + extra[station]
        boarded[station] = min(queue, room)
        left = queue - boarded[station]
        extra[station] -= queue - lines.persistence * left
        cost += refused * left - lines.rewards[line, kind, station] * boarded[station]
        if kind == SHORT:
            extra[last] += boarded[station] * lines.onward[line, station]
    return float(cost)


@inlined_helper
def _hand_over(lines: Lines, links: Links, state: State, scratch: Scratch, line: int, at: int, has_moved: bool) -> None:
    is_whole = state.trips[line, at, KIND] == WHOLE
    for link in links.out_of[line]:
        if link < 0:
            break
        station, passengers = links.source_station[link], 0.0
        if is_whole or station <= lines.zone[line, 1]:
            for earlier in range(0 if is_whole else lines.zone[line, 0], station):
                passengers += scratch.boarded[earlier] * links.shares[link, earlier]
        if has_moved or abs(passengers - state.changing[link, at]) > SAME:
            scratch.is_stale[links.target[link]] = True
        state.changing[link, at] = passengers
