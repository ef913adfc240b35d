"""Writes a generated metro as a GTFS feed and counts, so that it goes through the same stages as a real metro."""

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
CENTRE_LAT, CENTRE_LON = 30, -40
"""Where every generated metro lies: in the Atlantic, so that nobody takes it for a real one."""
KM_PER_DEGREE, COS_CENTRE_LAT = 111.195, 0.866


@dataclass(frozen=True)
class CaseLine:
    """A generated line, which becomes one GTFS route, with the plain timetable that its feed has."""

    stations: list[str]
    run_s: list[int]
    """The running time of each segment."""
    dwell_s: list[int]
    """The dwell at each station between the two terminals."""
    starts_s: Sequence[int]
    """When the full-length trips leave the first station."""
    short_trips: dict[tuple[str, str], Sequence[int]] = field(default_factory=dict)
    """The short turns, by their two end stations. Each is timed as a full-length trip that starts at the given time."""
    back_after_s: int = 0
    """How long after `starts_s` the full-length trips leave the last station, in the other direction."""


@dataclass(frozen=True, eq=False)
class Case:
    """A generated metro with one day of journeys, and the settings to plan it with."""

    title: str
    """The heading of its params.yaml. The text before the first full stop becomes the operator's name."""
    places_km: dict[str, tuple[float, float]]
    """Each station's position, east and north of the centre."""
    routes: dict[str, CaseLine]
    """The lines, by route_id."""
    journeys: pd.DataFrame
    """The counts, in the columns origin, destination, start_s and count."""
    settings: dict[str, dict[str, Any]]

    def write(self, feed_folder: Path, counts_folder: Path) -> None:
        """Writes the GTFS feed, and the journeys as one CSV file of counts for COUNTED_DAY."""
        times = {start_s: f"{COUNTED_DAY} {format_clock(start_s)}" for start_s in self.journeys["start_s"].unique()}
        counts = self.journeys.assign(start_s=self.journeys["start_s"].map(times)).rename(columns={"start_s": "time"})
        calls = pd.concat(
            _all_calls(line, route, direction) for line, route in self.routes.items() for direction in (0, 1)
        )
        positions_km = pd.DataFrame.from_dict(self.places_km, orient="index", columns=["east", "north"])
        tables = feed_tables(self.title.split(".")[0], positions_km, dict.fromkeys(self.routes, ""), calls)
        write_tables(tables, feed_folder, "txt")
        write_tables({str(COUNTED_DAY): counts.round(9)}, counts_folder, "csv")


def write_tables(tables: dict[str, pd.DataFrame], folder: Path, suffix: str) -> None:
    """Writes each table as CSV, to a file with the table's name and this suffix."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.{suffix}", index=False, lineterminator="\n")


def stop_id(name: str) -> str:
    """Returns the stop_id of the station with this name, such as OLD-TOWN for Old Town."""
    return name.upper().replace(" ", "-")


def feed_tables(
    operator: str, positions_km: pd.DataFrame, colours: dict[str, str], calls: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Returns the tables of a GTFS feed, by name. Its trips run on every day of COUNTED_DAY's year.

    `positions_km` has `east` and `north` by station name, `colours` is by route_id, and `calls` is from `timed_calls`.
    """
    stops = {
        "stop_id": positions_km.index.map(stop_id),
        "stop_name": positions_km.index,
        "stop_lat": CENTRE_LAT + positions_km["north"] / KM_PER_DEGREE,
        "stop_lon": CENTRE_LON + positions_km["east"] / KM_PER_DEGREE / COS_CENTRE_LAT,
    }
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


def timed_calls(line: str, pattern: int, route: CaseLine) -> pd.DataFrame:
    """Returns the GTFS stop times, with route_id, of the trips from the route's first station to its last.

    The number `pattern` goes into the trip ids, to tell the line's stopping patterns apart.
    """
    dwell_s = np.r_[0, route.dwell_s, 0]
    leave_s = (np.r_[0, route.run_s] + dwell_s).cumsum()
    return pd.concat(
        pd.DataFrame(
            {
                "route_id": line,
                "trip_id": f"{line}-{pattern}-{number:03}",
                "arrival_time": list(map(format_clock, start_s + leave_s - dwell_s)),
                "departure_time": list(map(format_clock, start_s + leave_s)),
                "stop_id": list(map(stop_id, route.stations)),
                "stop_sequence": range(1, len(leave_s) + 1),
            }
        )
        for number, start_s in enumerate(route.starts_s, 1)
    )


def _all_calls(line: str, route: CaseLine, direction: int) -> pd.DataFrame:
    """Returns the stop times of one direction's full-length trips and short turns."""
    full = route
    if direction == 1:
        starts_back_s = [start_s + route.back_after_s for start_s in route.starts_s]
        full = CaseLine(route.stations[::-1], route.run_s[::-1], route.dwell_s[::-1], starts_back_s)
    calls = [timed_calls(line, direction, full)]
    for number, (ends, starts_s) in enumerate(route.short_trips.items(), 1):
        first, last = sorted(map(full.stations.index, ends))
        to_first_s = sum(full.run_s[:first] + full.dwell_s[:first])
        short_turn = CaseLine(
            stations=full.stations[first : last + 1],
            run_s=full.run_s[first:last],
            dwell_s=full.dwell_s[first : last - 1],
            starts_s=[start_s + to_first_s for start_s in starts_s],
        )
        calls.append(timed_calls(line, 2 * number + direction, short_turn))
    return pd.concat(calls)
