"""What the tests of nights do to a workspace, and ask of it."""

import json
from contextlib import chdir

from turnback.flows.history.runs import list_runs
from turnback.gtfs import Feed
from turnback.gtfs.calendar import ServiceCalendar


def drop(workspace, name, content):
    (workspace / "inbox").mkdir(exist_ok=True)
    (workspace / "inbox" / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def published(workspace):
    return json.loads((workspace / "results/metrics.json").read_text())["date"]


def runs_of(workspace):
    with chdir(workspace):
        return list_runs()


def outcomes(workspace):
    return [run.outcome for run in runs_of(workspace)]


def cancel(workspace, *days):
    """Takes all service away on these days, given as YYYYMMDD."""
    rows = "".join(f"daily,{day},2\n" for day in days)
    (workspace / "data/raw/feed/calendar_dates.txt").write_text(f"service_id,date,exception_type\n{rows}")


def trips_on(path, day):
    """The route, direction and shape of each trip that a feed runs on a day, by trip id."""
    trips = (feed := Feed(path)).sheet("trips").cells.astype(str)
    running = trips[trips["service_id"].isin(ServiceCalendar(feed, trips["service_id"]).services_on(day))]
    return running.set_index("trip_id").reindex(columns=["route_id", "direction_id", "shape_id"]).sort_index()
