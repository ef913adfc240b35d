"""A circuit's tables of passengers: its columns, and how they load each section."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from turnback.model import Demand, Instance
from turnback.model.routing import Routes
from turnback.planners.day.classes import LEG, Sorted, hourly_loads
from turnback.planners.day.links import View
from turnback.planners.day.tables import UNIT, Crowds, Riders
from turnback.planners.day.ways import HOUR_S, Clock, Layout, Way
from turnback.support.arrays import Floats

LANES = 8
"""Columns are padded to a multiple of what the processor adds at once."""
KNOCK_ON = 5
"""Those who are left behind take the places of others on the next trains, which a trip's own price does not see."""
CHANCE_SPREAD = 0.2
"""Even on the expected day, one train's load scatters within about this share."""


def view_of(circuit: Sequence[Way], layout: Layout, passengers: Sorted) -> tuple[list[View], Riders]:
    """The tables by slot are left for `tabulate` to fill."""
    planned = passengers.columns[[not layout.ways[way].is_fixed for way in passengers.columns["way"]]]
    planned = planned.assign(weight=1 / planned.groupby("class")["way"].transform("size"))
    columns = [planned[planned["way"] == way.number] for way in circuit]
    width = -(-max(1, *map(len, columns)) // LANES) * LANES
    arrived, gone, gain_s = np.zeros((3, 2, layout.clock.slots, width), dtype=np.int32)
    first, last, needed = np.zeros((3, 2, width), dtype=np.int32)
    views = []
    for direction, (way, own) in enumerate(zip(circuit, columns, strict=True)):
        first[direction, : len(own)], last[direction, : len(own)] = own["first"], own["last"]
        places = own[["class", "board", "alight"]].to_numpy(np.int64).copy()
        views.append(View(way.number, direction, way.leave_s, way.arrive_s, places, np.array(own["weight"])))
    return views, Riders(arrived, gone, gain_s, first, last, needed, 0.0)


def scenario_factors(demand: Demand, routes: Routes) -> Floats:
    """By scenario, station and hour. The first scenario is the forecast's middle."""
    known = demand.scenarios[routes.number(demand.scenarios["station_id"]) >= 0]
    scenario, names = known["scenario"].factorize()
    factors = np.ones((1 + len(names), len(routes.stations), known["hour"].to_numpy().max(initial=0) + 2))
    factors[1 + scenario, routes.number(known["station_id"]), known["hour"]] = known["factor"]
    return factors


def legs_by_way(passengers: Sorted, factors: Floats) -> dict[int, pd.DataFrame]:
    """Each way's share of the legs that it serves, with their passengers in each scenario."""
    legs, servers = passengers.legs, passengers.servers
    middle_s = (legs["start_s"] + legs["end_s"]).to_numpy() / 2
    hour = (middle_s // HOUR_S).astype(int).clip(0, factors.shape[2] - 1)
    counts = pd.DataFrame((factors[:, legs["entry"], hour] * legs["passengers"].to_numpy()).T)
    keys = [*(legs[name] for name in (*LEG, "class")), pd.Series(middle_s // 1800 * 1800 + 900, name="middle_s")]
    shared = servers.assign(share=1 / servers.groupby(LEG)["way"].transform("size"))
    served = counts.groupby(keys).sum().reset_index().merge(shared[[*LEG, "way", "board", "alight", "lag_s", "share"]])
    return {int(str(way)): own for way, own in served.groupby("way")}


def count_crowds(
    circuit: Sequence[Way],
    views: list[View],
    width: int,
    legs: dict[int, pd.DataFrame],
    instance: Instance,
    clock: Clock,
) -> Crowds:
    """Loads are uncertain by as much as the forecast's scenarios differ on them, so crowding starts to cost early."""
    hour_slots, sections = max(1, HOUR_S // clock.step_s), len(circuit[0].cuts) - 1
    hours = clock.slots // hour_slots + 1
    aboard = np.zeros((2, hours, sections, width), dtype=np.int32)
    spread, ride_s = np.full((2, hours, sections), CHANCE_SPREAD), np.zeros((2, hours, sections))
    for direction, (way, view) in enumerate(zip(circuit, views, strict=True)):
        slots = np.arange(hours) * hour_slots % clock.slots
        ride_s[direction] = (way.arrive_s[way.cuts[1:] - 1][:, slots] - way.leave_s[way.cuts[:-1]][:, slots]).T
        if (own := legs.get(way.number)) is None:
            continue
        counts = own[[name for name in own.columns if isinstance(name, int)]].to_numpy().T * own["share"].to_numpy()
        slot = (own["middle_s"] - own["lag_s"] - clock.origin_s).to_numpy() // clock.step_s
        hour, column = (
            (slot // hour_slots).astype(int).clip(0, hours - 1),
            view.columns[:, 0].searchsorted(own["class"]),
        )
        loads = np.array([hourly_loads(own, hour, one, (hours, len(way.segments))) for one in counts])
        everyone = np.bincount(hour * width + column, counts[0], hours * width)
        for section, (start, end) in enumerate(zip(way.cuts, way.cuts[1:], strict=False)):
            busiest = start + loads[0, :, start:end].argmax(axis=1)
            is_aboard = ((own["board"] <= busiest[hour]) & (busiest[hour] <= own["alight"])).to_numpy()
            share = np.bincount(hour * width + column, counts[0] * is_aboard, hours * width) / (everyone + 1e-9)
            aboard[direction, :, section] = (UNIT * share).round().reshape(hours, width)
            peak = loads[:, np.arange(hours), busiest]
            variance = ((peak - peak[0]) ** 2).sum(axis=0) / max(1, len(peak) - 1) / (peak[0] + 1) ** 2
            spread[direction, :, section] = np.sqrt(CHANCE_SPREAD**2 + 3 * variance).clip(max=0.5)
    limits, costs = instance.rules.limits, instance.costs
    sizes = float(limits.comfortable_places), float(limits.places)
    return Crowds(
        hour_slots, aboard, spread, costs.crowded_minute * ride_s, *sizes, KNOCK_ON * costs.left_behind * 60.0
    )
