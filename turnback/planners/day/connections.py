"""Last connections: who sets out as the core hours end, and gets home on the feed's timetable, still does."""

from dataclasses import replace

import numpy as np

from turnback.arrays import Ints
from turnback.model import Instance
from turnback.planners.corridor import Corridor
from turnback.planners.day.line import Line, Service
from turnback.planners.legs import LegMap
from turnback.simulate import Passengers, simulate

NO_LEG = -1


class LastConnections:
    def __init__(
        self, lines: dict[str, Line], corridors: dict[str, Corridor], legs: LegMap, instance: Instance
    ) -> None:
        self.lines, self.start_s = lines, instance.rules.limits.core_hours_s[1]
        self.width = max(line.sections for line in lines.values())
        routes = legs.routes
        first, last = sections = np.zeros((2, *legs.path.shape), dtype=np.int64)
        for path, cuts in enumerate(own.cuts(direction) for own in corridors.values() for direction in (0, 1)):
            on = legs.path == path
            sections[:, on] = np.searchsorted(cuts, [legs.board[on], legs.alight[on]], "right") - 1
        here, destination = (np.ascontiguousarray(stations) for stations in np.nonzero(routes.legs > 1))
        probes = Passengers(routes, here, destination, np.full(len(here), float(self.start_s)), np.zeros_like(here))
        roomy = replace(instance.timetable, trips=instance.timetable.trips.drop(columns="places"))
        gets_home = ~simulate(roomy, instance.network, probes, len(here)).stranded
        here, destination = here[gets_home], destination[gets_home]
        chain = []
        for _ in range(routes.legs[here, destination].max(initial=0)):
            there = np.where(here == destination, here, routes.leg_end[here, destination])
            group = np.where(here == there, NO_LEG, self.group(legs.path, first, last)[here, there])
            onward_s = np.where(there == destination, 0, routes.ride_s[here, there] + instance.network.change_walk_s)
            chain += [group, legs.lag_s[here, there], onward_s.astype(np.int64)]
            here = there
        self.chain: list[Ints] = list(np.unique(chain, axis=1).reshape(len(chain) // 3, 3, -1)) if chain else []

    def group(self, path: Ints | int, first: Ints, last: Ints) -> Ints:
        """One number for a class of passengers on a path."""
        return (path * self.width + first) * self.width + last

    def update(self, services: dict[str, Service]) -> None:
        """Follows the last passengers on the present trips, and tells each line how late its classes need a train."""
        if not self.chain:
            return
        departures = self.departures(services)
        needed_s = np.full(2 * len(self.lines) * self.width**2, -_FAR_S)
        ready_s = np.full(len(self.chain[0][0]), self.start_s)
        for depth, (group, lag_s, onward_s) in enumerate(self.chain):
            slot_s, rides = ready_s - lag_s, group != NO_LEG
            if depth:
                np.maximum.at(needed_s, group[rides], slot_s[rides])
            next_s = departures[np.searchsorted(departures, group * 4 * _FAR_S + slot_s)] - group * 4 * _FAR_S
            ready_s = np.where(next_s < _FAR_S, next_s, slot_s) + lag_s + onward_s
        for line, own_s in zip(self.lines.values(), needed_s.reshape(-1, 2, self.width, self.width), strict=True):
            line.last_connection[:] = -((line.origin_s - own_s[:, : line.sections, : line.sections]) // line.step_s)

    def departures(self, services: dict[str, Service]) -> Ints:
        """The times at which each group is served, as one sorted array in which groups lie far apart."""
        keys = [np.array([np.iinfo(np.int64).max // 2])]
        for number, (name, line) in enumerate(self.lines.items()):
            board, alight = np.triu_indices(line.sections)
            for direction in (0, 1):
                slot, first, last = services[name].table(direction)
                served, trip = np.nonzero((first <= board[:, None]) & (alight[:, None] < last))
                group = self.group(2 * number + direction, board[served], alight[served])
                keys.append(group * 4 * _FAR_S + line.origin_s + slot[trip] * line.step_s)
        return np.sort(np.concatenate(keys))


_FAR_S = 10**7
