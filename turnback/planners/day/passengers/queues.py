"""Tabulates who waits for a pattern's trips at each step, and how much time a trip would save them.

A pattern has one queue for each group of passengers that it serves. The trains of other patterns matter to a queue in
three ways: they take its passengers, they bring passengers who change to it, and its passengers change to them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turnback.planners.day.passengers.groups import (
    AFTER_HOLD,
    NONE,
    PARTS_PER_PASSENGER,
    THROUGH_HOLD,
    GroupTables,
    PassengerGroups,
)
from turnback.planners.day.passengers.serving_trains import ServingTrains
from turnback.planners.day.trips.pair_timetable import PairTimetable, hold_of, unpack_trip
from turnback.planners.day.trips.patterns import PatternSet, TimedPattern
from turnback.planners.day.trips.sorted_times import first_at_or_after
from turnback.support.arrays import Floats, Int32s, Int32s2D, Int32s3D, Ints, Ints2D
from turnback.support.compiled import inlined_helper, kernel, kernel_helper

GROUP, BOARD, ALIGHT = range(3)
VECTOR_WIDTH = 8
"""The number of queues is padded to a multiple of this, which is how many numbers the processor adds at once."""
STEPS_PER_CHUNK = 256
"""The tables are filled this many steps at a time, so that they stay in the processor's cache from queue to queue."""


class PatternQueues(NamedTuple):
    """Which groups one planned pattern serves, with the pattern's times."""

    pattern: int
    direction: int
    leave_s: Int32s2D
    """When a trip enters a segment, by segment and step."""
    arrive_s: Int32s2D
    """When a trip reaches the end of a segment, by segment and step."""
    rides: Ints2D
    """By queue: its GROUP, and the positions of the segments on which its passengers BOARD and ALIGHT."""
    share: Floats
    """By queue: this pattern's share of the group's waiting. The planned patterns that serve a group share equally."""


class QueueTables(NamedTuple):
    """The queues of a pair of patterns. Passengers are counted in parts: see PARTS_PER_PASSENGER."""

    arrived: Int32s3D
    """By direction, step and queue: the passengers so far who are in time for a trip at that step."""
    taken_by_others: Int32s3D
    """By direction, step and queue: how many of the passengers so far have left on trains of other patterns."""
    saving_s: Int32s3D
    """By direction, step and queue: how much sooner a passenger finishes the leg on a trip at that step than on the
    next train of another pattern."""
    finish_s: Int32s3D
    """By direction, step and queue: when a passenger on a trip at that step finishes the leg. See `_finish_s`."""
    board_section: Int32s2D
    """By direction and queue: the section in which the passengers board."""
    alight_section: Int32s2D
    """By direction and queue: the section in which the passengers alight."""
    last_connection_step: Int32s2D
    """By direction and queue: the earliest step for the last trip that keeps the last connections, or 0."""
    first_through_hold: Ints
    """By direction: the first queue whose passengers stay aboard at the hold point. Earlier queues alight by then."""
    first_after_hold: Ints
    """By direction: the first queue whose passengers board at the hold point or later. So do all later queues."""

    @property
    def width(self) -> int:
        """The number of queues in each direction, with the padding."""
        return int(self.board_section.shape[1])


def make_queues(
    patterns: Sequence[TimedPattern], pattern_set: PatternSet, passengers: PassengerGroups
) -> tuple[list[PatternQueues], QueueTables]:
    """Returns the queues of each pattern of a pair, and tables for them that `fill_queue_tables` has yet to fill."""
    is_planned = [not pattern_set.patterns[number].is_fixed for number in passengers.group_rides["pattern"]]
    planned_rides = passengers.group_rides[is_planned]
    planned_rides = planned_rides.assign(share=1 / planned_rides.groupby("group")["pattern"].transform("size"))
    planned_rides = planned_rides.sort_values("side", kind="stable")
    rides_by_direction = [planned_rides[planned_rides["pattern"] == pattern.number] for pattern in patterns]
    width = -(-max(1, *map(len, rides_by_direction)) // VECTOR_WIDTH) * VECTOR_WIDTH
    arrived, taken_by_others, saving_s, finish_s = np.zeros((4, 2, pattern_set.grid.steps, width), dtype=np.int32)
    board_section, alight_section, last_connection_step = np.zeros((3, 2, width), dtype=np.int32)
    first_of_side = np.zeros((2, 2), dtype=np.int64)
    queues = []
    for direction, (pattern, rides) in enumerate(zip(patterns, rides_by_direction, strict=True)):
        board_section[direction, : len(rides)] = rides["board_section"]
        alight_section[direction, : len(rides)] = rides["alight_section"]
        first_of_side[:, direction] = rides["side"].searchsorted([THROUGH_HOLD, AFTER_HOLD])
        ride_array, share = rides[["group", "board", "alight"]].to_numpy(np.int64).copy(), np.array(rides["share"])
        queues.append(PatternQueues(pattern.number, direction, pattern.leave_s, pattern.arrive_s, ride_array, share))
    return queues, QueueTables(
        arrived,
        taken_by_others,
        saving_s,
        finish_s,
        board_section,
        alight_section,
        last_connection_step,
        *first_of_side,
    )


@kernel
def fill_queue_tables(
    groups: GroupTables, trains: ServingTrains, queues: PatternQueues, tables: QueueTables, fill_all: bool
) -> None:
    """Refills one pattern's tables where they depend on other patterns' trains, or everywhere if `fill_all`."""
    direction = queues.direction
    for queue in range(len(queues.rides)):
        group, leave_s = queues.rides[queue, GROUP], queues.leave_s[queues.rides[queue, BOARD]]
        if groups.first_feeder[group] < groups.first_feeder[group + 1]:
            _fill_transfer_arrivals(groups, trains, group, leave_s, tables.arrived[direction], queue)
        elif fill_all:
            for step in range(len(leave_s)):
                tables.arrived[direction, step, queue] = _arrived_evenly_by(groups, group, leave_s[step])
        # The pattern that runs the group's last train answers for the group's last connections.
        count = trains.counts[group]
        runs_last_train = count == 0 or trains.pattern[group, count - 1] == queues.pattern
        needed_step = first_at_or_after(leave_s, len(leave_s) - 2, trains.last_connection_s[group])
        tables.last_connection_step[direction, queue] = needed_step if runs_last_train else 0
    for start in range(0, queues.leave_s.shape[1], STEPS_PER_CHUNK):
        for queue in range(len(queues.rides)):
            group = queues.rides[queue, GROUP]
            has_other_patterns = groups.first_ride[group + 1] - groups.first_ride[group] > 1
            if fill_all or groups.onward_group[group] != NONE or has_other_patterns:
                _compare_with_other_trains(groups, trains, queues, tables, queue, start)


@kernel_helper
def _arrived_evenly_by(groups: GroupTables, group: int, time_s: int) -> int:
    return int(groups.arrived_evenly[group, max(0, time_s - groups.origin_s) // groups.step_s])


@kernel_helper
def _fill_transfer_arrivals(
    groups: GroupTables, trains: ServingTrains, group: int, leave_s: Int32s, arrived: Int32s2D, queue: int
) -> None:
    """Fills `arrived` for a queue after a timed transfer.

    A feeder train's passengers are in time for a departure by their chance of making that connection.
    """
    steps = len(leave_s)
    for step in range(steps):
        arrived[step, queue] = 0
    for transfer in range(groups.first_feeder[group], groups.first_feeder[group + 1]):
        feeder, brought_before = groups.feeders[transfer], 0
        for train in range(trains.counts[feeder]):
            boarded_so_far = _arrived_evenly_by(groups, feeder, trains.leave_s[feeder, train])
            brought_so_far = int(groups.feeder_share[transfer] * boarded_so_far)
            arrive_s, still_walking = trains.arrive_s[feeder, train], brought_so_far - brought_before
            step = first_at_or_after(leave_s, steps - 1, arrive_s)
            while still_walking > 0:
                chance = _miss_chance(groups, feeder, leave_s[step] - arrive_s) if step < steps - 1 else 0.0
                too_late = int((brought_so_far - brought_before) * chance)
                arrived[step, queue] += still_walking - too_late
                still_walking = too_late
                step += 1
            brought_before = brought_so_far
    for step in range(1, steps):
        arrived[step, queue] += arrived[step - 1, queue]


@inlined_helper
def _miss_chance(groups: GroupTables, feeder: int, allowed_s: int) -> float:
    return float(groups.miss_chance[feeder, min(allowed_s, groups.miss_chance.shape[1] - 1)])


@kernel_helper
def _compare_with_other_trains(
    groups: GroupTables, trains: ServingTrains, queues: PatternQueues, tables: QueueTables, queue: int, start: int
) -> None:
    """Fills a queue's `taken_by_others`, `saving_s` and `finish_s`, for the chunk of steps from `start`."""
    group, direction = queues.rides[queue, GROUP], queues.direction
    leave_s, arrive_s = queues.leave_s[queues.rides[queue, BOARD]], queues.arrive_s[queues.rides[queue, ALIGHT]]
    departed = first_at_or_after(trains.leave_s[group], trains.counts[group], leave_s[start - 1] + 1) if start else 0
    taken = tables.taken_by_others[direction, start - 1, queue] if start else 0
    other_train = _next_other_train(trains, group, queues.pattern, departed)
    other_finish_s = _finish_on_train_s(groups, trains, group, other_train)
    onward_train = _first_onward_train(groups, trains, group, arrive_s[start])
    for step in range(start, min(start + STEPS_PER_CHUNK, len(leave_s))):
        while other_train < trains.counts[group] and trains.leave_s[group, other_train] <= leave_s[step]:
            taken = tables.arrived[direction, step, queue]
            other_train = _next_other_train(trains, group, queues.pattern, other_train + 1)
            other_finish_s = _finish_on_train_s(groups, trains, group, other_train)
        onward = groups.onward_group[group]
        if onward != NONE:
            while onward_train < trains.counts[onward] and trains.leave_s[onward, onward_train] < arrive_s[step]:
                onward_train += 1
        finish_s = _finish_s(groups, trains, group, arrive_s[step], onward_train)
        tables.finish_s[direction, step, queue] = finish_s
        tables.taken_by_others[direction, step, queue] = taken
        tables.saving_s[direction, step, queue] = other_finish_s - finish_s


@kernel_helper
def _next_other_train(trains: ServingTrains, group: int, pattern: int, train: int) -> int:
    """Returns the group's first train from `train` on that is not of this pattern, or the number of its trains."""
    while train < trains.counts[group] and trains.pattern[group, train] == pattern:
        train += 1
    return train


@kernel_helper
def _finish_on_train_s(groups: GroupTables, trains: ServingTrains, group: int, train: int) -> int:
    """Returns `_finish_s` for one of the group's trains, or for its rescue train if `train` is past the last."""
    arrive_s = trains.arrive_s[group, train] if train < trains.counts[group] else groups.rescue_arrive_s[group]
    return _finish_s(groups, trains, group, arrive_s, _first_onward_train(groups, trains, group, arrive_s))


@kernel_helper
def _first_onward_train(groups: GroupTables, trains: ServingTrains, group: int, arrive_s: int) -> int:
    """Returns the first train of the group's onward group that has not left by this arrival, or 0 if it has none."""
    onward = groups.onward_group[group]
    return 0 if onward == NONE else first_at_or_after(trains.leave_s[onward], trains.counts[onward], arrive_s)


@inlined_helper
def _finish_s(groups: GroupTables, trains: ServingTrains, group: int, arrive_s: int, onward_train: int) -> int:
    """Returns when a leg that arrives at this time counts as finished. `onward_train` is `_first_onward_train`.

    That is the arrival itself. Before a timed transfer it is the expected departure of the onward train, less the usual
    walk. Each train from `onward_train` on counts by the chance that it is the first which a passenger catches.
    """
    onward = groups.onward_group[group]
    if onward == NONE:
        return int(arrive_s)
    finish_s, missed_all = 0.0, 1.0
    while missed_all and onward_train < trains.counts[onward]:
        leave_s = trains.leave_s[onward, onward_train]
        missed = _miss_chance(groups, group, leave_s - arrive_s)
        finish_s += (missed_all - missed) * (leave_s - groups.transfer_walk_s[group])
        missed_all = missed
        onward_train += 1
    rescued_s = max(arrive_s, groups.rescue_leave_s[onward] - groups.transfer_walk_s[group])
    return int(finish_s + missed_all * rescued_s + 0.5)


@kernel
def total_wait_s(groups: GroupTables, queues: PatternQueues, tables: QueueTables, timetable: PairTimetable) -> float:
    """Returns one pattern's share of its passengers' waiting, with the time aboard a held train.

    The search uses this to compare whole timetables, and for its log. Single moves are priced by `saving_s`.
    """
    direction, total = queues.direction, 0.0
    arrived, taken_by_others = tables.arrived[direction], tables.taken_by_others[direction]
    for queue in range(len(queues.rides)):
        is_through = tables.first_through_hold[direction] <= queue < tables.first_after_hold[direction]
        boards_after_hold = queue >= tables.first_after_hold[direction]
        leave_s, rescue_s = queues.leave_s[queues.rides[queue, BOARD]], groups.rescue_leave_s[queues.rides[queue, GROUP]]
        next_trip, taken, waiting_steps = 1, 0, 0
        end = first_at_or_after(leave_s, len(leave_s) - 1, rescue_s)
        for step in range(1, end):
            taken = max(taken, taken_by_others[step, queue])
            while True:
                trip = timetable.trips[direction, next_trip]
                trip_step, first, last = unpack_trip(trip)
                if trip_step + boards_after_hold * hold_of(trip) > step:
                    break
                if first <= tables.board_section[direction, queue] and tables.alight_section[direction, queue] < last:
                    waiting_steps += is_through * hold_of(trip) * (arrived[step, queue] - taken)
                    taken = arrived[step, queue]
                next_trip += 1
            waiting_steps += arrived[step, queue] - taken
        past_the_grid_s = (arrived[end, queue] - taken) * max(0, rescue_s - leave_s[end])
        total += queues.share[queue] * (waiting_steps * groups.step_s + past_the_grid_s)
    return total / PARTS_PER_PASSENGER
