"""The corridor of Canca, Barrena, Laporte and Ortega (2016). docs/surge-planner.md says which inputs are ours."""

from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.case import Case, CaseLine

START_S, BIN_S = 36_000, 900
HOURLY_JOURNEYS = [
    [0, 25, 40, 45, 65, 50, 85, 205, 20, 10],
    [35, 0, 35, 40, 55, 40, 75, 175, 20, 10],
    [200, 175, 0, 65, 85, 65, 115, 275, 30, 15],
    [10, 5, 10, 0, 120, 95, 165, 385, 40, 20],
    [115, 100, 135, 1750, 0, 750, 1325, 3120, 335, 175],
    [160, 140, 180, 2435, 655, 0, 1335, 3150, 335, 180],
    [150, 135, 170, 2270, 610, 595, 0, 2645, 280, 150],
    [25, 25, 30, 395, 105, 105, 395, 0, 260, 140],
    [15, 15, 15, 230, 60, 60, 230, 25, 0, 25],
    [5, 5, 5, 75, 20, 20, 75, 10, 15, 0],
]
"""The paper's matrix O: the usual passengers in an hour, by origin and destination."""
SURGE_JOURNEYS = {
    "4": [75, 250, 350, 0, 25, 375, 500, 525, 175, 100],
    "5": [150, 400, 500, 25, 0, 325, 375, 400, 125, 50],
}
"""The paper's matrix O': the surge's passengers, by origin and destination. No other station has any."""


def corridor() -> Case:
    """Returns the paper's line of ten stations, with a train every ten minutes and a surge from 10:30 to 10:45."""
    stations = [str(number) for number in range(1, 11)]
    route = CaseLine(stations, [178] * 9, [60] * 8, range(START_S - 3600, START_S + 9001, 600))
    line = {"trains": 20, "turnbacks": dict.fromkeys("23678", 2)}
    settings: dict[str, dict[str, Any]] = {
        "rules": {
            "places": 1900,
            "comfortable_places": 1900,
            "min_headway_s": 120,
            "core_hours": ["10:00", "11:00"],
            "lines": {"C5": line},
        },
        "ingest": {"time_is": "entry", "bin_s": BIN_S, "decimal": "."},
        "fit": {"penalty": 0, "events": _surge_events(stations)},
        "solve": {"planner": "surge", "surge": {"shuttles": 1, "whole_trips": False}},
    }
    positions_km = {station: (number * 20 / 9, 0.0) for number, station in enumerate(stations)}
    title = "The corridor of Canca et al (2016). Its counts are generated from the paper's matrix."
    return Case(title, positions_km, {"C5": route}, _usual_journeys(), settings)


def _usual_journeys() -> pd.DataFrame:
    """Returns the counts of one hour without the surge, spread evenly over its bins."""
    hourly = np.array(HOURLY_JOURNEYS)
    origin, destination = hourly.nonzero()
    count = hourly[origin, destination] * BIN_S / 3600
    pairs = pd.DataFrame({"origin": origin + 1, "destination": destination + 1, "count": count})
    return pd.DataFrame({"start_s": range(START_S, START_S + 3600, BIN_S)}).merge(pairs, how="cross")


def _surge_events(stations: list[str]) -> list[dict[str, Any]]:
    """Returns the surge as entries of `fit.events`."""
    events = []
    for station, counts in SURGE_JOURNEYS.items():
        total = sum(counts)
        shares = {end: round(count / total, 9) for end, count in zip(stations, counts, strict=True) if count}
        events.append({"station": station, "time": "10:30", "over_s": 900, "passengers": total, "destinations": shares})
    return events
