"""Protects the last connections of the day, by a price on each one that is missed.

A last connection is a journey with a transfer that starts as the core hours end, and that the feed's timetable
completes. It counts whether or not the forecast has passengers for it.
"""

from dataclasses import replace

import numpy as np

from turnback.model import Habits, Instance
from turnback.model.routing import Routes
from turnback.planners.day.passengers.groups import LEG_STATIONS, NONE, PassengerGroups
from turnback.planners.day.passengers.queues import QueueTables
from turnback.planners.day.passengers.serving_trains import ServingTrains
from turnback.planners.day.trips.network_timetable import NO_TIME
from turnback.planners.day.trips.pair_timetable import hold_of, unpack_trip
from turnback.planners.day.trips.sorted_times import first_at_or_after
from turnback.simulate import simulate
from turnback.simulate.passengers import one_for_each
from turnback.support.arrays import Ints, Ints3D
from turnback.support.compiled import kernel, kernel_helper

LEG_GROUP, OFFSET_S, RIDE_AND_WALK_S = range(3)
"""What is held of a leg: its group, or NONE past the journey's end; how much later a train leaves the leg's station
than the station at which the group is timed; and the time from that departure to the next platform."""


class LastConnections:
    """Follows the last connections over the current trips, to find how late each group needs a train."""

    def __init__(self, instance: Instance, passengers: PassengerGroups, trains: ServingTrains, pace: float) -> None:
        """`pace` is a factor on each walk. Nobody should lose the last train by walking slowly."""
        routes = instance.network.passenger_routes
        self._trains = trains
        self._start_s = instance.rules.limits.core_hours_s[1]
        origin, destination = _journeys_that_the_feed_completes(instance, routes, self._start_s)
        self._journeys = _legs_of_journeys(origin, destination, routes, passengers, pace)

    def refresh(self) -> None:
        """Refills `ServingTrains.last_connection_s`."""
        self._trains.last_connection_s[:] = NO_TIME
        follow_last_journeys(self._journeys, self._start_s, self._trains)


def _journeys_that_the_feed_completes(instance: Instance, routes: Routes, start_s: int) -> tuple[Ints, Ints]:
    """Returns the origins and destinations of the journeys with a transfer that can still be made from `start_s`."""
    origin, destination = np.nonzero(routes.legs > 1)
    origin, walk_s = routes.first_platform(origin, destination)
    origin, destination = origin[walk_s == 0], destination[walk_s == 0]
    one_each = one_for_each(routes, origin, destination, start_s, Habits(follow_service=False))
    # Every train gets room for all of these passengers, so that none is stranded by crowding.
    timetable = replace(instance.timetable, trips=instance.timetable.trips.drop(columns="places"))
    arrives = ~simulate(timetable, instance.network, one_each, len(origin)).stranded
    return origin[arrives], destination[arrives]


def _legs_of_journeys(
    origin: Ints, destination: Ints, routes: Routes, passengers: PassengerGroups, pace: float
) -> Ints:
    """Returns an array by journey, leg, and LEG_GROUP, OFFSET_S or RIDE_AND_WALK_S."""
    rides = passengers.rides.drop_duplicates(LEG_STATIONS)
    group_lag_s = passengers.group_rides.groupby("group")["lag_s"].first().to_numpy()
    group, offset_s = np.full((2, *routes.legs.shape), NONE)
    group[rides["origin"], rides["there"]] = rides["choice_set"]
    offset_s[rides["origin"], rides["there"]] = rides["lag_s"] - group_lag_s[rides["choice_set"]]
    by_leg = np.zeros((routes.legs[origin, destination].max(initial=0), 3, len(origin)), dtype=np.int64)
    by_leg[:, LEG_GROUP] = NONE
    for table, legs in zip(by_leg, routes.follow(origin, destination), strict=False):
        stations = legs.board, legs.alight
        table[:, legs.journey] = group[stations], offset_s[stations], legs.ride_s + np.ceil(pace * legs.walk_after_s)
    return np.ascontiguousarray(by_leg.transpose(2, 0, 1))


@kernel
def follow_last_journeys(journeys: Ints3D, start_s: int, trains: ServingTrains) -> None:
    """Raises each group's `last_connection_s` to the latest time at which one of the journeys changes to the group.

    A journey that finds no train goes on as if one left at once, so that its later legs still count.
    """
    for journey in range(len(journeys)):
        ready_s = start_s
        for leg in range(journeys.shape[1]):
            group, offset_s = journeys[journey, leg, LEG_GROUP], journeys[journey, leg, OFFSET_S]
            if group != NONE:
                ready_s -= offset_s
                if leg:
                    trains.last_connection_s[group] = max(trains.last_connection_s[group], ready_s)
                train = first_at_or_after(trains.leave_s[group], trains.counts[group], ready_s)
                leave_s = trains.leave_s[group, train] if train < trains.counts[group] else ready_s
                ready_s = leave_s + offset_s + journeys[journey, leg, RIDE_AND_WALK_S]


@kernel_helper
def steps_short_of_last_connections(tables: QueueTables, direction: int, trips: Ints, end_marker: int) -> int:
    """Returns the most steps by which the last trip for any of a pattern's queues leaves before its last connection.

    `end_marker` is the index in `trips` of the marker at the end of the day.
    """
    most_steps = 0
    for queue in range(tables.last_connection_step.shape[1]):
        index = end_marker - 1
        step, first, last = unpack_trip(trips[index])
        while tables.board_section[direction, queue] < first or last <= tables.alight_section[direction, queue]:
            index -= 1
            step, first, last = unpack_trip(trips[index])
        if queue >= tables.first_after_hold[direction]:
            step += hold_of(trips[index])
        most_steps = max(most_steps, tables.last_connection_step[direction, queue] - step)
    return most_steps
