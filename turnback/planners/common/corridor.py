"""Describes a simple line: one stopping pattern in each direction, with the stations where trains can turn."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.errors import InputError, NoPlanError
from turnback.model import Instance, LineRules
from turnback.model.schemas import SEGMENT

MAX_TURNING_POINTS = 16
"""The day planner's tables grow with the cube of this number."""


@dataclass(frozen=True, eq=False)
class Corridor:
    paths: tuple[pd.DataFrame, pd.DataFrame]
    """The segments of each direction, in running order."""
    turning_points: list[str]
    """The depots and turn-backs, in the running order of the first direction."""

    def stations(self, direction: int) -> list[str]:
        return stations_of(self.paths[direction])


def paths_of(corridors: dict[str, Corridor]) -> list[pd.DataFrame]:
    """Returns all stopping patterns. A pattern's position is twice its line's position, plus its direction."""
    return [path for corridor in corridors.values() for path in corridor.paths]


def find_corridors(instance: Instance, lines: Collection[str] | None = None) -> dict[str, Corridor]:
    """Returns the corridors of these lines, or of all lines. Raises InputError for a line that is not simple."""
    segments, lines = instance.network.segments, lines or instance.rules.lines
    on_same_track = segments.merge(segments.loc[segments["line_id"].isin(list(lines)), SEGMENT].drop_duplicates())
    if len(shared := on_same_track[on_same_track.duplicated(SEGMENT, keep=False)].sort_values(SEGMENT, kind="stable")):
        first, second = shared.iloc[0], shared.iloc[1]
        raise _unfit(
            f'lines "{first.line_id}" and "{second.line_id}" share the track from {first.from_station} to '
            f"{first.to_station}"
        )
    return {line: _corridor(line, instance.network.path_segments(line), instance.rules.lines[line]) for line in lines}


def _corridor(line: str, paths: list[pd.DataFrame], rules: LineRules) -> Corridor:
    directions = [stations_of(path) for path in paths]
    if any(len(set(calls)) < len(calls) for calls in directions):
        raise _unfit(f'line "{line}" is a ring, or calls at a station twice')
    if len(directions) != 2 or (directions[0][0], directions[0][-1]) != (directions[1][-1], directions[1][0]):
        raise _unfit(f'line "{line}" branches, skips stops, or does not come back from where it went')
    points = [station for station in directions[0] if station in (*rules.depots, *rules.turnbacks)]
    if points != [station for station in directions[1][::-1] if station in (*rules.depots, *rules.turnbacks)]:
        raise _unfit(f'line "{line}" has a depot or a turn-back that its two directions do not both pass in order')
    for terminal in (directions[0][0], directions[0][-1]):
        if terminal not in points:
            raise NoPlanError(
                f"rules.lines.{line}.turnbacks: trains must reach {terminal}, and cannot turn there. "
                "Add it to the line's turnbacks or depots."
            )
    return Corridor((paths[0], paths[1]), thinned(points, rules))


def thinned(points: list[str], rules: LineRules) -> list[str]:
    """Returns at most MAX_TURNING_POINTS of the points: the terminals, the depots, and evenly spread turn-backs."""
    optional = [station for station in points[1:-1] if station not in rules.depots]
    room = min(len(optional), max(0, MAX_TURNING_POINTS - len(points) + len(optional)))
    kept = {optional[int(at)] for at in np.linspace(0, len(optional) - 1, room).round()}
    return [station for station in points if station in kept or station not in optional]


def stations_of(path: pd.DataFrame) -> list[str]:
    return [*path["from_station"], path["to_station"].iloc[-1]]


def _unfit(reason: str) -> InputError:
    return InputError(
        f"This planner takes lines that run to and fro on their own track, but {reason}. "
        "Choose other lines in network.routes, or set solve.planner to day or stock, which take any network."
    )
