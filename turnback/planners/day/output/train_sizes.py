"""Chooses the size of the train for each trip of a finished timetable, by a MILP.

An outing is the trips that a train works from leaving a depot until it next reaches one. Only in a depot can a train be
swapped for one of another size, so each outing has one size.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Plan
from turnback.model.change import match_unchanged_trips
from turnback.planners.common.highs import minimise
from turnback.planners.common.trips import joined
from turnback.planners.day.problem import DayProblem
from turnback.simulate import forecast_passengers, simulate
from turnback.support.arrays import Floats

MAX_NODES = 200
RELATIVE_GAP = 1e-3
LOAD_FACTORS = (0.85, 1, 1.15)
"""A size is priced on the mean over these multiples of the simulated load."""


def with_train_sizes(plan: Plan, problem: DayProblem) -> Plan:
    """Returns the plan with the `places` of each trip, for the least cost of crowding and place-km.

    The plan must have blocks. The result has none, since the sizes decide which train can work which outing.
    """
    rules = problem.rules
    sizes = sorted({rules.limits.places, *rules.limits.sizes})
    trips = plan.ends().merge(plan.duties).sort_values(["train_id", "leave_s"], ignore_index=True)
    leaves_depot = [start in rules.lines[line].depots for line, start in trips[["line_id", "from_station"]].to_numpy()]
    trips = trips.assign(outing=np.cumsum(leaves_depot) - 1, fleet=trips["line_id"].map(rules.fleet_of))

    has_size = cp.Variable((trips["outing"].nunique(), len(sizes)), boolean=True)
    constraints = [*_keep_within_fleets(has_size, trips, sizes, problem), cp.sum(has_size, axis=1) == 1]
    costs_min = _outing_costs_min(plan, trips, sizes, problem) + _change_costs_min(plan, trips, sizes, problem)
    cost_min = cp.sum(cp.multiply(costs_min, has_size))
    if not minimise(cp.Problem(cp.Minimize(cost_min), constraints), MAX_NODES, gap=RELATIVE_GAP):
        raise NoPlanError(
            "rules.trains_of_size: these trains cannot work the timetable. Allow more of a size, or give the lines "
            "no more trains than there are."
        )
    places = np.array(sizes)[has_size.value.argmax(axis=1)][trips["outing"]]
    return replace(plan, trips=trips.assign(places=places), duties=plan.duties[:0])


def _keep_within_fleets(
    has_size: cp.Variable, trips: pd.DataFrame, sizes: list[int], problem: DayProblem
) -> list[cp.Constraint]:
    """Returns the constraints on the trains. `has_size` is indexed by outing and size.

    For each depot and size: pull-outs so far - pull-ins so far <= overnight trains, and the difference ends at 0. The
    overnight trains are within each fleet, and within `rules.trains_of_size`.
    """
    rules, by_outing = problem.rules, trips.groupby("outing")
    pull_outs = by_outing.first().rename(columns={"from_station": "depot", "leave_s": "time_s"}).assign(change=1)
    pull_ins = by_outing.last().rename(columns={"to_station": "depot"}).assign(change=-1)
    pull_ins["time_s"] = pull_ins["arrive_s"] + rules.limits.min_turn_s
    events = pd.concat([pull_ins, pull_outs]).sort_values("time_s", kind="stable")
    constraints, overnight = [], {}
    for fleet_and_depot, depot_events in events.groupby(["fleet", "depot"]):
        changes = cp.multiply(depot_events[["change"]].to_numpy(), has_size[depot_events.index.to_numpy()])
        trains_out = cp.cumsum(changes, axis=0)
        overnight[fleet_and_depot] = cp.Variable((1, len(sizes)), integer=True, bounds=[0, None])
        constraints += [trains_out <= overnight[fleet_and_depot], trains_out[-1] == 0]
    for fleet, trains in problem.fixed.trains_left.items():
        needed = sum(cp.sum(by_size) for (owner, _), by_size in overnight.items() if owner == fleet)
        constraints.append(needed <= trains)
    for size, trains in rules.trains_of_size.items():
        needed = sum(by_size[0, sizes.index(size)] for by_size in overnight.values())
        on_kept_lines = problem.fixed.kept_trains if size == rules.limits.places else 0
        constraints.append(needed + on_kept_lines <= trains)
    return constraints


def _outing_costs_min(plan: Plan, trips: pd.DataFrame, sizes: list[int], problem: DayProblem) -> Floats:
    """Returns the cost in minutes of waiting, by outing and size. The loads are simulated with the largest trains."""
    instance, limits, costs = problem.instance, problem.rules.limits, problem.instance.costs
    passengers = forecast_passengers(instance, 0)
    moves = simulate(joined(plan, problem.fixed.kept), instance.network, passengers, sizes[-1]).loads
    moves = moves.merge(trips[["trip_id", "outing"]]).merge(instance.network.segments)
    loads = np.outer(moves["load"], LOAD_FACTORS)
    ride_min = (moves["arrive_s"] - moves["leave_s"]) / 60
    by_size = {
        size: costs.place_km * size * moves["length_km"]
        + costs.crowded_minute * ride_min * (loads - size * limits.comfortable_places / limits.places).clip(0).mean(1)
        + costs.left_behind * (loads - size).clip(0).mean(1)
        for size in sizes
    }
    return pd.DataFrame(by_size).groupby(moves["outing"]).sum().to_numpy()


def _change_costs_min(plan: Plan, trips: pd.DataFrame, sizes: list[int], problem: DayProblem) -> Floats:
    """Returns the price of the trips that would get another size than in the plan in force, by outing and size.

    Such a trip needs another train, so it costs as much as a changed trip.
    """
    in_force, costs = problem.instance.in_force, problem.instance.costs
    places_in_force = in_force.trips.set_index("trip_id")["places"].fillna(problem.rules.limits.places)
    old_places = trips["trip_id"].map(match_unchanged_trips(in_force, plan)).map(places_in_force.to_dict())
    is_resized = pd.DataFrame({size: old_places.notna() & (old_places != size) for size in sizes})
    return (is_resized.groupby(trips["outing"]).sum() * costs.changed_trip).to_numpy(dtype=float)
