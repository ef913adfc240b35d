"""The cases of Blanco, Conde, Hinojosa and Puerto (2020). docs/network-planner.md says which inputs are ours."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from turnback.examples.case import Case, CaseLine
from turnback.support.arrays import Floats

START_S = 27_000
"""The first trips leave at 07:30."""
CHANGING_SHARE = 0.4
"""The share of the passengers alighting at the interchange who change onto each direction of the other line."""
STARTING_QUEUE = 50
"""The passengers on each platform at the start."""
SLIDES_TRAIN_MINUTE = {400: 48.8, 800: 97.4, 1600: 194.8}
"""The cost of a minute's running, by the train's capacity."""
SLIDES_PRICES = {"train_minute": SLIDES_TRAIN_MINUTE, "fare": 0.075, "fare_minute": 0.075}
CASE_SHARES = np.array([[0, 0.4, 0.35, 0.2, 0.05], [0, 0, 0.6, 0.35, 0.05], [0, 0, 0, 0.95, 0.05], [0, 0, 0, 0, 1]])
"""The paper's Table 3, with its last column corrected: by boarding station, the share who alight at each station."""


class DirectionRates(NamedTuple):
    """The passengers of one direction of a line."""

    stations: list[str]
    rates: list[float]
    """The passengers who enter in a minute, at each station but the last."""
    shares: Floats
    """By boarding station and alighting station: the share of the boarding passengers who ride there."""


def case_study() -> Case:
    """Returns the case study of section 5: two lines of five stations that cross, for twenty minutes."""
    across, down = ["1", "2", "3", "4", "5"], ["1'", "2'", "3", "4'", "5'"]
    starts_s = range(START_S, START_S + 1201, 300)
    routes = {
        "horizontal": CaseLine(across, [180, 60, 120, 180], [30] * 3, starts_s),
        "vertical": CaseLine(down, [120, 180, 120, 180], [30] * 3, starts_s),
    }
    demand = [
        [
            DirectionRates(across, [10, 100, 120, 90], CASE_SHARES),
            DirectionRates(across[::-1], [10, 160, 180, 150], CASE_SHARES),
        ],
        [
            DirectionRates(down, [10, 150, 170, 160], CASE_SHARES),
            DirectionRates(down[::-1], [10, 100, 180, 150], CASE_SHARES),
        ],
    ]
    lines = {"horizontal": {"zone": ["2", "4"], "max_trips": 7}, "vertical": {"zone": ["2'", "4'"], "max_trips": 10}}
    settings = paper_settings(routes, lines, [800, 1600], min_headway_s=120, bin_s=60, prices={})
    title = "The case study of Blanco et al (2020). Its counts are generated from the paper's rates."
    return Case(title, _station_positions_km(routes, "3"), routes, _journeys(demand, "3", routes), settings)


def slides() -> Case:
    """Returns the two lines of the paper's slides, for two hours."""
    main = ["Debussy", "Chopin", "Beethoven", "Scala", "Mozart", "Bach", "Mont"]
    cross = ["Arlequin", "Shakespeare", "Molière", "Scala", "Beaumarchais", "Tchekov", "Ionescu"]
    starts_s = range(START_S, START_S + 7201, 300)
    routes = {
        "M": CaseLine(main, [379, 152, 58, 116, 152, 190], [30, 18, 36, 18, 30], starts_s),
        "T": CaseLine(cross, [53, 133, 53, 53, 67, 67], [18, 18, 30, 18, 18], starts_s),
    }
    demand = [
        _both_directions(main, [138.7, 130, 21.7, 99.6, 13, 8.7], [40, 120, 125, 108.3, 36.7, 3.3]),
        _both_directions(cross, [100, 93.3, 68.3, 140, 41.6, 3.33], [53.3, 50, 25, 38.3, 5, 3.3]),
    ]
    lines = {
        "M": {"zone": ["Chopin", "Bach"], "max_trips": [40, 30], "safety_s": 100},
        "T": {"zone": ["Shakespeare", "Tchekov"], "max_trips": [40, 20]},
    }
    settings = paper_settings(
        routes, lines, list(SLIDES_TRAIN_MINUTE), min_headway_s=75, bin_s=60, prices=SLIDES_PRICES
    )
    title = "The two lines in the slides of Blanco et al (2020). Their counts are generated from the slides' rates."
    return Case(title, _station_positions_km(routes, "Scala"), routes, _journeys(demand, "Scala", routes), settings)


def paper_settings(
    routes: dict[str, CaseLine],
    lines: dict[str, Any],
    sizes: list[int],
    min_headway_s: int,
    bin_s: int,
    prices: dict[str, Any],
) -> dict[str, dict[str, Any]]:
    """Returns settings with the paper's assumptions: transfers take no time, and passengers take the first train.

    `lines` becomes `solve.network.lines`, and `prices` holds more keys of `solve.network`.
    """
    # The core hours end with the last start of a trip, here in minutes after 07:00.
    end_min = (max(route.starts_s[-1] for route in routes.values()) - START_S) // 60 + 30
    return {
        "network": {"change_walk_s": 0},
        "rules": {
            "places": max(sizes),
            "comfortable_places": max(sizes),
            "sizes": sizes,
            "min_headway_s": min_headway_s,
            "core_hours": ["07:30", f"{7 + end_min // 60:02}:{end_min % 60:02}"],
            "lines": {name: {"turnbacks": dict.fromkeys(line["zone"], 2)} for name, line in lines.items()},
        },
        "passengers": {"take_first_train": True},
        "ingest": {"time_is": "entry", "bin_s": bin_s, "decimal": "."},
        "fit": {"period_s": bin_s, "penalty": 0},
        "solve": {"planner": "network", "network": {"objective": "paper", "lines": lines} | prices},
    }


def _both_directions(stations: list[str], rates_out: list[float], rates_back: list[float]) -> list[DirectionRates]:
    """Returns a line's demand. A station attracts passengers in proportion to its entries in the other direction."""
    directions = []
    for order, rates, opposite_rates in ((stations, rates_out, rates_back), (stations[::-1], rates_back, rates_out)):
        attraction = np.triu(np.tile([0, *opposite_rates[::-1]], (len(rates), 1)), 1)
        directions.append(DirectionRates(order, rates, attraction / attraction.sum(axis=1, keepdims=True)))
    return directions


def _station_positions_km(routes: dict[str, CaseLine], interchange: str) -> dict[str, tuple[float, float]]:
    """Returns each station's position east and north of the interchange, where the two lines cross at right angles."""
    positions: dict[str, tuple[float, float]] = {}
    for (east, north), route in zip(((1, 0), (0, -1)), routes.values(), strict=True):
        along_km = np.r_[0, route.run_s].cumsum() / 100
        along_km -= along_km[route.stations.index(interchange)]
        positions |= {station: (east * km, north * km) for station, km in zip(route.stations, along_km, strict=True)}
    return positions


def _journeys(demand: list[list[DirectionRates]], interchange: str, routes: dict[str, CaseLine]) -> pd.DataFrame:
    """Returns counts of journeys, by the minute, that give each line the paper's rates and shares.

    `demand` is by line and direction. The starting queue enters in the minute before the start.
    """
    rows = []
    for line, other_line in (demand, demand[::-1]):
        # Where the passengers who alight at the interchange end their journeys.
        from_interchange = {interchange: 1 - 2 * CHANGING_SHARE}
        for direction in other_line:
            shares = zip(direction.stations, direction.shares[direction.stations.index(interchange)], strict=True)
            from_interchange |= {station: CHANGING_SHARE * share for station, share in shares if share}
        for stations, rates, ride_shares in line:
            for board, alight in np.argwhere(ride_shares):
                destinations = from_interchange if stations[alight] == interchange else {stations[alight]: 1.0}
                for destination, share in destinations.items():
                    rows.append((stations[board], destination, ride_shares[board, alight] * share, rates[board]))
    pairs = pd.DataFrame(rows, columns=["origin", "destination", "share", "rate"])
    end_s = max(route.starts_s[-1] + sum(route.run_s + route.dwell_s[:-1]) for route in routes.values())
    table = pairs.merge(pd.DataFrame({"start_s": range(START_S - 60, end_s, 60)}), how="cross")
    table["count"] = table["share"] * table["rate"].where(table["start_s"] >= START_S, STARTING_QUEUE)
    return table[["start_s", "origin", "destination", "count"]]
