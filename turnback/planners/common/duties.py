"""Chooses trains for a timetable: as few as possible, then with depots in balance, then with few empty km.

After a trip, a train either works another trip soon, or pulls in to the nearest depot. A MILP chooses between the two.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from turnback.model import Network, Plan, Rules
from turnback.model.track import EmptyRuns, find_empty_runs
from turnback.planners.common.blocks import Movement, chain_blocks, duties_table, hand_over
from turnback.planners.common.highs import minimise
from turnback.planners.common.stands import ends_with_stands, without_overlapping_stands
from turnback.support.arrays import Ints

LONGEST_LAYOVER_S = 1800
TRAIN_COST_KM, IMBALANCE_COST_KM = 1e4, 1e2
"""The cost of a train, and of a train that its depot does not get back, in empty km."""
NODES, GAP = 200, 1e-4
PULL_IN, PULL_OUT = -1, 1


def with_duties(plan: Plan, network: Network, rules: Rules) -> Plan:
    """Returns the plan with a train for every trip. A trip that already has a train keeps that train.

    New blocks leave time for the trips' stands. Where stands overlap in a block that exists, they are shortened.
    """
    runs, trips, blocks = find_empty_runs(network), _trips_with_trains(plan, rules), []
    trips = trips[trips["line_id"].isin(trips["line_id"][trips["train_id"].isna()])]
    for fleet, fleet_trips in trips.groupby(trips["line_id"].map(rules.fleet_of)):
        links = _TripLinks(fleet_trips.reset_index(drop=True), runs, rules)
        blocks += [(str(fleet), fleet_trips["trip_id"].iloc[block].tolist()) for block in links.blocks(links.choose())]
    return without_overlapping_stands(replace(plan, duties=pd.concat([plan.duties, duties_table(blocks, plan)])))


def depot_moves(plan: Plan, network: Network, rules: Rules, line: str) -> pd.DataFrame:
    """Returns the pull-outs (`exits` is 1) and pull-ins (-1) of a line whose trips all have a train."""
    trips = _trips_with_trains(plan, rules).query("line_id == @line").reset_index(drop=True)
    links = _TripLinks(trips, find_empty_runs(network), rules)
    return links.moves.drop([*links.before, *(links.after + len(trips))])


def nearest_depots(runs: EmptyRuns, depot_ids: tuple[str, ...], start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Returns the nearest depot for a pull-out to each `start`, and for a pull-in from each `end`, as numbers."""
    depots = runs.number(depot_ids)
    return depots[runs.km[np.ix_(depots, start)].argmin(axis=0)], depots[runs.km[np.ix_(end, depots)].argmin(axis=1)]


def _trips_with_trains(plan: Plan, rules: Rules) -> pd.DataFrame:
    return ends_with_stands(plan).fillna({"places": rules.limits.places}).merge(plan.duties, how="left")


def _ready_and_needed_s(trips: pd.DataFrame, turn_s: int) -> tuple[Ints, Ints]:
    """Returns when each trip's train is ready for another trip, and when each trip needs its train.

    Without stands, a train is ready one shortest layover after it arrives, and is needed when its trip leaves. A stand
    can be part of the layover: first comes the stand at the last stop, and then that at the next trip's first stop.
    """
    rest_s = max(0, turn_s - (trips["until_s"] - trips["arrive_s"]).max())
    ready_s = (trips["until_s"] + rest_s).clip(lower=trips["arrive_s"] + turn_s)
    return ready_s.to_numpy(), (trips["since_s"] + rest_s).clip(upper=trips["leave_s"]).to_numpy()


class _TripLinks:
    """The possible links between one fleet's trips, which are numbered in order of departure.

    A link is a pair of trips, `before` and `after`, that one train could work without visiting a depot in between.
    """

    def __init__(self, trips: pd.DataFrame, runs: EmptyRuns, rules: Rules) -> None:
        turn_s, self.runs, self.line = rules.limits.min_turn_s, runs, trips["line_id"].to_numpy()
        self.start, self.end = runs.number(trips["from_station"]), runs.number(trips["to_station"])
        self.leave_s, self.arrive_s, size = (trips[name].to_numpy() for name in ("leave_s", "arrive_s", "places"))
        ready_s, needed_s = _ready_and_needed_s(trips, turn_s)
        self.tracks: dict[tuple[str, int], int] = {}
        """The tracks of each turn-back, by the line and the station's number."""
        source, sink = np.empty_like(self.start), np.empty_like(self.end)
        for line in trips["line_id"].unique():
            line_rules, on_line = rules.lines[line], self.line == line
            for station, tracks in line_rules.turnbacks.items():
                self.tracks[line, runs.number((station,))[0]] = tracks
            source[on_line], sink[on_line] = nearest_depots(
                runs, line_rules.depots, self.start[on_line], self.end[on_line]
            )
        self.source = source
        self.depot_km = np.r_[runs.km[self.end, sink], runs.km[source, self.start]]
        back_s = ready_s + runs.time_s[self.end, sink]
        # A possible pull-in after each trip, then a possible pull-out before each. At equal times, pull-ins come first.
        self.moves = pd.DataFrame(
            {
                "depot": np.r_[sink, source],
                "size": np.r_[size, size],
                "time_s": np.r_[back_s, needed_s - runs.time_s[source, self.start]],
                "exits": np.repeat([PULL_IN, PULL_OUT], len(trips)),
            }
        ).sort_values("time_s", kind="stable")
        layover_s = needed_s - ready_s[:, None] - runs.time_s[np.ix_(self.end, self.start)]
        self.is_in_time = layover_s >= 0
        is_in_depot = (self.end[:, None] == self.start) & (sink[:, None] == self.start) & (source == self.start)
        is_link = self.is_in_time & (layover_s <= LONGEST_LAYOVER_S) & (size[:, None] == size) & ~is_in_depot
        self.needs_train = trips["train_id"].isna().to_numpy()
        is_link &= self.needs_train[:, None] & self.needs_train
        following = trips.index.to_series().groupby(trips["train_id"]).shift(-1).dropna()
        is_link[following.index, following.astype(int)] = True
        self.before, self.after = is_link.nonzero()

    def choose(self) -> dict[int, int]:
        """Returns the cheapest set of links, as each linked trip's previous trip. Links that exist already stay."""
        if not len(self.before):
            return {}
        trips, exists = len(self.start), ~self.needs_train[self.before]
        linked = cp.Variable(len(self.before), integer=True, bounds=[exists.astype(float), 1])
        uses_depot = 1 - sparse.vstack([_one_hot(self.before, trips), _one_hot(self.after, trips)]) @ linked
        cost = self.runs.km[self.end[self.before], self.start[self.after]] @ linked + self.depot_km @ uses_depot
        constraints = [uses_depot >= 0, *self._keep_to_tracks(linked)]
        for _, moves in self.moves.groupby(["depot", "size"]):
            most_out, unbalanced = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
            out = cp.cumsum(cp.multiply(moves["exits"].to_numpy(), uses_depot[moves.index.to_numpy()]))
            constraints += [out <= most_out, out[-1] <= unbalanced]
            cost += TRAIN_COST_KM * most_out + IMBALANCE_COST_KM * unbalanced
        problem = cp.Problem(cp.Minimize(cost), constraints)
        # With no new link, no rule is broken anew.
        chosen = linked.value > 0.5 if minimise(problem, NODES, gap=GAP) else exists
        return dict(zip(self.after[chosen].tolist(), self.before[chosen].tolist(), strict=True))

    def _keep_to_tracks(self, linked: cp.Variable) -> list[cp.Constraint]:
        """At each turn-back and moment: the sum of the links whose layover there spans the moment <= its tracks."""
        constraints = []
        for (line, station), tracks in self.tracks.items():
            is_turn = (self.end[self.before] == station) & (self.start[self.after] == station)
            turns = np.flatnonzero(is_turn & (self.line[self.after] == line))
            since_s, until_s = self.arrive_s[self.before[turns]], self.leave_s[self.after[turns]]
            times_s = np.unique(since_s)[:, None]
            if len(turns):
                constraints.append(((since_s <= times_s) & (times_s < until_s)) @ linked[turns] <= tracks)
        return constraints

    def blocks(self, links: dict[int, int]) -> list[list[int]]:
        """Returns the blocks of the trips that need a train: the chosen links, joined up through the depots."""
        is_linked, movements = {PULL_IN: set(links.values()), PULL_OUT: set(links)}, []
        for move, depot, size, _, direction in self.moves.itertuples():
            if self.needs_train[trip := move % len(self.start)] and trip not in is_linked[direction]:
                movements.append(Movement(trip, (depot, size), direction == PULL_OUT))
        # Two trips of one block that meet at a turn-back would say that the train stood there, and not in the depot.
        # A block that names no depot also needs time for the direct empty run, which dwells at the depot's station.
        through_depots = {
            trip: earlier
            for trip, earlier in hand_over(movements).items()
            if (self.end[earlier] != self.start[trip] or self.start[trip] == self.source[trip])
            and self.is_in_time[earlier, trip]
        }
        return chain_blocks(np.flatnonzero(self.needs_train).tolist(), links | through_depots)


def _one_hot(rows: Ints, count: int) -> sparse.csr_array:
    """Returns a matrix of `count` rows, with a 1 in each column at the given row."""
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(count, len(rows)))
