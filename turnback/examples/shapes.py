"""Generated networks in the shapes of Blanco et al (2020), Table 7, whose own instances are not published."""

from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.blanco import SLIDES_PRICES, SLIDES_TRAIN_MINUTE, START_S, paper_settings
from turnback.examples.case import Case, CaseLine

GridPoint = tuple[int, int]
"""A station's position east and north, in km."""

HORIZON_S, BIN_S, MIN_HEADWAY_S, MAX_TRIPS = 7200, 600, 100, 30
ENTRIES_A_MINUTE = 600
"""The passengers who enter the network in a minute, for each of its lines."""


def _west_to_east(north: int) -> list[GridPoint]:
    return [(east, north) for east in range(-3, 4)]


def _south_to_north(east: int) -> list[GridPoint]:
    return [(east, north) for north in range(-3, 4)]


_U_SHAPED = [(5, north) for north in range(4, -2, -1)] + [(6, -1), (7, -1)] + [(8, north) for north in range(-1, 5)]

# For each shape: its lines, which meet where they share a point, and how many of the lines have short turns.
# A name counts stopping patterns (L) and interchanges (T).
SHAPES: dict[str, tuple[list[list[GridPoint]], int]] = {
    "2L0T": ([_west_to_east(0)], 1),
    "4L1T": ([_west_to_east(0), _south_to_north(0)], 2),
    "4L2T": ([[(east, 0) for east in range(14)], _U_SHAPED], 2),
    "6L1T": ([_west_to_east(0), _south_to_north(0), [(step, step) for step in range(-3, 4)]], 1),
    "6L2T": ([_west_to_east(0), _south_to_north(-1), _south_to_north(1)], 2),
    "6L3T": ([_west_to_east(-1), _south_to_north(-1), [(step, -step) for step in range(-3, 4)]], 1),
    "8L3T": ([_west_to_east(0), _south_to_north(-1), _south_to_north(0), _south_to_north(1)], 2),
    "8L4T": ([_west_to_east(-1), _south_to_north(-1), _west_to_east(1), _south_to_north(1)], 2),
}


def generate(shape: str, seed: int = 0) -> Case:
    """Returns a random network of one of SHAPES.

    Times, sizes and prices are in the range of the paper's slides, where a terminal is as busy as any other station. As
    in the paper's case study, short turns serve all stations but the terminals.
    """
    random = np.random.default_rng(seed)
    tracks, lines_with_zones = SHAPES[shape]
    names: dict[GridPoint, str] = {}
    weights: dict[str, float] = {}
    routes: dict[str, CaseLine] = {}
    lines: dict[str, Any] = {}
    for number, points in enumerate(tracks):
        line = "ABCD"[number]
        stations = [names.setdefault(point, f"{line}{position:02}") for position, point in enumerate(points, 1)]
        line_weights = random.uniform(0.6, 1.4, len(points))
        # An interchange keeps the weight that its first line gave it.
        weights = dict(zip(stations, line_weights, strict=True)) | weights
        run_s = random.integers(55, [255, *[155] * (len(points) - 3), 255]).tolist()
        dwell_s = random.choice([18, 30, 36], len(points) - 2).tolist()
        routes[line] = CaseLine(stations, run_s, dwell_s, range(START_S, START_S + HORIZON_S + 1, 300))
        zone = [stations[1], stations[-2]] if number < lines_with_zones else []
        lines[line] = {"zone": zone, "max_trips": MAX_TRIPS}
    settings = paper_settings(routes, lines, list(SLIDES_TRAIN_MINUTE), MIN_HEADWAY_S, BIN_S, SLIDES_PRICES)
    positions_km = {name: (float(east), float(north)) for (east, north), name in names.items()}
    title = f"A generated network of shape {shape}. It follows Table 7 of Blanco et al (2020)."
    return Case(title, positions_km, routes, _journeys(weights, routes, random), settings)


def _journeys(weights: dict[str, float], routes: dict[str, CaseLine], random: np.random.Generator) -> pd.DataFrame:
    """Returns counts of journeys between each two stations, in proportion to the product of their weights.

    The rates are constant, as in the paper. A journey that needs a transfer is less likely.
    """
    stations, weight = list(weights), np.array(list(weights.values()))
    on_line = np.array([np.isin(stations, route.stations) for route in routes.values()]) * 1
    attraction = np.outer(weight, weight) * np.where(on_line.T @ on_line, 1, 0.3 / len(routes))
    attraction *= random.uniform(0.7, 1.3, attraction.shape) * (1 - np.eye(len(stations)))
    origin, destination = attraction.nonzero()
    count = attraction[origin, destination] / attraction.sum() * ENTRIES_A_MINUTE * len(routes) * BIN_S / 60
    pairs = pd.DataFrame({"origin": np.take(stations, origin), "destination": np.take(stations, destination)})
    end_s = START_S + HORIZON_S + max(sum(route.run_s + route.dwell_s) for route in routes.values())
    return pd.DataFrame({"start_s": range(START_S, end_s, BIN_S)}).merge(pairs.assign(count=count), how="cross")
