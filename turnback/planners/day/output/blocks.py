"""Gives a train to each trip of a finished timetable."""

from dataclasses import replace
from typing import Any

from turnback.model import Plan, Rules
from turnback.planners.common.blocks import Movement, chain_blocks, duties_table, hand_over
from turnback.planners.day.rules.fleet import stabling_of


def with_blocks(plan: Plan, rules: Rules, kept: Plan, in_force: Plan) -> Plan:
    """Returns the plan with a train for every trip. No train has the name of a train of the kept lines.

    A turn-back sends out the train that came first. A depot sends out the train that came last, so that spare trains
    stay in.
    """
    trips: list[Any] = list(plan.ends().fillna({"places": 0}).itertuples())
    layover_ends = [(trip.arrive_s + rules.limits.min_turn_s, False, trip) for trip in trips]
    departures = [(trip.leave_s, True, trip) for trip in trips]
    movements = []
    for _, is_departure, trip in sorted(layover_ends + departures):
        station = trip.from_station if is_departure else trip.to_station
        stabling_and_size = stabling_of(rules, trip.line_id, station), trip.places
        is_depot = station in rules.lines[trip.line_id].depots
        movements.append(Movement(trip.trip_id, stabling_and_size, is_departure, takes_latest=is_depot))
    fleet_of = {trip.trip_id: rules.fleet_of(trip.line_id) for trip in trips}
    blocks = [(fleet_of[block[0]], block) for block in chain_blocks(fleet_of, hand_over(movements))]
    return replace(plan, duties=duties_table(blocks, kept).sort_values("train_id", kind="stable"))
