"""Finds what the operator's trains show as their destination."""

from functools import cached_property

import pandas as pd

from turnback.gtfs.full_feed.timetables import OperatorRoutes


class Headsigns:
    """The headsigns that the operator uses on the planned routes, on any day."""

    def __init__(self, operator: OperatorRoutes) -> None:
        self._operator = operator
        stops = operator.feed.sheet("stops")
        self._names = stops.column("stop_name").set_axis(stops.column("stop_id"))

    def towards(self, station: str, route: str) -> str:
        """Returns the route's usual headsign for the destination, or else another route's, or the station's name."""
        by_route = self._usual.get(station) or {route: str(self._names[station])}
        return by_route.get(route) or next(iter(by_route.values()))

    @cached_property
    def _usual(self) -> dict[str, dict[str, str]]:
        """The most used trip_headsign by destination and route. A destination's most used headsign comes first."""
        trips, calls = self._operator.trips, self._operator.feed.stop_times(self._operator.routes)
        ends = pd.DataFrame({heading: calls.column(heading) for heading in ("trip_id", "stop_id")})
        ends["order"] = pd.to_numeric(calls.column("stop_sequence"), errors="coerce")
        ends = ends.sort_values("order", kind="stable").drop_duplicates("trip_id", keep="last")
        signs = pd.DataFrame({heading: trips.optional(heading) for heading in ("trip_id", "route_id", "trip_headsign")})
        signs = signs[signs["trip_headsign"] != ""].merge(ends).merge(self._operator.stops)
        uses = signs.groupby(["station_id", "route_id", "trip_headsign"]).size()
        usual: dict[str, dict[str, str]] = {}
        for station, route, headsign in uses.sort_values(ascending=False, kind="stable").index:
            usual.setdefault(station, {}).setdefault(route, headsign)
        return usual
