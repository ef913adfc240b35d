"""The cases of Blanco, Conde, Hinojosa and Puerto (2020). docs/network-planner.md says which inputs are ours."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from turnback.examples.case import Case, Route
from turnback.support.arrays import Floats

START_S, CHANGING_SHARE, STARTING_QUEUE = 27_000, 0.4, 50
SLIDES_SIZES = {400: 48.8, 800: 97.4, 1600: 194.8}
SLIDES_PRICES = {"train_minute": SLIDES_SIZES, "fare": 0.075, "fare_minute": 0.075}
CASE_SHARES = np.array([[0, 0.4, 0.35, 0.2, 0.05], [0, 0, 0.6, 0.35, 0.05], [0, 0, 0, 0.95, 0.05], [0, 0, 0, 0, 1]])


class Way(NamedTuple):
    """One direction of a line: its stations, the passengers a minute at each, and where those go."""

    stations: list[str]
    rates: list[float]
    shares: Floats


def case_study() -> Case:
    """Section 5: two lines of five stations that cross, for twenty minutes."""
    across, down = ["1", "2", "3", "4", "5"], ["1'", "2'", "3", "4'", "5'"]
    starts_s = range(START_S, START_S + 1201, 300)
    routes = {
        "horizontal": Route(across, [180, 60, 120, 180], [30] * 3, starts_s),
        "vertical": Route(down, [120, 180, 120, 180], [30] * 3, starts_s),
    }
    ways = [
        [Way(across, [10, 100, 120, 90], CASE_SHARES), Way(across[::-1], [10, 160, 180, 150], CASE_SHARES)],
        [Way(down, [10, 150, 170, 160], CASE_SHARES), Way(down[::-1], [10, 100, 180, 150], CASE_SHARES)],
    ]
    lines = {"horizontal": {"zone": ["2", "4"], "max_trips": 7}, "vertical": {"zone": ["2'", "4'"], "max_trips": 10}}
    settings = paper_settings(routes, lines, [800, 1600], 120, 60, {})
    title = "The case study of Blanco et al (2020). Its counts are generated from the paper's rates."
    return Case(title, _crossing(routes, "3"), routes, _journeys(ways, "3", routes), settings)


def slides() -> Case:
    """The two lines of the paper's slides, for two hours."""
    main = ["Debussy", "Chopin", "Beethoven", "Scala", "Mozart", "Bach", "Mont"]
    cross = ["Arlequin", "Shakespeare", "Molière", "Scala", "Beaumarchais", "Tchekov", "Ionescu"]
    starts_s = range(START_S, START_S + 7201, 300)
    routes = {
        "M": Route(main, [379, 152, 58, 116, 152, 190], [30, 18, 36, 18, 30], starts_s),
        "T": Route(cross, [53, 133, 53, 53, 67, 67], [18, 18, 30, 18, 18], starts_s),
    }
    ways = [
        _both_ways(main, [138.7, 130, 21.7, 99.6, 13, 8.7], [40, 120, 125, 108.3, 36.7, 3.3]),
        _both_ways(cross, [100, 93.3, 68.3, 140, 41.6, 3.33], [53.3, 50, 25, 38.3, 5, 3.3]),
    ]
    lines = {
        "M": {"zone": ["Chopin", "Bach"], "max_trips": [40, 30], "safety_s": 100},
        "T": {"zone": ["Shakespeare", "Tchekov"], "max_trips": [40, 20]},
    }
    settings = paper_settings(routes, lines, list(SLIDES_SIZES), 75, 60, SLIDES_PRICES)
    title = "The two lines in the slides of Blanco et al (2020). Their counts are generated from the slides' rates."
    return Case(title, _crossing(routes, "Scala"), routes, _journeys(ways, "Scala", routes), settings)


def paper_settings(
    routes: dict[str, Route], lines: dict[str, Any], sizes: list[int], safety_s: int, bin_s: int, prices: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """The paper's assumptions: no walk, and passengers who take the first train, however far it goes."""
    minutes = (max(route.starts_s[-1] for route in routes.values()) - START_S) // 60 + 30
    turnbacks = {name: {"turnbacks": dict.fromkeys(own["zone"], 2)} for name, own in lines.items()}
    return {
        "network": {"change_walk_s": 0},
        "rules": {"places": max(sizes), "comfortable_places": max(sizes), "sizes": sizes, "min_headway_s": safety_s}
        | {"core_hours": ["07:30", f"{7 + minutes // 60:02}:{minutes % 60:02}"], "lines": turnbacks},
        "passengers": {"take_first_train": True},
        "ingest": {"time_is": "entry", "bin_s": bin_s, "decimal": "."},
        "fit": {"period_s": bin_s, "penalty": 0},
        "solve": {"planner": "network", "network": {"lines": lines} | prices},
    }


def _both_ways(stations: list[str], there: list[float], back: list[float]) -> list[Way]:
    """A station draws passengers as it sends them the other way."""
    ways = []
    for order, rates, opposite in ((stations, there, back), (stations[::-1], back, there)):
        draw = np.triu(np.tile([0, *opposite[::-1]], (len(rates), 1)), 1)
        ways.append(Way(order, rates, draw / draw.sum(axis=1, keepdims=True)))
    return ways


def _crossing(routes: dict[str, Route], hub: str) -> dict[str, tuple[float, float]]:
    places: dict[str, tuple[float, float]] = {}
    for (east, north), route in zip(((1, 0), (0, -1)), routes.values(), strict=True):
        km = np.r_[0, route.run_s].cumsum() / 100
        km -= km[route.stations.index(hub)]
        places |= {station: (east * along, north * along) for station, along in zip(route.stations, km, strict=True)}
    return places


def _journeys(ways: list[list[Way]], hub: str, routes: dict[str, Route]) -> pd.DataFrame:
    """Whole journeys that give the paper's shares on each line. The starting queue comes in the minute before."""
    rows = []
    for own, other in (ways, ways[::-1]):
        onward = {hub: 1 - 2 * CHANGING_SHARE}
        for way in other:
            shares = zip(way.stations, way.shares[way.stations.index(hub)], strict=True)
            onward |= {station: CHANGING_SHARE * share for station, share in shares if share}
        for way in own:
            for board, alight in np.argwhere(way.shares):
                ends = onward if way.stations[alight] == hub else {way.stations[alight]: 1.0}
                share = way.shares[board, alight]
                rows += [(way.stations[board], end, share * part, way.rates[board]) for end, part in ends.items()]
    pairs = pd.DataFrame(rows, columns=["origin", "destination", "share", "rate"])
    end_s = max(route.starts_s[-1] + sum(route.run_s + route.dwell_s[:-1]) for route in routes.values())
    table = pairs.merge(pd.DataFrame({"start_s": range(START_S - 60, end_s, 60)}), how="cross")
    table["count"] = table["share"] * table["rate"].where(table["start_s"] >= START_S, STARTING_QUEUE)
    return table[["start_s", "origin", "destination", "count"]]
