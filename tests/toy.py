"""Small metros for tests. A station is a letter, and a line is a string of them."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from copy import deepcopy
from datetime import date
from functools import cache
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from turnback.counts import Stations, ingest_counts
from turnback.gtfs import Feed, complete_rules, read_network
from turnback.model import Costs, Demand, Habits, Instance, Plan
from turnback.model.demand import FLOW
from turnback.model.names import StationNames
from turnback.pipeline.chain import instance_from_files
from turnback.settings import IngestSettings, NetworkSettings, RuleSettings, Settings
from turnback.settings.file import change_settings
from turnback.simulate import draw_passengers
from turnback.support.files.values import format_clock

DAY = date(2030, 3, 5)
BIN = Path(sys.executable).parent
HOUR = 3600


def trip(trip_id, stations, leave_s, line="red", train=None, run_s=240, dwell_s=60):
    calls = []
    for at, station in enumerate(stations):
        passing_s = leave_s + at * (run_s + dwell_s)
        arrive_s = passing_s - dwell_s * (at > 0)
        calls.append((trip_id, station, arrive_s, arrive_s if at == len(stations) - 1 else passing_s))
    return {"trip_id": trip_id, "line_id": line, "train_id": train, "calls": calls}


def both_ways(stations, starts_s, line="red", **timing):
    ways = (stations, stations[::-1])
    return [trip(f"{line}-{way}-{start_s}", way, start_s, line, **timing) for way in ways for start_s in starts_s]


def plan_of(trips):
    table = pd.DataFrame(trips)
    calls = [call for one in trips for call in one["calls"]]
    return Plan(table, pd.DataFrame(calls, columns=["trip_id", "station_id", "arrive_s", "leave_s"]), table.dropna())


def feed_files(trips):
    """Each file's text. Neighbouring letters stand about a kilometre apart, and every segment is one long."""
    stations = sorted({call[1] for one in trips for call in one["calls"]})
    files = {
        "agency": ["agency_name,agency_url,agency_timezone", "Toy Metro,https://example.org,Europe/Rome"],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon"]
        + [f"{station},{station} Street,{45 + (ord(station) - 65) * 0.008:.3f},9.5" for station in stations],
        "routes": ["route_id,route_short_name,route_type"]
        + [f"{line},{line.title()},1" for line in sorted({one["line_id"] for one in trips})],
        "trips": ["route_id,service_id,trip_id,block_id"]
        + [f"{one['line_id']},daily,{one['trip_id']},{one['train_id'] or ''}" for one in trips],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled"]
        + [
            f"{trip_id},{format_clock(arrive_s)},{format_clock(leave_s)},{station},{at + 1},{at}"
            for one in trips
            for at, (trip_id, station, arrive_s, leave_s) in enumerate(one["calls"])
        ],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "daily,1,1,1,1,1,1,1,20300101,20301231",
        ],
    }
    return {name: "\n".join(lines) + "\n" for name, lines in files.items()}


def write_feed(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def read_files(files, day=DAY, **settings):
    with tempfile.TemporaryDirectory() as folder:
        return read_network(Feed(write_feed(Path(folder), files)), day, NetworkSettings(**settings))


def network_of(trips):
    return read_files(feed_files(trips))[0]


def flows_of(rows):
    return pd.DataFrame(rows, columns=FLOW)


def passengers_of(rows, network, **habits):
    return draw_passengers(flows_of(rows), network, 0, Habits(**habits))


def demand_of(rows):
    """From flows that do not overlap at an origin, unless their periods are the same."""
    flows = flows_of(rows).groupby(FLOW[:-1], as_index=False).sum()
    is_bulk = flows["start_s"] == flows["end_s"]
    even, totals = flows[~is_bulk], flows[~is_bulk].groupby(["origin", "start_s", "end_s"])["passengers"]
    rates = totals.sum().reset_index().rename(columns={"origin": "station_id"})
    return Demand(rates, even.assign(share=even["passengers"] / totals.transform("sum")), flows[is_bulk])


def instance_of(trips, rows, **rules):
    """`trips` may also be a feed's files."""
    files = trips if isinstance(trips, dict) else feed_files(trips)
    network, timetable, _ = deepcopy(_read_once(tuple(files.items())))
    complete = complete_rules(RuleSettings(**rules), network, timetable)
    return Instance(DAY, network, demand_of(rows), Habits(), complete, Costs(2, 10, 0), timetable, [])


@cache
def _read_once(files):
    """Many instances have the same feed. Each gets a copy, so that no test can change another's."""
    return read_files(dict(files))


def instance_of_case(case):
    settings = Settings.model_validate(case.settings)
    with tempfile.TemporaryDirectory() as folder:
        case.write(Path(folder, "feed"), Path(folder, "counts"))
        return instance_from_files(Path(folder, "feed"), list(Path(folder, "counts").iterdir()), settings), settings


def counts_of(folder, files, stations, /, zone="Europe/Rome", **settings):
    """Ingests files, given by name and content. Each call writes anew, and shares the folder's cache."""
    for name, content in files.items():
        content = content if isinstance(content, bytes) else content.encode()
        if not (folder / name).exists() or (folder / name).read_bytes() != content:
            (folder / name).write_bytes(content)
    chosen, into = IngestSettings(**settings), Path(tempfile.mkdtemp(dir=folder))
    known = Stations(StationNames(stations, stations.assign(stop_id=stations["station_id"])), {"BUS"}, chosen)
    return ingest_counts({name: folder / name for name in files}, known, ZoneInfo(zone), chosen, into, folder / "cache")


def small_metro(folder):
    """The feed and three days of counts of two lines that cross at C, with a busy hour from eight."""
    starts_s = range(6 * HOUR, 11 * HOUR + 1, 600)
    feed = write_feed(folder / "feed", feed_files(both_ways("ABCDE", starts_s) + both_ways("FCG", starts_s, "blue")))
    (folder / "counts.csv").write_text(days_of_counts(4, 5, 6))
    return feed, folder / "counts.csv"


def days_of_counts(*days, level=1):
    """The small metro's, on these days of March."""
    rows = [
        f"2030-03-{day:02},{hour},{origin} Street,{destination} Street,{round(level * count) + day % 9}"
        for day in days
        for hour, count in enumerate((30, 30, 300, 30, 30), 6)
        for origin, destination in (*pairwise("ACEBDAFGCA"), *pairwise("EGBF"))
    ]
    return "\n".join(["date,hour,origin,destination,count", *rows]) + "\n"


def stop_visits(day, trips, slower_s=40):
    """Returns the records of these trips, on which each run from B to C takes longer."""
    rows = ["service_date,trip_id_performed,stop_id,actual_arrival_time,actual_departure_time"]
    for trip in trips:
        late_s, previous = 0, None
        for trip_id, station, *times_s in trip["calls"]:
            late_s, previous = late_s + slower_s * ((previous, station) == ("B", "C")), station
            rows.append(",".join([day, trip_id, station, *(format_clock(time_s + late_s) for time_s in times_s)]))
    return "\n".join(rows) + "\n"


def tool(name, *arguments, cwd):
    """git or dvc, for a user who has set no identity."""
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "DVC_NO_ANALYTICS": "1"}
    done = subprocess.run([name, *map(str, arguments)], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def change_params(workspace, *assignments):
    """Changes settings as a user does in an editor, without running anything."""
    params = workspace / "params.yaml"
    params.write_text(change_settings(params.read_text(), assignments, params.name))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def eventually(condition, seconds=240):
    """Waits for another process. The limit only ends a test that has failed."""
    end = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < end:
        time.sleep(0.1)
    return met


def turnback(*arguments, command=BIN / "turnback", **options):
    return subprocess.run([command, *map(str, arguments)], capture_output=True, text=True, **options)


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}
