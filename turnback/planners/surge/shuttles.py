"""Turns a choice of shuttles into trips that fit between the regular trains.

A trip's start time is when it leaves the line's terminal, or would have left it had the trip run the whole way. Trips
at the usual speed keep the same headway everywhere as between their start times.
"""

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.common.trips import path_trip, plan_of, time_in_trip_id
from turnback.planners.surge.line import SurgeLine
from turnback.planners.surge.problem import ShuttleChoice
from turnback.support.arrays import Floats


def shuttle_trips(line: SurgeLine, choice: ShuttleChoice, length_s: float) -> Plan:
    """Returns the shuttles, without duties. Both directions get the same number.

    The surge is timed at the station where most passengers board. The first shuttle leaves there once the surge has
    started, and the last runs in the last gap that opens there before the surge ends.
    """
    busier_direction, _ = line.busiest_segment(length_s)
    boardings = line.rides(length_s)[busier_direction].sum(axis=1)
    crowded_station = line.corridor.stations(busier_direction)[int(boardings.argmax())]
    possible_starts_s, wanted_counts = [], []
    for direction, path in enumerate(line.corridor.paths):
        to_stations_s = np.r_[path["leave_s"], path["arrive_s"].iloc[-1]]
        to_crowd_s = to_stations_s[line.corridor.stations(direction).index(crowded_station)]
        gap_opens_s, starts_s = _free_start_times(line, choice.zone.ends, direction, choice, length_s)
        meets_crowd = starts_s + to_crowd_s >= line.start_s
        possible_starts_s.append(starts_s[meets_crowd])
        wanted_counts.append(int((gap_opens_s[meets_crowd] + to_crowd_s < line.start_s + length_s).sum()))
    count = min(max(wanted_counts), *map(len, possible_starts_s))
    return _trips_between(line, choice.zone.ends, [starts_s[:count] for starts_s in possible_starts_s])


def _free_start_times(
    line: SurgeLine, ends: tuple[str, str], direction: int, choice: ShuttleChoice, length_s: float
) -> tuple[Floats, Floats]:
    """Returns two start times for each extra trip that could run between `ends`: the preceding train's, and the trip's.

    Each gap between regular trains in the whole day gets the chosen number of trips, or as many as fit. The chosen
    offset is scaled by the gap's length over the usual headway, as far as the minimum headway allows.
    """
    headway_s, min_headway_s = line.headway_s(length_s), line.limits.min_headway_s
    rows = []
    for opens_s, closes_s in _gaps_between_regular_trains(line, ends, direction):
        gap_s = closes_s - opens_s
        count = min(choice.shuttles_per_gap, gap_s // min_headway_s - 1)
        offset_s = round(np.clip(choice.offset_s * gap_s / headway_s, min_headway_s, gap_s - count * min_headway_s))
        spacing_s = min(gap_s // max(count, 1), (gap_s - offset_s - min_headway_s) // max(count - 1, 1))
        rows += [(opens_s, closes_s - offset_s - trips_after * spacing_s) for trips_after in reversed(range(count))]
    table = np.array(rows).reshape(-1, 2)
    return table[:, 0], table[:, 1]


def _gaps_between_regular_trains(line: SurgeLine, ends: tuple[str, str], direction: int) -> list[tuple[int, int]]:
    """Returns the start times at which each gap between two regular trains opens and closes.

    A train that is not at the usual speed implies another start time at each call between `ends`, and blocks them all.
    """
    segments, moves = line.segments_between(ends, direction), line.moves[direction]
    moves = moves[(moves["segment"] >= segments.start) & (moves["segment"] < segments.stop)]
    starts_s = pd.concat(
        [(moves[time] - moves[f"{time}_usual"]).set_axis(moves["trip_id"]) for time in ("leave_s", "arrive_s")]
    )
    trains = starts_s.groupby(level=0).agg(["min", "max"]).sort_values("min")
    return list(zip(trains["max"].cummax(), trains["min"].iloc[1:], strict=False))


def _trips_between(line: SurgeLine, ends: tuple[str, str], starts_s: list[Floats]) -> Plan:
    """Returns trips between two stations, given the start times in each direction."""
    return plan_of(
        path_trip(
            f"{line.name}-shuttle-{direction}-{time_in_trip_id(start_s)}",
            path[line.segments_between(ends, direction)],
            int(start_s),
        )
        for direction, path in enumerate(line.corridor.paths)
        for start_s in starts_s[direction]
    )
