"""The search's trips, as a plan with stop times and duties."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from turnback.model import Plan, Rules
from turnback.planners.common.blocks import Movement, chain_blocks, duties_table, hand_over
from turnback.planners.common.trips import joined, plan_of
from turnback.planners.day.fleet import place_of
from turnback.planners.day.line import Trips
from turnback.planners.day.metro import Metro
from turnback.planners.day.sizes import with_sizes
from turnback.planners.day.ways import Way


def write_plan(trips: list[list[Trips]], metro: Metro) -> Plan:
    calls, ways_so_far = [], dict.fromkeys(metro.rules.lines, 0)
    for circuit, own in zip(metro.circuits, trips, strict=True):
        for way, listed in zip(circuit.ways, own, strict=False):
            calls.append(calls_of(way, listed, f"{way.line}-{ways_so_far[way.line]}"))
            ways_so_far[way.line] += 1
    plan = with_trains(joined(plan_of(calls), metro.fixed.pinned), metro.rules, metro.fixed.kept)
    if len(metro.rules.limits.sizes) > 1 or metro.rules.trains_of_size:
        plan = with_trains(with_sizes(plan, metro), metro.rules, metro.fixed.kept)
    return joined(plan, metro.fixed.kept)


def calls_of(way: Way, trips: Trips, prefix: str) -> pd.DataFrame:
    slot, first, last = np.array(trips, dtype=np.int64).reshape(-1, 3).T
    start, end, positions = way.cuts[first], way.cuts[last], np.arange(len(way.segments) + 1)
    trip, at = np.nonzero((start[:, None] <= positions) & (positions <= end[:, None]))
    leave_s, arrive_s = way.leave_s[at.clip(max=len(way.segments) - 1), slot[trip]], way.arrive_s[at - 1, slot[trip]]
    calls = {
        "trip_id": [f"{prefix}-{number + 1:03}" for number in trip],
        "line_id": way.line,
        "station_id": np.array(way.stations, dtype=object)[at],
        "arrive_s": np.where(at == start[trip], leave_s, arrive_s),
        "leave_s": np.where(at == end[trip], arrive_s, leave_s),
    }
    return pd.DataFrame(calls)


def with_trains(plan: Plan, rules: Rules, others: Plan) -> Plan:
    """A turn-back sends out the train that came first. A depot sends the last, so that spare ones end their duty."""
    trips: list[Any] = list(plan.ends().fillna({"places": 0}).itertuples())
    turned = [(trip.arrive_s + rules.limits.min_turn_s, False, trip) for trip in trips]
    movements = []
    for _, leaves, trip in sorted(turned + [(trip.leave_s, True, trip) for trip in trips]):
        station = trip.from_station if leaves else trip.to_station
        stabling = place_of(rules, trip.line_id, station), trip.places
        movements.append(Movement(trip.trip_id, stabling, leaves, station in rules.lines[trip.line_id].depots))
    fleet_of = {trip.trip_id: rules.fleet_of(trip.line_id) for trip in trips}
    blocks = [(fleet_of[block[0]], block) for block in chain_blocks(fleet_of, hand_over(movements))]
    return replace(plan, duties=duties_table(blocks, others).sort_values("train_id", kind="stable"))
