"""Leaves out a feed's incomplete trips, empty runs and duplicate trips, with a note for each kind."""

import pandas as pd

from turnback.model.schemas import NOT_AVAILABLE
from turnback.support.files.sheet import Sheet
from turnback.support.files.values import parse_whole

TRIPS_NAMED = 3


def of_passenger_trips(stop_times: Sheet, trip_ids: "pd.Series[str]") -> tuple[Sheet, list[str]]:
    """Returns the rows of stop_times.txt for those of the trips that can carry someone, and notes for the user.

    A trip can do so if it picks up at one stop and sets down at a later one.
    """
    trip_id = stop_times.column("trip_id")
    too_short = trip_ids[trip_ids.map(trip_id.value_counts()).fillna(0) < 2]
    stop_times = stop_times.where(~trip_id.isin(too_short))

    trip_id, order = stop_times.column("trip_id"), stop_times.parse("stop_sequence", parse_whole)
    first_pickup = order.where(service_types(stop_times, "pickup_type") != NOT_AVAILABLE).groupby(trip_id).min()
    last_drop_off = order.where(service_types(stop_times, "drop_off_type") != NOT_AVAILABLE).groupby(trip_id).max()
    # A trip whose stops all have one number is refused later, with the reason.
    is_misnumbered = order.groupby(trip_id).nunique() == 1
    empty = first_pickup.index[~(first_pickup < last_drop_off) & ~is_misnumbered].to_series()

    notes = _note(too_short, "with fewer than two stop times")
    notes += _note(empty, "on which pickup_type and drop_off_type let nobody travel")
    return stop_times.where(~trip_id.isin(empty)), notes


def without_copies(calls: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Returns the calls without the trips that repeat another trip's line, stops and times, and notes for the user.

    Two services that overlap on a day often list the same trips. A copy with a block is preferred, and then that of the
    first service, so that the blocks stay whole.
    """
    trips = calls.assign(has_no_block=calls["train_id"] == "").drop_duplicates("trip_id")
    trips = trips[trips.duplicated(["line_id", "stop_id", "leave_s"], keep=False)]
    suspects = calls[calls["trip_id"].isin(trips["trip_id"])]
    course: dict[str, tuple[object, ...]] = {}
    for trip_id, *call in suspects[["trip_id", "stop_id", "arrive_s", "leave_s"]].to_numpy():
        course[trip_id] = (*course.get(trip_id, ()), *call)
    trips = trips.assign(course=trips["trip_id"].map(course))
    trips = trips.sort_values(["has_no_block", "service_id", "trip_id"])
    copies = trips["trip_id"][trips.duplicated(["line_id", "course"])]
    return calls[~calls["trip_id"].isin(copies)], _note(copies, "with the same route, stops and times as another")


def service_types(stop_times: Sheet, heading: str) -> "pd.Series[int]":
    """Returns the column pickup_type or drop_off_type, with 0 where it is empty or missing."""
    if not stop_times.find(heading):
        return pd.Series(0, index=stop_times.cells.index)
    return stop_times.parse(heading, _service_type)


def _service_type(text: str) -> int:
    if (value := parse_whole(text or "0")) not in range(4):
        raise ValueError(f'"{text}" is not 0, 1, 2 or 3. Correct it, or leave it empty.')
    return value


def _note(trip_ids: "pd.Series[str]", which: str) -> list[str]:
    if trip_ids.empty:
        return []
    more = f" and {len(trip_ids) - TRIPS_NAMED:,} more" if len(trip_ids) > TRIPS_NAMED else ""
    return [f"Trips {which} are left out: {', '.join(sorted(trip_ids)[:TRIPS_NAMED])}{more}."]
