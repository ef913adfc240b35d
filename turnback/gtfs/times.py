"""Reads stop_times.txt as calls in running order, and gives every call both its times."""

import numpy as np
import pandas as pd

from turnback.gtfs.feed import Feed
from turnback.gtfs.stations import read_stop_rows, straight_km
from turnback.support.arrays import Floats
from turnback.support.files.sheet import Sheet
from turnback.support.files.values import DAY_S, MAX_CLOCK_S, parse_clock, parse_decimal, parse_whole

TIMES = ["arrive_s", "leave_s"]
SHORTEST_MOVE = 1e-6
"""Two calls at one spot count as this far apart, so that any stretch of a trip has a length to share its time by."""


def timed_calls(sheet: Sheet, feed: Feed) -> tuple[pd.DataFrame, list[str]]:
    """Returns rows of the feed's stop_times.txt as calls, with their times in seconds, and notes for the user."""
    arrive, leave = (sheet.parse(heading, _optional_clock) for heading in ("arrival_time", "departure_time"))
    has_distance = sheet.find("shape_dist_traveled")
    calls = pd.DataFrame(
        {
            "trip_id": sheet.column("trip_id"),
            "order": sheet.parse("stop_sequence", parse_whole),
            "stop_id": sheet.column("stop_id"),
            "arrive_s": arrive.fillna(leave),
            "leave_s": leave.fillna(arrive),
            "distance": sheet.parse("shape_dist_traveled", parse_decimal) if has_distance else np.nan,
        }
    ).sort_values(["trip_id", "order"], kind="stable")
    if (wrong := calls.duplicated(["trip_id", "order"])).any():
        sheet.fail(wrong, "stop_sequence: the trip has this number twice. Number its stops in running order.")
    is_end = ~calls.duplicated("trip_id") | ~calls.duplicated("trip_id", keep="last")
    is_untimed = calls["leave_s"].isna()
    if (wrong := is_end & is_untimed).any():
        sheet.fail(wrong, "departure_time: a trip's first and last stops need a time. Add it.")
    calls[TIMES] = _past_midnight(calls, sheet)
    notes = []
    if is_untimed.any():
        feed.linked(sheet, "stop_id", "stops")
        estimated_s = _times_by_distance_s(calls, _move_lengths(calls, feed))
        calls = calls.fillna(dict.fromkeys(TIMES, estimated_s))
        notes.append(f"Stop times that the feed leaves empty are estimated from the distances: {is_untimed.sum():,}.")
    return calls.astype(dict.fromkeys(TIMES, np.int64)), notes


def _past_midnight(calls: pd.DataFrame, sheet: Sheet) -> Floats:
    """Returns the calls' times, with 00:05 after 23:58 read as 24:05. Raises InputError if times run backwards."""
    times = pd.Series(calls[TIMES].to_numpy().ravel())
    trip = np.repeat(pd.factorize(calls["trip_id"])[0], 2)
    times += DAY_S * (times.ffill().groupby(trip).diff() < -DAY_S / 2).groupby(trip).cumsum()
    wrong = (times.ffill().groupby(trip).diff() < 0) | (times >= MAX_CLOCK_S)
    if wrong.any():
        sheet.fail(wrong.set_axis(calls.index.repeat(2)), "the time is before the one that precedes it. Correct it.")
    return times.to_numpy(float).reshape(-1, 2)


def _move_lengths(calls: pd.DataFrame, feed: Feed) -> "pd.Series[float]":
    """Returns the length of the move to each call: the feed's if the whole trip has them, and else the straight line.

    Only their proportions within one trip have a meaning.
    """
    sheet = feed.keyed("stops", "stop_id")
    stops = read_stop_rows(sheet.where(sheet.column("stop_id").isin(calls["stop_id"].unique()))).set_index("stop_id")
    here = stops.loc[calls["stop_id"], ["lat", "lon"]].set_axis(calls.index)
    straight = pd.Series(straight_km(*here.shift().to_numpy().T, *here.to_numpy().T), index=calls.index)
    given, is_first = calls["distance"].diff(), ~calls.duplicated("trip_id")
    has_all = ((given > 0) | is_first).groupby(calls["trip_id"]).transform("all")
    return given.where(has_all, straight).mask(is_first, 0).clip(lower=SHORTEST_MOVE)


def _times_by_distance_s(calls: pd.DataFrame, lengths: "pd.Series[float]") -> "pd.Series[float]":
    """Returns the time of each untimed call, at an even speed from the last timed departure to the next arrival."""
    along = lengths.groupby(calls["trip_id"]).cumsum()
    timed = along.where(calls["leave_s"].notna())
    share = (along - timed.ffill()) / (timed.bfill() - timed.ffill())
    left_s, due_s = calls["leave_s"].ffill(), calls["arrive_s"].bfill()
    return (left_s + share * (due_s - left_s)).round()


def _optional_clock(text: str) -> float:
    return parse_clock(text) if text else np.nan
