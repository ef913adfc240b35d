"""The way that passengers take between two stations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from turnback.arrays import Floats, Ints
from turnback.model.network import LINE_SEGMENT, SEGMENT, Network

CHANGE_PENALTY_S = 600
"""Passengers change trains only to save more than this."""
RARE_PENALTY_S = 1800
"""Nor do they count on a rare pattern, unless it saves this much."""


@dataclass(frozen=True, eq=False)
class Routes:
    """The quickest routes. Each matrix is indexed by the numbers of two stations."""

    stations: "pd.Index[str]"
    ride_s: Floats
    """The quickest ride without a change, and infinite if there is none."""
    boards_at: Ints
    """Where one who is at the first station, bound for the second, takes the next train, or ends by walking."""
    change_s: Ints
    """From leaving a train at the first station to being ready there."""
    leg_end: Ints
    """Where that train is left, and -1 if there is none."""
    legs: Ints
    total_ride_s: Floats

    def number(self, station_ids: "pd.Series[str]") -> Ints:
        codes, distinct = station_ids.factorize(use_na_sentinel=False)
        return np.asarray(self.stations.get_indexer(pd.Index(distinct))[codes], dtype=np.int64)

    def first_platform(self, origin: Ints, destination: Ints) -> tuple[Ints, Ints]:
        """The station of a journey's first train, and the walk to it."""
        station = self.boards_at[origin, destination]
        return station, self.change_s[origin, destination] * (station != origin)

    def connects(self, journeys: pd.DataFrame) -> "pd.Series[bool]":
        origin, destination = self.number(journeys["origin"]), self.number(journeys["destination"])
        return pd.Series((origin >= 0) & (destination >= 0) & (self.legs[origin, destination] > 0), journeys.index)


def find_routes(network: Network) -> Routes:
    stations = pd.Index(network.stations["station_id"])
    ride_s, felt_s = np.full((2, len(stations), len(stations)), np.inf)
    rare_segments = pd.MultiIndex.from_frame(network.rare_segments())
    for path in network.path_segments():
        board, alight = np.triu_indices(len(path))
        pairs = (
            stations.get_indexer(pd.Index(path["from_station"]))[board],
            stations.get_indexer(pd.Index(path["to_station"]))[alight],
        )
        own_s = path["arrive_s"].to_numpy()[alight] - path["leave_s"].to_numpy()[board]
        rare = np.r_[0, pd.MultiIndex.from_frame(path[LINE_SEGMENT]).isin(rare_segments).cumsum()]
        np.minimum.at(ride_s, pairs, own_s)
        np.minimum.at(felt_s, pairs, own_s + CHANGE_PENALTY_S + RARE_PENALTY_S * (rare[alight + 1] > rare[board]))
    np.fill_diagonal(ride_s, np.inf)
    np.fill_diagonal(felt_s, np.inf)
    walk_s, within_s = _walks(network, stations)
    walk_s[np.isfinite(ride_s)] = np.inf
    # Searched backwards from each destination, a station's predecessor is the end of its first ride or walk.
    graph = csgraph_from_dense(np.minimum(felt_s, walk_s).T, null_value=np.inf)
    cost, predecessors = dijkstra(graph, return_predecessors=True)
    onward = np.maximum(predecessors.T, -1).astype(np.int64)
    here, destination = np.indices(onward.shape)
    boards_at, walked_s = here, np.zeros(onward.shape)
    while (walks := ((to := onward[boards_at, destination]) >= 0) & np.isfinite(walk_s[boards_at, to])).any():
        walked_s += np.where(walks, walk_s[boards_at, to], 0)
        boards_at = np.where(walks, to, boards_at)
    change_s = np.where(boards_at == here, within_s[:, None], walked_s).astype(np.int64)
    leg_end = np.ascontiguousarray(onward[boards_at, destination])
    penalty_s = np.subtract(felt_s, ride_s, out=np.zeros_like(ride_s), where=np.isfinite(ride_s))
    legs = _sum_over_legs(leg_end, np.ones(leg_end.shape)).astype(np.int64)
    total_s = cost.T - _sum_over_legs(leg_end, penalty_s[boards_at, leg_end])
    return Routes(stations, ride_s, boards_at, change_s, leg_end, legs, total_s)


def _walks(network: Network, stations: "pd.Index[str]") -> tuple[Floats, Floats]:
    """Between two stations, and within each."""
    walk_s = np.full((len(stations), len(stations)), np.inf)
    np.fill_diagonal(walk_s, network.change_walk_s)
    walk_s[tuple(stations.get_indexer(pd.Index(network.walks[end])) for end in SEGMENT)] = network.walks["walk_s"]
    within_s = walk_s.diagonal().copy()
    np.fill_diagonal(walk_s, np.inf)
    return walk_s.clip(min=1), within_s


def _sum_over_legs(leg_end: Ints, of_first_leg: Floats) -> Floats:
    total = np.zeros(leg_end.shape)
    destination = np.arange(len(leg_end))
    at: Ints = destination[:, None]
    while (rides := leg_end[at, destination] >= 0).any():
        total += np.where(rides, of_first_leg[at, destination], 0)
        at = np.where(rides, leg_end[at, destination], at)
    return total
