"""Generated demand for any feed, and a generated metro of any size. The benchmarks use them too."""

import numpy as np
import pandas as pd

from turnback.build import assemble
from turnback.gtfs import Feed, complete_rules, read_network
from turnback.model import Demand
from turnback.model.routing import find_routes

HOURS = {5: 2, 6: 5, 7: 10, 8: 11, 9: 6, 10: 8, 12: 8, 14: 9, 16: 8, 17: 11, 18: 9, 19: 9, 21: 4, 23: 0}
"""The share of the journeys from each hour to the next that is listed, in percent."""


def generated_demand(network, journeys, most_destinations=80):
    """Between regularly served stations of random sizes, and fewer the longer the ride."""
    routes, random = find_routes(network), np.random.default_rng(0)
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
    network, timetable, notes = read_network(Feed(feed), day, settings.network)
    rules = complete_rules(settings.rules, network, timetable)
    return assemble(day, network, timetable, rules, generated_demand(network, journeys), settings, notes)
