"""The way that passengers take between two stations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from turnback.arrays import Floats, Ints
from turnback.model.network import SEGMENT, Network

CHANGE_PENALTY_S = 600
"""Passengers change trains only to save more than this."""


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
        return self.stations.get_indexer(pd.Index(station_ids)).astype(np.int64)

    def first_platform(self, origin: Ints, destination: Ints) -> tuple[Ints, Ints]:
        """The station of a journey's first train, and the walk to it."""
        station = self.boards_at[origin, destination]
        return station, self.change_s[origin, destination] * (station != origin)

    def connects(self, journeys: pd.DataFrame) -> "pd.Series[bool]":
        origin, destination = self.number(journeys["origin"]), self.number(journeys["destination"])
        return pd.Series((origin >= 0) & (destination >= 0) & (self.legs[origin, destination] > 0), journeys.index)


def find_routes(network: Network) -> Routes:
    stations = pd.Index(network.stations["station_id"])
    ride_s = np.full((len(stations), len(stations)), np.inf)
    for path in network.path_segments():
        board, alight = np.triu_indices(len(path))
        pairs = (
            stations.get_indexer(pd.Index(path["from_station"]))[board],
            stations.get_indexer(pd.Index(path["to_station"]))[alight],
        )
        np.minimum.at(ride_s, pairs, path["arrive_s"].to_numpy()[alight] - path["leave_s"].to_numpy()[board])
    np.fill_diagonal(ride_s, np.inf)
    walk_s, within_s = _walks(network, stations)
    walk_s[np.isfinite(ride_s)] = np.inf
    # Searched backwards from each destination, a station's predecessor is the end of its first ride or walk.
    graph = csgraph_from_dense(np.minimum(ride_s + CHANGE_PENALTY_S, walk_s).T, null_value=np.inf)
    cost, predecessors = dijkstra(graph, return_predecessors=True)
    onward = np.maximum(predecessors.T, -1).astype(np.int64)
    here, destination = np.indices(onward.shape)
    boards_at, walked_s = here, np.zeros(onward.shape)
    while (walks := ((to := onward[boards_at, destination]) >= 0) & np.isfinite(walk_s[boards_at, to])).any():
        walked_s += np.where(walks, walk_s[boards_at, to], 0)
        boards_at = np.where(walks, to, boards_at)
    change_s = np.where(boards_at == here, within_s[:, None], walked_s).astype(np.int64)
    leg_end = np.ascontiguousarray(onward[boards_at, destination])
    legs = _count_legs(leg_end)
    return Routes(stations, ride_s, boards_at, change_s, leg_end, legs, cost.T - CHANGE_PENALTY_S * legs)


def _walks(network: Network, stations: "pd.Index[str]") -> tuple[Floats, Floats]:
    """Between two stations, and within each."""
    walk_s = np.full((len(stations), len(stations)), np.inf)
    np.fill_diagonal(walk_s, network.change_walk_s)
    walk_s[tuple(stations.get_indexer(pd.Index(network.walks[end])) for end in SEGMENT)] = network.walks["walk_s"]
    within_s = walk_s.diagonal().copy()
    np.fill_diagonal(walk_s, np.inf)
    return walk_s.clip(min=1), within_s


def _count_legs(leg_end: Ints) -> Ints:
    legs = np.zeros_like(leg_end)
    destination = np.arange(len(leg_end))
    at = leg_end
    while (at >= 0).any():
        legs += at >= 0
        at = np.where(at >= 0, leg_end[at, destination], -1)
    return legs
