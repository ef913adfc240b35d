"""Measures the runs and dwells of recorded trips, wherever two successive calls are the ends of one segment."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from turnback.model import Network
from turnback.model.movements import Movements
from turnback.model.schemas import SEGMENT
from turnback.movements.trips import QUICKEST_SHARE, TrackMap, follow_trains
from turnback.support.arrays import Floats, Ints
from turnback.support.files.values import MAX_CLOCK_S
from turnback.support.threads import map_in_threads

DAYS_AT_ONCE = 14
"""Days are followed in groups, which is quicker than one by one, and needs less memory than all at once."""


def recorded_moves(movements: Movements, dates: Sequence[str], network: Network) -> tuple[pd.DataFrame, Counter[str]]:
    """Returns the moves of these dates as `measure_moves` does, and the number of calls that met each fate."""
    track = TrackMap(network)

    def measure(first: int) -> tuple[pd.DataFrame, Counter[str]]:
        trips, fates = follow_trains(list(map(movements.day, dates[first : first + DAYS_AT_ONCE])), track)
        return measure_moves(trips, track, network).drop(columns="call"), fates

    moves, fates = zip(*map_in_threads(measure, range(0, len(dates), DAYS_AT_ONCE)), strict=True)
    return pd.concat(moves, ignore_index=True), sum(fates, Counter[str]())


def account_of_calls(fates: Counter[str], dates: Sequence[str]) -> str:
    """Returns a sentence on what became of the calls of these dates."""
    days = f"{len(dates):,} days from {dates[0]} to {dates[-1]}" if len(dates) > 1 else dates[0]
    return f"Calls of {days}: {'; '.join(f'{count:,} {fate}' for fate, count in fates.items()) or 'none'}."


def measure_moves(trips: pd.DataFrame, track: TrackMap, network: Network) -> pd.DataFrame:
    """Returns a row for each run over one segment, from the calls that `follow_trains` gives.

    segment      the row of `network.segments`
    call         the row of `trips` at which the run starts
    leave_s      the departure
    run_s        the running time
    dwell_s      the dwell before the run, which is NaN at a trip's first call and at a call with one time
    headway_s    the time since the train ahead left onto the same track, which is NaN for a day's first train
    is_through   whether the train came in on the same trip
    has_ends     whether both ends of the run were recorded

    A call with one time is taken to last the feed's usual dwell, so `run_s` then holds any time lost at the platform.
    """
    segments = network.segments
    numbers = np.full(track.line_leads.shape, -1, dtype=np.int32)
    ends = (pd.Index(track.stations).get_indexer(pd.Index(segments[end])) for end in ("from_station", "to_station"))
    numbers[pd.Index(track.lines).get_indexer(pd.Index(segments["line_id"])), *ends] = np.arange(len(segments))
    trip, line, station, arrive_s, leave_s = (
        trips[name].to_numpy() for name in ("trip", "line", "station", "arrive_s", "leave_s")
    )
    goes_on, came_in = np.diff(trip, append=-1) == 0, np.diff(trip, prepend=-1) == 0
    segment = np.where(goes_on, numbers[line, station, np.roll(station, -1)], -1)
    # The one time of a trip's first or last call may include a layover, so nothing is inferred from it.
    usual_dwell_s = np.where(
        came_in & goes_on, np.r_[segments["dwell_s"], segments["dwell_s"].median()][segment], np.nan
    )
    left_s = np.where(np.isnan(leave_s), arrive_s + usual_dwell_s, leave_s)
    run_s = np.roll(np.where(np.isnan(arrive_s), leave_s - usual_dwell_s, arrive_s), -1) - left_s
    call = np.flatnonzero((segment >= 0) & (run_s >= QUICKEST_SHARE * segments["run_s"].to_numpy()[segment]))
    times_s = {"leave_s": left_s, "run_s": run_s, "dwell_s": np.where(came_in, leave_s - arrive_s, np.nan)}
    track_number = segments.groupby(SEGMENT).ngroup().to_numpy()
    platform = trips["day"].to_numpy() * len(segments) + track_number[segment]
    times_s["headway_s"] = _headways_s(platform, np.where(segment >= 0, left_s, np.nan))
    return pd.DataFrame(
        {
            "segment": segment[call],
            "call": call,
            **{name: values[call].astype(np.float32) for name, values in times_s.items()},
            "is_through": came_in[call],
            "has_ends": ~np.isnan(np.roll(arrive_s, -1) - leave_s)[call],
        },
        copy=False,
    )


def _headways_s(platform: Ints, leave_s: Floats) -> Floats:
    """Returns the time from the platform's previous departure to each departure. An unknown departure is NaN."""
    known = np.flatnonzero(~np.isnan(leave_s))
    order = known[np.argsort(platform[known] * MAX_CLOCK_S + leave_s[known])]
    headway_s = np.full(len(leave_s), np.nan)
    headway_s[order[1:]] = np.where(np.diff(platform[order]) == 0, np.diff(leave_s[order]), np.nan)
    return headway_s
