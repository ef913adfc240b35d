"""Reads the calls of a feed's trips on one day. A call is one trip's stop at one station: a row of stop_times.txt."""

from collections.abc import Collection
from datetime import date

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.gtfs.calendar import ServiceCalendar
from turnback.gtfs.feed import Feed
from turnback.support.files.sheet import Sheet
from turnback.support.files.values import DAY_S, MAX_CLOCK_S, parse_clock, parse_decimal, parse_whole

MAX_CALLS = 5_000_000
TIMES = ["arrive_s", "leave_s"]
SIZE_HEADING = "turnback_places"
"""The column that Turnback adds to trips.txt for the capacity of a trip's train, as GTFS has none."""


def read_calls(feed: Feed, routes: Collection[str], day: date) -> tuple[pd.DataFrame, list[str]]:
    """Returns the day's calls on the given GTFS routes, and notes for the user.

    The calls are in running order, trip after trip, and are indexed by their row in stop_times.txt. If the feed has no
    trains on the day, another day stands in.
    """
    trips = feed.keyed("trips", "trip_id")
    trips = trips.where(trips.column("route_id").isin(routes))
    calendar = ServiceCalendar(feed, set(trips.column("service_id")))
    stand_in = calendar.stand_in(day)
    notes = []
    if stand_in != day:
        notes.append(f"The feed has no trains on {day:%A} {day}, so those of {stand_in:%A} {stand_in} stand in.")
    trips = trips.where(trips.column("service_id").isin(calendar.services_on(stand_in)))
    trip_ids = trips.column("trip_id")
    stop_times = feed.sheet("stop_times")
    stop_times = stop_times.where(feed.linked(stop_times, "trip_id", "trips").isin(trip_ids))
    if (wrong := trip_ids.map(stop_times.column("trip_id").value_counts()).fillna(0) < 2).any():
        trips.fail(wrong, f'trip "{trip_ids[wrong].iloc[0]}" has fewer than two stop times. Complete or remove it.')
    calls = _timed_calls(stop_times)
    for column, heading in (("line_id", "route_id"), ("train_id", "block_id")):
        calls[column] = calls["trip_id"].map(trips.optional(heading).set_axis(trip_ids))
    if trips.find(SIZE_HEADING):
        calls["places"] = calls["trip_id"].map(trips.parse(SIZE_HEADING, _optional_size).set_axis(trip_ids))
    return _repeat_by_frequency(calls, feed.sheet("frequencies")), notes


def _timed_calls(sheet: Sheet) -> pd.DataFrame:
    """Returns the rows of stop_times.txt as calls in running order, each with both its times in seconds."""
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
    if (wrong := is_end & calls["leave_s"].isna()).any():
        sheet.fail(wrong, "departure_time: a trip's first and last stops need a time. Add it.")
    calls[TIMES] = _complete_times(calls, sheet)
    return calls


def _complete_times(calls: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """Returns the calls' times, with 00:05 after 23:58 read as 24:05, and untimed calls spread between timed ones.

    Raises InputError if a trip's times run backwards.
    """
    times = pd.Series(calls[TIMES].to_numpy().ravel())
    trip = np.repeat(pd.factorize(calls["trip_id"])[0], 2)
    times += DAY_S * (times.ffill().groupby(trip).diff() < -DAY_S / 2).groupby(trip).cumsum()
    wrong = (times.ffill().groupby(trip).diff() < 0) | (times >= MAX_CLOCK_S)
    if wrong.any():
        sheet.fail(wrong.set_axis(calls.index.repeat(2)), "the time is before the one that precedes it. Correct it.")
    arrive, leave = times.to_numpy().reshape(-1, 2).T
    position, timed = np.arange(len(calls)), np.flatnonzero(~np.isnan(leave))
    # Each timed call gives two points, so that the spread runs from one call's departure to the next one's arrival.
    between = np.interp(position, np.c_[timed - 1e-6, timed + 1e-6].ravel(), np.c_[arrive, leave][timed].ravel())
    filled = np.where(np.isnan(leave), between.round(), [arrive, leave])
    return pd.DataFrame(filled.T.astype(np.int64), index=calls.index, columns=TIMES)


def _repeat_by_frequency(calls: pd.DataFrame, frequencies: Sheet) -> pd.DataFrame:
    """Returns the calls, with each trip that frequencies.txt lists replaced by its repeats, named TRIP@START."""
    frequencies = frequencies.where(frequencies.column("trip_id").isin(calls["trip_id"].unique()))
    if frequencies.cells.empty:
        return calls
    trip_id, headway_s = frequencies.column("trip_id"), frequencies.parse("headway_secs", parse_whole)
    start_s, end_s = frequencies.parse("start_time", parse_clock), frequencies.parse("end_time", parse_clock)
    end_s += DAY_S * (end_s < start_s)
    if (wrong := headway_s <= 0).any():
        frequencies.fail(wrong, "headway_secs: it must be above zero. Correct it.")
    runs = -((start_s - end_s) // headway_s)  # Rounded up.
    if (runs * trip_id.map(calls["trip_id"].value_counts())).sum() > MAX_CALLS:
        raise InputError(f"frequencies.txt: it makes more than the limit of {MAX_CALLS:,} calls. Check headway_secs.")
    starts = pd.DataFrame({"trip_id": trip_id, "start_s": start_s, "headway_s": headway_s}).loc[runs.index.repeat(runs)]
    starts["start_s"] += starts.groupby(level=0).cumcount() * starts["headway_s"]
    first_s = calls.groupby("trip_id")["leave_s"].transform("first")
    repeats = calls.assign(first_s=first_s, row=calls.index).merge(starts.drop_duplicates(["trip_id", "start_s"]))
    repeats[TIMES] = repeats[TIMES].add(repeats["start_s"] - repeats["first_s"], axis=0).clip(lower=0)
    repeats["trip_id"] += "@" + repeats["start_s"].astype(str).str.zfill(6)
    # One block_id on a repeated trip cannot say which train works which run.
    repeats = repeats.assign(train_id="").set_index("row")[list(calls.columns)]
    return pd.concat([calls[~calls["trip_id"].isin(trip_id.unique())], repeats]).sort_values(["trip_id", "order"])


def _optional_clock(text: str) -> float:
    return parse_clock(text) if text else np.nan


def _optional_size(text: str) -> float:
    if text and parse_whole(text) <= 0:
        raise ValueError(f'"{text}" is not above zero. Correct it, or leave it empty.')
    return parse_whole(text) if text else np.nan
