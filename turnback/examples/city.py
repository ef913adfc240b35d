"""A fictional city, generated from a seed: three crossing lines, two peaks, and a plain timetable to compare with."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.case import CaseLine, feed_tables, timed_calls, write_tables
from turnback.support.arrays import Floats
from turnback.support.files.values import format_clock

TITLE = "A fictional city. Its feed and its counts are generated."
FIRST_DAY, DAYS = date(2030, 3, 4), 14
WEEKDAY_JOURNEYS, BIN_S = 200_000, 1800
FIRST_TRAIN_S, LAST_TRAIN_S = 19_800, 84_600
HEADWAY_S, DWELL_S, SPEED_KMH = 480, 30, 50

INTERCHANGES_KM = {"Old Town": (-1.3, -0.7), "Exchange": (1.3, -0.7), "Museum": (0.0, 1.5)}
"""The positions east and north of the centre. Each line has two interchanges, with one station between them."""
STATIONS = {
    "red": "Quarry, Millbrook, Orchard, Tannery, Westgate, Old Town, Market, Exchange, Foundry, Docks, Dunes",
    "blue": "Airport, Meadows, Brickfield, Southbank, Old Town, Library, Museum, College, Pinewood, Lakeside",
    "green": "Hilltop, Vineyard, Abbey, Hospital, Museum, Theatre, Exchange, Stadium, Canal, Saltmarsh, Ferry",
}
LINES = {line: names.split(", ") for line, names in STATIONS.items()}
COLOURS = {"red": "D55E00", "blue": "0072B2", "green": "009E73"}
SETTINGS: dict[str, dict[str, Any]] = {
    "rules": {
        "places": 900,
        "comfortable_places": 700,
        "min_headway_s": 150,
        "max_headway_s": 900,
        "max_headway_early_and_late_s": 1200,
        "core_hours": ["06:30", "22:00"],
        "min_turn_s": 180,
        "lines": {
            "red": {"trains": 11, "depots": ["Quarry", "Dunes"], "turnbacks": {"Tannery": 1, "Foundry": 1}},
            "blue": {"trains": 10, "depots": ["Meadows"], "turnbacks": {"Airport": 2, "College": 1, "Lakeside": 2}},
            "green": {"trains": 11, "depots": ["Hilltop", "Ferry"], "turnbacks": {"Hospital": 1, "Canal": 1}},
        },
    },
    "ingest": {"time_is": "entry", "bin_s": BIN_S},
    "nightly": {"day": "after-counts"},
}


def write_city(feed_folder: Path, counts_folder: Path, seed: int = 0) -> None:
    """Writes the city's GTFS feed, and a CSV file of counts for each of its days."""
    random = np.random.default_rng(seed)
    positions_km = _place_stations(random)
    calls = pd.concat(
        _calls(line, direction, positions_km.loc[in_running_order])
        for line, stations in LINES.items()
        for direction, in_running_order in enumerate((stations, stations[::-1]))
    )
    write_tables(feed_tables("Fictional City Metro", positions_km, COLOURS, calls), feed_folder, "txt")
    write_tables({str(day): table for day, table in _counts(positions_km, random).items()}, counts_folder, "csv")


def _place_stations(random: np.random.Generator) -> pd.DataFrame:
    """Returns each station's position in km. Lines are nearly straight, with stations further apart at their ends."""
    positions_km = dict(INTERCHANGES_KM)
    for stations in LINES.values():
        first, second = (number for number, name in enumerate(stations) if name in INTERCHANGES_KM)
        start, end = np.array(INTERCHANGES_KM[stations[first]]), np.array(INTERCHANGES_KM[stations[second]])
        for number, name in enumerate(stations):
            # The distance from the first interchange, in the spacings that stations have in the centre.
            spacings = number - first + 0.08 * max(0, number - second) ** 2 - 0.08 * max(0, first - number) ** 2
            east, north = start + (end - start) * spacings / (second - first) + random.normal(0, 0.12, 2)
            positions_km.setdefault(name, (east, north))
    return pd.DataFrame.from_dict(positions_km, orient="index", columns=["east", "north"])


def _calls(line: str, direction: int, positions_km: pd.DataFrame) -> pd.DataFrame:
    """Returns the stop times of full-length trips at one headway all day, along the stations in the order given."""
    # Track is 5% longer than a straight line. A run loses 25 s in starting and braking, and is rounded to 5 s.
    from_previous_km = np.r_[0, 1.05 * np.hypot(*np.diff(positions_km.to_numpy(), axis=0).T)].round(3)
    run_s = (np.round((25 + from_previous_km[1:] / SPEED_KMH * 3600) / 5) * 5).astype(int).tolist()
    starts_s = range(FIRST_TRAIN_S, LAST_TRAIN_S + 1, HEADWAY_S)
    route = CaseLine(list(positions_km.index), run_s, [DWELL_S] * (len(positions_km) - 2), starts_s)
    from_start_km = from_previous_km.cumsum().round(3)
    return timed_calls(line, direction, route).assign(shape_dist_traveled=np.tile(from_start_km, len(starts_s)))


def _counts(positions_km: pd.DataFrame, random: np.random.Generator) -> dict[date, pd.DataFrame]:
    """Returns each day's random counts. People commute in the morning and the evening, and run errands all day."""
    stations, east_north_km = positions_km.index, positions_km.to_numpy()
    from_centre_km = np.hypot(*east_north_km.T)
    apart_km = np.linalg.norm(east_north_km[:, None] - east_north_km, axis=2)
    homes = random.uniform(0.6, 1.4, len(stations)) * np.exp(-(((from_centre_km - 4) / 5) ** 2))
    jobs = random.uniform(0.6, 1.4, len(stations)) * np.exp(-from_centre_km / 2)
    nearness = np.exp(-apart_km / 12) * (apart_km > 0)
    commute = np.outer(homes, jobs) * nearness
    errands = np.outer(homes + jobs, homes + jobs) * nearness
    start_s = np.arange(FIRST_TRAIN_S, LAST_TRAIN_S - BIN_S, BIN_S)

    def wave(peak_hour: float, spread_hours: float, by_pair: Floats) -> Floats:
        """Returns shares that sum to 1, by bin, origin and destination. Over the day they form a bell curve."""
        by_bin = np.exp(-(((start_s + BIN_S / 2 - peak_hour * 3600) / (spread_hours * 3600)) ** 2) / 2)
        return np.asarray(np.multiply.outer(by_bin / by_bin.sum(), by_pair / by_pair.sum()))

    work = wave(8.2, 0.8, commute) + wave(17.7, 1.1, commute.T)
    leisure = wave(14.5, 4.5, errands)
    counts = {}
    for day in (FIRST_DAY + timedelta(days) for days in range(DAYS)):
        shares = 0.3 * work + 0.4 * leisure if day.weekday() < 5 else 0.03 * work + 0.5 * leisure
        drawn = random.poisson(WEEKDAY_JOURNEYS * random.normal(1, 0.02) * shares)
        time_bin, origin, destination = drawn.nonzero()
        counts[day] = pd.DataFrame(
            {
                "time": np.array([f"{day} {format_clock(second)[:5]}" for second in start_s.tolist()])[time_bin],
                "origin": stations[origin],
                "destination": stations[destination],
                "count": drawn[time_bin, origin, destination],
            }
        )
    return counts
