"""Where each line's short-turns run."""

from itertools import combinations

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model import Instance
from turnback.planners.common.corridor import Corridor
from turnback.settings import NetworkPlannerSettings

NO_ZONE = (0, 0)


def find_zones(
    name: str, corridor: Corridor, legs: pd.DataFrame, instance: Instance, settings: NetworkPlannerSettings
) -> list[tuple[int, int]]:
    """For each direction, the positions of the zone's first and last stations."""
    given = settings.line(name).zone
    ends = _busiest(corridor, legs) if given is None else _checked(given, name, instance)
    if not settings.short_turns or not ends:
        return [NO_ZONE, NO_ZONE]
    positions = [sorted(map(corridor.stations(direction).index, ends)) for direction in (0, 1)]
    return [(first, last) for first, last in positions]


def _checked(given: list[str], name: str, instance: Instance) -> list[str]:
    key, own = f"solve.network.lines.{name}.zone", instance.rules.lines[name]
    ends = [instance.network.station_on(name, word, key) for word in given]
    for word, station in zip(given, ends, strict=True):
        if station not in (*own.depots, *own.turnbacks):
            raise InputError(f'{key}: trains cannot turn at "{word}". Add it to rules.lines.{name}.turnbacks.')
    terminals = {path["from_station"].iloc[0] for path in instance.network.path_segments(name)}
    if ends and (len(set(ends)) != 2 or set(ends) == terminals):
        raise InputError(f"{key}: it must be a part of the line. Give the two stations at which that part ends.")
    return ends


def _busiest(corridor: Corridor, legs: pd.DataFrame) -> list[str]:
    """The two turning points between which short-turns could save the most places for the longest time."""
    loads = []
    for direction, path in enumerate(corridor.paths):
        own = legs[legs["path"] % 2 == direction]
        boarded, alighted = (np.bincount(own[end], own["passengers"], len(path)) for end in ("board", "alight"))
        loads.append((boarded - np.r_[0, alighted[:-1]]).cumsum())

    def saving(ends: tuple[str, str]) -> float:
        total = 0.0
        for direction, load in enumerate(loads):
            inside = np.arange(*sorted(map(corridor.stations(direction).index, ends)))
            outside_s = np.delete(corridor.paths[direction]["run_s"].to_numpy(), inside).sum()
            total += (load.max() - np.delete(load, inside).max(initial=0)) * outside_s
        return total

    best = max(combinations(corridor.turning_points, 2), key=saving)
    return list(best) if saving(best) > 0 else []
