"""Lists the trips that the stock planner may run: each allowed stopping pattern, leaving in each time step."""

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model import Instance
from turnback.model.names import StationNames
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.planners.stock.problem import StockTimeGrid
from turnback.settings import StockSettings
from turnback.support.arrays import Flags

MAX_CHOICES = 2_000_000
"""The most trips and empty runs to choose from. Each counts twice, for a single and a double train."""


def pattern_moves(instance: Instance, settings: StockSettings, points: list[str]) -> pd.DataFrame:
    """Returns a row for each segment of each `pattern`, with its times and its length.

    With a fixed timetable, each of the feed's trips is a pattern of its own, at its clock times.
    """
    if settings.fixed_timetable:
        moves = instance.timetable.moves().rename(columns={"trip_id": "pattern"})
    else:
        moves = _allowed_patterns(instance, settings, points)
    return moves.merge(instance.network.segments[[*LINE_SEGMENT, "length_km"]], on=LINE_SEGMENT)


def list_candidates(
    moves: pd.DataFrame, starts_s: range, points: list[str], grid: StockTimeGrid, preparation_s: int
) -> pd.DataFrame:
    """Returns `StockProblem.candidates`, with a row for each pattern in `moves` and each start.

    Raises InputError if a pattern ends where trains cannot turn, if there are too many candidates, or if the grid
    leaves less than `preparation_s` before the first one.
    """
    patterns = moves.groupby("pattern", as_index=False, sort=False).agg(
        line_id=("line_id", "first"),
        from_station=("from_station", "first"),
        to_station=("to_station", "last"),
        leave_s=("leave_s", "first"),
        arrive_s=("arrive_s", "last"),
        km=("length_km", "sum"),
    )
    if cannot_turn := sorted({*patterns["from_station"], *patterns["to_station"]} - set(points)):
        raise InputError(
            f"Trips start or end at {cannot_turn[0]}, which has no depot or turn-back. "
            "Add the station to its line's depots or turnbacks in rules.lines."
        )
    if (len(patterns) * len(starts_s) + len(points) ** 2 * grid.steps) * 2 > MAX_CHOICES:
        raise InputError(
            f"This day has more than {MAX_CHOICES:,} possible trips and empty runs, which is too many for the stock "
            "planner. Raise solve.stock.period_s, choose fewer lines in network.routes, or set solve.planner to day."
        )
    candidates = patterns.merge(pd.DataFrame({"start_s": starts_s}), how="cross")
    leave_s = candidates["start_s"] + candidates["leave_s"]
    arrive_s = candidates["start_s"] + candidates["arrive_s"]
    if leave_s.min() < grid.start_s(1) + preparation_s:
        raise InputError(
            "The first trip leaves too soon after midnight for the stock planner to prepare its train. "
            "Set solve.planner to day."
        )
    return candidates.assign(
        start_point=candidates["from_station"].map(points.index),
        end_point=candidates["to_station"].map(points.index),
        leave_step=grid.round_down(leave_s),
        arrive_step=grid.round_up(arrive_s),
        room_until_step=grid.round_up(leave_s),
        room_from_step=grid.round_down(arrive_s),
    )


def station_in_setting(names: StationNames, id_or_name: str, key: str) -> str:
    """Returns the id of a station that the user named in `solve.stock.<key>`, or raises InputError."""
    try:
        return names.resolve(id_or_name)
    except ValueError as error:
        raise InputError(f"solve.stock.{key}: {error} Give a station's id or name.") from error


def _allowed_patterns(instance: Instance, settings: StockSettings, points: list[str]) -> pd.DataFrame:
    """Returns the segments of the patterns that join two turning points. The paper calls such a pattern a train line.

    The pairs of points are those of `solve.stock.train_lines`, in both directions, or else those of the feed's trips.
    """
    names, wanted_ends = StationNames(instance.network.stations, instance.network.stops), set()
    for pair in settings.train_lines:
        start, end = (station_in_setting(names, station, "train_lines") for station in pair)
        wanted_ends |= {(start, end), (end, start)}
    feed_ends = set(instance.timetable.ends()[["line_id", *SEGMENT]].itertuples(index=False, name=None))
    patterns: dict[tuple[str, ...], pd.DataFrame] = {}
    for path in instance.network.path_segments():
        line, leaves_point = path["line_id"].iloc[0], path["from_station"].isin(points).to_numpy()
        for first in np.flatnonzero(leaves_point):
            for last in np.flatnonzero(path["to_station"].isin(points)):
                start, end = path["from_station"].iloc[first], path["to_station"].iloc[last]
                is_allowed = (start, end) in wanted_ends if wanted_ends else (line, start, end) in feed_ends
                if first <= last and is_allowed:
                    segments = path.iloc[first : last + 1]
                    timed = _timed_on_grid(segments, leaves_point[first : last + 1], settings.period_s)
                    patterns.setdefault((*segments["from_station"], end), timed)
    if missing := wanted_ends - {(stations[0], stations[-1]) for stations in patterns}:
        start, end = min(missing)
        raise InputError(
            f"solve.stock.train_lines: no line runs from {start} to {end} with a depot or a turn-back at both. "
            "Add both stations to a line's depots or turnbacks in rules.lines."
        )
    if not patterns:
        raise InputError(
            "No trip of the feed starts and ends at a depot or a turn-back. "
            "Add the trips' terminals to the depots or turnbacks in rules.lines."
        )
    return pd.concat(moves.assign(pattern=str(number)) for number, moves in enumerate(patterns.values()))


def _timed_on_grid(segments: pd.DataFrame, leaves_point: Flags, step_s: int) -> pd.DataFrame:
    """Returns the segments' times from the first departure, with the train held at each point until a step starts.

    Patterns that share track then pass each station a whole number of steps apart.
    """
    leave_s = segments["leave_s"].to_numpy() - segments["leave_s"].iloc[0]
    for segment in np.flatnonzero(leaves_point):
        leave_s[segment:] += -leave_s[segment] % step_s
    return segments[LINE_SEGMENT].assign(leave_s=leave_s, arrive_s=leave_s + segments["run_s"])
