"""Generated demand for any feed, and a generated metro of any size. The benchmarks use them too."""

import numpy as np
import pandas as pd

from turnback.examples.case import Case, CaseLine
from turnback.gtfs import Feed
from turnback.model import Demand
from turnback.pipeline.fit import FittedDemand
from turnback.pipeline.instance import build_instance
from turnback.pipeline.network import read_service_day

HOURS = {5: 2, 6: 5, 7: 10, 8: 11, 9: 6, 10: 8, 12: 8, 14: 9, 16: 8, 17: 11, 18: 9, 19: 9, 21: 4, 23: 0}
"""The share of the journeys from each hour to the next that is listed, in percent."""


def generated_demand(network, journeys, most_destinations=80):
    """Between regularly served stations of random sizes, and fewer the longer the ride."""
    routes, random = network.passenger_routes, np.random.default_rng(0)
    trips = network.segments.groupby("from_station")["trips"].sum().reindex(routes.stations, fill_value=0)
    size = random.lognormal(0, 0.7, len(trips)) * (trips > 0.1 * trips.median()).to_numpy()
    pull = np.outer(size, size) * np.exp(-np.where(routes.legs > 0, routes.total_ride_s, np.inf) / 1500)
    pull *= pull >= np.sort(pull, axis=1)[:, -min(most_destinations, len(size)), None]
    origin, destination = pull.nonzero()
    periods = pd.DataFrame({"start_s": list(HOURS)[:-1], "end_s": list(HOURS)[1:]}) * 3600
    rates = pd.DataFrame({"station_id": routes.stations, "all": journeys * pull.sum(axis=1) / pull.sum()})
    rates = rates[rates["all"] > 0].merge(periods.assign(part=list(HOURS.values())[:-1]), how="cross")
    shares = {"origin": routes.stations[origin], "destination": routes.stations[destination]}
    shares |= {"share": pull[origin, destination] / pull.sum(axis=1)[origin], "start_s": 0, "end_s": 86_400}
    return Demand(rates.assign(passengers=rates["all"] * rates["part"] / 100), pd.DataFrame(shares), pd.DataFrame())


def with_generated_demand(feed, day, journeys, settings):
    service = read_service_day(Feed(feed), settings, day, [])
    return build_instance(service, FittedDemand(generated_demand(service.network, journeys), []), settings, None)


def grid_metro(size):
    """Lines across and down. Size 1 is as large as Bengaluru's metro."""
    lines = 3 * size
    across, starts_s = (lines + 1) // 2, range(5 * 3600, 23 * 3600 + 1, 480)
    routes, places = {}, {}
    for number in range(lines):
        is_across, at = number < across, number % across
        # Each line lies further along a diagonal band, and so crosses only its few nearest.
        points = [
            (10 * at - 9 + step, 10 * at) if is_across else (10 * at + 5, 10 * at - 9 + step) for step in range(30)
        ]
        places |= {f"S{east} {north}": (1.1 * east, 1.1 * north) for east, north in points}
        stations = [f"S{east} {north}" for east, north in points]
        routes[f"line{number}"] = CaseLine(stations, [100] * 29, [30] * 28, starts_s)
    turning = {line: {"turnbacks": dict.fromkeys(route.stations[5:-1:5], 1)} for line, route in routes.items()}
    rules = {"places": 2000, "max_headway_s": 900, "max_headway_early_and_late_s": 1200, "lines": turning}
    journeys = pd.DataFrame(columns=["origin", "destination", "start_s", "count"])
    return Case("A generated grid.", places, routes, journeys, {"rules": rules})


def subway(trunks=5):
    """Five routes on each trunk: three local and two express, with branches at both ends that a few of them share.

    Each trunk crosses every other. Five trunks make a network the size of New York's subway.
    """
    places, routes = {}, {}
    for trunk in range(trunks):
        middle = [f"T{trunk} {stop}" for stop in range(26)]
        for other in set(range(trunks)) - {trunk}:
            middle[5 * (1 + other - (other > trunk))] = f"X{min(trunk, other)} {max(trunk, other)}"
        branches = [[[f"B{trunk} {end}{way} {stop}" for stop in range(11)] for way in range(3)] for end in "NS"]
        for number, (north, south) in enumerate(((0, 0), (1, 1), (2, 2), (0, 1), (1, 2))):
            is_express = number >= 3
            stations = [*branches[0][north], *middle[:: 5 if is_express else 1], *branches[1][south]]
            run_s = [90] * 11 + ([330] * 5 if is_express else [90] * 25) + [90] * 11
            starts_s = range(5 * 3600 + 180 * number + 60 * trunk, 24 * 3600, 540)
            ends = (stations[5], stations[-6])
            extras_s = [start_s + 270 for start_s in starts_s if start_s // 3600 in (7, 8, 9, 16, 17)]
            routes[f"R{trunk}{number}"] = CaseLine(stations, run_s, [30] * (len(run_s) - 1), starts_s, {ends: extras_s})
            places |= {name: (3.0 * trunk + number, 0.8 * at) for at, name in enumerate(stations) if name not in places}
    journeys = pd.DataFrame(columns=["origin", "destination", "start_s", "count"])
    return Case("A generated subway.", places, routes, journeys, {})
