"""Any network as ways and circuits.

A way is a path, cut into sections by the stations where trains can turn. Its trains follow each other in the
time-distance diagram, so one number times a trip: its slot, the step of the day at which it would have left the start.
A circuit is a way and its way back, and is what the search changes at one time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Instance, LineRules, Plan
from turnback.model.schemas import LINE_SEGMENT
from turnback.planners.common.corridor import stations_of, thinned
from turnback.support.arrays import Floats, Int32s, Ints

HOUR_S = 3600


class Clock(NamedTuple):
    origin_s: int
    step_s: int
    slots: int


@dataclass(frozen=True, eq=False)
class Way:
    number: int
    line: str
    segments: pd.DataFrame
    """With their rules, and the usual times from the start."""
    cuts: Ints
    """The positions of the turning points among the stations."""
    leave_s: Int32s
    arrive_s: Int32s
    """By segment and slot. The slots of a fixed way are its trips."""
    is_fixed: bool = False

    @property
    def stations(self) -> list[str]:
        return stations_of(self.segments)

    @property
    def points(self) -> list[str]:
        return [self.stations[cut] for cut in self.cuts]

    @property
    def km(self) -> Floats:
        """From the start to each turning point."""
        return np.asarray(np.r_[0, self.segments["length_km"].cumsum()][self.cuts])

    def section_of(self, segment: Ints | int) -> Ints:
        return np.asarray(np.searchsorted(self.cuts, segment, "right") - 1)


@dataclass(frozen=True, eq=False)
class Layout:
    clock: Clock
    ways: list[Way]
    circuits: list[tuple[Way, ...]]
    """A ring that runs one way round has no way back."""


def lay_out(instance: Instance, lines: list[str], fixed: Plan, step_s: int) -> Layout:
    """The circuits of the lines to plan, and the trips that stay as they are."""
    network, rules, by_segment = instance.network, instance.rules, instance.rules.by_segment()
    shapes = [
        (line, circuit)
        for line in lines
        for circuit in _pair([path.merge(by_segment, on=LINE_SEGMENT) for path in network.path_segments(line)])
    ]
    clock = _clock([path for _, circuit in shapes for path in circuit], rules.limits.min_turn_s, step_s)
    hourly = _hourly_times(instance.timetable)
    ways: list[Way] = []
    circuits = []
    for line, paths in shapes:
        for path, cuts in zip(paths, _cuts(paths, line, rules.lines[line]), strict=True):
            ways.append(Way(len(ways), line, path, cuts, *_times(path, hourly, clock)))
        circuits.append(tuple(ways[-len(paths) :]))
    moves = fixed.moves().merge(by_segment, on=LINE_SEGMENT).merge(network.segments[[*LINE_SEGMENT, "length_km"]])
    pattern = (moves["line_id"] + "\n" + moves["from_station"] + "\n" + moves["to_station"]).groupby(moves["trip_id"])
    for _, own in moves.groupby(pattern.transform("\n".join)):
        ways.append(_fixed_way(len(ways), own))
    return Layout(clock, ways, circuits)


def _pair(paths: list[pd.DataFrame]) -> list[list[pd.DataFrame]]:
    """Each path with one that leads back: another of the line's, or else a part of one."""
    circuits, free = [], list(paths)
    while free:
        path = free.pop(0)
        start, *_, end = stations_of(path)
        opposite = [
            at
            for at, other in enumerate(free)
            if (other["from_station"].iloc[0], other["to_station"].iloc[-1]) == (end, start)
        ]
        parts = [part for other in paths if start != end and len(part := _part(other, end, start))]
        circuits.append([path, free.pop(opposite[0])] if opposite else [path, *parts[:1]])
    return circuits


def _part(path: pd.DataFrame, start: str, end: str) -> pd.DataFrame:
    part = path[(path["from_station"] == start).cummax() & (path["to_station"] == end)[::-1].cummax()[::-1]]
    lag_s = part["leave_s"].min()
    return part.assign(leave_s=part["leave_s"] - lag_s, arrive_s=part["arrive_s"] - lag_s).reset_index(drop=True)


def _cuts(paths: list[pd.DataFrame], line: str, rules: LineRules) -> list[Ints]:
    """Trains turn at the ends, and at the turning stations that both ways pass once and in opposite order."""
    ways, can_turn = list(map(stations_of, paths)), {*rules.depots, *rules.turnbacks}
    for terminal in (ways[0][0], ways[0][-1]):
        if terminal not in can_turn:
            raise NoPlanError(
                f"rules.lines.{line}.turnbacks: trains must reach {terminal}, and cannot turn there. "
                "Add it to the line's turnbacks or depots."
            )
    inner: list[str] = []
    for station in ways[0][1:-1] if len(ways) == 2 else ():
        is_passed = station in can_turn and ways[0].count(station) == ways[1].count(station) == 1
        if is_passed and (not inner or ways[1].index(station) < ways[1].index(inner[-1])):
            inner.append(station)
    inner = thinned([ways[0][0], *inner, ways[0][-1]], rules)[1:-1]
    return [np.sort([0, *map(way.index, inner), len(way) - 1]) for way in ways]


def _clock(paths: list[pd.DataFrame], turn_s: int, step_s: int) -> Clock:
    """With room for trains to come from the depot before the first departure, and to go back after the last."""
    segments = pd.concat(paths)
    gap_s = min(segments["max_headway_s"].max(), HOUR_S)
    margin_s = 3 * (segments["arrive_s"].max() + turn_s + gap_s + step_s)
    origin_s = int((segments["first_s"] - segments["leave_s"]).min() - margin_s) // step_s * step_s
    return Clock(
        origin_s, step_s, int((segments["last_s"] - segments["leave_s"]).max() + margin_s - origin_s) // step_s
    )


def _hourly_times(timetable: Plan) -> dict[tuple[str, ...], pd.DataFrame]:
    """By line and segment: the feed's median running and stopping times in each hour."""
    moves = timetable.moves()
    moves = moves.assign(run_s=moves["arrive_s"] - moves["leave_s"], hour=moves["leave_s"] // HOUR_S)
    medians = moves.groupby([*LINE_SEGMENT, "hour"], as_index=False)[["run_s", "stop_s"]].median()
    return {tuple(map(str, key)): own for key, own in medians.groupby(LINE_SEGMENT)}


def _times(path: pd.DataFrame, hourly: dict[tuple[str, ...], pd.DataFrame], clock: Clock) -> tuple[Int32s, Int32s]:
    leave_s, arrive_s = np.zeros((2, len(path), clock.slots), dtype=np.int32)
    now_s = clock.origin_s + np.arange(clock.slots) * clock.step_s
    for at, (*segment, dwell_s) in enumerate(path[[*LINE_SEGMENT, "dwell_s"]].to_numpy()):
        own = hourly[tuple(segment)]
        middle_s = (own["hour"] + 0.5) * HOUR_S
        stop_s = np.interp(now_s, middle_s, own["stop_s"].fillna(dwell_s)).round() if at else 0
        # A later train never overtakes, however fast the times fall.
        leave_s[at] = np.maximum.accumulate(now_s + stop_s)
        now_s = np.maximum.accumulate(leave_s[at] + np.interp(leave_s[at], middle_s, own["run_s"]).round())
        arrive_s[at] = now_s
    return leave_s, arrive_s


def _fixed_way(number: int, moves: pd.DataFrame) -> Way:
    """From the moves of trips that all call at the same stations."""
    trips = moves["trip_id"].nunique()
    leave_s, arrive_s = (moves[time].to_numpy(np.int32).reshape(trips, -1).T for time in ("leave_s", "arrive_s"))
    order = np.argsort(leave_s[0], kind="stable")
    usual = {
        name: np.median(times - leave_s[0], axis=1).astype(int)
        for name, times in (("leave_s", leave_s), ("arrive_s", arrive_s))
    }
    segments = moves.iloc[: len(leave_s)].assign(**usual).reset_index(drop=True)
    cuts = np.array([0, len(segments)])
    return Way(number, moves["line_id"].iloc[0], segments, cuts, leave_s[:, order], arrive_s[:, order], is_fixed=True)
