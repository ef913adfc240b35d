"""Where a passenger's leg lies on the corridors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.arrays import Ints
from turnback.model import Instance
from turnback.model.network import LINE_SEGMENT
from turnback.model.routing import Routes
from turnback.planners.corridor import Corridor

NO_PATH = -1


@dataclass(frozen=True, eq=False)
class LegMap:
    """Each matrix is indexed by a leg's two stations."""

    routes: Routes
    path: Ints
    """Twice the line's number, plus the direction."""
    board: Ints
    alight: Ints
    """The leg's first and last segments on that path."""
    first: Ints
    last: Ints
    """Its first and last sections, which are its class."""
    lag_s: Ints
    """From a trip's slot to its departure on the leg."""


def map_legs(routes: Routes, corridors: dict[str, Corridor]) -> LegMap:
    matrices = np.zeros((6, *routes.ride_s.shape), dtype=np.int64)
    for number, corridor in enumerate(corridors.values()):
        for direction, segments in enumerate(corridor.paths):
            board, alight = np.triu_indices(len(segments))
            here, there = routes.number(segments["from_station"])[board], routes.number(segments["to_station"])[alight]
            lag_s = segments["leave_s"].to_numpy()[board]
            first, last = np.searchsorted(corridor.cuts(direction), [board, alight], "right") - 1
            values = np.array([np.full_like(board, 2 * number + direction), board, alight, first, last, lag_s])
            quickest = segments["arrive_s"].to_numpy()[alight] - lag_s <= routes.ride_s[here, there]
            matrices[:, here[quickest], there[quickest]] = values[:, quickest]
    return LegMap(routes, *matrices)


def list_legs(instance: Instance, leg_map: LegMap, lines: list[str]) -> pd.DataFrame:
    """Every flow's legs, each with its place and that of the next.

    Those who change come evenly, after the wait that the feed's timetable gave them.
    """
    routes, flows, moves = leg_map.routes, instance.demand.flows(), instance.timetable.moves()
    gaps_s = moves.sort_values("leave_s").groupby(LINE_SEGMENT)["leave_s"].diff()
    by_line = gaps_s.groupby(moves["line_id"]).median().fillna(0)
    usual_wait_s = np.repeat([by_line[name] // 2 for name in lines], 2)
    flows = flows[routes.connects(flows)].astype({"start_s": float, "end_s": float})
    flows = flows.assign(origin=routes.number(flows["origin"]), destination=routes.number(flows["destination"]))
    legs: list[pd.DataFrame] = []
    while len(flows) or not legs:
        here, destination = flows["origin"].to_numpy(), flows["destination"].to_numpy()
        there = routes.leg_end[here, destination]
        leg, following = (here, there), (there, routes.leg_end[there, destination])
        later_s = usual_wait_s[leg_map.path[leg]] + routes.ride_s[leg] + instance.network.change_walk_s
        places = {name: getattr(leg_map, name)[leg] for name in ("path", "board", "alight", "first", "last", "lag_s")}
        places |= {f"next_{name}": getattr(leg_map, name)[following] for name in ("path", "board", "lag_s")}
        places["next_path"][there == destination] = NO_PATH
        legs.append(flows.assign(**places, next_after_s=later_s, is_first=not legs))
        flows = flows.assign(origin=there, start_s=flows["start_s"] + later_s, end_s=flows["end_s"] + later_s)
        flows = flows[there != destination]
    return pd.concat(legs, ignore_index=True)
