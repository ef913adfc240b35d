"""Last connections: who sets out as the core hours end, and gets home on the feed's timetable, still does."""

from dataclasses import replace

import numpy as np

from turnback.model import Instance
from turnback.model.routing import Routes
from turnback.planners.day.board import NO_CALL
from turnback.planners.day.classes import LEG, Sorted
from turnback.planners.day.links import NONE, Trains, first_from
from turnback.simulate import Passengers, simulate
from turnback.support.arrays import Ints3D
from turnback.support.compiled import kernel

CLASS, EARLIER_S, ONWARD_S = range(3)


class LastConnections:
    def __init__(self, instance: Instance, routes: Routes, passengers: Sorted, trains: Trains) -> None:
        self.trains, close_s = trains, instance.rules.limits.core_hours_s[1]
        origin, destination = np.nonzero(routes.legs > 1)
        here, walk_s = routes.first_platform(origin, destination)
        here, destination = here[walk_s == 0], destination[walk_s == 0]
        probes = Passengers(routes, here, destination, np.full(len(here), float(close_s)), np.zeros_like(here))
        roomy = replace(instance.timetable, trips=instance.timetable.trips.drop(columns="places"))
        gets_home = ~simulate(roomy, instance.network, probes, len(here)).stranded
        here, destination = here[gets_home], destination[gets_home]
        pairs = passengers.servers.drop_duplicates(LEG)
        own, earlier_s = np.full((2, *routes.legs.shape), NONE)
        own[pairs["origin"], pairs["there"]] = pairs["signature"]
        timed_at_s = passengers.columns.groupby("class")["lag_s"].first().to_numpy()
        earlier_s[pairs["origin"], pairs["there"]] = pairs["lag_s"] - timed_at_s[pairs["signature"]]
        chain = np.zeros((routes.legs[here, destination].max(initial=0), 3, len(here)), dtype=np.int64)
        chain[:, CLASS] = NONE
        for step, legs in zip(chain, routes.follow(here, destination), strict=False):
            pair = legs.board, legs.alight
            step[:, legs.journey] = own[pair], earlier_s[pair], legs.ride_s + legs.walk_after_s
        self.start_s = close_s
        self.journeys = np.ascontiguousarray(chain.transpose(2, 0, 1))

    def update(self) -> None:
        """Follows the last passengers on the present trips, and says how late each class needs a train."""
        self.trains.needed_s[:] = NO_CALL
        follow_last(self.journeys, self.start_s, self.trains)


@kernel
def follow_last(journeys: Ints3D, start_s: int, trains: Trains) -> None:
    for journey in range(len(journeys)):
        ready_s = start_s
        for leg in range(journeys.shape[1]):
            own, earlier_s = journeys[journey, leg, CLASS], journeys[journey, leg, EARLIER_S]
            if own != NONE:
                ready_s -= earlier_s
                if leg:
                    trains.needed_s[own] = max(trains.needed_s[own], ready_s)
                train = first_from(trains.leave_s[own], trains.found[own], ready_s)
                ready_s = trains.leave_s[own, train] if train < trains.found[own] else ready_s
                ready_s += earlier_s + journeys[journey, leg, ONWARD_S]
