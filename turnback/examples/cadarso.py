"""Madrid's suburban lines, after Cadarso and Marín (2012). docs/stock-planner.md says which inputs are ours."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.case import Case, CaseLine

FIRST_TRAIN_S, LAST_TRAIN_S = 19_800, 84_600
BIN_S = 900
RUN_S, DWELL_S, SPACING_KM = 150, 30, 2.0
M1_PLACES = {"places": 1110, "comfortable_places": 501, "crowded_places": 588}
M2_PLACES = {"places": 1477, "comfortable_places": 637, "crowded_places": 757}
"""The capacities of one unit of each of the paper's two materials (Table 2)."""


def c5(seed: int = 0) -> Case:
    """Returns line C5, which has four depots. In its plain timetable, every other trip turns at Fuenlabrada."""
    depots = ["Humanes", "Fuenlabrada", "Atocha", "Móstoles El Soto"]
    stations = _stations(depots, stops_between=[0, 9, 10])
    centre = stations.index("Atocha")
    starts_s = range(FIRST_TRAIN_S, LAST_TRAIN_S + 1, 360)
    route = _route(stations, starts_s[::2], short_turns={("Fuenlabrada", "Móstoles El Soto"): starts_s[1::2]})
    stock = {
        "train_lines": [list(ends) for ends in combinations(depots, 2) if ends != ("Humanes", "Fuenlabrada")],
        "frequencies": [
            {"between": stations[:2], "least": 60},
            {"between": stations[centre : centre + 2], "least": 150, "most": 220},
        ],
    }
    room = {"Humanes": 12, "Fuenlabrada": 36, "Atocha": {"00:00": 10, "07:00": 4, "22:00": 10}, "Móstoles El Soto": 36}
    settings = _settings({"m1": M1_PLACES | {"units": 74}}, {"C5": depots}, room, min_headway_s=180, stock=stock)
    positions_km = {name: (SPACING_KM * (number - centre), 0.0) for number, name in enumerate(stations)}
    title = "Line C5 of Cadarso and Marín (2012). Its timetable and its counts are generated."
    return Case(title, positions_km, {"C5": route}, _journeys(positions_km, 190_000, seed), settings)


def c3_and_c4(seed: int = 0) -> Case:
    """Returns line C3 and the two branches of line C4, which all share the track from Atocha to Chamartín."""
    stations = {
        "C3": _stations(["Aranjuez", "Atocha", "Chamartín"], [7, 2]),
        "C4a": _stations(["Parla", "Atocha", "Chamartín", "Cantoblanco", "Alcobendas"], [4, 2, 1, 2]),
        "C4b": _stations(["Parla", "Atocha", "Chamartín", "Cantoblanco", "Colmenar"], [4, 2, 1, 2]),
    }
    # On the shared track, C3 runs between the two branches of C4.
    starts_s = {
        "C3": range(FIRST_TRAIN_S + 360, LAST_TRAIN_S, 1200),
        "C4a": range(FIRST_TRAIN_S, LAST_TRAIN_S, 1200),
        "C4b": range(FIRST_TRAIN_S + 600, LAST_TRAIN_S, 1200),
    }
    routes = {line: _route(stations[line], starts_s[line], short_turns={}) for line in stations}
    positions_km = _fanned_out(list(stations.values()), _stations(["Atocha", "Chamartín", "Cantoblanco"], [2, 1]))
    depots = {line: [names[0], "Atocha", "Chamartín", names[-1]] for line, names in stations.items()}
    train_lines = [["Parla", end] for end in ("Colmenar", "Alcobendas", "Chamartín")]
    train_lines += [["Colmenar", "Atocha"], ["Alcobendas", "Atocha"], ["Aranjuez", "Chamartín"]]
    # The shared track cannot give each branch a train in every window, so without these one branch would get none.
    branch_ends = (stations["C3"][:2], stations["C4a"][-2:], stations["C4b"][-2:])
    frequencies = [{"between": ends, "least": len(starts_s["C3"])} for ends in branch_ends]
    stock = {"train_lines": train_lines, "aggregation": 9, "frequencies": frequencies}
    settings = _settings({"m2": M2_PLACES | {"units": 72}}, depots, {"Atocha": 6}, min_headway_s=300, stock=stock)
    title = "Lines C3 and C4 of Cadarso and Marín (2012). Their timetable and their counts are generated."
    return Case(title, positions_km, routes, _journeys(positions_km, 130_000, seed), settings)


def _stations(named: list[str], stops_between: list[int]) -> list[str]:
    """Returns the named stations, with the given numbers of made-up stops such as "Fue-Ato 1" between them."""
    stations = named[:1]
    for name, stops in zip(named[1:], stops_between, strict=True):
        stations += [f"{stations[-1][:3]}-{name[:3]} {number}" for number in range(1, stops + 1)]
        stations.append(name)
    return stations


def _route(stations: list[str], starts_s: range, short_turns: dict[tuple[str, str], Sequence[int]]) -> CaseLine:
    """Returns a line on which all running times are equal, and so are all dwells."""
    return CaseLine(stations, [RUN_S] * (len(stations) - 1), [DWELL_S] * (len(stations) - 2), starts_s, short_turns)


def _fanned_out(lines: list[list[str]], trunk: list[str]) -> dict[str, tuple[float, float]]:
    """Returns the stations' positions in km. The trunk runs north from Atocha, and off it the three lines fan out."""
    positions_km: dict[str, tuple[float, float]] = {}
    for side, stations in zip((-1, 0, 1), lines, strict=True):
        north_km = SPACING_KM * (np.arange(len(stations)) - stations.index("Atocha"))
        on_line = {
            name: (0.0 if name in trunk else 0.5 * side * abs(km - 3), km)
            for name, km in zip(stations, north_km, strict=True)
        }
        positions_km = on_line | positions_km  # A shared station stays where the earlier line put it.
    return positions_km


def _settings(
    materials: dict[str, dict[str, int]],
    depots: dict[str, list[str]],
    depot_units: dict[str, Any],
    min_headway_s: int,
    stock: dict[str, Any],
) -> dict[str, dict[str, Any]]:
    """Returns a case's settings. The usual train, which the plain timetable runs, has two units."""
    (unit,) = materials.values()
    return {
        "rules": {
            "places": 2 * unit["places"],
            "comfortable_places": 2 * unit["comfortable_places"],
            "materials": materials,
            "min_headway_s": min_headway_s,
            "min_turn_s": 300,
            "depot_units": depot_units,
            "lines": {line: {"depots": stations} for line, stations in depots.items()},
        },
        "ingest": {"time_is": "entry", "bin_s": BIN_S},
        "passengers": {"take_first_train": True},
        "solve": {"planner": "stock", "stock": stock},
    }


def _journeys(positions_km: dict[str, tuple[float, float]], total: int, seed: int) -> pd.DataFrame:
    """Returns about `total` random journeys: to the centre in the morning, back after noon, and both ways all day."""
    random, names = np.random.default_rng(seed), list(positions_km)
    from_centre_km = np.hypot(*np.array(list(positions_km.values())).T)
    homes = random.uniform(0.6, 1.4, len(names)) * np.where(np.array(names) == "Humanes", 0.1, 1)
    jobs = random.uniform(0.6, 1.4, len(names)) * np.exp(-from_centre_km / 6)
    commute = np.outer(homes, jobs) * (1 - np.eye(len(names)))
    start_s = np.arange(FIRST_TRAIN_S + BIN_S, LAST_TRAIN_S - BIN_S, BIN_S)
    waves = (
        (8, 0.9, 0.22, commute),
        (14.8, 0.9, 0.09, commute.T),
        (18.8, 1.2, 0.15, commute.T),
        (14, 5, 0.54, commute + commute.T),
    )
    expected = np.zeros((len(start_s), *commute.shape))
    for peak_hour, spread_hours, share, by_pair in waves:
        by_bin = np.exp(-(((start_s / 3600 - peak_hour) / spread_hours) ** 2) / 2)
        expected += np.multiply.outer(total * share * by_bin / by_bin.sum(), by_pair / by_pair.sum())
    counts = random.poisson(expected)
    time_bin, origin, destination = counts.nonzero()
    return pd.DataFrame(
        {
            "start_s": start_s[time_bin],
            "origin": np.take(names, origin),
            "destination": np.take(names, destination),
            "count": counts[time_bin, origin, destination],
        }
    )
