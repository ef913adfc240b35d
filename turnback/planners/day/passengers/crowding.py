"""Estimates a trip's load on each section from the passengers whom it boards, and prices the crowding."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Demand, Instance
from turnback.model.routing import Routes
from turnback.planners.day.passengers.groups import LEG_STATIONS, PARTS_PER_PASSENGER, PassengerGroups
from turnback.planners.day.passengers.queues import GROUP, PatternQueues
from turnback.planners.day.trips.patterns import TimedPattern
from turnback.planners.day.trips.time_grid import HOUR_S, DepartureGrid
from turnback.support.arrays import Floats, Floats3D, Int32s, Int32s4D, Ints
from turnback.support.compiled import inlined_helper, kernel_helper

KNOCK_ON_FACTOR = 5
"""The factor on `costs.left_behind`. Those left behind crowd the next trains, which one trip's price does not see."""
MIN_SPREAD, MAX_SPREAD = 0.2, 0.5
"""The limits of `CrowdingTables.spread`. Even on the expected day, one train's load scatters by about the smaller."""
HALF_HOUR_S = 1800


class CrowdingTables(NamedTuple):
    """What is needed to price the crowding of a pair's trips. Hours are counted from the start of the time grid."""

    steps_per_hour: int
    share_aboard: Int32s4D
    """By direction, hour, section and queue: the parts of each boarded passenger who are aboard on the section's
    busiest segment. See PARTS_PER_PASSENGER."""
    spread: Floats3D
    """By direction, hour and section: how far the load may be off, as a share of the comfortable capacity."""
    crowded_cost_s: Floats3D
    """By direction, hour and section: the cost of a passenger above the comfortable capacity."""
    comfortable_capacity: float
    capacity: float
    left_behind_cost_s: float
    """The cost of a passenger above the capacity, on each section."""


@inlined_helper
def crowding_cost_s(
    crowding: CrowdingTables, boarded: Int32s, direction: int, step: int, first: int, last: int
) -> float:
    """Returns the expected cost of a trip's crowding, from the parts of passengers that it boards from each queue.

    On each section it is crowded_cost_s * E[(load - comfortable)+] + left_behind_cost_s * E[(load - capacity)+].
    """
    cost_s = 0.0
    hour = step // crowding.steps_per_hour
    for section in range(first, last):
        share_aboard, parts = crowding.share_aboard[direction, hour, section], 0
        for queue in range(len(boarded)):
            parts += boarded[queue] * share_aboard[queue]
        load = parts / PARTS_PER_PASSENGER**2
        crowded_cost_s = crowding.crowded_cost_s[direction, hour, section]
        spread = crowding.spread[direction, hour, section] * crowding.comfortable_capacity
        if load + spread > crowding.comfortable_capacity:
            cost_s += crowded_cost_s * _expected_excess(load - crowding.comfortable_capacity, spread)
            cost_s += crowding.left_behind_cost_s * _expected_excess(load - crowding.capacity, spread)
    return cost_s


@kernel_helper
def _expected_excess(mean: float, spread: float) -> float:
    """Returns the expected positive part of a number that is uniform within `spread` of `mean`."""
    return mean if mean >= spread else max(0.0, mean + spread) ** 2 / (4 * spread)


def scenario_factors(demand: Demand, routes: Routes) -> Floats:
    """Returns the factors on the entries, by scenario, station and hour. Scenario 0 is the forecast itself."""
    known = demand.scenarios[routes.number(demand.scenarios["station_id"]) >= 0]
    scenario, names = known["scenario"].factorize()
    factors = np.ones((1 + len(names), len(routes.stations), known["hour"].to_numpy().max(initial=0) + 2))
    factors[1 + scenario, routes.number(known["station_id"]), known["hour"]] = known["factor"]
    return factors


def legs_by_pattern(passengers: PassengerGroups, factors: Floats) -> dict[int, pd.DataFrame]:
    """Returns, by number of pattern, the legs that it serves, summed by half hour.

    The column named n holds the passengers in scenario n. The patterns that serve a leg each have an equal `share`.
    """
    legs, rides = passengers.legs, passengers.rides
    middle_s = (legs["start_s"] + legs["end_s"]).to_numpy() / 2
    hour = (middle_s // HOUR_S).astype(int).clip(0, factors.shape[2] - 1)
    by_scenario = pd.DataFrame((factors[:, legs["entry"], hour] * legs["passengers"].to_numpy()).T)
    half_hour_middle_s = pd.Series(middle_s // HALF_HOUR_S * HALF_HOUR_S + HALF_HOUR_S // 2, name="middle_s")
    keys = [*(legs[name] for name in (*LEG_STATIONS, "group")), half_hour_middle_s]
    rides = rides.assign(share=1 / rides.groupby(LEG_STATIONS)["pattern"].transform("size"))
    totals = by_scenario.groupby(keys).sum().reset_index()
    served = totals.merge(rides[[*LEG_STATIONS, "pattern", "board", "alight", "lag_s", "share"]])
    return {int(str(number)): pattern_legs for number, pattern_legs in served.groupby("pattern")}


def make_crowding_tables(
    patterns: Sequence[TimedPattern],
    queues: list[PatternQueues],
    width: int,
    legs: dict[int, pd.DataFrame],
    instance: Instance,
    grid: DepartureGrid,
) -> CrowdingTables:
    """Returns a pair's tables. `width` is that of its QueueTables, and `legs` comes from `legs_by_pattern`."""
    limits, costs = instance.rules.limits, instance.costs
    steps_per_hour = max(1, HOUR_S // grid.step_s)
    hours = grid.steps // steps_per_hour + 1
    shape = 2, hours, patterns[0].sections
    hour_steps = np.arange(hours) * steps_per_hour % grid.steps
    ride_s = np.zeros(shape)
    for direction, pattern in enumerate(patterns):
        starts, ends = pattern.turning_positions[:-1], pattern.turning_positions[1:]
        ride_s[direction] = (pattern.arrive_s[ends - 1][:, hour_steps] - pattern.leave_s[starts][:, hour_steps]).T
    tables = CrowdingTables(
        steps_per_hour=steps_per_hour,
        share_aboard=np.zeros((*shape, width), dtype=np.int32),
        spread=np.full(shape, MIN_SPREAD),
        crowded_cost_s=costs.crowded_minute * ride_s,
        comfortable_capacity=float(limits.comfortable_places),
        capacity=float(limits.places),
        left_behind_cost_s=KNOCK_ON_FACTOR * costs.left_behind * 60.0,
    )
    for pattern, pattern_queues in zip(patterns, queues, strict=True):
        if pattern.number in legs:
            _fill_loads(tables, pattern, pattern_queues, legs[pattern.number], grid)
    return tables


def _fill_loads(
    tables: CrowdingTables, pattern: TimedPattern, queues: PatternQueues, legs: pd.DataFrame, grid: DepartureGrid
) -> None:
    """Fills `share_aboard` and `spread` for one pattern. The more the scenarios differ, the wider is the spread."""
    _, hours, sections, width = tables.share_aboard.shape
    scenarios = [name for name in legs.columns if isinstance(name, int)]
    by_scenario = legs[scenarios].to_numpy().T * legs["share"].to_numpy()
    forecast = by_scenario[0]
    step = (legs["middle_s"] - legs["lag_s"] - grid.origin_s).to_numpy() // grid.step_s
    hour = (step // tables.steps_per_hour).astype(int).clip(0, hours - 1)
    hour_and_queue = hour * width + pd.Index(queues.rides[:, GROUP]).get_indexer(pd.Index(legs["group"]))
    loads = np.array([_hourly_loads(legs, hour, counts, hours, len(pattern.segments)) for counts in by_scenario])
    boarding = np.bincount(hour_and_queue, forecast, hours * width)
    for section in range(sections):
        start, end = pattern.turning_positions[section : section + 2]
        busiest = start + loads[0, :, start:end].argmax(axis=1)
        is_aboard = ((legs["board"] <= busiest[hour]) & (busiest[hour] <= legs["alight"])).to_numpy()
        share = np.bincount(hour_and_queue, forecast * is_aboard, hours * width) / (boarding + 1e-9)
        tables.share_aboard[queues.direction, :, section] = (PARTS_PER_PASSENGER * share).round().reshape(hours, width)
        peak = loads[:, np.arange(hours), busiest]
        variance = ((peak - peak[0]) ** 2).sum(axis=0) / max(1, len(peak) - 1) / (peak[0] + 1) ** 2
        # A uniform number within s of its mean has the variance s**2 / 3.
        tables.spread[queues.direction, :, section] = np.sqrt(MIN_SPREAD**2 + 3 * variance).clip(max=MAX_SPREAD)


def _hourly_loads(legs: pd.DataFrame, hour: Ints, passengers: Floats, hours: int, segments: int) -> Floats:
    """Returns the load that one pattern's legs make, by hour and segment."""
    changes = np.zeros((hours, segments + 1))
    np.add.at(changes, (hour, legs["board"]), passengers)
    np.add.at(changes, (hour, legs["alight"] + 1), -passengers)
    return changes.cumsum(axis=1)[:, :-1]
