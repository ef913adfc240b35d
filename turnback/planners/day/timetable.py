"""The search's trips, as a plan with stop times and duties."""

from collections import defaultdict, deque
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from turnback.model import Plan, Rules
from turnback.planners.day.fleet import place_of
from turnback.planners.day.line import Trips
from turnback.planners.day.metro import Metro
from turnback.planners.day.sizes import with_sizes
from turnback.planners.day.ways import Way
from turnback.planners.duties import train_names
from turnback.planners.trips import joined, plan_of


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
    names = {fleet: train_names(fleet, others) for fleet in rules.fleets()}
    standing: dict[tuple[object, ...], deque[str]] = defaultdict(deque)
    train_of: dict[str, str] = {}
    turned = [(trip.arrive_s + rules.limits.min_turn_s, False, trip) for trip in trips]
    for _, leaves, trip in sorted(turned + [(trip.leave_s, True, trip) for trip in trips]):
        station = trip.from_station if leaves else trip.to_station
        here, is_depot = (
            standing[*place_of(rules, trip.line_id, station), trip.places],
            station in rules.lines[trip.line_id].depots,
        )
        if not leaves:
            here.append(train_of[trip.trip_id])
        elif here:
            train_of[trip.trip_id] = here.pop() if is_depot else here.popleft()
        else:
            train_of[trip.trip_id] = next(names[rules.fleet_of(trip.line_id)])
    duties = pd.DataFrame({"train_id": train_of.values(), "trip_id": train_of.keys()})
    return replace(plan, duties=duties.sort_values("train_id", kind="stable"))
