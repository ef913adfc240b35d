"""Where a passenger's leg lies on the corridors."""

from dataclasses import dataclass

import numpy as np

from turnback.arrays import Ints
from turnback.model.routing import Routes
from turnback.planners.day.corridor import Corridor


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
