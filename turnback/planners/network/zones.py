"""Finds each line's zone: the part between two turning points on which its short turns run."""

from itertools import combinations

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model import Instance
from turnback.planners.common.corridor import Corridor
from turnback.settings import NetworkPlannerSettings

NO_ZONE = (0, 0)


def find_zones(
    line: str, corridor: Corridor, legs: pd.DataFrame, instance: Instance, settings: NetworkPlannerSettings
) -> list[tuple[int, int]]:
    """Returns, for each direction of a line, the positions of the zone's first and last stations.

    The zone is the one in the settings. If they give none, it is the part that the line's `legs` load most.
    """
    given = settings.line(line).zone
    ends = _ends_of_busiest_part(corridor, legs) if given is None else _ends_from_settings(given, line, instance)
    if not settings.short_turns or not ends:
        return [NO_ZONE, NO_ZONE]
    positions = [sorted(map(corridor.stations(direction).index, ends)) for direction in (0, 1)]
    return [(first, last) for first, last in positions]


def _ends_from_settings(names: list[str], line: str, instance: Instance) -> list[str]:
    """Returns the ids of the named stations. Raises InputError if short turns cannot run between them."""
    key, line_rules = f"solve.network.lines.{line}.zone", instance.rules.lines[line]
    ends = [instance.network.station_on(line, name, key) for name in names]
    for name, station in zip(names, ends, strict=True):
        if station not in (*line_rules.depots, *line_rules.turnbacks):
            raise InputError(f'{key}: trains cannot turn at "{name}". Add it to rules.lines.{line}.turnbacks.')
    terminals = {path["from_station"].iloc[0] for path in instance.network.path_segments(line)}
    if ends and (len(set(ends)) != 2 or set(ends) == terminals):
        raise InputError(
            f"{key}: the zone must be a part of the line. Give two different stations, not both of them terminals."
        )
    return ends


def _ends_of_busiest_part(corridor: Corridor, legs: pd.DataFrame) -> list[str]:
    """Returns the two turning points between which short turns would save most, or [] if they would save nothing.

    With short turns, full-length trips need carry only the heaviest load outside the zone. The saving is the capacity
    that this spares, times the running time outside the zone.
    """
    loads = []
    for direction, path in enumerate(corridor.paths):
        riding = legs[legs["path"] % 2 == direction]
        boarded = np.bincount(riding["board"], riding["passengers"], len(path))
        alighted = np.bincount(riding["alight"], riding["passengers"], len(path))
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
