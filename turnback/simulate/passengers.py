"""Draws single passengers, each with a start time, from flows of demand."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from turnback.model import Habits, Instance, Network
from turnback.model.routing import Routes
from turnback.support.arrays import Flags, Floats, Ints

USUAL_HABITS = Habits()
ENDLESS_PATIENCE = 2**62


@dataclass(frozen=True, eq=False)
class Passengers:
    """Single passengers, in order of reaching their first platform. Stations are given by their numbers in `routes`."""

    routes: Routes
    origin: Ints
    """The station of each passenger's first platform, which may be a walk away from the station of entry."""
    destination: Ints
    start_s: Floats
    """When each passenger reaches the first platform."""
    patience: Ints
    """How many times each passenger will be left behind and still wait."""
    times_arrival: Flags
    """Whether each passenger comes to the first platform later than `start_s`, if the train is not yet due."""
    habits: Habits = USUAL_HABITS

    def only(self, kept: Flags) -> "Passengers":
        """Returns the passengers that `kept` marks."""
        return replace(
            self,
            origin=self.origin[kept],
            destination=self.destination[kept],
            start_s=self.start_s[kept],
            patience=self.patience[kept],
            times_arrival=self.times_arrival[kept],
        )


def one_for_each(routes: Routes, origin: Ints, destination: Ints, start_s: int, habits: Habits) -> Passengers:
    """Returns a passenger for each of these journeys, all of whom set out at one time and never give up."""
    patience, times_arrival = np.full(len(origin), ENDLESS_PATIENCE), np.zeros(len(origin), dtype=bool)
    return Passengers(
        routes, origin, destination, np.full(len(origin), float(start_s)), patience, times_arrival, habits
    )


def forecast_passengers(instance: Instance, seed: int) -> Passengers:
    """Returns passengers drawn from the instance's forecast demand."""
    return draw_passengers(instance.demand.flows(), instance.network, seed, instance.habits)


def draw_passengers(flows: pd.DataFrame, network: Network, seed: int, habits: Habits = USUAL_HABITS) -> Passengers:
    """Returns a passenger for each journey in the flows, at a random time within the flow's period.

    Journeys that the network cannot carry are left out. Fractions of a passenger carry over from one flow to the next,
    so that totals are kept.
    """
    routes = network.passenger_routes
    flows = flows[routes.connects(flows)]
    origin, destination = routes.number(flows["origin"]), routes.number(flows["destination"])
    start_s, end_s = flows["start_s"].to_numpy(), flows["end_s"].to_numpy()
    order = np.lexsort((destination, start_s, origin))
    whole_passengers = np.diff(flows["passengers"].to_numpy()[order].cumsum().round().astype(int), prepend=0)
    flow = np.repeat(order, whole_passengers)  # The flow of each passenger.
    random = np.random.default_rng(seed)
    origin, walk_s = routes.first_platform(origin, destination)
    time_s = (start_s + walk_s)[flow] + random.random(len(flow)) * (end_s - start_s)[flow]
    by_time = np.argsort(time_s)
    if not np.diff(time_s[by_time]).all():
        # Only equal times, as in a bulk, need the stable sort, which is several times slower.
        by_time = np.argsort(time_s, kind="stable")
    patience = np.full(len(flow), ENDLESS_PATIENCE)
    if habits.persistence < 1:
        patience = random.geometric(1 - habits.persistence, len(flow)) - 1
    times_arrival = random.random(len(flow)) < habits.timed_share
    flow = flow[by_time]
    return Passengers(routes, origin[flow], destination[flow], time_s[by_time], patience, times_arrival, habits)
