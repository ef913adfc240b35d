"""Gives a new trip what a plan does not say, such as its shape, platforms and headsign, from a trip of the operator."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from turnback.gtfs.feed import Feed
from turnback.gtfs.full_feed.days import FeedTrip, PlannedDay, Working, stations_of_stops
from turnback.gtfs.full_feed.spec import Row, standard_rows
from turnback.support.files.sheet import is_among
from turnback.support.files.values import format_clock

Pattern = tuple[str, ...]
"""A stopping pattern: the stations of a trip, in order."""


@dataclass(frozen=True)
class TripRows:
    """A trip's row of trips.txt, and its rows of stop_times.txt."""

    trip: Row
    calls: list[Row]
    has_model: bool


class ModelTrips:
    """The operator's trips of one planned day, as models for that day's new trips."""

    def __init__(self, feed: Feed, day: PlannedDay) -> None:
        trips = feed.sheet("trips")
        trip_rows = standard_rows(trips.cells[trips.column("route_id").isin(day.routes)])
        self.trips = {row["trip_id"]: row for row in trip_rows}
        numbers = sorted({number for trip in day.operator_trips for number in trip.rows})
        self._calls = dict(zip(numbers, standard_rows(feed.stop_times(day.routes).cells.loc[numbers]), strict=True))
        self._by_pattern: dict[str, dict[Pattern, list[FeedTrip]]] = defaultdict(lambda: defaultdict(list))
        for trip in day.operator_trips:
            self._by_pattern[trip.working.route_id][trip.working.stations].append(trip)
        self._headsigns = _headsigns(feed, day.routes)
        stops = feed.sheet("stops")
        self._names = dict(zip(stops.column("stop_id"), stops.column("stop_name"), strict=True))

    def rows_for(self, trip: FeedTrip) -> TripRows:
        """Returns the rows of a planned trip. Its id, service, block and train number are left to the caller."""
        working = trip.working
        model, positions = self._find_model(working)
        if model:
            row, calls = self.trips[model.trip_id], [self._calls[model.rows[at]] for at in positions]
        else:
            row, calls = self._common_cells(working), [{"stop_id": stop, "timepoint": "1"} for stop in trip.stop_ids]
        calls = _with_times_and_flags(calls, working)
        if habit := model or self._nearest_of_route(working):
            first, last = self._calls[habit.rows[0]], self._calls[habit.rows[-1]]
            calls[0] |= {heading: first.get(heading, "") for heading in ("drop_off_type", "timepoint")}
            calls[-1] |= {heading: last.get(heading, "") for heading in ("pickup_type", "timepoint")}
        if not model or model.working.stations[-1] != working.stations[-1]:
            headsign = self._headsign(working)
            row = row | {"trip_headsign": headsign}
            calls = [call | {"stop_headsign": headsign} if call.get("stop_headsign") else call for call in calls]
        return TripRows(row | {"route_id": working.route_id}, calls, has_model=bool(model))

    def _find_model(self, working: Working) -> tuple[FeedTrip | None, Sequence[int]]:
        """Returns the best trip of the route that calls at all the working's stations, and its calls' positions.

        Best is a trip with the same stations, then with the same destination, then with no other station between, and
        then the nearest in time.
        """
        stations = working.stations
        options = []
        for pattern, trips in self._by_pattern[working.route_id].items():
            if positions := _positions(stations, pattern):
                rank = (pattern != stations, pattern[-1] != stations[-1], positions[-1] - positions[0] >= len(stations))
                gaps_s = [abs(trip.working.leave_s[positions[0]] - working.leave_s[0]) for trip in trips]
                options.append(((rank, min(gaps_s)), trips[gaps_s.index(min(gaps_s))], positions))
        return min(options, key=lambda option: option[0])[1:] if options else (None, ())

    def _nearest_of_route(self, working: Working) -> FeedTrip | None:
        """Returns the trip of the route that starts nearest in time, whatever its stations."""
        trips = [trip for trips in self._by_pattern[working.route_id].values() for trip in trips]
        return min(trips, key=lambda trip: abs(trip.working.leave_s[0] - working.leave_s[0]), default=None)

    def _common_cells(self, working: Working) -> Row:
        """Returns the cells of trips.txt, but for the shape, on which the route's trips over this track all agree."""
        segments = set(pairwise(working.stations))
        rows = [
            self.trips[trip.trip_id]
            for pattern, trips in self._by_pattern[working.route_id].items()
            if segments.intersection(pairwise(pattern))
            for trip in trips
        ]
        cells = rows[0].items() if rows else ()
        return {heading: cell for heading, cell in cells if all(row[heading] == cell for row in rows)} | {
            "shape_id": ""
        }

    def _headsign(self, working: Working) -> str:
        """Returns the route's usual headsign for the destination, or else another route's, or the station's name."""
        destination = working.stations[-1]
        by_route = self._headsigns.get(destination, {})
        return by_route.get(working.route_id) or next(iter(by_route.values()), self._names[destination])


def _positions(stations: Pattern, pattern: Pattern) -> Sequence[int]:
    """Returns where the stations stand in the pattern, in order and if possible side by side, or else nothing."""
    for start in reversed(range(len(pattern) - len(stations) + 1)):
        if pattern[start : start + len(stations)] == stations:
            return range(start, start + len(stations))
    rest = enumerate(pattern)
    positions = [next((at for at, other in rest if other == station), -1) for station in stations]
    return () if -1 in positions else positions


def _with_times_and_flags(calls: list[Row], working: Working) -> list[Row]:
    """Returns copies of the calls with the working's times and boarding flags. An empty flag stays empty for 0."""
    calls = [
        call | {"arrival_time": format_clock(arrive_s), "departure_time": format_clock(leave_s)}
        for call, arrive_s, leave_s in zip(calls, working.arrive_s, working.leave_s, strict=True)
    ]
    for number, call in enumerate(calls, 1):
        call["stop_sequence"] = str(number)
    for heading, flagged, flags in (
        ("pickup_type", calls[:-1], working.pickup_types),
        ("drop_off_type", calls[1:], working.drop_off_types),
    ):
        for call, flag in zip(flagged, flags, strict=True):
            if flag or call.get(heading):
                call[heading] = str(flag)
    return calls


def _headsigns(feed: Feed, routes: list[str]) -> dict[str, dict[str, str]]:
    """Returns the most used trip_headsign by destination and route, on any day. The most used route comes first."""
    trips, calls = feed.sheet("trips"), feed.stop_times(routes)
    trips = trips.where(trips.column("route_id").isin(routes) & (trips.optional("trip_headsign") != ""))
    calls = calls.where(is_among(calls.column("trip_id"), trips.column("trip_id")))
    ends = pd.DataFrame({heading: calls.column(heading) for heading in ("trip_id", "stop_id")})
    ends["order"] = pd.to_numeric(calls.column("stop_sequence"), errors="coerce")
    ends = ends.sort_values("order", kind="stable").drop_duplicates("trip_id", keep="last")
    signs = pd.DataFrame({heading: trips.optional(heading) for heading in ("trip_id", "route_id", "trip_headsign")})
    uses = signs.merge(ends).merge(stations_of_stops(feed, routes)).groupby(["station_id", "route_id", "trip_headsign"])
    headsigns: dict[str, dict[str, str]] = {}
    for station, route, headsign in uses.size().sort_values(ascending=False, kind="stable").index:
        headsigns.setdefault(station, {}).setdefault(route, headsign)
    return headsigns
