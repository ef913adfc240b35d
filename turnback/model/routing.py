"""The way that passengers take between two stations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from turnback.arrays import Floats, Ints
from turnback.model.network import Network

CHANGE_PENALTY_S = 600
"""Passengers change trains only to save more than this."""


@dataclass(frozen=True, eq=False)
class Routes:
    """The quickest routes. Each matrix is indexed by the numbers of two stations."""

    stations: "pd.Index[str]"
    ride_s: Floats
    """The quickest ride without a change, and infinite if there is none."""
    leg_end: Ints
    """Where a passenger for the second station leaves the train boarded at the first, and -1 if there is no way."""
    legs: Ints
    total_ride_s: Floats

    def number(self, station_ids: "pd.Series[str]") -> Ints:
        return self.stations.get_indexer(pd.Index(station_ids)).astype(np.int64)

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
    # Searched backwards from each destination, a station's predecessor is the end of its first leg.
    graph = csgraph_from_dense(ride_s.T + CHANGE_PENALTY_S, null_value=np.inf)
    cost, predecessors = dijkstra(graph, return_predecessors=True)
    leg_end = np.ascontiguousarray(np.maximum(predecessors.T, -1), dtype=np.int64)
    legs = _count_legs(leg_end)
    return Routes(stations, ride_s, leg_end, legs, cost.T - CHANGE_PENALTY_S * legs)


def _count_legs(leg_end: Ints) -> Ints:
    legs = np.zeros_like(leg_end)
    destination = np.arange(len(leg_end))
    at = leg_end
    while (at >= 0).any():
        legs += at >= 0
        at = np.where(at >= 0, leg_end[at, destination], -1)
    return legs
