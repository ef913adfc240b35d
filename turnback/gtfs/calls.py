"""Reads the calls of a feed's trips on one day. A call is one trip's stop at one station: a row of stop_times.txt."""

from collections.abc import Collection
from datetime import date

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.gtfs.calendar import ServiceCalendar
from turnback.gtfs.feed import Feed
from turnback.gtfs.passenger_trips import of_passenger_trips, service_types, without_copies
from turnback.gtfs.times import TIMES, timed_calls
from turnback.gtfs.transfers import linked_trains
from turnback.model.schemas import CALL_TYPES
from turnback.support.files.sheet import Sheet
from turnback.support.files.values import DAY_S, parse_clock, parse_whole

MAX_CALLS = 5_000_000
SIZE_HEADING = "turnback_places"
"""The column that Turnback adds to trips.txt for the capacity of a trip's train, as GTFS has none."""


def read_calls(feed: Feed, routes: Collection[str], day: date) -> tuple[pd.DataFrame, list[str]]:
    """Returns the day's calls on the given GTFS routes, and notes for the user.

    The calls are in running order, trip after trip, and are indexed by their row in stop_times.txt. If the feed has no
    trains on the day, another day stands in. Incomplete trips, empty runs and duplicate trips are left out.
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
    stop_times = feed.stop_times(routes)
    stop_times = stop_times.where(feed.linked(stop_times, "trip_id", "trips").isin(trip_ids))
    stop_times, left_out = of_passenger_trips(stop_times, trip_ids)
    if stop_times.cells.empty:
        raise InputError(
            f"stop_times.txt: no trip of {stand_in} can carry a passenger. {' '.join(left_out)} Correct them."
        )
    calls, estimated = timed_calls(stop_times, feed)
    for column, heading in (("line_id", "route_id"), ("train_id", "block_id"), ("service_id", "service_id")):
        calls[column] = calls["trip_id"].map(trips.optional(heading).set_axis(trip_ids))
    for heading in CALL_TYPES:
        calls[heading] = service_types(stop_times, heading)
    without_block = calls["trip_id"][calls["train_id"] == ""].unique()
    if trains := linked_trains(feed, set(without_block)):
        calls["train_id"] = calls["trip_id"].map(trains).fillna(calls["train_id"])
    if trips.find(SIZE_HEADING):
        calls["places"] = calls["trip_id"].map(trips.parse(SIZE_HEADING, _optional_size).set_axis(trip_ids))
    calls, copies = without_copies(_repeat_by_frequency(calls, feed.sheet("frequencies")))
    return calls, notes + left_out + estimated + copies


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


def _optional_size(text: str) -> float:
    if text and parse_whole(text) <= 0:
        raise ValueError(f'"{text}" is not above zero. Correct it, or leave it empty.')
    return parse_whole(text) if text else np.nan
