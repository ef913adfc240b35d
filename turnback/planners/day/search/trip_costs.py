"""Prices each trip: the time that it saves its passengers, its other costs, and how far it breaks the headway rules."""

from typing import NamedTuple

import numpy as np

from turnback.planners.day.passengers.crowding import CrowdingTables, crowding_cost_s
from turnback.planners.day.passengers.delays import SlackPrice
from turnback.planners.day.passengers.groups import PARTS_PER_PASSENGER
from turnback.planners.day.passengers.last_connections import steps_short_of_last_connections
from turnback.planners.day.passengers.queues import QueueTables
from turnback.planners.day.problem import PatternPair
from turnback.planners.day.rules.headways import AFTER_LAST_TRIP, BETWEEN_TRIPS, HeadwayTables, pass_subsections
from turnback.planners.day.rules.repeats import RepeatTables
from turnback.planners.day.trips.existing_plans import TripsInForce, change_cost_s
from turnback.planners.day.trips.pair_timetable import PairTimes, hold_of, is_full_length, unpack_trip
from turnback.support.arrays import Floats2D, Int32s, Ints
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
    repeats: RepeatTables
    in_force: TripsInForce
    slack: SlackPrice
    missed_connection_cost_s: float
    """The cost of each step by which a last trip leaves too early for a last connection."""
    taken: Int32s
    """Working space, by queue: the running total of its passengers at the pattern's previous trip that served it."""
    boarded: Int32s
    """Working space, by queue: the passengers who board the trip that is being priced."""
    previous_steps: Ints
    """Working space, by subsection: the step of the pattern's previous trip over it."""


def make_pricing(
    pair: PatternPair, missed_connection_cost_s: float, conflict_weight: float, margin_steps: int
) -> TripPricing:
    """Returns the pricing of a pair by its current tables. HeadwayTables explains the last two arguments."""
    return TripPricing(
        times=pair.times,
        queues=pair.queue_tables,
        crowding=pair.crowding,
        headways=pair.headways.tables._replace(conflict_weight=conflict_weight, margin_steps=margin_steps),
        repeats=pair.repeats,
        in_force=pair.in_force,
        slack=pair.slack,
        missed_connection_cost_s=missed_connection_cost_s,
        taken=np.zeros(pair.queue_tables.width, dtype=np.int32),
        boarded=np.zeros(pair.queue_tables.width, dtype=np.int32),
        previous_steps=np.zeros(pair.headways.tables.section_of_subsection.shape[1], dtype=np.int64),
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
        trip = trips[index]
        step, first, last = unpack_trip(trip)
        is_marker = step == times.steps - 1
        boarded, saving = _board_passengers(pricing, direction, trip)
        gap_kind = AFTER_LAST_TRIP if is_marker else BETWEEN_TRIPS
        fault_steps = pass_subsections(headways, previous_steps, direction, trip, gap_kind)
        if index < start:
            continue
        prices[index, FAULT] = times.step_s * fault_steps
        if is_marker:
            steps_short = steps_short_of_last_connections(pricing.queues, direction, trips, index)
            prices[index, SAVING] = 0
            prices[index, COST] = pricing.missed_connection_cost_s * steps_short
            continue
        prices[index, SAVING] = saving / PARTS_PER_PASSENGER
        prices[index, COST] = change_cost_s(pricing.in_force, direction, trip) if pricing.in_force.changed_cost_s else 0
        if boarded > UNCROWDED_SHARE * PARTS_PER_PASSENGER * pricing.crowding.comfortable_capacity:
            prices[index, COST] += crowding_cost_s(pricing.crowding, pricing.boarded, direction, step, first, last)


@inlined_helper
def _board_passengers(pricing: TripPricing, direction: int, trip: int) -> tuple[int, int]:
    """Boards everyone in the queues that a packed trip serves. Returns their number and the seconds that they save.

    Both are multiplied by PARTS_PER_PASSENGER.
    """
    queues, boarded = pricing.queues, pricing.boarded
    step, first, last = unpack_trip(trip)
    held_step, width = step + hold_of(trip), len(boarded)
    boards_later = queues.first_after_hold[direction] if held_step > step else width
    total_boarded, total_saving = _board_queues(pricing, direction, step, first, last, 0, boards_later)
    if held_step > step:
        more_boarded, more_saving = _board_queues(pricing, direction, held_step, first, last, boards_later, width)
        total_boarded += more_boarded
        total_saving += more_saving
        finish_s, held_finish_s = queues.finish_s[direction, step], queues.finish_s[direction, held_step]
        for queue in range(queues.first_through_hold[direction], boards_later):
            total_saving -= boarded[queue] * (held_finish_s[queue] - finish_s[queue])
    return total_boarded, total_saving


@inlined_helper
def _board_queues(
    pricing: TripPricing, direction: int, step: int, first: int, last: int, start: int, stop: int
) -> tuple[int, int]:
    """Does the work of `_board_passengers` for the queues from `start` up to `stop`, which all board at one step.

    The loops have no branches and keep to 32 bits, so that the processor works on many queues at once.
    """
    queues, taken, boarded = pricing.queues, pricing.taken[start:stop], pricing.boarded[start:stop]
    arrived = queues.arrived[direction, step, start:stop]
    taken_by_others = queues.taken_by_others[direction, step, start:stop]
    saving_s = queues.saving_s[direction, step, start:stop]
    board_section = queues.board_section[direction, start:stop]
    alight_section = queues.alight_section[direction, start:stop]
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
