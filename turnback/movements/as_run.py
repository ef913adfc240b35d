"""Makes a timetable of the trains as they ran on one day, so that the simulator can put passengers on them.

A train that was not seen at a station still called there. So missing calls are filled in, at the usual proportions.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from turnback.model import Plan
from turnback.movements.trips import TrackMap
from turnback.support.arrays import Floats

MOST_ADDED_AT_AN_END = 3
"""A trip that is first or last seen where no timetabled trip starts or ends is extended by up to so many stations."""


class AsRun(NamedTuple):
    plan: Plan
    recorded_call: "pd.Series[int]"
    """For each row of the plan's `stop_times`, its row in the recorded trips, or -1 if it was filled in."""


def timetable_as_run(trips: pd.DataFrame, calls: pa.Table, track: TrackMap, usual: Plan) -> AsRun:
    """Returns the day's `trips`, which `follow_trains` made of its `calls`. `usual` shows where trips start and end."""
    ends, trains = usual.ends(), calls["train"].to_pylist()
    turning = {
        line: {track.stations.index(one) for one in (*of_line["from_station"], *of_line["to_station"])}
        for line, of_line in ends.groupby("line_id")
    }
    usual_s = [
        (np.r_[0, path["arrive_s"]].astype(float), np.r_[path["leave_s"], path["arrive_s"].iloc[-1]].astype(float))
        for path in track.paths
    ]
    columns = {name: trips[name].to_numpy() for name in trips}
    trip_rows: list[tuple[str, str]] = []
    call_rows = []
    for rows in np.split(np.arange(len(trips)), np.flatnonzero(np.diff(columns["trip"])) + 1) if len(trips) else []:
        line, seen = track.lines[columns["line"][rows[0]]], columns["station"][rows].tolist()
        paths = np.flatnonzero(track.line_of_path == columns["line"][rows[0]])
        path, places = max(
            ((path, _places(seen, track.calls[path])) for path in paths), key=lambda found: len(found[1])
        )
        if len(places) < 2:
            continue
        rows, at = rows[list(places)], np.array(list(places.values()))
        served = _extended(at[0], at[-1], track.calls[path], turning.get(line, set()))
        times_s = _filled_in(served, at, columns["arrive_s"][rows], columns["leave_s"][rows], *usual_s[path])
        trip_id, recorded = (
            f"{trains[columns['row'][rows[0]]]} ({len(trip_rows) + 1})",
            dict(zip(at, rows, strict=True)),
        )
        trip_rows.append((trip_id, line))
        call_rows += [
            (trip_id, track.stations[track.calls[path][place]], *call_s, recorded.get(place, -1))
            for place, call_s in zip(served, times_s.tolist(), strict=True)
        ]
    stop_times = pd.DataFrame(call_rows, columns=["trip_id", "station_id", "arrive_s", "leave_s", "recorded_call"])
    plan = Plan(pd.DataFrame(trip_rows, columns=["trip_id", "line_id"]), stop_times, pd.DataFrame())
    return AsRun(plan, stop_times["recorded_call"])


def _places(seen: list[int], pattern: list[int]) -> dict[int, int]:
    """Returns the position in the pattern of each seen call that lies along it, by the call's position in `seen`."""
    places, start = {}, 0
    for call, station in enumerate(seen):
        if station in pattern[start:]:
            places[call] = pattern.index(station, start)
            start = places[call] + 1
    return places


def _extended(first: int, last: int, pattern: list[int], turning: set[int]) -> range:
    """Returns the positions that a trip served, from and to the nearest stations at which trips turn."""
    before = range(first, max(first - MOST_ADDED_AT_AN_END, 0) - 1, -1)
    after = range(last, min(last + MOST_ADDED_AT_AN_END + 1, len(pattern)))
    first = next((place for place in before if pattern[place] in turning), first)
    return range(first, next((place for place in after if pattern[place] in turning), last) + 1)


def _filled_in(
    served: range, at: np.ndarray, arrive_s: Floats, leave_s: Floats, usual_arrive_s: Floats, usual_leave_s: Floats
) -> np.ndarray:
    """Returns the arrival and departure at each served position, from those that are known at the positions `at`.

    A missing time is as late as the known times around it. The layover at either end is no part of the trip.
    """
    arrive_s, leave_s = arrive_s.copy(), leave_s.copy()
    if at[0] == served[0] and not np.isnan(leave_s[0]):
        arrive_s[0] = np.nan
    if at[-1] == served[-1] and not np.isnan(arrive_s[-1]):
        leave_s[-1] = np.nan
    usual_s, known_s = np.c_[usual_arrive_s, usual_leave_s], np.c_[arrive_s, leave_s].ravel()
    is_known, order = ~np.isnan(known_s), (2 * at[:, None] + [0, 1]).ravel()
    wanted = np.arange(2 * served[0], 2 * served[-1] + 2)
    late_s = np.interp(wanted, order[is_known], (known_s - usual_s[at].ravel())[is_known])
    times_s = np.maximum.accumulate((usual_s.ravel()[wanted] + late_s).round().clip(min=0)).astype(int)
    times_s[0], times_s[-1] = times_s[1], times_s[-2]
    return times_s.reshape(-1, 2)
