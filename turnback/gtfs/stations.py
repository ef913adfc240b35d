"""Groups a feed's stops into stations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from turnback.errors import InputError
from turnback.gtfs.feed import Feed
from turnback.support.arrays import Floats
from turnback.support.files.sheet import Sheet, is_among
from turnback.support.files.text import fold
from turnback.support.files.values import parse_decimal

EARTH_RADIUS_KM = 6371.0
SAME_STATION_KM = 0.3
MAX_STATIONS = 2000


def read_stations(feed: Feed, chosen_routes: Sequence[str] | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the stations and the stops that the rail routes and the chosen routes call at, on any day.

    A stop belongs to its parent station. Stops without a parent are one station if they share a name and stand within
    SAME_STATION_KM of each other.
    """
    routes = {*feed.route_ids(None), *feed.route_ids(chosen_routes)}
    if not routes:
        raise InputError("routes.txt: no route runs on rails. Name those to plan in network.routes.")
    trips, calls, sheet = feed.sheet("trips"), feed.stop_times(routes), feed.keyed("stops", "stop_id")
    trip_ids = trips.column("trip_id")[feed.linked(trips, "route_id", "routes").isin(routes)]
    called = feed.linked(calls.where(feed.linked(calls, "trip_id", "trips").isin(trip_ids)), "stop_id", "stops")
    if called.empty:
        raise InputError("stop_times.txt: the routes to plan have no trips. Check trips.txt and network.routes.")
    served = sheet.where(sheet.column("stop_id").isin(called.unique()))
    parent = served.optional("parent_station")
    if (wrong := (parent != "") & ~parent.isin(sheet.column("stop_id"))).any():
        sheet.fail(wrong, f'parent_station: "{parent[wrong].iloc[0]}" is not a stop_id. Add that station.')
    stops = read_stop_rows(served).sort_values("stop_id")
    stops["station_id"] = parent.where(parent != "", _station_of_namesakes(stops[parent[stops.index] == ""]))
    stations = read_stop_rows(sheet.where(sheet.column("stop_id").isin(stops["station_id"])))
    if len(stations) > MAX_STATIONS:
        raise InputError(f"stops.txt: more than the limit of {MAX_STATIONS:,} rail stations. Cut the feed down.")
    return stations.rename(columns={"stop_id": "station_id"}).sort_values("station_id"), stops


def read_entrances(feed: Feed, stops: pd.DataFrame) -> dict[str, str]:
    """Returns the station's id for the id of each entrance, passage and boarding area of the stations of `stops`."""
    sheet = feed.sheet("stops")
    station_of = dict(zip([*stops["station_id"], *stops["stop_id"]], [*stops["station_id"]] * 2, strict=True))
    parts = sheet.where(sheet.optional("location_type").isin(["2", "3", "4"]))
    parents = zip(parts.column("stop_id"), parts.optional("parent_station"), strict=True)
    return {stop_id: station_of[parent] for stop_id, parent in parents if parent in station_of}


def busy_stations(feed: Feed, stops: pd.DataFrame) -> list[str]:
    """Returns the ids of the stations that have at least half as many stop times as the median station."""
    calls = feed.rows("stop_times", lambda block: is_among(block.column("stop_id"), stops["stop_id"]))
    by_station = stops["stop_id"].map(calls.column("stop_id").value_counts()).groupby(stops["station_id"]).sum()
    return list(by_station.index[by_station >= by_station.median() / 2])


def straight_km(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> Floats:
    """Returns the great-circle distance between points that are given in degrees."""
    north, east, to_north, to_east = (np.radians(np.asarray(x, dtype=float)) for x in (lat, lon, to_lat, to_lon))
    chord = np.sin((to_north - north) / 2) ** 2 + np.cos(north) * np.cos(to_north) * np.sin((to_east - east) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord)), dtype=float)


def read_stop_rows(sheet: Sheet) -> pd.DataFrame:
    """Returns the id, name, code and position of each row of stops.txt."""
    ids, names = sheet.column("stop_id"), sheet.column("stop_name")
    stops = pd.DataFrame({"stop_id": ids, "name": names.where(names != "", ids), "code": sheet.optional("stop_code")})
    for column, limit in (("lat", 90), ("lon", 180)):
        stops[column] = sheet.parse(f"stop_{column}", parse_decimal)
        if (wrong := ~stops[column].between(-limit, limit)).any():
            sheet.fail(wrong, f"stop_{column}: it must be in degrees, from -{limit} to {limit}. Correct it.")
    return stops


def _station_of_namesakes(stops: pd.DataFrame) -> "pd.Series[str]":
    """Returns a station id for each stop: that of the first stop that has the same name and stands close by."""
    station_id = stops["stop_id"].copy()
    for _, group in stops.groupby(stops["name"].map(fold)):
        lat, lon = group["lat"].to_numpy(), group["lon"].to_numpy()
        for number, row in enumerate(group.index):
            nearby = straight_km(lat[number], lon[number], lat, lon) <= SAME_STATION_KM
            station_id[row] = station_id[group.index[int(nearby.argmax())]]
    return station_id
