"""Prices each trip: the time that it saves its passengers, its other costs, and how far it breaks the headway rules."""

from typing import NamedTuple

import numpy as np

from turnback.planners.day.passengers.crowding import CrowdingTables, crowding_cost_s
from turnback.planners.day.passengers.groups import PARTS_PER_PASSENGER
from turnback.planners.day.passengers.last_connections import steps_short_of_last_connections
from turnback.planners.day.passengers.queues import QueueTables
from turnback.planners.day.problem import PatternPair
from turnback.planners.day.rules.headways import (
    AFTER_LAST_TRIP,
    BETWEEN_TRIPS,
    HeadwayTables,
    steps_too_close,
    steps_unserved,
)
from turnback.planners.day.trips.pair_timetable import PairTimes, is_full_length, unpack_trip
from turnback.support.arrays import Floats2D, Int32s, Ints, Ints3D
from turnback.support.compiled import inlined_helper, kernel_helper

SAVING, COST, FAULT = range(3)
"""The three prices of a trip. They add up to the `saving_s`, `cost_s` and `headway_fault_s` of TimetableTotals."""
UNCROWDED_SHARE = 0.65
"""A trip that boards no more than this share of its comfortable capacity is taken to have no crowding, to save time."""


class TripPricing(NamedTuple):
    """Everything that is needed to price the trips of one pair."""

    times: PairTimes
    queues: QueueTables
    crowding: CrowdingTables
    headways: HeadwayTables
    unchanged_trips: Ints3D
    """The trips that the plan in force has too, as `unchanged_trip_table` gives them."""
    changed_trip_cost_s: float
    missed_connection_cost_s: float
    """The cost of each step by which a last trip leaves too early for a last connection."""
    taken: Int32s
    """Working space, by queue: the running total of its passengers at the pattern's previous trip that served it."""
    boarded: Int32s
    """Working space, by queue: the passengers who board the trip that is being priced."""
    previous_steps: Ints
    """Working space, by section: the step of the pattern's previous trip over it."""


def make_pricing(
    pair: PatternPair, missed_connection_cost_s: float, conflict_weight: float, margin_steps: int
) -> TripPricing:
    """Returns the pricing of a pair by its current tables. HeadwayTables explains the last two arguments."""
    return TripPricing(
        times=pair.times,
        queues=pair.queue_tables,
        crowding=pair.crowding,
        headways=pair.headways.tables._replace(conflict_weight=conflict_weight, margin_steps=margin_steps),
        unchanged_trips=pair.unchanged_trips,
        changed_trip_cost_s=pair.changed_trip_cost_s,
        missed_connection_cost_s=missed_connection_cost_s,
        taken=np.zeros(pair.queue_tables.width, dtype=np.int32),
        boarded=np.zeros(pair.queue_tables.width, dtype=np.int32),
        previous_steps=np.zeros(pair.times.sections + 1, dtype=np.int64),
    )


@kernel_helper
def price_trips(pricing: TripPricing, direction: int, trips: Ints, start: int, stop: int, prices: Floats2D) -> None:
    """Fills `prices`, by trip and SAVING, COST or FAULT, for the trips from index `start` up to `stop`.

    A trip's prices depend on the trips before it only as far back as the last full-length trip, which empties every
    queue. The dummy trip that ends the day's list bears the prices of the last train and the last connections.
    """
    times, headways, previous_steps = pricing.times, pricing.headways, pricing.previous_steps
    full_length = start - 1
    while not is_full_length(times, trips[full_length]):
        full_length -= 1
    for index in range(full_length, stop):
        step, first, last = unpack_trip(trips[index])
        boarded, saving = _board_passengers(pricing, direction, step, first, last)
        if index >= start and step == times.steps - 1:
            steps_short = steps_short_of_last_connections(pricing.queues, direction, trips, index)
            unserved = steps_unserved(headways, previous_steps, direction, step, first, last, AFTER_LAST_TRIP)
            prices[index, SAVING] = 0
            prices[index, COST] = pricing.missed_connection_cost_s * steps_short
            prices[index, FAULT] = times.step_s * unserved
        elif index >= start:
            prices[index, SAVING] = saving / PARTS_PER_PASSENGER
            prices[index, COST] = 0
            if pricing.changed_trip_cost_s and not pricing.unchanged_trips[direction, step, first] >> last & 1:
                prices[index, COST] += pricing.changed_trip_cost_s
            if boarded > UNCROWDED_SHARE * PARTS_PER_PASSENGER * pricing.crowding.comfortable_capacity:
                prices[index, COST] += crowding_cost_s(pricing.crowding, pricing.boarded, direction, step, first, last)
            too_close = steps_too_close(headways, previous_steps, direction, step, first, last)
            unserved = steps_unserved(headways, previous_steps, direction, step, first, last, BETWEEN_TRIPS)
            prices[index, FAULT] = times.step_s * (too_close + unserved)
        for section in range(first, last):
            previous_steps[section] = step


@inlined_helper
def _board_passengers(pricing: TripPricing, direction: int, step: int, first: int, last: int) -> tuple[int, int]:
    """Boards everyone in the queues that a trip serves. Returns their number and the seconds that they save.

    Both are multiplied by PARTS_PER_PASSENGER.
    The loops have no branches and keep to 32 bits, so that the processor works on many queues at once.
    """
    queues, taken, boarded = pricing.queues, pricing.taken, pricing.boarded
    arrived = queues.arrived[direction, step]
    taken_by_others = queues.taken_by_others[direction, step]
    saving_s = queues.saving_s[direction, step]
    board_section, alight_section = queues.board_section[direction], queues.alight_section[direction]
    for queue in range(len(taken)):
        is_served = (np.int32(first) <= board_section[queue]) & (alight_section[queue] < np.int32(last))
        taken_before, so_far = taken[queue], arrived[queue]
        waiting = np.int32(so_far - max(taken_before, taken_by_others[queue]))
        boarded[queue] = waiting if is_served else np.int32(0)
        taken[queue] = so_far if is_served else taken_before
    total_boarded, total_saving = 0, 0
    for queue in range(len(taken)):
        total_boarded += boarded[queue]
        total_saving += boarded[queue] * saving_s[queue]
    return total_boarded, total_saving
