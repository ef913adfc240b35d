"""Gives any timetable's trips their trains: as few as can be, then with depots in balance, then with few empty km.

After a trip, a train either goes on to another soon, or joins the stock of the nearest depot.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from turnback.arrays import Ints
from turnback.model import Network, Plan, Rules
from turnback.model.track import EmptyRuns, find_empty_runs
from turnback.planners.highs import minimise

LONGEST_LAYOVER_S = 1800
TRAIN_KM, IMBALANCE_KM = 1e4, 1e2
NODES, GAP = 200, 1e-4


def with_duties(plan: Plan, network: Network, rules: Rules) -> Plan:
    """Trips that have a train keep it."""
    runs, duties = find_empty_runs(network), []
    for line, trips in _with_trains(plan, rules).groupby("line_id"):
        if trips["train_id"].isna().any():
            fleet = _Fleet(trips.reset_index(drop=True), runs, rules, str(line))
            for name, duty in zip(train_names(str(line), plan), fleet.duties(fleet.choose_links()), strict=False):
                duties += [(name, trips["trip_id"].iloc[trip]) for trip in duty]
    return replace(plan, duties=pd.concat([plan.duties, pd.DataFrame(duties, columns=["train_id", "trip_id"])]))


def train_names(fleet: str, beside: Plan) -> Iterator[str]:
    taken = set(beside.duties["train_id"])
    return (name for number in count(1) if (name := f"{fleet}-train-{number:02}") not in taken)


def depot_moves(plan: Plan, network: Network, rules: Rules, line: str) -> pd.DataFrame:
    """Of a line whose trips all have their train: each exit from a depot as 1, and each return as -1."""
    trips = _with_trains(plan, rules).query("line_id == @line").reset_index(drop=True)
    fleet = _Fleet(trips, find_empty_runs(network), rules, line)
    return fleet.moves.drop([*fleet.before, *(fleet.after + len(trips))])


def _with_trains(plan: Plan, rules: Rules) -> pd.DataFrame:
    return plan.ends().fillna({"places": rules.limits.places}).merge(plan.duties, how="left")


class _Fleet:
    """One line's trips, by their position. A link is a pair of trips that one train could work without a depot."""

    def __init__(self, trips: pd.DataFrame, runs: EmptyRuns, rules: Rules, line: str) -> None:
        own, turn_s, self.runs = rules.lines[line], rules.limits.min_turn_s, runs
        self.start, self.end = runs.number(trips["from_station"]), runs.number(trips["to_station"])
        self.leave_s, self.arrive_s, size = (trips[name].to_numpy() for name in ("leave_s", "arrive_s", "places"))
        self.tracks = dict(zip(runs.number(tuple(own.turnbacks)).tolist(), own.turnbacks.values(), strict=True))
        depots = runs.number(own.depots)
        source = depots[runs.km[np.ix_(depots, self.start)].argmin(axis=0)]
        sink = depots[runs.km[np.ix_(self.end, depots)].argmin(axis=1)]
        self.depot_km = np.r_[runs.km[self.end, sink], runs.km[source, self.start]]
        back_s = self.arrive_s + runs.time_s[self.end, sink] + turn_s
        # Each trip's return to a depot, then each trip's exit from one. At equal times, returns come first.
        self.moves = pd.DataFrame(
            {
                "depot": np.r_[sink, source],
                "size": np.r_[size, size],
                "time_s": np.r_[back_s, self.leave_s - runs.time_s[source, self.start]],
                "exits": np.repeat([-1, 1], len(trips)),
            }
        ).sort_values("time_s", kind="stable")
        layover_s = self.leave_s - (self.arrive_s + turn_s)[:, None] - runs.time_s[np.ix_(self.end, self.start)]
        is_in_depot = (self.end[:, None] == self.start) & (source == self.start)
        is_link = (layover_s >= 0) & (layover_s <= LONGEST_LAYOVER_S) & (size[:, None] == size) & ~is_in_depot
        self.is_new = trips["train_id"].isna().to_numpy()
        is_link &= self.is_new[:, None] & self.is_new
        following = trips.index.to_series().groupby(trips["train_id"]).shift(-1).dropna()
        is_link[following.index, following.astype(int)] = True
        self.before, self.after = is_link.nonzero()

    def choose_links(self) -> dict[int, int]:
        if not len(self.before):
            return {}
        trips, linked = (
            len(self.start),
            cp.Variable(len(self.before), integer=True, bounds=[1.0 - self.is_new[self.before], 1]),
        )
        uses_depot = 1 - sparse.vstack([_one_hot(self.before, trips), _one_hot(self.after, trips)]) @ linked
        cost = self.runs.km[self.end[self.before], self.start[self.after]] @ linked + self.depot_km @ uses_depot
        constraints = [uses_depot >= 0, *self._keep_to_tracks(linked)]
        for _, moves in self.moves.groupby(["depot", "size"]):
            most, unbalanced = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
            out = cp.cumsum(cp.multiply(moves["exits"].to_numpy(), uses_depot[moves.index.to_numpy()]))
            constraints += [out <= most, out[-1] <= unbalanced]
            cost += TRAIN_KM * most + IMBALANCE_KM * unbalanced
        problem = cp.Problem(cp.Minimize(cost), constraints)
        # With no new link, no rule is broken anew.
        chosen = linked.value > 0.5 if minimise(problem, NODES, gap=GAP) else ~self.is_new[self.before]
        return dict(zip(self.after[chosen].tolist(), self.before[chosen].tolist(), strict=True))

    def _keep_to_tracks(self, linked: cp.Variable) -> list[cp.Constraint]:
        constraints = []
        for station, tracks in self.tracks.items():
            turns = np.flatnonzero((self.end[self.before] == station) & (self.start[self.after] == station))
            since_s, until_s = self.arrive_s[self.before[turns]], self.leave_s[self.after[turns]]
            times_s = np.unique(since_s)[:, None]
            if len(turns):
                constraints.append(((since_s <= times_s) & (times_s < until_s)) @ linked[turns] <= tracks)
        return constraints

    def duties(self, before: dict[int, int]) -> list[list[int]]:
        """A depot sends out the train that has stood longest."""
        trips, before, goes_on = len(self.start), dict(before), set(before.values())
        stock: dict[tuple[int, int], deque[int]] = defaultdict(deque)
        for move, depot, size, _, exits in self.moves[np.tile(self.is_new, 2)[self.moves.index]].itertuples():
            if exits < 0 and move not in goes_on:
                stock[depot, size].append(move)
            elif exits > 0 and (trip := move - trips) not in before and stock[depot, size]:
                earlier = stock[depot, size].popleft()
                # In one duty, these two trips would say that the train stood at the turn-back.
                if self.end[earlier] != self.start[trip] or self.start[trip] == depot:
                    before[trip] = earlier
        duty_of: dict[int, list[int]] = {}
        for trip in range(trips):
            duty_of[trip] = duty_of[before[trip]] if trip in before else []
            duty_of[trip].append(trip)
        return [duty_of[trip] for trip in range(trips) if trip not in before and self.is_new[trip]]


def _one_hot(rows: Ints, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(count, len(rows)))
