"""Reads a planned day's trips and the operator's trips of that day, and finds those that the plan left unchanged."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from turnback.errors import InputError
from turnback.gtfs.calendar import ServiceCalendar, only_day
from turnback.gtfs.calls import read_calls
from turnback.gtfs.feed import Feed
from turnback.gtfs.network import at_stations
from turnback.gtfs.stations import read_stations
from turnback.support.files.sheet import is_among


class Working(NamedTuple):
    """What a trip does: its route, and its stations with their times and boarding flags.

    Two trips with one working are the same trip. Nobody alights at the first station or boards at the last, so those
    two flags are left out.
    """

    route_id: str
    stations: tuple[str, ...]
    arrive_s: tuple[int, ...]
    leave_s: tuple[int, ...]
    pickup_types: tuple[int, ...]
    """At every station but the last."""
    drop_off_types: tuple[int, ...]
    """At every station but the first."""


@dataclass(frozen=True)
class FeedTrip:
    """A trip of the operator's feed or of a plan's. Each repeat of a trip of frequencies.txt is one."""

    trip_id: str
    """As in trips.txt, so all the repeats of a trip share it."""
    block_id: str
    working: Working
    stop_ids: tuple[str, ...]
    rows: tuple[int, ...]
    """The row of stop_times.txt for each station."""


@dataclass(frozen=True)
class PlannedDay:
    """A day's plan beside the operator's timetable."""

    day: date
    routes: list[str]
    operator_trips: list[FeedTrip]
    """The operator's trips on the routes that day, or on the day that stands in for it."""
    has_stand_in: bool
    """Whether the operator runs no trains on the routes that day."""
    kept: frozenset[str]
    """The trip_ids of the operator's trips that the plan runs unchanged."""
    new_trips: list[FeedTrip]
    """The plan's other trips."""


def fits(feed: Feed, plan: Path) -> bool:
    """Returns whether an exported plan can go into the feed. An older plan may use stops or routes that are gone."""
    try:
        day = only_day(Feed(plan))
        return day is not None and bool(read_planned_day(feed, day, plan))
    except InputError:
        return False


def read_planned_day(feed: Feed, day: date, path: Path) -> PlannedDay:
    """Reads the plan that was exported to `path`. Raises InputError if the feed lacks one of its routes or stops."""
    plan = Feed(path)
    routes = list(plan.sheet("routes").column("route_id"))
    _require(plan.sheet("routes").column("route_id"), feed.sheet("routes").column("route_id"), "route", day)
    stops = stations_of_stops(feed, routes)
    _require(plan.stop_times(routes).column("stop_id"), stops["stop_id"], "stop", day)
    operator_trips, planned_trips = (_read_trips(source, routes, day, stops) for source in (feed, plan))

    trips = feed.sheet("trips")
    is_planned = trips.column("route_id").isin(routes)
    has_stand_in = not ServiceCalendar(feed, set(trips.column("service_id")[is_planned])).services_on(day)
    # Another route may use a block on this day that a trip of the stand-in day would overlap.
    closed_blocks = set(trips.optional("block_id")[~is_planned].unique()) - {""} if has_stand_in else set()
    kept = _unchanged([trip for trip in operator_trips if trip.block_id not in closed_blocks], planned_trips)
    new_trips = [trip for trip in planned_trips if trip.working not in kept]
    return PlannedDay(day, routes, operator_trips, has_stand_in, frozenset(kept.values()), new_trips)


def stations_of_stops(feed: Feed, routes: list[str]) -> pd.DataFrame:
    """Returns `stop_id` and `station_id` for every stop of the feed at which a trip may call, used or not."""
    sheet = feed.sheet("stops")
    sheet = sheet.where(~sheet.optional("location_type").str.match("[1-4]"))
    stop_id, parent = sheet.column("stop_id"), sheet.optional("parent_station")
    listed = pd.DataFrame({"stop_id": stop_id, "station_id": parent.where(parent != "", stop_id)})
    return pd.concat([read_stations(feed, routes)[1][["stop_id", "station_id"]], listed]).drop_duplicates("stop_id")


def _require(used: "pd.Series[str]", known: "pd.Series[str]", kind: str, day: date) -> None:
    if len(missing := used[~is_among(used, known)]):
        raise InputError(
            f'The plan for {day} uses the {kind} "{missing.iloc[0]}", which {kind}s.txt lacks. Plan that day again.'
        )


def _read_trips(feed: Feed, routes: Collection[str], day: date, stops: pd.DataFrame) -> list[FeedTrip]:
    calls = read_calls(feed, routes, day)[0]
    listed_id = feed.stop_times(routes).column("trip_id").loc[calls.index].to_numpy()
    calls = at_stations(calls.assign(row=calls.index, listed_id=listed_id), stops)
    column = {name: tuple(calls[name].tolist()) for name in calls.columns}
    starts = calls.index[~calls.duplicated("trip_id")]
    trips = []
    for first, end in pairwise([*starts, len(calls)]):
        working = Working(
            column["line_id"][first],
            column["station_id"][first:end],
            column["arrive_s"][first:end],
            column["leave_s"][first:end],
            column["pickup_type"][first : end - 1],
            column["drop_off_type"][first + 1 : end],
        )
        stop_ids, rows = column["stop_id"][first:end], column["row"][first:end]
        trips.append(FeedTrip(column["listed_id"][first], column["train_id"][first], working, stop_ids, rows))
    return trips


def _unchanged(operator_trips: list[FeedTrip], planned_trips: list[FeedTrip]) -> dict[Working, str]:
    """Returns the operator's trip_id for each working that the plan keeps. A repeated trip is kept whole or not."""
    planned = {trip.working for trip in planned_trips}
    changed = {trip.trip_id for trip in operator_trips if trip.working not in planned}
    return {trip.working: trip.trip_id for trip in operator_trips if trip.trip_id not in changed}
