"""Builds every table that the flow model and the search need for an instance."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from turnback.model import Instance
from turnback.model.routing import Routes
from turnback.planners.common.legs import passenger_legs
from turnback.planners.common.segment_demand import segment_demand
from turnback.planners.day.passengers.crowding import legs_by_pattern, make_crowding_tables, scenario_factors
from turnback.planners.day.passengers.delays import UsualDelays
from turnback.planners.day.passengers.groups import group_passengers
from turnback.planners.day.passengers.last_connections import LastConnections
from turnback.planners.day.passengers.queues import fill_queue_tables, make_queues, total_wait_s
from turnback.planners.day.passengers.serving_trains import list_serving_trains, make_serving_trains
from turnback.planners.day.passengers.weights import JourneyWeights, WeightedGroups, WorseOff
from turnback.planners.day.rules.fleet import PlannedFleet
from turnback.planners.day.rules.headways import HeadwayRules
from turnback.planners.day.rules.repeats import make_repeat_tables
from turnback.planners.day.trips.existing_plans import no_trips_in_force, trips_in_force
from turnback.planners.day.trips.fixed import FixedTrips
from turnback.planners.day.trips.network_timetable import NetworkTimetable
from turnback.planners.day.trips.pair_timetable import PairTimetable, make_pair_times
from turnback.planners.day.trips.patterns import TimedPattern, find_patterns
from turnback.settings import SolveSettings
from turnback.simulate import forecast_passengers

LOAD_STEP_S = 300
"""The length of the time bins of `DayProblem.segment_loads`."""
MAX_TRIPS_PER_HEADWAY = 3
"""A pattern's arrays have room for this many trips in each shortest headway, as short turns on different sections."""


class DayProblem:
    """An instance as the flow model and the search see it.

    The search changes `network_timetable` and `serving_trains`, and with them the tables of each pair.
    """

    def __init__(self, instance: Instance, fixed: FixedTrips, settings: SolveSettings) -> None:
        self.instance = instance
        self.rules = instance.rules
        self.fixed = fixed

        routes, paths = instance.network.passenger_routes, instance.network.path_segments()
        legs = passenger_legs(instance, paths)
        transfers = _transfers_by_station(legs, routes)
        self.pattern_set = find_patterns(instance, fixed.planned_lines, fixed.all_trips(), settings, transfers)
        self.grid = self.pattern_set.grid
        self.planned_patterns = [pattern for pattern in self.pattern_set.patterns if not pattern.is_fixed]
        self.network_timetable = NetworkTimetable(self.pattern_set, self._max_trips_per_pattern())
        self.fleets = self._make_fleets()

        single_passengers = forecast_passengers(instance, settings.seed)
        self.delays = UsualDelays(instance, single_passengers, settings.seed)
        self.segment_loads = segment_demand(
            legs, paths, LOAD_STEP_S, self.pattern_set.last_arrival_s // LOAD_STEP_S + 1
        )
        """For each segment: the forecast's passengers over it, by time bin from midnight."""
        self.passengers = group_passengers(legs, routes, self.pattern_set, self.network_timetable, self.delays)
        del legs  # The largest table of the whole run.
        self.serving_trains = make_serving_trains(self.passengers.tables, self.network_timetable.max_trips)
        self.last_connections = LastConnections(instance, self.passengers, self.serving_trains, self.delays.slow_pace())
        self.weights = JourneyWeights(instance, single_passengers, settings)
        self._weighted_groups = WeightedGroups(self.passengers, self.pattern_set)

        by_pattern = legs_by_pattern(self.passengers, scenario_factors(instance.demand, routes))
        self.pairs = [PatternPair(number, both, self, by_pattern) for number, both in enumerate(self.pattern_set.pairs)]

        self.charges_for_changed_trips = bool(instance.costs.changed_trip and len(instance.in_force.trips))
        """Whether a trip costs extra if the plan in force has none like it."""
        if self.charges_for_changed_trips:
            in_force = trips_in_force(instance.in_force, self.pattern_set.pairs, instance.costs.changed_trip * 60.0)
            for pair, tables in zip(self.pairs, in_force, strict=True):
                pair.in_force = tables

    def _max_trips_per_pattern(self) -> int:
        tightest_max_headway_s = int(self.rules.by_segment()["max_headway_s"].min())
        headway_s = max(self.grid.step_s, min(self.rules.limits.min_headway_s, tightest_max_headway_s))
        return MAX_TRIPS_PER_HEADWAY * (self.grid.steps * self.grid.step_s // headway_s + 2)

    def _make_fleets(self) -> dict[str, PlannedFleet]:
        patterns_by_fleet: dict[str, list[TimedPattern]] = {}
        for pattern in self.planned_patterns:
            patterns_by_fleet.setdefault(self.rules.fleet_of(pattern.line), []).append(pattern)
        pinned_ends = self.fixed.pinned.ends()
        return {name: PlannedFleet(patterns, pinned_ends, self.rules) for name, patterns in patterns_by_fleet.items()}

    def record_trips(self, pairs: Iterable["PatternPair"], timetables: list[PairTimetable]) -> None:
        """Shows these pairs' current trips to all other pairs. `timetables` is indexed by the number of a pair."""
        network = self.network_timetable
        for pair in pairs:
            for direction, pattern in enumerate(pair.patterns):
                network.set_trips(pattern, timetables[pair.number].trip_table(direction))
        list_serving_trains(
            self.passengers.tables, self.serving_trains, network.leave_s, network.arrive_s, network.trip_counts
        )

    def raise_weights(self, worse_off: WorseOff) -> bool:
        """Makes those who are too badly off count for more in every pair's tables. Returns whether there are any."""
        if has_raised := self.weights.raise_for(worse_off):
            self._weighted_groups.apply(self.weights)
            for pair in self.pairs:
                pair.has_filled_tables = False
        return has_raised

    def clusters(self) -> list[list["PatternPair"]]:
        """Returns the pairs in clusters that share track or trains. Different clusters can be searched at once."""
        linked = DisjointSet([*range(len(self.pattern_set.patterns)), *self.fleets])
        for pattern in self.planned_patterns:
            linked.merge(pattern.number, self.rules.fleet_of(pattern.line))
        for uses in self.network_timetable.segment_uses.values():
            planned = [pattern.number for pattern, _ in uses if not pattern.is_fixed]
            for number in planned:
                linked.merge(planned[0], number)
        clusters: dict[object, list[PatternPair]] = {}
        for pair in self.pairs:
            clusters.setdefault(linked[pair.patterns[0].number], []).append(pair)
        return list(clusters.values())


def _transfers_by_station(legs: pd.DataFrame, routes: Routes) -> "pd.Series[float]":
    """Returns, by station id, the passengers who leave a train there to change, plus those who board one after it."""
    after = legs[legs["came_from"] >= 0]
    stations = np.r_[after["origin"], legs["there"].to_numpy()[after["came_from"]]]
    return pd.Series(np.bincount(stations, np.tile(after["passengers"], 2), len(routes.stations)), routes.stations)


class PatternPair:
    """A stopping pattern and the pattern in the opposite direction, with their tables.

    The search changes one pair at a time, because a trip that is added or cut in one direction needs its like in the
    other. A ring that runs one way round is a pair with one pattern.
    """

    def __init__(
        self, number: int, patterns: tuple[TimedPattern, ...], problem: DayProblem, legs: dict[int, pd.DataFrame]
    ) -> None:
        rules, grid = problem.rules, problem.grid
        self.number = number
        self.patterns = patterns
        self.problem = problem
        self.line = patterns[0].line
        self.fleet = problem.fleets[rules.fleet_of(self.line)]
        stablings = [
            [self.fleet.stabling_number(self.line, station) for station in pattern.turning_stations]
            for pattern in patterns
        ]
        self.times = make_pair_times(patterns, grid, rules.limits, stablings)
        self.queues, self.queue_tables = make_queues(patterns, problem.pattern_set, problem.passengers)
        self.crowding = make_crowding_tables(
            patterns, self.queues, self.queue_tables.width, legs, problem.instance, grid
        )
        self.headways = HeadwayRules(patterns, problem.network_timetable, rules, grid)
        self.repeats = make_repeat_tables(rules.repeats_of(self.line), self.times)
        self.in_force = no_trips_in_force(grid.steps, self.times.sections)
        self.slack = problem.delays.slack_price(self.fleet.name)
        self.has_filled_tables = False

    def refresh_tables(self) -> None:
        """Brings the queue and headway tables up to date with the trips that the other patterns now run."""
        groups, trains = self.problem.passengers.tables, self.problem.serving_trains
        fill_all = not self.has_filled_tables
        for queues in self.queues:
            fill_queue_tables(groups, trains, queues, self.queue_tables, fill_all)
        self.headways.refresh(fill_all)
        self.has_filled_tables = True

    def wait_s(self, timetable: PairTimetable) -> float:
        """Returns this pair's share of all passengers' waiting, by the tables as they were last refreshed."""
        groups = self.problem.passengers.tables
        return sum(total_wait_s(groups, queues, self.queue_tables, timetable) for queues in self.queues)

    def max_headway_steps(self) -> int:
        """Returns the longest headway that full-length trips may keep on every segment in the core hours."""
        max_headway_s = min(pattern.segments["max_headway_s"].min() for pattern in self.patterns)
        return max(1, int(max_headway_s) // self.times.step_s)

    def trip_and_layover_steps(self) -> tuple[int, int]:
        """Returns, for each direction, the slowest full-length trip plus the shortest layover.

        The sum of the two is the time of a round trip. The second is 0 for a pair with one pattern.
        """
        times = self.times
        trip_s = (times.arrive_s[:, :, -1] - times.leave_s[:, :, 0]).max(axis=1)
        outward, inward = (math.ceil((slowest_s + times.min_layover_s) / times.step_s) for slowest_s in trip_s)
        return outward, inward if times.directions == 2 else 0
