"""Reads the trips of the operator's feed and of a plan's feed in one form, so that they can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from turnback.gtfs.calendar import ServiceCalendar
from turnback.gtfs.calls import read_calls
from turnback.gtfs.feed import Feed
from turnback.gtfs.network import at_stations
from turnback.gtfs.stations import read_stations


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


class OperatorRoutes:
    """The operator's stops, calendar and timetables on the routes of a plan."""

    def __init__(self, feed: Feed, routes: Sequence[str]) -> None:
        self.feed, self.routes = feed, routes
        trips = feed.sheet("trips")
        is_planned = trips.column("route_id").isin(routes)
        self.trips = trips.where(is_planned)
        self.other_routes_blocks = set(trips.optional("block_id")[~is_planned].unique()) - {""}
        self.calendar = ServiceCalendar(feed, set(self.trips.column("service_id")))
        self.stops = _stations_of_stops(feed, routes)
        self._timetables: dict[frozenset[str], list[FeedTrip]] = {}

    def trips_on(self, day: date) -> list[FeedTrip]:
        """Returns the trips of the day, or of the day that stands in. Days with the same services are read once."""
        services = frozenset(self.calendar.services_on(self.calendar.stand_in(day)))
        if services not in self._timetables:
            self._timetables[services] = read_trips(self.feed, self.routes, day, self.stops)
        return self._timetables[services]


def read_trips(feed: Feed, routes: Sequence[str], day: date, stops: pd.DataFrame) -> list[FeedTrip]:
    """Returns the passenger trips that `read_calls` finds. `stops` gives each stop's station."""
    calls = read_calls(feed, routes, day)[0]
    listed_id = feed.stop_times(routes).column("trip_id").loc[calls.index].to_numpy()
    calls = at_stations(calls.assign(row=calls.index, listed_id=listed_id), stops)
    column = {name: tuple(calls[name].tolist()) for name in calls.columns.drop(["order", "distance", "service_id"])}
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


def _stations_of_stops(feed: Feed, routes: Sequence[str]) -> pd.DataFrame:
    """Returns `stop_id` and `station_id` for every stop of the feed at which a trip may call, used or not."""
    sheet = feed.sheet("stops")
    sheet = sheet.where(~sheet.optional("location_type").str.match("[1-4]"))
    stop_id, parent = sheet.column("stop_id"), sheet.optional("parent_station")
    listed = pd.DataFrame({"stop_id": stop_id, "station_id": parent.where(parent != "", stop_id)})
    return pd.concat([read_stations(feed, routes)[1][["stop_id", "station_id"]], listed]).drop_duplicates("stop_id")
