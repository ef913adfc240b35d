"""How units go round: stocks at places, rotations, couplings and empty moves (Cadarso 2012, 8 to 12)."""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from turnback.planners.stock.problem import Problem
from turnback.support.arrays import Ints

ROTATION, COUPLING, UNCOUPLING = 0, 1, -1
UNIT_TIE_BREAK = 1.0
"""Of two plans that cost the same, the one with fewer units is taken."""


def all_empty_moves(problem: Problem) -> pd.DataFrame:
    start, end, leave = np.indices((len(problem.places), len(problem.places), problem.periods)).reshape(3, -1)
    arrive = leave + problem.empty_periods[start, end]
    moves = pd.DataFrame({"start": start, "end": end, "leave": leave, "arrive": arrive})
    return moves.query(f"start != end and arrive < {problem.periods}").astype(int).reset_index(drop=True)


class Ledger:
    """Stocks that flows add to and take from, with a row for each store's every event. The day repeats (12)."""

    def __init__(self) -> None:
        self.entries: list[tuple[cp.Expression, pd.DataFrame]] = []

    def post(self, flows: cp.Expression, store: Any, period: Any, amount: Any) -> None:
        table = pd.DataFrame({"store": store, "period": period, "amount": amount}, index=range(flows.size))
        self.entries.append((flows, table[table["amount"] != 0]))

    def close(self, stores: int, periods: int, whole: bool) -> list[cp.Constraint]:
        """Makes `levels`, each row's stock after its events, and `opening`, that with which the day starts."""
        keys = [(table["store"] * periods + table["period"]).to_numpy() for _, table in self.entries]
        self.keys = np.unique(np.concatenate([*keys, np.arange(1, stores + 1) * periods - 1]))
        last = np.searchsorted(self.keys, np.arange(1, stores + 1) * periods - 1)
        before = np.arange(len(self.keys)) - 1
        before[np.r_[0, last[:-1] + 1]] = last
        self.levels = cp.Variable(len(self.keys), nonneg=True)
        self.opening = cp.Variable(stores, nonneg=True, integer=whole)
        changes = sum(
            sparse.csr_array(
                (table["amount"], (np.searchsorted(self.keys, own), table.index)), shape=(len(self.keys), flows.size)
            )
            @ flows
            for (flows, table), own in zip(self.entries, keys, strict=True)
        )
        return [self.levels == self.levels[before] + changes, self.opening == self.levels[last]]


class Circulation:
    """With `by_kind`, trains stand as they are coupled. Without it only units are counted, which is a relaxation."""

    def __init__(self, problem: Problem, runs: cp.Variable, moves: pd.DataFrame, by_kind: bool) -> None:
        self.problem, self.by_kind, kinds = problem, by_kind, problem.kinds
        self.trips = problem.candidates.merge(kinds[["material", "units"]].reset_index(names="kind"), how="cross")
        self.runs = cp.vec(runs, order="C")
        # A relaxed move carries any number of units, each at the least that a unit can cost.
        movers = kinds if by_kind else kinds[kinds["units"] == 1]
        self.moves = moves.merge(movers[["material", "units"]].reset_index(names="kind"), how="cross")
        self.moved = cp.Variable(len(self.moves), bounds=[0, 1 if by_kind else None], integer=by_kind)
        self.stores, self.stocks = len(kinds) if by_kind else len(problem.materials), Ledger()
        self.constraints = self.conserve_trains()
        self.costs = self.price()

    def store(self, place: Any, table: pd.DataFrame, other_kind: Any = None) -> Any:
        kind = table["kind"] if other_kind is None else other_kind
        return place * self.stores + (kind if self.by_kind else table["material"])

    def conserve_trains(self) -> list[cp.Constraint]:
        """(8)."""
        problem, trips, moves, stocks = self.problem, self.trips, self.moves, self.stocks
        amount = 1 if self.by_kind else trips["units"]
        stocks.post(self.runs, self.store(trips["end"], trips), trips["arrive"], amount)
        stocks.post(self.moved, self.store(moves["start"], moves), moves["leave"], -1)
        stocks.post(self.moved, self.store(moves["end"], moves), moves["arrive"], 1)
        if self.by_kind:
            readied = self.ready_every_departure()
        else:
            readied = []
            stocks.post(self.runs, self.store(trips["start"], trips), trips["leave"] - problem.rotation, -amount)
        balance = stocks.close(len(problem.places) * self.stores, problem.periods, self.by_kind)
        units = (
            np.eye(len(problem.materials))[problem.kinds["material"]] * problem.units[:, None]
            if self.by_kind
            else np.eye(self.stores)
        )
        self.opening = cp.reshape(stocks.opening, (len(problem.places), self.stores), order="C")
        self.opening_units = self.opening @ units
        return [*readied, *balance, *self.keep_within_depots()]

    def ready_every_departure(self) -> list[cp.Constraint]:
        """A rotation, a coupling or an uncoupling ends as each train leaves (9)."""
        problem, trips = self.problem, self.trips
        at, starts = pd.MultiIndex.from_frame(trips[["start", "leave", "kind"]]).factorize()
        departures = pd.DataFrame(list(starts), columns=["place", "period", "kind"]).reset_index(names="departure")
        changes = departures.merge(pd.DataFrame({"step": [ROTATION, COUPLING, UNCOUPLING]}), how="cross")
        units, had = problem.units[changes["kind"]], problem.units[changes["kind"]] - changes["step"]
        longest = problem.kinds.groupby("material")["units"].transform("max").to_numpy()[changes["kind"]]
        changes = changes.assign(single=changes["kind"] - units + 1)
        is_possible = (
            (had >= 1)
            & (had <= longest)
            & (np.array(problem.is_depot)[changes["place"]] | (changes["step"] == ROTATION))
        )
        self.changes = changes = changes[is_possible].reset_index(drop=True)
        self.changed = cp.Variable(len(changes), bounds=[0, np.bincount(at)[changes["departure"]]], integer=True)
        begins = changes["period"] - changes["step"].map(
            {ROTATION: problem.rotation, COUPLING: problem.coupling, UNCOUPLING: problem.uncoupling}
        )
        single = self.store(changes["place"], changes, changes["single"])
        self.stocks.post(
            self.changed, self.store(changes["place"], changes, changes["kind"] - changes["step"]), begins, -1
        )
        self.stocks.post(
            self.changed, single, begins.where(changes["step"] == COUPLING, changes["period"]), -changes["step"]
        )
        return [
            _sum_by(at, len(starts)) @ self.runs == _sum_by(changes["departure"].to_numpy(), len(starts)) @ self.changed
        ]

    def keep_within_depots(self) -> list[cp.Constraint]:
        """Parked and shunting units fit their place (11). None sleeps at a turn-back."""
        problem, present = self.problem, Ledger()
        for flows, table, gone, there in (
            (self.runs, self.trips, "gone", "there"),
            (self.moved, self.moves, "leave", "arrive"),
        ):
            is_limited = np.isfinite(problem.capacity.min(axis=1))
            present.post(flows, table["start"], table[gone], -table["units"] * is_limited[table["start"]])
            present.post(
                flows, table["end"], table[there] - (there == "arrive"), table["units"] * is_limited[table["end"]]
            )
        balance = present.close(len(problem.places), problem.periods, whole=False)
        # A level holds until the next event at its place.
        least = np.minimum.reduceat(problem.capacity.ravel(), present.keys)
        place, period = np.divmod(present.keys, problem.periods)
        first = np.flatnonzero(np.diff(place, prepend=-1))
        least[period == problem.periods - 1] = [
            own[: max(1, period[at])].min() for own, at in zip(problem.capacity, first, strict=True)
        ]
        limited, opening = np.flatnonzero(np.isfinite(least)), cp.sum(self.opening_units, axis=1)
        constraints = [
            *balance,
            present.opening == opening,
            cp.multiply(1.0 - np.array(problem.is_depot), opening) == 0,
        ]
        return constraints + ([present.levels[limited] <= least[limited]] if len(limited) else [])

    def price(self) -> dict[str, cp.Expression]:
        """With the fleet (10) and the cost of maintenance (section 5.4). Rush hours weigh more (section 5.5)."""
        problem, settings, moves = self.problem, self.problem.settings, self.moves
        units, owned = cp.sum(self.opening_units, axis=0), np.array([own.units for own in problem.materials.values()])
        leased = cp.Variable(len(owned), nonneg=True)
        self.constraints.append(units <= owned + leased)
        km_cost = problem.km_cost[moves["kind"]]
        if not self.by_kind:
            km_cost = (
                problem.kinds.assign(cost=problem.km_cost / problem.units).groupby("material")["cost"].min()
            ).to_numpy()[moves["material"]]
        empty_cost = km_cost * problem.empty_km[moves["start"], moves["end"]] * problem.rush_factor[moves["leave"]]
        costs = {
            "service": (problem.km_cost[self.trips["kind"]] * self.trips["km"]).to_numpy() @ self.runs,
            "empty_moves": empty_cost @ self.moved,
            "leasing": settings.lease * cp.sum(leased),
            "maintenance": (settings.maintenance + UNIT_TIE_BREAK) * cp.sum(units),
        }
        if self.by_kind:
            prices = (
                settings.change
                * problem.rush_factor[self.changes["period"]]
                * (self.changes["step"] != ROTATION).to_numpy()
            )
            costs["composition_changes"] = prices @ self.changed
        return costs


def _sum_by(rows: Ints, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(count, len(rows)))
