"""A fictional city, generated from a seed: three crossing lines, two peaks, and a plain timetable to compare with."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.case import Route, feed_tables, timed_calls, write_tables
from turnback.support.arrays import Floats
from turnback.support.files.values import format_clock

TITLE = "A fictional city. Its feed and its counts are generated."
FIRST_DAY, DAYS = date(2030, 3, 4), 14
WEEKDAY_JOURNEYS, BIN_S = 200_000, 1800
FIRST_TRAIN_S, LAST_TRAIN_S, HEADWAY_S, DWELL_S, SPEED_KMH = 19_800, 84_600, 480, 30, 50

# The three interchanges, in km east and north of the centre. Each line passes through two, with one stop between.
HUBS = {"Old Town": (-1.3, -0.7), "Exchange": (1.3, -0.7), "Museum": (0.0, 1.5)}
LINES = {
    "red": (
        "D55E00",
        "Quarry, Millbrook, Orchard, Tannery, Westgate, Old Town, Market, Exchange, Foundry, Docks, Dunes",
    ),
    "blue": (
        "0072B2",
        "Airport, Meadows, Brickfield, Southbank, Old Town, Library, Museum, College, Pinewood, Lakeside",
    ),
    "green": (
        "009E73",
        "Hilltop, Vineyard, Abbey, Hospital, Museum, Theatre, Exchange, Stadium, Canal, Saltmarsh, Ferry",
    ),
}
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
    random = np.random.default_rng(seed)
    places = _place_stations(random)
    calls = pd.concat(
        _calls(line, direction, places.loc[listed.split(", ")[:: 1 - 2 * direction]])
        for line, (_, listed) in LINES.items()
        for direction in (0, 1)
    )
    colours = {line: colour for line, (colour, _) in LINES.items()}
    write_tables(feed_tables("Fictional City Metro", places, colours, calls), feed_folder, "txt")
    write_tables({str(day): table for day, table in _counts(places, random).items()}, counts_folder, "csv")


def _place_stations(random: np.random.Generator) -> pd.DataFrame:
    """Stations stand further apart towards the edge of town."""
    places = dict(HUBS)
    for _, listed in LINES.values():
        names = listed.split(", ")
        first, second = (at for at, name in enumerate(names) if name in HUBS)
        start, end = np.array(HUBS[names[first]]), np.array(HUBS[names[second]])
        for at, name in enumerate(names):
            steps = at - first + 0.08 * max(0, at - second) ** 2 - 0.08 * max(0, first - at) ** 2
            east, north = start + (end - start) * steps / (second - first) + random.normal(0, 0.12, 2)
            places.setdefault(name, (east, north))
    return pd.DataFrame.from_dict(places, orient="index", columns=["east", "north"])


def _calls(line: str, direction: int, places: pd.DataFrame) -> pd.DataFrame:
    """Whole trips at one headway, all day."""
    km = np.r_[0, 1.05 * np.hypot(*np.diff(places.to_numpy(), axis=0).T)].round(3)
    run_s = (np.round((25 + km[1:] / SPEED_KMH * 3600) / 5) * 5).astype(int).tolist()
    starts_s = range(FIRST_TRAIN_S, LAST_TRAIN_S + 1, HEADWAY_S)
    calls = timed_calls(line, direction, Route(list(places.index), run_s, [DWELL_S] * (len(km) - 2), starts_s))
    return calls.assign(shape_dist_traveled=np.tile(km.cumsum().round(3), len(starts_s)))


def _counts(places: pd.DataFrame, random: np.random.Generator) -> dict[date, pd.DataFrame]:
    """People go from homes to jobs in the morning and back in the evening, and run errands all day."""
    position = places.to_numpy()
    from_centre_km, apart_km = np.hypot(*position.T), np.linalg.norm(position[:, None] - position, axis=2)
    homes = random.uniform(0.6, 1.4, len(places)) * np.exp(-(((from_centre_km - 4) / 5) ** 2))
    jobs = random.uniform(0.6, 1.4, len(places)) * np.exp(-from_centre_km / 2)
    nearness = np.exp(-apart_km / 12) * (apart_km > 0)
    commute, errands = np.outer(homes, jobs) * nearness, np.outer(homes + jobs, homes + jobs) * nearness
    start_s = np.arange(FIRST_TRAIN_S, LAST_TRAIN_S - BIN_S, BIN_S)

    def wave(hour: float, hours: float, pairs: Floats) -> Floats:
        shape = np.exp(-(((start_s + BIN_S / 2 - hour * 3600) / (hours * 3600)) ** 2) / 2)
        return np.asarray(np.multiply.outer(shape / shape.sum(), pairs / pairs.sum()))

    work, leisure = wave(8.2, 0.8, commute) + wave(17.7, 1.1, commute.T), wave(14.5, 4.5, errands)
    counts = {}
    for day in (FIRST_DAY + timedelta(days) for days in range(DAYS)):
        expected = 0.3 * work + 0.4 * leisure if day.weekday() < 5 else 0.03 * work + 0.5 * leisure
        drawn = random.poisson(WEEKDAY_JOURNEYS * random.normal(1, 0.02) * expected)
        when, origin, destination = drawn.nonzero()
        counts[day] = pd.DataFrame(
            {
                "time": np.array([f"{day} {format_clock(second)[:5]}" for second in start_s.tolist()])[when],
                "origin": places.index[origin],
                "destination": places.index[destination],
                "count": drawn[when, origin, destination],
            }
        )
    return counts
