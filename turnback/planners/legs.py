"""Where a passenger's leg lies on the paths of the lines."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.arrays import Ints
from turnback.model import Instance
from turnback.model.network import LINE_SEGMENT
from turnback.model.routing import Routes

NO_PATH = -1


@dataclass(frozen=True, eq=False)
class LegMap:
    """Each matrix is indexed by a leg's two stations."""

    routes: Routes
    path: Ints
    board: Ints
    alight: Ints
    """The leg's first and last segments on that path."""
    lag_s: Ints
    """From a trip's slot to its departure on the leg."""


def map_legs(routes: Routes, paths: list[pd.DataFrame]) -> LegMap:
    """Each leg lies on its quickest path."""
    matrices = np.zeros((4, *routes.ride_s.shape), dtype=np.int64)
    for number, segments in enumerate(paths):
        board, alight = np.triu_indices(len(segments))
        here, there = routes.number(segments["from_station"])[board], routes.number(segments["to_station"])[alight]
        lag_s = segments["leave_s"].to_numpy()[board]
        values = np.array([np.full_like(board, number), board, alight, lag_s])
        quickest = segments["arrive_s"].to_numpy()[alight] - lag_s <= routes.ride_s[here, there]
        matrices[:, here[quickest], there[quickest]] = values[:, quickest]
    return LegMap(routes, *matrices)


def follow_journeys(instance: Instance, leg_map: LegMap, paths: list[pd.DataFrame]) -> pd.DataFrame:
    """Every flow's legs, from `origin` to `there`, each with the row of the leg before it, or -1.

    Those who change come evenly, after the wait that the feed's timetable gave them.
    """
    routes, flows, moves = leg_map.routes, instance.demand.flows(), instance.timetable.moves()
    gaps_s = moves.sort_values("leave_s").groupby(LINE_SEGMENT)["leave_s"].diff()
    by_line = gaps_s.groupby(moves["line_id"]).median().fillna(0)
    usual_wait_s = np.array([by_line[path["line_id"].iloc[0]] // 2 for path in paths])
    flows = flows[routes.connects(flows)].astype({"start_s": float, "end_s": float})
    destination = routes.number(flows["destination"])
    here, later_s = routes.first_platform(routes.number(flows["origin"]), destination)
    flows = flows.assign(origin=here, destination=destination, came_from=-1, walk_s=later_s, later_s=later_s)
    legs: list[pd.DataFrame] = []
    while len(flows) or not legs:
        here, destination = flows["origin"].to_numpy(), flows["destination"].to_numpy()
        flows = flows.assign(start_s=flows["start_s"] + flows["later_s"], end_s=flows["end_s"] + flows["later_s"])
        there, row = routes.leg_end[here, destination], sum(map(len, legs)) + np.arange(len(flows))
        walk_s = routes.change_s[there, destination]
        later_s = usual_wait_s[leg_map.path[here, there]] + routes.ride_s[here, there] + walk_s
        legs.append(flows.drop(columns="later_s").assign(there=there, next_after_s=later_s))
        flows = flows.assign(origin=routes.boards_at[there, destination], came_from=row, walk_s=walk_s, later_s=later_s)
        flows = flows[flows["origin"] != destination]
    return pd.concat(legs, ignore_index=True)


def list_legs(instance: Instance, leg_map: LegMap, paths: list[pd.DataFrame]) -> pd.DataFrame:
    """Every flow's legs, each with its place and that of the next."""
    legs, routes = follow_journeys(instance, leg_map, paths), leg_map.routes
    here, there, destination = (legs[name].to_numpy() for name in ("origin", "there", "destination"))
    following = routes.boards_at[there, destination], routes.leg_end[there, destination]
    places = {name: getattr(leg_map, name)[here, there] for name in ("path", "board", "alight", "lag_s")}
    places |= {f"next_{name}": getattr(leg_map, name)[following] for name in ("path", "board", "lag_s")}
    places["next_path"][following[1] < 0] = NO_PATH
    return legs.assign(**places, is_first=legs["came_from"] < 0)


def between(
    legs: pd.DataFrame, after_s: "pd.Series[float] | float", until_s: "pd.Series[float] | float"
) -> pd.DataFrame:
    """The part of each flow that comes after one time and by another. A missing time keeps none."""
    start_s, end_s = legs["start_s"].to_numpy(), legs["end_s"].to_numpy()
    new_start_s, new_end_s = np.maximum(start_s, np.asarray(after_s)), np.minimum(end_s, np.asarray(until_s))
    is_bulk = start_s == end_s
    kept = (new_start_s < new_end_s) | (is_bulk & (new_start_s == new_end_s) & (start_s > np.asarray(after_s)))
    legs = pd.DataFrame(legs.assign(start_s=new_start_s, end_s=new_end_s)[kept])
    share = np.divide(legs["end_s"] - legs["start_s"], np.where(is_bulk, 1, end_s - start_s)[kept]) + is_bulk[kept]
    return legs.assign(passengers=legs["passengers"] * share)
