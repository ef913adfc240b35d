"""Lists, for each group of passengers, the current trips of all patterns that can carry it."""

from typing import NamedTuple

import numpy as np

from turnback.planners.day.passengers.groups import GroupTables
from turnback.planners.day.trips.network_timetable import NO_TIME
from turnback.support.arrays import Int32s2D, Ints
from turnback.support.compiled import kernel, kernel_helper


class ServingTrains(NamedTuple):
    """The trains that serve each group, in order of departure."""

    leave_s: Int32s2D
    """By group and train: when the train leaves the station at which the group boards."""
    arrive_s: Int32s2D
    """By group and train: when the train reaches the station at which the group alights."""
    pattern: Int32s2D
    """By group and train: the number of the train's pattern."""
    counts: Ints
    """By group: how many trains serve it."""
    last_connection_s: Ints
    """By group: when the passengers of the last connections are ready to board, or NO_TIME if none need the group."""


def make_serving_trains(groups: GroupTables, max_trips_per_pattern: int) -> ServingTrains:
    """Returns empty lists, with room for every trip of every pattern that serves a group."""
    patterns = np.diff(groups.first_ride)
    leave_s, arrive_s, pattern = np.zeros((3, len(patterns), patterns.max() * max_trips_per_pattern), dtype=np.int32)
    return ServingTrains(leave_s, arrive_s, pattern, np.zeros_like(patterns), np.zeros_like(patterns))


@kernel
def list_serving_trains(
    groups: GroupTables, trains: ServingTrains, leave_s: Int32s2D, arrive_s: Int32s2D, trip_counts: Ints
) -> None:
    """Fills `trains` from the three arrays of the NetworkTimetable."""
    for group in range(len(trains.counts)):
        count = 0
        for ride in range(groups.first_ride[group], groups.first_ride[group + 1]):
            pattern, board_row, alight_row = groups.rides[ride, 0], groups.rides[ride, 1], groups.rides[ride, 2]
            for trip in range(trip_counts[pattern]):
                if leave_s[board_row, trip] != NO_TIME and arrive_s[alight_row, trip] != NO_TIME:
                    _insert_sorted(trains, group, count, leave_s[board_row, trip], arrive_s[alight_row, trip], pattern)
                    count += 1
        trains.counts[group] = count


@kernel_helper
def _insert_sorted(trains: ServingTrains, group: int, count: int, leave_s: int, arrive_s: int, pattern: int) -> None:
    """Inserts a train among the `count` trains that the group has so far."""
    index = count
    while index and trains.leave_s[group, index - 1] > leave_s:
        for table in (trains.leave_s, trains.arrive_s, trains.pattern):
            table[group, index] = table[group, index - 1]
        index -= 1
    trains.leave_s[group, index] = leave_s
    trains.arrive_s[group, index] = arrive_s
    trains.pattern[group, index] = pattern
