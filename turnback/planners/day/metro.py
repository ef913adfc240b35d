"""An instance, made ready for the search: its circuits with their tables, and the board that joins them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from turnback.model import Instance
from turnback.planners.common.segment_demand import segment_demand
from turnback.planners.day.board import Board
from turnback.planners.day.classes import sort_passengers
from turnback.planners.day.connections import LastConnections
from turnback.planners.day.cost import Pricing
from turnback.planners.day.fixed import Fixed
from turnback.planners.day.fleet import Fleet
from turnback.planners.day.gates import Gatekeeper
from turnback.planners.day.line import Service, describe_line
from turnback.planners.day.links import Trains, list_trains, tabulate, waiting_s
from turnback.planners.day.riders import count_crowds, legs_by_way, scenario_factors, view_of
from turnback.planners.day.ways import Way, lay_out

LOAD_STEP_S = 300
MOST_TRIPS_ABREAST = 3
"""A way has room for this many trips in each shortest headway, on different sections."""


class Give(NamedTuple):
    clash: float
    """The weight of the faults that other circuits see too."""
    leeway: int
    """The slots by which the longest headway is shortened."""


class Metro:
    def __init__(self, instance: Instance, fixed: Fixed, step_s: int) -> None:
        self.instance, self.rules, self.fixed = instance, instance.rules, fixed
        self.layout = layout = lay_out(instance, fixed.planned_lines, fixed.trips(), step_s)
        self.ways = [way for way in layout.ways if not way.is_fixed]
        gap_s = max(step_s, min(self.rules.limits.min_headway_s, int(self.rules.by_segment()["max_headway_s"].min())))
        self.board = Board(layout, MOST_TRIPS_ABREAST * (layout.clock.slots * step_s // gap_s + 2))
        routes = instance.network.passenger_routes
        self.passengers = sort_passengers(instance, routes, layout, self.board)
        end_s = max(int(way.arrive_s.max()) for way in layout.ways)
        self.loads = segment_demand(instance, LOAD_STEP_S, end_s // LOAD_STEP_S + 1)
        servers = np.diff(self.passengers.classes.first_server)
        leave_s, arrive_s, way = np.zeros((3, len(servers), servers.max() * self.board.room), dtype=np.int32)
        self.trains = Trains(leave_s, arrive_s, way, np.zeros_like(servers), np.zeros_like(servers))
        self.connections = LastConnections(instance, routes, self.passengers, self.trains)
        names, pinned = [self.rules.fleet_of(way.line) for way in self.ways], fixed.pinned.ends()
        self.fleets = {
            name: Fleet([way for way, own in zip(self.ways, names, strict=True) if own == name], pinned, self.rules)
            for name in dict.fromkeys(names)
        }
        legs = legs_by_way(self.passengers, scenario_factors(instance.demand, routes))
        self.circuits = [Circuit(number, ways, self, legs) for number, ways in enumerate(layout.circuits)]

    def post(self, circuits: Iterable["Circuit"], services: list[Service]) -> None:
        for circuit in circuits:
            for direction, way in enumerate(circuit.ways):
                self.board.post(way, *services[circuit.number].table(direction))
        list_trains(self.passengers.classes, self.trains, self.board.leave_s, self.board.arrive_s, self.board.trips)

    def groups(self) -> list[list["Circuit"]]:
        """Circuits that share track or trains. Those of different groups can be changed at the same time."""
        groups = DisjointSet([*range(len(self.layout.ways)), *self.fleets])
        for way in self.ways:
            groups.merge(way.number, self.rules.fleet_of(way.line))
        for users in self.board.users.values():
            planned = [way.number for way, _ in users if not way.is_fixed]
            for number in planned:
                groups.merge(planned[0], number)
        found: dict[object, list[Circuit]] = {}
        for circuit in self.circuits:
            found.setdefault(groups[circuit.ways[0].number], []).append(circuit)
        return list(found.values())


class Circuit:
    def __init__(self, number: int, ways: tuple[Way, ...], metro: Metro, legs: dict[int, pd.DataFrame]) -> None:
        rules, clock = metro.rules, metro.layout.clock
        self.number, self.ways, self.metro, self.name = number, ways, metro, ways[0].line
        self.fleet = metro.fleets[rules.fleet_of(self.name)]
        places = [[self.fleet.number(self.name, point) for point in way.points] for way in ways]
        self.line = describe_line(ways, clock, rules.limits, places)
        self.views, self.riders = view_of(ways, metro.layout, metro.passengers)
        self.crowds = count_crowds(ways, self.views, self.riders.first.shape[1], legs, metro.instance, clock)
        self.keeper, self.is_tabulated = Gatekeeper(ways, metro.board, rules, clock), False

    def look_around(self, connection_cost: float, give: Give) -> Pricing:
        """Its prices, given the trips on the board."""
        for view in self.views:
            tabulate(self.metro.passengers.classes, self.metro.trains, view, self.riders, not self.is_tabulated)
        self.keeper.update(not self.is_tabulated)
        self.is_tabulated = True
        taken, boarded = np.zeros((2, self.riders.first.shape[1]), dtype=np.int32)
        riders, previous = self.riders._replace(connection_cost=connection_cost), np.zeros_like(self.line.place[0])
        gates = self.keeper.gates._replace(blocked_weight=give.clash, leeway=give.leeway)
        return Pricing(self.line, riders, self.crowds, gates, taken, boarded, previous)

    def waiting_s(self, service: Service) -> float:
        return sum(waiting_s(view, self.riders, service, self.line.step_s) for view in self.views)
