"""What each trip gains its passengers, what else it costs, and by how much it breaks the rules of the timetable."""

from typing import NamedTuple

import numpy as np

from turnback.planners.day.line import Line, is_whole, unpack
from turnback.planners.day.tables import IS_FIRST, IS_LAST, UNIT, Crowds, Gates, Riders
from turnback.support.arrays import Floats2D, Int32s, Ints
from turnback.support.compiled import inlined_helper, kernel_helper

GAIN, COST, FAULT = range(3)
LAST_TRAIN = 4
"""A last train is easy to drop and hard to put back, so its fault weighs more."""
UNCROWDED = 0.65
"""A trip that boards less than this share of its comfortable places is not followed by section."""


class Pricing(NamedTuple):
    line: Line
    riders: Riders
    crowds: Crowds
    gates: Gates
    taken: Int32s
    boarded: Int32s
    """Scratch space by column: those whom the way's earlier trips have taken, and those who board this one."""
    previous: Ints
    """Scratch space: the slot of each section's last trip."""


@kernel_helper
def price_trips(pricing: Pricing, direction: int, trips: Ints, start: int, stop: int, prices: Floats2D) -> None:
    """Fills `prices` for the trips from `start` up to `stop`. A whole trip leaves nobody, so it begins at one."""
    line, gates, since = pricing.line, pricing.gates, start - 1
    while not is_whole(line, trips[since]):
        since -= 1
    for at in range(since, stop):
        slot, first, last = unpack(trips[at])
        boarded, gain = _board(pricing, direction, slot, first, last)
        if at >= start and slot == line.slots - 1:
            prices[at, GAIN] = 0
            prices[at, COST] = _missed_connections(pricing.riders, direction, trips, at)
            prices[at, FAULT] = line.step_s * _gaps_too_long(pricing, direction, slot, first, last, IS_LAST)
        elif at >= start:
            prices[at, GAIN] = gain / UNIT
            prices[at, COST] = 0
            if gates.change_cost and not gates.familiar[direction, slot, first] >> last & 1:
                prices[at, COST] += gates.change_cost
            if boarded > UNCROWDED * UNIT * pricing.crowds.comfortable_places:
                prices[at, COST] += _crowding(pricing, direction, slot, first, last)
            fault = _too_close(pricing, direction, slot, first, last)
            prices[at, FAULT] = line.step_s * (fault + _gaps_too_long(pricing, direction, slot, first, last, 0))
        for section in range(first, last):
            pricing.previous[section] = slot


@inlined_helper
def _board(pricing: Pricing, direction: int, slot: int, first: int, last: int) -> tuple[int, int]:
    """Without branches, so that it runs on many columns at once."""
    riders, taken, total, gain = pricing.riders, pricing.taken, 0, 0
    arrived, gone, gain_s = (
        riders.arrived[direction, slot],
        riders.gone[direction, slot],
        riders.gain_s[direction, slot],
    )
    firsts, lasts, boarded = riders.first[direction], riders.last[direction], pricing.boarded
    for column in range(len(taken)):
        is_served = (np.int32(first) <= firsts[column]) & (lasts[column] < np.int32(last))
        before, so_far = taken[column], arrived[column]
        waiting = np.int32(so_far - max(before, gone[column]))
        boarded[column] = waiting if is_served else np.int32(0)
        taken[column] = so_far if is_served else before
    for column in range(len(taken)):
        total += boarded[column]
        gain += boarded[column] * gain_s[column]
    return total, gain


@inlined_helper
def _crowding(pricing: Pricing, direction: int, slot: int, first: int, last: int) -> float:
    crowds, boarded, cost = pricing.crowds, pricing.boarded, 0.0
    hour = slot // crowds.hour_slots
    for section in range(first, last):
        aboard, parts = crowds.aboard[direction, hour, section], 0
        for column in range(len(boarded)):
            parts += boarded[column] * aboard[column]
        load, ride_cost = parts / UNIT**2, crowds.ride_cost[direction, hour, section]
        spread = crowds.spread[direction, hour, section] * crowds.comfortable_places
        if load + spread > crowds.comfortable_places:
            cost += ride_cost * _expected_excess(load - crowds.comfortable_places, spread)
            cost += crowds.left_behind_cost * _expected_excess(load - crowds.places, spread)
    return cost


@kernel_helper
def _expected_excess(mean: float, spread: float) -> float:
    """The mean positive part of a number that is uniform within `spread` of `mean`."""
    return mean if mean >= spread else max(0.0, mean + spread) ** 2 / (4 * spread)


@kernel_helper
def _missed_connections(riders: Riders, direction: int, trips: Ints, end: int) -> float:
    slots = 0
    for column in range(riders.needed.shape[1]):
        at = end - 1
        slot, first, last = unpack(trips[at])
        while riders.first[direction, column] < first or last <= riders.last[direction, column]:
            at -= 1
            slot, first, last = unpack(trips[at])
        slots = max(slots, riders.needed[direction, column] - slot)
    return riders.connection_cost * slots


@inlined_helper
def _too_close(pricing: Pricing, direction: int, slot: int, first: int, last: int) -> float:
    gates, fault = pricing.gates, 0.0
    for section in range(first, last):
        fault += gates.blocked_weight * gates.blocked[direction, slot, section]
        before = pricing.previous[section]
        if before:
            fault += max(0, gates.earliest[direction, before, section] - slot)
    return fault


@inlined_helper
def _gaps_too_long(pricing: Pricing, direction: int, slot: int, first: int, last: int, is_last: int) -> int:
    """The slots since the trip before that no train of the line covers, and those that a last train is too early."""
    gates, fault = pricing.gates, 0
    for gate in range(gates.section.shape[1]):
        section = gates.section[direction, gate]
        if first <= section < last:
            before = pricing.previous[section]
            latest = max(before, gates.latest[direction, before, gate] - gates.leeway) if before else 0
            kind = is_last if before else is_last + IS_FIRST
            if slot > latest:
                fault += gates.uncovered[direction, kind, slot, gate] - gates.uncovered[direction, kind, latest, gate]
            if is_last:
                fault += LAST_TRAIN * max(0, gates.last_train[direction, gate] - before)
    return fault
