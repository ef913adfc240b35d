"""Times the writing of a whole feed of 5 million stop times, against unzipping, reading and zipping the same feed."""

import io
import statistics
import sys
import tempfile
import zipfile
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
from measure import run, show
from pyarrow import csv

from turnback.gtfs import Feed, export_gtfs, read_network
from turnback.settings import NetworkSettings
from turnback.support.files.values import format_clock

STOP_TIMES, CALLS_PER_TRIP, ROUTES, RAIL_ROUTES, RAIL_TRIPS = 5_000_000, 25, 400, 4, 1600
FIRST_DAY, DAYS, REPEATS = date(2030, 3, 4), 7, 3
BASELINE_SCRIPT = """
import io, sys, zipfile, pyarrow.csv
with zipfile.ZipFile(sys.argv[1]) as source, zipfile.ZipFile(sys.argv[2], "w", zipfile.ZIP_DEFLATED) as copy:
    for name in source.namelist():
        content = source.read(name)
        pyarrow.csv.read_csv(io.BytesIO(content))
        copy.writestr(name, content)
"""
WRITE_SCRIPT = """
import datetime, pathlib, sys
from turnback.gtfs import Feed
from turnback.gtfs.full_feed import write_full_feed
feed, path, *plans = map(pathlib.Path, sys.argv[1:])
write_full_feed(Feed(feed), {datetime.date.fromisoformat(plan.stem): plan for plan in plans}, path)
"""
READ_SCRIPT = """
import pathlib, sys
from turnback.gtfs import Feed
from turnback.pipeline.ingest import stations_of
from turnback.pipeline.network import read_service_day
from turnback.settings import Settings
feed = Feed(pathlib.Path(sys.argv[1]))
stations_of(feed, Settings())
read_service_day(feed, Settings(), None, [])
"""


def city_tables():
    """Returns the files of a city whose four metro lines have 1,600 trips a day. All other trips are buses'."""
    random = np.random.default_rng(0)
    trip = np.arange(STOP_TIMES // CALLS_PER_TRIP)
    is_rail, way = trip < RAIL_TRIPS, trip // RAIL_ROUTES % 2
    route = np.where(is_rail, trip % RAIL_ROUTES, random.integers(RAIL_ROUTES, ROUTES, len(trip)))
    start_s = np.where(is_rail, 18_000 + trip // 8 * 330, random.integers(18_000, 84_000, len(trip)))
    run_s = np.where(is_rail[:, None], 120, random.integers(40, 150, (len(trip), CALLS_PER_TRIP)))
    clock = pa.array(map(format_clock, range(100_000))).take((start_s[:, None] + run_s.cumsum(axis=1)).ravel())
    at, stop = np.arange(CALLS_PER_TRIP), np.arange(ROUTES * CALLS_PER_TRIP)
    trip_ids = pa.array(f"spring-{number:07}" for number in trip)
    week = dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"), (1,))
    return {
        "agency": {"agency_name": ["City"], "agency_url": ["https://example.org"], "agency_timezone": ["Europe/Rome"]},
        "calendar": {"service_id": ["daily"], **week, "start_date": [20300101], "end_date": [20301231]},
        "routes": {
            "route_id": range(ROUTES),
            "route_short_name": range(ROUTES),
            "route_type": np.where(np.arange(ROUTES) < RAIL_ROUTES, 1, 3),
        },
        "stops": {
            "stop_id": stop,
            "stop_name": [f"Stop {number}" for number in stop],
            "stop_lat": (45 + stop % CALLS_PER_TRIP * 0.009).round(3),
            "stop_lon": (9 + stop // CALLS_PER_TRIP * 0.002).round(3),
        },
        "trips": {"route_id": route, "service_id": ["daily"] * len(trip), "trip_id": trip_ids, "direction_id": way},
        "stop_times": {
            "trip_id": trip_ids.take(trip.repeat(CALLS_PER_TRIP)),
            "arrival_time": clock,
            "departure_time": clock,
            "stop_id": (route[:, None] * CALLS_PER_TRIP + np.where(way[:, None], at[::-1], at)).ravel(),
            "stop_sequence": np.tile(at, len(trip)),
            "shape_dist_traveled": np.tile(at * 1000, len(trip)),
        },
    }


def write_city(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, columns in city_tables().items():
            text = io.BytesIO()
            csv.write_csv(pa.table(columns), text, csv.WriteOptions(quoting_style="none", quoting_header="none"))
            archive.writestr(f"{name}.txt", text.getvalue())


def write_plans(feed, folder):
    """Writes a plan for each day, in which every trip differs from the operator's and from the other days'."""
    network, timetable, _ = read_network(Feed(feed), FIRST_DAY, NetworkSettings())
    for number in range(DAYS):
        day, calls = FIRST_DAY + timedelta(number), timetable.stop_times.copy()
        calls[["arrive_s", "leave_s"]] += 10 * (number + 1)
        (folder / f"{day}.zip").write_bytes(export_gtfs(replace(timetable, stop_times=calls), network, day))
        yield folder / f"{day}.zip"


def main(scratch):
    """Prints the median of each command's times. The commands take turns, so that they meet the same load."""
    feed, copy = scratch / "feed.zip", scratch / "copy.zip"
    write_city(feed)
    plans = list(write_plans(feed, scratch))
    commands = {
        "Unzip, read with pyarrow, zip": (BASELINE_SCRIPT, feed, copy),
        "The whole feed, 1 planned day": (WRITE_SCRIPT, feed, copy, plans[0]),
        f"The whole feed, {DAYS} planned days": (WRITE_SCRIPT, feed, copy, *plans),
        "Reading the stations, network and rules": (READ_SCRIPT, feed),
    }
    rounds = [[run(sys.executable, "-c", *command) for command in commands.values()] for _ in range(REPEATS)]
    seconds = [statistics.median(cost.seconds for cost in costs) for costs in zip(*rounds, strict=True)]
    peaks_gb = [max(cost.peak_gb for cost in costs) for costs in zip(*rounds, strict=True)]
    rows = [
        (name, f"{time_s:.1f}", f"{time_s / seconds[0]:.2f}", f"{peak_gb:.2f}")
        for name, time_s, peak_gb in zip(commands, seconds, peaks_gb, strict=True)
    ]
    show(("", "s", "Ratio", "GB"), rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
