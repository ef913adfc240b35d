"""The constraints and costs of the rolling stock: trains that stand, are prepared or run empty (equations 8 to 12)."""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from turnback.planners.stock.inventory import Inventory
from turnback.planners.stock.problem import COUPLING, ROTATION, UNCOUPLING, StockProblem
from turnback.support.arrays import Floats, Ints

UNIT_TIE_BREAK = 1.0
"""A small cost for each unit in use, so that of two plans that cost the same, the one with fewer units is taken."""
DEPARTURE = ["start_point", "leave_step", "composition"]
"""The columns that identify a departure. Trips that agree in them need the same preparation."""


def all_empty_runs(problem: StockProblem) -> pd.DataFrame:
    """Returns a row for each empty run that fits the day: start_point, end_point, leave_step and arrive_step."""
    points, grid = len(problem.points), problem.grid
    start, end, leave_step = np.indices((points, points, grid.steps)).reshape(3, -1)
    arrive_step = leave_step + np.maximum(np.ceil(problem.empty_s / grid.step_s), 1)[start, end]
    table = pd.DataFrame({"start_point": start, "end_point": end, "leave_step": leave_step, "arrive_step": arrive_step})
    return pd.DataFrame(table[(start != end) & (arrive_step < grid.steps)]).astype(int).reset_index(drop=True)


class UnitCirculation:
    """The rolling stock's part of the model: its variables, its `constraints` and its `costs`.

    The exact form counts the standing trains by composition. The relaxed form only counts units by material, so that
    couplings are free and no variable is a whole number. Each vector of variables has a table with a row per element:

    | Variables | Table | A row is |
    | --- | --- | --- |
    | trip_trains | trips | a candidate with a composition |
    | empty_trains | empty_runs | an empty run with a composition |
    | prepared_trains | preparations | a departure with a preparation, in the exact form only |
    """

    def __init__(self, problem: StockProblem, runs: cp.Variable, empty_runs: pd.DataFrame, is_relaxed: bool) -> None:
        self.problem, self.is_relaxed = problem, is_relaxed
        compositions = problem.compositions[["material", "units"]].reset_index(names="composition")
        self.trips = problem.candidates.merge(compositions, how="cross")
        self.trip_trains = cp.vec(runs, order="C")
        if is_relaxed:
            # A relaxed empty run moves any number of single units.
            self.empty_runs = empty_runs.merge(compositions[compositions["units"] == 1], how="cross")
            self.empty_trains = cp.Variable(len(self.empty_runs), bounds=[0, None])
            self.units_in_store = np.eye(len(problem.materials))
        else:
            self.empty_runs = empty_runs.merge(compositions, how="cross")
            self.empty_trains = cp.Variable(len(self.empty_runs), bounds=[0, 1], integer=True)
            self.units_in_store = problem.is_of_material * problem.units[:, None]
        # A point has a store for each composition, or if relaxed, for each material.
        self.stores_per_point = len(self.units_in_store)
        self.standing = Inventory(len(problem.points) * self.stores_per_point, problem.grid.steps)
        conserved = self.conserve_trains()
        # By point and store, and by point and material.
        self.overnight = cp.reshape(self.standing.opening, (len(problem.points), self.stores_per_point), order="C")
        self.overnight_units = self.overnight @ self.units_in_store
        self.leased_units = cp.Variable(len(problem.materials), nonneg=True)
        self.constraints = [*conserved, *self.keep_within_depots(), *self.keep_within_the_fleet()]
        self.costs = self.price()

    def conserve_trains(self) -> list[cp.Constraint]:
        """For each store and step: standing = standing before + arrivals - departures (equations 8 and 12).

        A trip's train leaves its store when its preparation begins.
        """
        trips, empty_runs, standing = self.trips, self.empty_runs, self.standing
        amount = trips["units"] if self.is_relaxed else 1
        standing.add(self.trip_trains, self._store(trips, "end_point"), trips["arrive_step"], amount)
        standing.add(self.empty_trains, self._store(empty_runs, "start_point"), empty_runs["leave_step"], -1)
        standing.add(self.empty_trains, self._store(empty_runs, "end_point"), empty_runs["arrive_step"], 1)
        if self.is_relaxed:
            begin_step = trips["leave_step"] - self.problem.preparation_steps[ROTATION]
            standing.add(self.trip_trains, self._store(trips, "start_point"), begin_step, -amount)
            return standing.balance(is_opening_whole=False)
        return [*self.prepare_every_departure(), *standing.balance(is_opening_whole=True)]

    def prepare_every_departure(self) -> list[cp.Constraint]:
        """For each departure: its trips = its rotations + its couplings + its uncouplings (equation 9).

        A coupling also takes a single unit from the point as it begins. An uncoupling leaves one there as it ends.
        """
        problem = self.problem
        departure_of_trip, departures = pd.MultiIndex.from_frame(self.trips[DEPARTURE]).factorize()
        self.preparations = table = _possible_preparations(problem, pd.DataFrame(list(departures), columns=DEPARTURE))
        most_trains = np.bincount(departure_of_trip)[table["departure"]]
        self.prepared_trains = cp.Variable(len(table), bounds=[0, most_trains], integer=True)

        units_added = table["units_added"]
        begin_step = table["leave_step"] - units_added.map(problem.preparation_steps)
        leaving_store = self._store(table, "start_point")
        self.standing.add(self.prepared_trains, leaving_store - units_added, begin_step, -1)
        single_unit_store = leaving_store - problem.units[table["composition"]] + 1
        single_unit_step = begin_step.where(units_added == COUPLING, table["leave_step"])
        self.standing.add(self.prepared_trains, single_unit_store, single_unit_step, -units_added)

        leaving = _sum_by_group(departure_of_trip, len(departures)) @ self.trip_trains
        prepared = _sum_by_group(table["departure"].to_numpy(), len(departures)) @ self.prepared_trains
        return [leaving == prepared]

    def keep_within_depots(self) -> list[cp.Constraint]:
        """At each point and step: the units that stand or are being prepared <= the point's room (equation 11).

        At a turn-back, the units that stay overnight = 0.
        """
        problem, trips, empty_runs = self.problem, self.trips, self.empty_runs
        present = Inventory(len(problem.points), problem.grid.steps)
        has_limit = np.isfinite(problem.room_units.min(axis=1))
        for trains, table, until_step, from_step in (
            (self.trip_trains, trips, trips["room_until_step"], trips["room_from_step"]),
            # An empty run's arrive_step is rounded up, so its train may be there during the step before.
            (self.empty_trains, empty_runs, empty_runs["leave_step"], empty_runs["arrive_step"] - 1),
        ):
            start, end = table["start_point"], table["end_point"]
            present.add(trains, start, until_step, -table["units"] * has_limit[start])
            present.add(trains, end, from_step, table["units"] * has_limit[end])
        balance = present.balance(is_opening_whole=False)
        overnight_units, is_turnback = cp.sum(self.overnight_units, axis=1), 1.0 - np.array(problem.is_depot)
        constraints = [*balance, present.opening == overnight_units, cp.multiply(is_turnback, overnight_units) == 0]
        room = _room_until_next_event(problem, present.events)
        if len(limited := np.flatnonzero(np.isfinite(room))):
            constraints.append(present.levels[limited] <= room[limited])
        return constraints

    def keep_within_the_fleet(self) -> list[cp.Constraint]:
        """For each material: the units that start the day <= the units owned + the units leased (equation 10)."""
        owned_units = np.array([material.units for material in self.problem.materials.values()])
        return [cp.sum(self.overnight_units, axis=0) <= owned_units + self.leased_units]

    def price(self) -> dict[str, cp.Expression]:
        """Returns the operator's terms of the objective (section 4.5), with maintenance (5.4) and shunting (5.5)."""
        problem, settings = self.problem, self.problem.settings
        trip_costs = (problem.km_cost[self.trips["composition"]] * self.trips["km"]).to_numpy()
        costs = {
            "service": trip_costs @ self.trip_trains,
            "empty_moves": self._empty_run_costs() @ self.empty_trains,
            "leasing": settings.lease * cp.sum(self.leased_units),
            "maintenance": (settings.maintenance + UNIT_TIE_BREAK) * cp.sum(cp.sum(self.overnight_units, axis=0)),
        }
        if not self.is_relaxed:
            is_change = (self.preparations["units_added"] != ROTATION).to_numpy()
            factor = problem.rush_factor[self.preparations["leave_step"]]
            change_costs = (
                settings.change * factor * problem.shunting_factor[self.preparations["start_point"]] * is_change
            )
            costs["composition_changes"] = change_costs @ self.prepared_trains
        return costs

    def _empty_run_costs(self) -> Floats:
        """Returns the cost of each row of `empty_runs`. If relaxed, a unit pays the least that it can in any train."""
        problem, empty_runs = self.problem, self.empty_runs
        if self.is_relaxed:
            unit_costs = problem.compositions.assign(cost=problem.km_cost / problem.units)
            km_cost = unit_costs.groupby("material")["cost"].min().to_numpy()[empty_runs["material"]]
        else:
            km_cost = problem.km_cost[empty_runs["composition"]]
        start, end = empty_runs["start_point"], empty_runs["end_point"]
        factor = problem.rush_factor[empty_runs["leave_step"]] * problem.shunting_factor[[start, end]].max(axis=0)
        return np.asarray(km_cost * problem.empty_km[start, end] * factor)

    def _store(self, table: pd.DataFrame, point_column: str) -> Any:
        """Returns the number of the store in which each row's train stands, at the point in this column."""
        return table[point_column] * self.stores_per_point + table["material" if self.is_relaxed else "composition"]


def _possible_preparations(problem: StockProblem, departures: pd.DataFrame) -> pd.DataFrame:
    """Returns a row for each way to prepare each `departure`. Units are coupled and uncoupled only at depots."""
    choices = pd.DataFrame({"units_added": [ROTATION, COUPLING, UNCOUPLING]})
    table = departures.reset_index(names="departure").merge(choices, how="cross")
    units_before = problem.units[table["composition"]] - table["units_added"]
    most_units = problem.compositions.groupby("material")["units"].transform("max").to_numpy()[table["composition"]]
    is_allowed_there = np.array(problem.is_depot)[table["start_point"]] | (table["units_added"] == ROTATION)
    is_possible = (units_before >= 1) & (units_before <= most_units) & is_allowed_there
    return pd.DataFrame(table[is_possible]).reset_index(drop=True)


def _room_until_next_event(problem: StockProblem, events: Ints) -> Floats:
    """Returns, for each event of an inventory by point, the least room that the point has until its next event.

    After a point's last event, the next is its first event of the morning.
    """
    room = np.minimum.reduceat(problem.room_units.ravel(), events)
    point, step = np.divmod(events, problem.grid.steps)
    first_steps = step[np.flatnonzero(np.diff(point, prepend=-1))]
    room[step == problem.grid.steps - 1] = [
        room_by_step[: max(1, first_step)].min()
        for room_by_step, first_step in zip(problem.room_units, first_steps, strict=True)
    ]
    return np.asarray(room)


def _sum_by_group(group: Ints, groups: int) -> sparse.csr_array:
    """Returns the matrix that sums a vector by group, given the group of each of its elements."""
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape=(groups, len(group)))
