"""The size of each train. It can change only in a depot, by taking another, so a run from depot to depot has one."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Plan
from turnback.planners.common.highs import minimise
from turnback.planners.common.trips import joined
from turnback.planners.day.metro import Metro
from turnback.simulate import forecast_passengers, simulate
from turnback.support.arrays import Floats

NODES, GAP = 200, 1e-3
LOAD_FACTORS = (0.85, 1, 1.15)
"""A size is priced on the simulated load, and on a little less and more."""


def with_sizes(plan: Plan, metro: Metro) -> Plan:
    """The least crowding and place-km, with each depot's trains of each size back by night. The duties are dropped."""
    rules, sizes = metro.rules, sorted({metro.rules.limits.places, *metro.rules.limits.sizes})
    trips = plan.ends().merge(plan.duties).sort_values(["train_id", "leave_s"], ignore_index=True)
    leaves_depot = [start in rules.lines[line].depots for line, start in trips[["line_id", "from_station"]].to_numpy()]
    trips = trips.assign(run=np.cumsum(leaves_depot) - 1, fleet=trips["line_id"].map(rules.fleet_of))
    by_run = trips.groupby("run")
    exits = by_run.first().rename(columns={"from_station": "depot", "leave_s": "time_s"}).assign(out=1)
    returns = by_run.last().rename(columns={"to_station": "depot"}).assign(out=-1)
    returns["time_s"] = returns["arrive_s"] + rules.limits.min_turn_s
    chosen, constraints, stocks = cp.Variable((len(exits), len(sizes)), boolean=True), [], {}
    for place, moves in pd.concat([returns, exits]).sort_values("time_s", kind="stable").groupby(["fleet", "depot"]):
        out = cp.cumsum(cp.multiply(moves[["out"]].to_numpy(), chosen[moves.index.to_numpy()]), axis=0)
        stocks[place] = cp.Variable((1, len(sizes)), integer=True, bounds=[0, None])
        constraints += [out <= stocks[place], out[-1] == 0]
    for fleet, trains in metro.fixed.trains.items():
        constraints.append(sum(cp.sum(stock) for place, stock in stocks.items() if place[0] == fleet) <= trains)
    kept = metro.fixed.kept_trains
    for size, trains in rules.trains_of_size.items():
        needed = sum(stock[0, sizes.index(size)] for stock in stocks.values())
        constraints.append(needed + kept * (size == rules.limits.places) <= trains)
    cost = cp.sum(cp.multiply(_costs(plan, trips, sizes, metro), chosen))
    if not minimise(cp.Problem(cp.Minimize(cost), [*constraints, cp.sum(chosen, axis=1) == 1]), NODES, gap=GAP):
        raise NoPlanError(
            "rules.trains_of_size: these trains cannot work the timetable. Allow more of a size, or give the lines "
            "no more trains than there are."
        )
    places = np.array(sizes)[chosen.value.argmax(axis=1)][trips["run"]]
    return replace(plan, trips=trips.assign(places=places), duties=plan.duties[:0])


def _costs(plan: Plan, trips: pd.DataFrame, sizes: list[int], metro: Metro) -> Floats:
    """By run and size, in minutes of waiting."""
    instance, limits, costs = metro.instance, metro.rules.limits, metro.instance.costs
    passengers = forecast_passengers(instance, 0)
    moves = simulate(joined(plan, metro.fixed.kept), instance.network, passengers, sizes[-1]).loads
    moves = moves.merge(trips[["trip_id", "run"]]).merge(instance.network.segments)
    loads, ride_min = np.outer(moves["load"], LOAD_FACTORS), (moves["arrive_s"] - moves["leave_s"]) / 60
    by_size = {
        size: costs.place_km * size * moves["length_km"]
        + costs.crowded_minute * ride_min * (loads - size * limits.comfortable_places / limits.places).clip(0).mean(1)
        + costs.left_behind * (loads - size).clip(0).mean(1)
        for size in sizes
    }
    return pd.DataFrame(by_size).groupby(moves["run"]).sum().to_numpy()
