"""The current trips of every pattern, in seconds. A pair of patterns knows the other pairs only through this table."""

from collections import defaultdict

import numpy as np

from turnback.model.schemas import SEGMENT
from turnback.planners.day.trips.pair_timetable import GridTrip
from turnback.planners.day.trips.patterns import PatternSet, SegmentUse, TimedPattern
from turnback.support.arrays import Int32s, Ints

NO_TIME = -(2**30)
"""Stands for the time of something that does not happen. It is earlier than every real time."""


class NetworkTimetable:
    """When every trip, planned or fixed, enters each segment (`leave_s`) and reaches the segment's end (`arrive_s`).

    Both arrays have a row for each segment of each pattern, and a column for each of that pattern's trips. They hold
    NO_TIME where a short turn does not run.
    """

    def __init__(self, pattern_set: PatternSet, max_planned_trips: int) -> None:
        patterns = pattern_set.patterns
        self.first_row = np.cumsum([0, *(len(pattern.segments) for pattern in patterns)])
        """By pattern: the row of its first segment."""
        self.max_trips = max([max_planned_trips, *(fixed.leave_s.shape[1] for fixed in patterns if fixed.is_fixed)])
        self.leave_s, self.arrive_s = np.zeros((2, self.first_row[-1], self.max_trips), dtype=np.int32)
        self.trip_counts = np.zeros(len(patterns), dtype=np.int64)
        self.segment_uses: dict[tuple[str, str], list[SegmentUse]] = defaultdict(list)
        """By the two stations of a segment: the patterns that run over it."""
        for pattern in patterns:
            for position, segment in enumerate(pattern.segments[SEGMENT].itertuples(index=False, name=None)):
                self.segment_uses[segment].append(SegmentUse(pattern, position))
            if pattern.is_fixed:
                self.set_trips(pattern, np.array([GridTrip(trip, 0, 1) for trip in range(pattern.leave_s.shape[1])]))

    def set_trips(self, pattern: TimedPattern, trips: Ints) -> None:
        """Replaces all trips of a pattern. `trips` has a column for each field of GridTrip."""
        leave_s, arrive_s, runs = pattern.times_of(trips)
        rows = slice(self.first_row[pattern.number], self.first_row[pattern.number + 1])
        self.leave_s[rows, : len(trips)] = np.where(runs, leave_s, NO_TIME)
        self.arrive_s[rows, : len(trips)] = np.where(runs, arrive_s, NO_TIME)
        self.trip_counts[pattern.number] = len(trips)

    def times_on_segment(self, uses: list[SegmentUse]) -> tuple[Int32s, Int32s]:
        """Returns when the trips of these patterns enter the segment, and when they reach its end. It is not sorted."""
        cells = [
            (self.first_row[pattern.number] + position, slice(self.trip_counts[pattern.number]))
            for pattern, position in uses
        ]
        no_times = np.zeros(0, dtype=np.int32)
        leave_s = np.concatenate([no_times, *(self.leave_s[cell] for cell in cells)])
        arrive_s = np.concatenate([no_times, *(self.arrive_s[cell] for cell in cells)])
        runs = leave_s != NO_TIME
        return leave_s[runs], arrive_s[runs]
