"""The corridor of Canca, Barrena, Laporte and Ortega (2016). docs/surge-planner.md says which inputs are ours."""

from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.case import Case, Route

START_S, BIN_S = 36_000, 900
HOURLY = [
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
SURGE = {"4": [75, 250, 350, 0, 25, 375, 500, 525, 175, 100], "5": [150, 400, 500, 25, 0, 325, 375, 400, 125, 50]}


def corridor() -> Case:
    stations = [str(number) for number in range(1, 11)]
    route = Route(stations, [178] * 9, [60] * 8, range(START_S - 3600, START_S + 9001, 600))
    origin, destination = np.array(HOURLY).nonzero()
    pairs = {
        "origin": origin + 1,
        "destination": destination + 1,
        "count": np.array(HOURLY)[origin, destination] * BIN_S / 3600,
    }
    journeys = pd.DataFrame({"start_s": range(START_S, START_S + 3600, BIN_S)}).merge(pd.DataFrame(pairs), how="cross")
    events = [
        {"station": station, "time": "10:30", "over_s": 900, "passengers": sum(counts)}
        | {
            "destinations": {
                end: round(count / sum(counts), 9) for end, count in zip(stations, counts, strict=True) if count
            }
        }
        for station, counts in SURGE.items()
    ]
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
        "fit": {"penalty": 0, "events": events},
        "solve": {"planner": "surge"},
    }
    places = {station: (at * 20 / 9, 0.0) for at, station in enumerate(stations)}
    title = "The corridor of Canca et al (2016). Its counts are generated from the paper's matrix."
    return Case(title, places, {"C5": route}, journeys, settings)
