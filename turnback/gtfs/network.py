"""Builds the network and the timetable from the calls that a feed's trains make on one day."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from turnback.errors import InputError, did_you_mean
from turnback.gtfs.calls import read_calls
from turnback.gtfs.changes import find_changes
from turnback.gtfs.feed import Feed
from turnback.gtfs.lengths import lengths_km
from turnback.gtfs.stations import read_stations
from turnback.gtfs.transfers import read_transfers
from turnback.gtfs.walks import find_walks
from turnback.model import Network, Plan
from turnback.model.names import StationNames
from turnback.model.schemas import LINE_SEGMENT, NOT_AVAILABLE, SEGMENT_TYPES
from turnback.settings import NetworkSettings
from turnback.support.files.values import parse_whole


def read_network(feed: Feed, day: date, settings: NetworkSettings) -> tuple[Network, Plan, list[str]]:
    """Returns the network that the day's trains use, the feed's timetable of that day, and notes for the user."""
    stations, stops = read_stations(feed, settings.routes)
    calls, notes = read_calls(feed, feed.route_ids(settings.routes), day)
    _refuse_trips_without_stops(calls, feed)
    calls = at_stations(calls, stops)
    moves = _moves(calls)
    moves["length_km"], length_notes = lengths_km(moves, stops)
    stations = stations[stations["station_id"].isin(calls["station_id"].unique())]
    lines, agencies = _lines_and_agencies(feed, set(calls["line_id"]))
    transfers, transfer_notes = read_transfers(feed, stations, stops)
    network = Network(
        agencies=agencies,
        stations=stations,
        stops=stops[stops["station_id"].isin(stations["station_id"])],
        lines=lines,
        segments=_segments(moves, settings.run_margin),
        paths=_stopping_patterns(calls),
        change_walk_s=settings.change_walk_s,
        walks=find_walks(transfers, stations, settings.change_walk_s),
    )
    timetable = _plan(calls)
    network = replace(network, changes=find_changes(transfers, network, timetable, feed))
    return network, timetable, notes + length_notes + transfer_notes


def read_plan(feed: Feed, day: date, network: Network) -> tuple[Plan, list[str]]:
    """Returns a feed's timetable as a plan on a known network, and notes for the user.

    The feed may come from anyone, but must use the network's stop and route ids.
    """
    lines = list(network.lines["line_id"])
    if not feed.linked(feed.sheet("trips"), "route_id", "routes").isin(lines).any():
        raise InputError(f"trips.txt: no trip runs on the network's lines. Use their route_ids: {', '.join(lines)}.")
    calls, notes = read_calls(feed, lines, day)
    if others := [route for route in feed.route_ids(None) if route not in lines]:
        notes.append(f"Routes that are not in the network are left out: {', '.join(others)}.")
    stops = pd.concat([network.stops, network.stations.assign(stop_id=network.stations["station_id"])])
    if (wrong := ~calls["stop_id"].isin(stops["stop_id"])).any():
        stop = calls["stop_id"][wrong].iloc[0]
        hint = did_you_mean(stop, stops["stop_id"]) or " Use the stop_ids of the workspace's feed."
        feed.stop_times(lines).fail(wrong, f'stop_id: "{stop}" is not in the network.{hint}')
    plan = _plan(at_stations(calls, stops.drop_duplicates("stop_id")))
    if "turnback_empty_runs" in feed.members:
        plan = _with_units_and_empty_runs(plan, feed, network)
    return plan, notes


def _with_units_and_empty_runs(plan: Plan, feed: Feed, network: Network) -> Plan:
    """Returns the plan with the duties and the empty runs from the two extra files that Turnback exports."""
    duties, runs = feed.sheet("turnback_duties").cells, feed.sheet("turnback_empty_runs")
    names = StationNames(network.stations, network.stops)
    parsed = {end: runs.parse(end, names.resolve) for end in ("from_station", "to_station")}
    parsed |= {time: runs.parse(time, parse_whole) for time in ("leave_s", "arrive_s")}
    return replace(
        plan,
        duties=duties.assign(material=duties["material"].mask(duties["material"] == "")),
        empty_runs=runs.cells.assign(**parsed),
    )


def _refuse_trips_without_stops(calls: pd.DataFrame, feed: Feed) -> None:
    """Raises InputError if every trip lists only its two ends, and so most stops have no times."""
    if calls["trip_id"].value_counts().max() != 2:
        return
    listed = len(feed.sheet("stops").cells)
    called = len({stop for block in feed.blocks("stop_times") for stop in block.column("stop_id").unique()})
    if listed > 3 * called:
        raise InputError(
            f"stop_times.txt: every trip lists only its two ends, so {listed - called} of the {listed} stops have no "
            "trains and no running times. Give a feed whose trips list each stop with its time."
        )


def at_stations(calls: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    """Returns the calls with their station ids. Successive calls at two stops of one station become one call."""
    calls = calls.assign(station_id=calls["stop_id"].map(stops.set_index("stop_id")["station_id"]))
    visit = calls[["trip_id", "station_id"]]
    is_new = visit.ne(visit.shift()).any(axis=1).to_numpy()
    on_leaving = ["leave_s", "pickup_type"]
    calls[on_leaving] = calls[on_leaving].groupby(is_new.cumsum()).transform("last").to_numpy()
    calls = calls[is_new]
    if (alone := ~calls.duplicated("trip_id", keep=False)).any():
        raise InputError(f"stop_times.txt, row {alone.idxmax()}, the trip never leaves its station. Remove it.")
    return calls.reset_index(drop=True)


def _moves(calls: pd.DataFrame) -> pd.DataFrame:
    """Returns a row for each trip's run from one call to the next, with the dwell before that run."""
    following = calls.shift(-1)
    moves = calls.rename(columns={"station_id": "from_station", "stop_id": "from_stop"}).assign(
        passes=(calls["pickup_type"] == NOT_AVAILABLE) & (calls["drop_off_type"] == NOT_AVAILABLE),
        from_pickup_type=calls["pickup_type"],
        to_station=following["station_id"],
        to_stop=following["stop_id"],
        to_drop_off_type=following["drop_off_type"],
        run_s=following["arrive_s"] - calls["leave_s"],
        dwell_s=(calls["leave_s"] - calls["arrive_s"]).where(calls.duplicated("trip_id")),
        distance=following["distance"] - calls["distance"],
    )
    return moves[calls["trip_id"] == following["trip_id"]]


def _segments(moves: pd.DataFrame, run_margin: float) -> pd.DataFrame:
    """Returns a row for each segment of each line, with its median and least times, and its most used stops.

    Trains that pass a station do not count for the median dwell there, since planned trips stop.
    """
    usual_stops = moves.groupby([*LINE_SEGMENT, "from_stop", "to_stop"]).size().rename("uses").reset_index()
    usual_stops = usual_stops.sort_values("uses", ascending=False, kind="stable").drop_duplicates(LINE_SEGMENT)
    by_segment = moves.assign(stopping_dwell_s=moves["dwell_s"].mask(moves["passes"])).groupby(LINE_SEGMENT)
    segments = by_segment.agg(
        length_km=("length_km", "median"),
        run_s=("run_s", "median"),
        min_run_s=("run_s", "min"),
        dwell_s=("stopping_dwell_s", "median"),
        min_dwell_s=("dwell_s", "min"),
        trips=("run_s", "size"),
    )
    segments["min_run_s"] = np.minimum(segments["min_run_s"], segments["run_s"] * (1 - run_margin))
    whole = segments.drop(columns="length_km").fillna({"dwell_s": segments["min_dwell_s"]}).fillna(0).round()
    for name in SEGMENT_TYPES:
        least, most = by_segment[name].min(), by_segment[name].max()
        whole[name] = least.where((least == most) & (least > 0))
    return whole.assign(length_km=segments["length_km"].round(6)).reset_index().merge(usual_stops)


def _stopping_patterns(calls: pd.DataFrame) -> pd.DataFrame:
    """Returns each line's stopping patterns, longest first, without those that are part of a longer pattern."""
    by_trip = calls.astype({"station_id": object}).groupby(["line_id", "trip_id"])["station_id"].agg(tuple)
    patterns = set(zip(by_trip.index.get_level_values("line_id"), by_trip, strict=True))
    paths: list[tuple[str, tuple[str, ...]]] = []
    for line, pattern in sorted(patterns, key=lambda item: (item[0], -len(item[1]), item[1])):
        if not any(line == other and _contains(path, pattern) for other, path in paths):
            paths.append((line, pattern))
    rows = [(number, line, station) for number, (line, path) in enumerate(paths) for station in path]
    return pd.DataFrame(rows, columns=["path_id", "line_id", "station_id"])


def _contains(path: tuple[str, ...], part: tuple[str, ...]) -> bool:
    """Returns whether the stations of `part` follow each other somewhere in `path`."""
    return any(path[at : at + len(part)] == part for at, station in enumerate(path) if station == part[0])


def _lines_and_agencies(feed: Feed, running: set[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    agency, routes = feed.sheet("agency"), feed.sheet("routes")
    routes = routes.where(routes.column("route_id").isin(running))
    agencies = pd.DataFrame(
        {
            "agency_id": agency.optional("agency_id"),
            "name": agency.column("agency_name"),
            "url": agency.column("agency_url"),
            "timezone": feed.time_zone().key,
        }
    ).drop_duplicates("agency_id")
    operator = routes.optional("agency_id")
    lines = pd.DataFrame(
        {
            "line_id": routes.column("route_id"),
            "agency_id": operator.where(operator.isin(agencies["agency_id"]), agencies["agency_id"].iloc[0]),
            "short_name": routes.optional("route_short_name"),
            "long_name": routes.optional("route_long_name"),
            "route_type": routes.parse("route_type", parse_whole),
            "colour": routes.optional("route_color").map(_colour),
        }
    )
    return lines.sort_values("line_id"), agencies[agencies["agency_id"].isin(lines["agency_id"])]


def _colour(text: str) -> str:
    """Returns six hexadecimal digits, or "" for no colour. A spreadsheet may have dropped the leading zeros."""
    digits = text.removeprefix("#").upper()
    return digits.zfill(6) if re.fullmatch(r"[0-9A-F]{6}|\d{1,5}", digits) else ""


def _plan(calls: pd.DataFrame) -> Plan:
    calls = calls.replace({"pickup_type": {0: np.nan}, "drop_off_type": {0: np.nan}})
    trips = calls.drop_duplicates("trip_id")
    return Plan(
        trips=trips, stop_times=calls, duties=trips[trips["train_id"] != ""].sort_values(["train_id", "leave_s"])
    )
