"""Writes a paper's case as a feed and a day of counts, so that it goes through the same stages as a real metro."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from turnback.support.files.dates import WEEKDAYS
from turnback.support.files.values import format_clock

COUNTED_DAY = date(2030, 3, 4)
KM_PER_DEGREE = 111.195


@dataclass(frozen=True)
class Route:
    stations: list[str]
    run_s: list[int]
    dwell_s: list[int]
    """At each station between the two ends."""
    starts_s: Sequence[int]
    """When the plain timetable's trips leave each end."""
    short_trips: dict[tuple[str, str], Sequence[int]] = field(default_factory=dict)
    """By the two ends of a part of it: when more trips would have left the route's own ends."""
    back_after_s: int = 0
    """How much later the trips back leave."""


@dataclass(frozen=True, eq=False)
class Case:
    title: str
    places_km: dict[str, tuple[float, float]]
    """Each station, east and north of the centre."""
    routes: dict[str, Route]
    journeys: pd.DataFrame
    """Origin, destination, start_s and count."""
    settings: dict[str, dict[str, Any]]

    def write(self, feed_folder: Path, counts_folder: Path) -> None:
        times = {start_s: f"{COUNTED_DAY} {format_clock(start_s)}" for start_s in self.journeys["start_s"].unique()}
        counts = self.journeys.assign(start_s=self.journeys["start_s"].map(times)).rename(columns={"start_s": "time"})
        calls = pd.concat(_calls(name, route, back) for name, route in self.routes.items() for back in (False, True))
        places = pd.DataFrame.from_dict(self.places_km, orient="index", columns=["east", "north"])
        tables = feed_tables(self.title.split(".")[0], places, dict.fromkeys(self.routes, ""), calls)
        write_tables(tables, feed_folder, "txt")
        write_tables({str(COUNTED_DAY): counts.round(9)}, counts_folder, "csv")


def write_tables(tables: dict[str, pd.DataFrame], folder: Path, suffix: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.{suffix}", index=False, lineterminator="\n")


def stop_id(name: str) -> str:
    return name.upper().replace(" ", "-")


def feed_tables(
    operator: str, places: pd.DataFrame, colours: dict[str, str], calls: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A feed that runs every day of the year, in the middle of an ocean."""
    stops: dict[str, Any] = {"stop_id": places.index.map(stop_id), "stop_name": places.index}
    stops["stop_lat"] = 30 + places["north"] / KM_PER_DEGREE
    stops["stop_lon"] = -40 + places["east"] / KM_PER_DEGREE / 0.866
    year = {"start_date": f"{COUNTED_DAY.year}0101", "end_date": f"{COUNTED_DAY.year}1231"}
    agency = {"agency_name": operator, "agency_url": "https://example.org", "agency_timezone": "Etc/UTC"}
    routes = [(line, line.title(), 1, colour) for line, colour in colours.items()]
    return {
        "agency": pd.DataFrame([agency]),
        "stops": pd.DataFrame(stops).round(6),
        "routes": pd.DataFrame(routes, columns=["route_id", "route_short_name", "route_type", "route_color"]),
        "trips": calls[["route_id", "trip_id"]].drop_duplicates().assign(service_id="daily"),
        "stop_times": calls.drop(columns="route_id"),
        "calendar": pd.DataFrame([{"service_id": "daily"} | dict.fromkeys(WEEKDAYS, 1) | year]),
    }


def timed_calls(line: str, direction: int, route: Route) -> pd.DataFrame:
    """Whole trips along the route, in the order of its stations."""
    dwell_s = np.r_[0, route.dwell_s, 0]
    leave_s = (np.r_[0, route.run_s] + dwell_s).cumsum()
    return pd.concat(
        pd.DataFrame(
            {
                "route_id": line,
                "trip_id": f"{line}-{direction}-{number:03}",
                "arrival_time": list(map(format_clock, start_s + leave_s - dwell_s)),
                "departure_time": list(map(format_clock, start_s + leave_s)),
                "stop_id": list(map(stop_id, route.stations)),
                "stop_sequence": range(1, len(leave_s) + 1),
            }
        )
        for number, start_s in enumerate(route.starts_s, 1)
    )


def _calls(line: str, route: Route, back: bool) -> pd.DataFrame:
    back_s = [start_s + route.back_after_s for start_s in route.starts_s]
    way = Route(route.stations[::-1], route.run_s[::-1], route.dwell_s[::-1], back_s) if back else route
    calls = [timed_calls(line, int(back), way)]
    for number, (ends, starts_s) in enumerate(route.short_trips.items(), 1):
        first, last = sorted(map(way.stations.index, ends))
        later_s = [start_s + sum(way.run_s[:first] + way.dwell_s[:first]) for start_s in starts_s]
        part = Route(way.stations[first : last + 1], way.run_s[first:last], way.dwell_s[first : last - 1], later_s)
        calls.append(timed_calls(line, 2 * number + back, part))
    return pd.concat(calls)
