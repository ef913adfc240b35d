"""The usual route between each two stations.

A journey is one or more legs, each a ride on one train, with a walk before each leg and after the last. The forecast,
the planners and the simulator all get these routes from `Network.passenger_routes`. In the simulator, passengers leave
them where the timetable offers something better at that time of day.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components, csgraph_from_dense, dijkstra

from turnback.model.schemas import LINE_SEGMENT, NOT_AVAILABLE, SEGMENT, SEGMENT_TYPES
from turnback.support.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from turnback.model.network import Network

CHANGE_PENALTY_S = 600
"""Passengers change trains only to save more time than this."""
RARE_PENALTY_S = 1800
"""Passengers rely on a rarely served segment only to save more time than this."""
NO_CHANGE_PENALTY_S = 7200
"""The penalty for changing trains at a station where the feed forbids every change, so that usual routes avoid it."""


class Legs(NamedTuple):
    """One leg of each of several journeys. Stations are given by their numbers."""

    journey: Ints
    """The position of each leg's journey among the journeys that were asked for."""
    board: Ints
    alight: Ints
    walk_before_s: Ints
    ride_s: Floats
    walk_after_s: Ints
    """The walk to the next leg's platform, or to the destination. It is 0 if the leg ends at the destination."""


@dataclass(frozen=True, eq=False)
class Routes:
    """The quickest route between each two stations.

    Each matrix is indexed by two station numbers: where a passenger is, and where that passenger is going.
    """

    stations: "pd.Index[str]"
    """The station ids, in the order of their numbers."""
    ride_s: Floats
    """The quickest ride on one train, and infinite where no train runs through."""
    boards_at: Ints
    """The station at which the passenger boards next. It is the destination if only a walk remains."""
    change_s: Ints
    """The walk from leaving a train to the platform at `boards_at`, unless `Network.changes` has one for the lines."""
    walk_after_s: Ints
    """The walk after the leg that starts here, with the lines of that leg and the next taken into account."""
    leg_end: Ints
    """The station at which the passenger leaves that next train, and -1 if there is no such train."""
    legs: Ints
    """The number of trains in the whole journey, and 0 if the journey cannot be made."""
    total_ride_s: Floats
    """The time aboard trains and on walks between stations, over the whole journey."""
    walk_s: Floats
    """The walk between any two stations, and infinite where there is none. The diagonal is for a change within one."""

    def number(self, station_ids: "pd.Series[str]") -> Ints:
        """Returns each station's number, and -1 for a station that is not in the network."""
        codes, distinct = station_ids.factorize(use_na_sentinel=False)
        return np.asarray(self.stations.get_indexer(pd.Index(distinct))[codes], dtype=np.int64)

    def connects(self, journeys: pd.DataFrame) -> "pd.Series[bool]":
        """Returns whether trains lead from each row's `origin` to its `destination`."""
        origin, destination = self.number(journeys["origin"]), self.number(journeys["destination"])
        return pd.Series((origin >= 0) & (destination >= 0) & (self.legs[origin, destination] > 0), journeys.index)

    def first_platform(self, origin: Ints, destination: Ints) -> tuple[Ints, Ints]:
        """Returns the station at which each journey boards its first train, and the walk to that station."""
        station = self.boards_at[origin, destination]
        return station, self.change_s[origin, destination] * (station != origin)

    def follow(self, origin: Ints, destination: Ints) -> Iterator[Legs]:
        """Yields the first legs of these journeys, then the second legs of the journeys that have one, and so on.

        Every journey must be possible. The first legs are yielded even if there is no journey.
        """
        journey = np.arange(len(origin))
        board, walk_before_s = self.first_platform(origin, destination)
        while True:
            alight = self.leg_end[board, destination]
            walk_after_s = self.walk_after_s[board, destination]
            yield Legs(journey, board, alight, walk_before_s, self.ride_s[board, alight], walk_after_s)
            board = self.boards_at[alight, destination]
            if not (goes_on := board != destination).any():
                return
            journey, board, destination = journey[goes_on], board[goes_on], destination[goes_on]
            walk_before_s = walk_after_s[goes_on]

    def complexes(self) -> Ints:
        """Returns the number of each station's complex. A complex is a set of stations that walks join."""
        return np.asarray(connected_components(np.isfinite(self.walk_s), directed=False)[1])

    @cached_property
    def usual_journey_s(self) -> Floats:
        """The time of each journey's rides and walks, from its first platform on, without any waiting."""
        walk_after_s = np.take_along_axis(self.walk_after_s, self.boards_at, axis=0)
        return _sum_over_legs(self.leg_end, self.ride_s[self.boards_at, self.leg_end] + walk_after_s)


def rides_along(path: pd.DataFrame) -> tuple[Ints, Ints]:
    """Returns the positions of the first and last segment of every ride that passengers can make on a pattern."""
    board, alight = np.triu_indices(len(path))
    picks_up, sets_down = path.reindex(columns=SEGMENT_TYPES).to_numpy().T != NOT_AVAILABLE
    is_possible = picks_up[board] & sets_down[alight]
    return board[is_possible], alight[is_possible]


def find_routes(network: "Network") -> Routes:
    """Returns the routes that cost passengers least: time on the way, plus the penalties above."""
    stations = pd.Index(network.stations["station_id"])
    ride_s, felt_s, end_segments = _direct_rides(network, stations)
    felt_s[_forbids_all_changes(network, stations)] += NO_CHANGE_PENALTY_S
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
    walk_after_s = _walks_after_legs(network, boards_at, change_s, leg_end, end_segments)
    np.minimum.at(walk_s, (here, boards_at), change_s)  # A route may take several walks in a row.
    np.fill_diagonal(walk_s, within_s)
    return Routes(stations, ride_s, boards_at, change_s, walk_after_s, leg_end, legs, total_s, walk_s)


def _direct_rides(network: "Network", stations: "pd.Index[str]") -> tuple[Floats, Floats, Ints]:
    """Returns the quickest ride on one train between each two stations: as it is, and with its penalties.

    The third result is two matrices: the first and the last segment of each best ride, as rows of `Network.segments`.
    """
    ride_s, felt_s = np.full((2, len(stations), len(stations)), np.inf)
    end_segments = np.full((2, *ride_s.shape), -1)
    rare_segments = pd.MultiIndex.from_frame(network.rare_segments())
    for path in network.path_segments():
        board, alight = rides_along(path)
        here = stations.get_indexer(pd.Index(path["from_station"]))[board]
        there = stations.get_indexer(pd.Index(path["to_station"]))[alight]
        on_path_s = path["arrive_s"].to_numpy()[alight] - path["leave_s"].to_numpy()[board]
        rare = np.r_[0, pd.MultiIndex.from_frame(path[LINE_SEGMENT]).isin(rare_segments).cumsum()]
        felt_on_path_s = on_path_s + CHANGE_PENALTY_S + RARE_PENALTY_S * (rare[alight + 1] > rare[board])
        np.minimum.at(ride_s, (here, there), on_path_s)
        np.minimum.at(felt_s, (here, there), felt_on_path_s)
        is_best = felt_on_path_s == felt_s[here, there]
        ends = np.array([board, alight])[:, is_best]
        end_segments[:, here[is_best], there[is_best]] = network.segment_numbers(path)[ends]
    np.fill_diagonal(ride_s, np.inf)
    np.fill_diagonal(felt_s, np.inf)
    return ride_s, felt_s, end_segments


def _forbids_all_changes(network: "Network", stations: "pd.Index[str]") -> Flags:
    """Returns, by station, whether the feed forbids every change from one line to another within it."""
    segments = network.segments[LINE_SEGMENT].reset_index(names="number")
    arriving = segments.set_axis(["arriving", "from_line", "came_from", "station"], axis=1)
    changes = arriving.merge(segments.set_axis(["leaving", "to_line", "station", "towards"], axis=1))
    changes = changes.query("from_line != to_line").merge(network.changes, how="left", indicator="listed")
    is_forbidden = (changes["listed"] == "both") & changes["walk_s"].isna()
    return is_forbidden.groupby(changes["station"]).all().reindex(stations, fill_value=False).to_numpy(bool)


def _walks_after_legs(network: "Network", boards_at: Ints, change_s: Ints, leg_end: Ints, end_segments: Ints) -> Ints:
    """Returns `Routes.walk_after_s`. Passengers who can stay aboard need no walk."""
    here, destination = np.indices(leg_end.shape)
    walk_s = change_s[leg_end, destination] * (leg_end != destination)
    changes = network.allowed_changes()
    if len(changes):
        next_platform = boards_at[leg_end, destination]
        arriving = end_segments[1, here, leg_end]
        leaving = np.where(
            next_platform == destination, -1, end_segments[0, next_platform, leg_end[leg_end, destination]]
        )
        listed = pd.MultiIndex.from_frame(changes[["arriving", "leaving"]])
        row = listed.get_indexer(pd.MultiIndex.from_arrays([arriving.ravel(), leaving.ravel()])).reshape(walk_s.shape)
        walk_s = np.where(row >= 0, changes["walk_s"].to_numpy(np.int64)[row], walk_s)
    return np.asarray(walk_s, dtype=np.int64)


def _walks(network: "Network", stations: "pd.Index[str]") -> tuple[Floats, Floats]:
    """Returns the walking times between each two stations, and between the platforms within each station."""
    walk_s = np.full((len(stations), len(stations)), np.inf)
    np.fill_diagonal(walk_s, network.change_walk_s)
    walk_s[tuple(stations.get_indexer(pd.Index(network.walks[end])) for end in SEGMENT)] = network.walks["walk_s"]
    within_s = walk_s.diagonal().copy()
    np.fill_diagonal(walk_s, np.inf)
    return walk_s.clip(min=1), within_s


def _sum_over_legs(leg_end: Ints, of_first_leg: Floats) -> Floats:
    """Returns each journey's total of a quantity over all its legs, given the quantity for every first leg."""
    total = np.zeros(leg_end.shape)
    destination = np.arange(len(leg_end))
    at: Ints = destination[:, None]
    while (rides := leg_end[at, destination] >= 0).any():
        total += np.where(rides, of_first_leg[at, destination], 0)
        at = np.where(rides, leg_end[at, destination], at)
    return total
