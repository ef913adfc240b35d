"""Finds the stopping patterns to plan, pairs each with its opposite direction, and cuts them into sections.

In this file a `path` is a pattern's table of segments, as `Network.path_segments` gives it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Instance, LineRules, Plan
from turnback.model.schemas import LINE_SEGMENT, SEGMENT_TYPES
from turnback.planners.common.corridor import stations_of, thinned
from turnback.planners.day.trips.time_grid import (
    DepartureGrid,
    hourly_times,
    make_grid,
    times_by_step,
    with_steady_times,
)
from turnback.settings import SolveSettings
from turnback.support.arrays import Flags, Floats, Int32s, Ints

MAX_HOLD_STEPS = 255
"""The longest hold that a packed trip has room for."""


@dataclass(frozen=True, eq=False)
class TimedPattern:
    """A stopping pattern, with its turning points and the times of a trip at each departure step."""

    number: int
    """The pattern's index in `PatternSet.patterns`."""
    line: str
    segments: pd.DataFrame
    """A row for each segment, with its headways and service hours. `leave_s` and `arrive_s` are the usual times from
    the pattern's first departure."""
    turning_positions: Ints
    """The index of each turning point among the stations. Section n lies between turning points n and n + 1."""
    leave_s: Int32s
    """When a trip enters a segment, by segment and step."""
    arrive_s: Int32s
    """When a trip reaches the end of a segment, by segment and step."""
    is_fixed: bool = False
    """Whether the pattern holds kept or pinned trips. Its times then have a column for each trip, not for each step."""
    hold_position: int = 0
    """The index among the stations of the hold point: the one interchange at which a trip may stop longer."""
    max_hold_steps: int = 0
    """The longest hold, which is 0 if the pattern has no hold point."""

    @property
    def stations(self) -> list[str]:
        return stations_of(self.segments)

    @property
    def turning_stations(self) -> list[str]:
        return [self.stations[position] for position in self.turning_positions]

    @property
    def sections(self) -> int:
        """The number of sections."""
        return len(self.turning_positions) - 1

    @property
    def km(self) -> Floats:
        """The distance from the first station to each turning point."""
        return np.asarray(np.r_[0, self.segments["length_km"].cumsum()][self.turning_positions])

    def section_of(self, position: Ints | int) -> Ints:
        """Returns the section that holds the segment at each position."""
        return np.asarray(np.searchsorted(self.turning_positions, position, "right") - 1)

    def turning_points_around_hold(self) -> tuple[int, int]:
        """Returns the last turning point before the hold point, and the first one after it."""
        before, after = (self.turning_positions.searchsorted(self.hold_position, side) for side in ("left", "right"))
        return int(before) - 1, int(after)

    def times_of(self, trips: Ints) -> tuple[Int32s, Int32s, Flags]:
        """Returns when trips enter each segment, when they reach its end, and whether they run over it at all.

        `trips` has a column for each field of GridTrip. The results are by segment and trip.
        """
        step, first, last, hold = trips.T
        position = np.arange(len(self.segments))[:, None]
        steps = step + hold * (position >= self.hold_position)
        runs = (self.turning_positions[first] <= position) & (position < self.turning_positions[last])
        return self.leave_s[position, steps], self.arrive_s[position, steps], runs


class SegmentUse(NamedTuple):
    """A pattern that runs over some segment, and the segment's position on that pattern."""

    pattern: TimedPattern
    position: int


@dataclass(frozen=True, eq=False)
class PatternSet:
    """All stopping patterns of the day, on one time grid."""

    grid: DepartureGrid
    patterns: list[TimedPattern]
    """The patterns to plan, followed by the fixed patterns."""
    pairs: list[tuple[TimedPattern, ...]]
    """Each pattern to plan with its opposite direction. A ring that runs one way round stands alone."""

    @property
    def last_arrival_s(self) -> int:
        """The latest time at which any trip could end."""
        return max(int(pattern.arrive_s.max()) for pattern in self.patterns)


def find_patterns(
    instance: Instance, lines: list[str], fixed_trips: Plan, settings: SolveSettings, transfers: "pd.Series[float]"
) -> PatternSet:
    """Returns the patterns of the lines to plan, and those of the trips that stay as they are.

    `transfers` gives the passengers who change trains at each station, by its id.
    """
    network, rules = instance.network, instance.rules
    segment_rules = rules.by_segment()
    paired_paths = []
    for line in lines:
        paths = [path.merge(segment_rules, on=LINE_SEGMENT) for path in network.path_segments(line)]
        paired_paths += [(line, both) for both in _pair_with_opposites(paths)]
    grid = make_grid([path for _, both in paired_paths for path in both], rules.limits.min_turn_s, settings.step_s)
    hourly = hourly_times(instance.timetable)

    patterns: list[TimedPattern] = []
    pairs = []
    for line, both in paired_paths:
        for path, positions in zip(both, _turning_positions(both, line, rules.lines[line]), strict=True):
            times_s = times_by_step(path, hourly, grid)
            if repeats := rules.repeats_of(line):
                end_s = repeats[-1].end_s + settings.max_hold_s
                times_s = with_steady_times(*times_s, repeats[0].start_s, end_s, grid.step_s)
            pattern = TimedPattern(len(patterns), line, path, positions, *times_s)
            patterns.append(_with_hold_point(pattern, transfers, settings))
        pairs.append(tuple(patterns[-len(both) :]))

    moves = fixed_trips.moves().merge(segment_rules, on=LINE_SEGMENT)
    moves = moves.merge(network.segments.reindex(columns=[*LINE_SEGMENT, "length_km", *SEGMENT_TYPES]))
    segment_names = moves["line_id"] + "\n" + moves["from_station"] + "\n" + moves["to_station"]
    pattern_names = segment_names.groupby(moves["trip_id"]).transform("\n".join)
    for _, pattern_moves in moves.groupby(pattern_names):
        patterns.append(_fixed_pattern(len(patterns), pattern_moves))
    return PatternSet(grid, patterns, pairs)


def _with_hold_point(pattern: TimedPattern, transfers: "pd.Series[float]", settings: SolveSettings) -> TimedPattern:
    """Returns the pattern with a hold point at its busiest interchange, if it runs through any.

    A held train is gone before the next can come: its whole dwell is at most the shortest headway.
    """
    passengers = pattern.segments["from_station"].map(transfers).fillna(0).to_numpy()[1:]
    if not passengers.any():
        return pattern
    position = 1 + int(passengers.argmax())
    dwell_s = int((pattern.leave_s[position] - pattern.arrive_s[position - 1]).max())
    longest_s = min(settings.max_hold_s, int(pattern.segments["min_headway_s"].iloc[position]) - dwell_s)
    steps = min(longest_s // settings.step_s, MAX_HOLD_STEPS)
    return replace(pattern, hold_position=position, max_hold_steps=steps) if steps > 0 else pattern


def _pair_with_opposites(paths: list[pd.DataFrame]) -> list[list[pd.DataFrame]]:
    """Returns each of a line's paths with a path that leads back: another whole path, or else a part of one."""
    pairs = []
    unpaired = list(paths)
    while unpaired:
        path = unpaired.pop(0)
        start, *_, end = stations_of(path)
        opposites = [
            index
            for index, other in enumerate(unpaired)
            if (other["from_station"].iloc[0], other["to_station"].iloc[-1]) == (end, start)
        ]
        if opposites:
            pairs.append([path, unpaired.pop(opposites[0])])
        else:
            parts = [part for other in paths if start != end and len(part := _part_between(other, end, start))]
            pairs.append([path, *parts[:1]])
    return pairs


def _part_between(path: pd.DataFrame, start: str, end: str) -> pd.DataFrame:
    """Returns the path's segments from one station to another, timed from the first of them. There may be none."""
    is_after_start = (path["from_station"] == start).cummax()
    is_before_end = (path["to_station"] == end)[::-1].cummax()[::-1]
    part = path[is_after_start & is_before_end]
    lag_s = part["leave_s"].min()
    return part.assign(leave_s=part["leave_s"] - lag_s, arrive_s=part["arrive_s"] - lag_s).reset_index(drop=True)


def _turning_positions(paths: list[pd.DataFrame], line: str, rules: LineRules) -> list[Ints]:
    """Returns the positions of the turning points on each path of a pair. Raises if a terminal is no turning point.

    Between the terminals, a depot or turn-back counts only if both directions pass it once, and in opposite order.
    """
    directions = [stations_of(path) for path in paths]
    outward = directions[0]
    can_turn = {*rules.depots, *rules.turnbacks}
    for terminal in (outward[0], outward[-1]):
        if terminal not in can_turn:
            raise NoPlanError(
                f"rules.lines.{line}.turnbacks: trains must reach {terminal}, and cannot turn there. "
                "Add it to the line's turnbacks or depots."
            )
    inner: list[str] = []
    if len(directions) == 2:
        inward = directions[1]
        for station in outward[1:-1]:
            is_usable = station in can_turn and outward.count(station) == inward.count(station) == 1
            if is_usable and (not inner or inward.index(station) < inward.index(inner[-1])):
                inner.append(station)
    inner = thinned([outward[0], *inner, outward[-1]], rules)[1:-1]
    return [np.sort([0, *map(stations.index, inner), len(stations) - 1]) for stations in directions]


def _fixed_pattern(number: int, moves: pd.DataFrame) -> TimedPattern:
    """Returns a pattern of one section, from the moves of fixed trips that all call at the same stations."""
    trips = moves["trip_id"].nunique()
    leave_s, arrive_s = (moves[time].to_numpy(np.int32).reshape(trips, -1).T for time in ("leave_s", "arrive_s"))
    order = np.argsort(leave_s[0], kind="stable")
    usual_times = {
        name: np.median(times_s - leave_s[0], axis=1).astype(int)
        for name, times_s in (("leave_s", leave_s), ("arrive_s", arrive_s))
    }
    segments = moves.iloc[: len(leave_s)].assign(**usual_times).reset_index(drop=True)
    line, ends = moves["line_id"].iloc[0], np.array([0, len(segments)])
    return TimedPattern(number, line, segments, ends, leave_s[:, order], arrive_s[:, order], is_fixed=True)
