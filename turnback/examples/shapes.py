"""Generated networks in the shapes of Blanco et al (2020), Table 7, whose own instances are not published."""

from typing import Any

import numpy as np
import pandas as pd

from turnback.examples.blanco import SLIDES_PRICES, SLIDES_SIZES, START_S, paper_settings
from turnback.examples.case import Case, Route

Point = tuple[int, int]

HORIZON_S, BIN_S, SAFETY_S, MAX_TRIPS = 7200, 600, 100, 30
ENTRIES_A_MINUTE = 600
"""For each line of seven stations, in both directions together."""
OUTER_WEIGHT = 0.3


def _across(north: int) -> list[Point]:
    return [(east, north) for east in range(-3, 4)]


def _down(east: int) -> list[Point]:
    return [(east, north) for north in range(-3, 4)]


_LOOP = [(5, north) for north in range(4, -2, -1)] + [(6, -1), (7, -1)] + [(8, north) for north in range(-1, 5)]

# Each shape's lines, which meet where they share a point of the grid, and how many of them have short-turns.
SHAPES: dict[str, tuple[list[list[Point]], int]] = {
    "2L0T": ([_across(0)], 1),
    "4L1T": ([_across(0), _down(0)], 2),
    "4L2T": ([[(east, 0) for east in range(14)], _LOOP], 2),
    "6L1T": ([_across(0), _down(0), [(step, step) for step in range(-3, 4)]], 1),
    "6L2T": ([_across(0), _down(-1), _down(1)], 2),
    "6L3T": ([_across(-1), _down(-1), [(step, -step) for step in range(-3, 4)]], 1),
    "8L3T": ([_across(0), _down(-1), _down(0), _down(1)], 2),
    "8L4T": ([_across(-1), _down(-1), _across(1), _down(1)], 2),
}


def generate(shape: str, seed: int = 0) -> Case:
    """Times, sizes and prices are in the range of the paper's slides. Demand is heaviest in the middle of each line."""
    random, (tracks, with_zones) = np.random.default_rng(seed), SHAPES[shape]
    names: dict[Point, str] = {}
    weights: dict[str, float] = {}
    routes, lines = {}, dict[str, Any]()
    for number, points in enumerate(tracks):
        line, outer = "ABCD"[number], 2 if len(points) == 7 else 3
        stations = [names.setdefault(point, f"{line}{at:02}") for at, point in enumerate(points, 1)]
        is_inner = (np.arange(len(points)) >= outer) & (np.arange(len(points)) < len(points) - outer + 1)
        drawn = random.uniform(0.6, 1.4, len(points)) * np.where(is_inner, 1, OUTER_WEIGHT)
        weights = dict(zip(stations, drawn, strict=True)) | weights
        run_s = random.integers(55, np.where(is_inner[1:] & is_inner[:-1], 155, 255)).tolist()
        dwell_s = random.choice([18, 30, 36], len(points) - 2).tolist()
        routes[line] = Route(stations, run_s, dwell_s, range(START_S, START_S + HORIZON_S + 1, 300))
        zone = [stations[outer], stations[-outer]] if number < with_zones else []
        lines[line] = {"zone": zone, "max_trips": MAX_TRIPS}
    settings = paper_settings(routes, lines, list(SLIDES_SIZES), SAFETY_S, BIN_S, SLIDES_PRICES)
    places = {name: (float(east), float(north)) for (east, north), name in names.items()}
    title = f"A generated network of shape {shape}. It follows Table 7 of Blanco et al (2020)."
    return Case(title, places, routes, _journeys(weights, routes, random), settings)


def _journeys(weights: dict[str, float], routes: dict[str, Route], random: np.random.Generator) -> pd.DataFrame:
    """At one rate throughout, as in the paper. Most passengers keep to one line."""
    stations, weight = list(weights), np.array(list(weights.values()))
    on_line = np.array([np.isin(stations, route.stations) for route in routes.values()]) * 1
    pull = np.outer(weight, weight) * np.where(on_line.T @ on_line, 1, 0.3 / len(routes))
    pull *= random.uniform(0.7, 1.3, pull.shape) * (1 - np.eye(len(stations)))
    origin, destination = pull.nonzero()
    count = pull[origin, destination] / pull.sum() * ENTRIES_A_MINUTE * len(routes) * BIN_S / 60
    pairs = pd.DataFrame({"origin": np.take(stations, origin), "destination": np.take(stations, destination)})
    end_s = START_S + HORIZON_S + max(sum(route.run_s + route.dwell_s) for route in routes.values())
    return pd.DataFrame({"start_s": range(START_S, end_s, BIN_S)}).merge(pairs.assign(count=count), how="cross")
