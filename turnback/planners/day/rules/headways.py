"""Tabulates the headway rules, the service hours and the closures by step, and measures how far a trip breaks them.

The shortest headway holds between all trains on a segment. The longest headway, the first train and the last train
hold for a line, so the trips of all the line's patterns count. A subsection is those segments of a section that the
same patterns of the line use, and that lie on one side of the hold point. They all see the same gaps, so the rules are
checked once for each subsection.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from turnback.model import Rules
from turnback.planners.day.trips.network_timetable import NO_TIME, NetworkTimetable
from turnback.planners.day.trips.pair_timetable import hold_of, unpack_trip
from turnback.planners.day.trips.patterns import TimedPattern
from turnback.planners.day.trips.time_grid import DepartureGrid
from turnback.support.arrays import Flags, Floats, Int32s, Int32s3D, Int32s4D, Ints, Ints2D
from turnback.support.compiled import inlined_helper

BETWEEN_TRIPS, BEFORE_FIRST_TRIP, AFTER_LAST_TRIP = 0, 1, 2
"""The kinds of gap in a service. With no trip at all, the kind is BEFORE_FIRST_TRIP + AFTER_LAST_TRIP."""
LAST_TRAIN_WEIGHT = 4
"""A last train that is too early weighs this much more than other faults: it is easy to drop and hard to put back."""


class HeadwayTables(NamedTuple):
    """The rules for one pair's trips, given the current trips of all other patterns."""

    earliest_next_step: Int32s3D
    """By direction, step and subsection: the first step at which the next trip keeps the shortest headway."""
    conflict_steps: Int32s3D
    """By direction, step and subsection: how far a trip must move to clear closures and other patterns' trains."""
    conflict_weight: float
    """The factor on `conflict_steps`. The search sometimes lowers it from 1."""
    section_of_subsection: Ints2D
    """By direction and subsection: the section that it lies in, or -1 where the array is only padded."""
    is_after_hold: Ints2D
    """By direction and subsection: 1 if a held trip is later there, and else 0."""
    latest_next_step: Int32s3D
    """By direction, step and subsection: the last step at which the pattern's next trip keeps the longest headway."""
    margin_steps: int
    """The steps by which the search tightens the longest headway for now."""
    uncovered_so_far: Int32s4D
    """By direction, kind of gap, step and subsection: a running count of the steps at which the line's other patterns
    do not keep the longest headway."""
    last_train_step: Ints2D
    """By direction and subsection: the earliest step for the last trip, or 0 if another pattern runs late enough."""


@inlined_helper
def pass_subsections(tables: HeadwayTables, previous_steps: Ints, direction: int, trip: int, gap_kind: int) -> float:
    """Returns the steps by which a packed trip breaks the rules, summed over its subsections, and records its passing.

    `previous_steps` has the step of the pattern's previous trip on each subsection, or 0 if there is none. `gap_kind`
    is BETWEEN_TRIPS for a real trip, and AFTER_LAST_TRIP for the marker at the end of the day.
    """
    first_step, first, last = unpack_trip(trip)
    fault_steps = 0.0
    for subsection in range(tables.section_of_subsection.shape[1]):
        if first <= tables.section_of_subsection[direction, subsection] < last:
            step = first_step + hold_of(trip) * tables.is_after_hold[direction, subsection]
            previous = previous_steps[subsection]
            fault_steps += steps_unserved(tables, direction, subsection, previous, step, gap_kind)
            if gap_kind == BETWEEN_TRIPS:
                fault_steps += steps_too_close(tables, direction, subsection, previous, step)
            else:
                fault_steps += LAST_TRAIN_WEIGHT * max(0, tables.last_train_step[direction, subsection] - previous)
            previous_steps[subsection] = step
    return fault_steps


@inlined_helper
def steps_too_close(tables: HeadwayTables, direction: int, subsection: int, previous: int, step: int) -> float:
    """Returns the steps by which a trip breaks the shortest headway or a closure, after a trip at step `previous`."""
    fault_steps = tables.conflict_weight * tables.conflict_steps[direction, step, subsection]
    if previous:
        fault_steps += max(0, tables.earliest_next_step[direction, previous, subsection] - step)
    return float(fault_steps)


@inlined_helper
def steps_unserved(
    tables: HeadwayTables, direction: int, subsection: int, previous: int, step: int, gap_kind: int
) -> int:
    """Returns the steps between two trips at which a train of the line is overdue."""
    if previous:
        due = max(previous, tables.latest_next_step[direction, previous, subsection] - tables.margin_steps)
        kind = gap_kind
    else:
        due = 0
        kind = gap_kind + BEFORE_FIRST_TRIP
    if step <= due:
        return 0
    uncovered_so_far = tables.uncovered_so_far
    return int(uncovered_so_far[direction, kind, step, subsection] - uncovered_so_far[direction, kind, due, subsection])


class _LineCover(NamedTuple):
    """How far the other patterns of a line serve a segment, in the steps of the pattern that is being planned."""

    is_uncovered: Flags
    """By step: whether no train of the other patterns has left within the longest headway."""
    opening_step: int
    """The first step after the line's first train has run or was due."""
    closing_step: int
    """The first step after the last train of the other patterns."""
    last_train_step: int
    """The earliest step for this pattern's last trip, or 0 if another pattern runs late enough."""


class _SegmentRules:
    """One segment of a stopping pattern, with its rules and the other patterns that share its track."""

    def __init__(self, pattern: TimedPattern, position: int, row: Any, network: NetworkTimetable, rules: Rules) -> None:
        self.row = row
        """The segment's row of `TimedPattern.segments`."""
        self.leave_s, self.arrive_s = pattern.leave_s[position], pattern.arrive_s[position]
        self.section = int(pattern.section_of(position))
        self.is_after_hold = position >= pattern.hold_position
        self.core_hours_s = rules.limits.core_hours_s
        stations = row.from_station, row.to_station
        self.other_uses = [use for use in network.segment_uses[stations] if use.pattern is not pattern]
        self.same_line_uses = [use for use in self.other_uses if use.pattern.line == pattern.line]
        self.is_closed = self.leave_s < 0
        """By step: whether a trip would run during a closure, or before the midnight that starts the day."""
        for closure in rules.closures:
            if stations in closure.segments:
                self.is_closed |= (self.arrive_s > closure.start_s) & (self.leave_s < closure.end_s)
        self.stand_in_departures_s = self._stand_in_departures_s(pattern.line, rules)

    def _stand_in_departures_s(self, line: str, rules: Rules) -> Int32s:
        """Returns imaginary departures, every 30 s while a closure excuses the line, so that no gap counts then."""
        opens_s, closes_s = sorted((self.row.first_s, self.row.last_s))
        departures_s = [np.zeros(0)]
        for closure in rules.closures:
            if line in closure.excused_s:
                start_s, end_s = closure.excused_s[line]
                start_s, end_s = max(start_s, opens_s), min(end_s, closes_s)
                if start_s <= end_s:
                    departures_s.append(np.r_[start_s:end_s:30, end_s])
        return np.concatenate(departures_s).astype(np.int32)

    def latest_next_departure_s(self, leave_s: Ints | Int32s) -> Ints:
        """Returns when the line's next train must leave. A gap that touches the core hours has the tighter limit."""
        opens_s, closes_s = self.core_hours_s
        loose_s = leave_s + self.row.max_headway_early_and_late_s
        tight_s = np.maximum(leave_s + self.row.max_headway_s, np.minimum(loose_s, opens_s))
        return np.asarray(np.where(leave_s >= closes_s, loose_s, tight_s))

    def earliest_next_step(self) -> Ints:
        """Returns, by step, the first later step that keeps the shortest headway at both ends of the segment."""
        headway_s = self.row.min_headway_s
        at_start = self.leave_s.searchsorted(self.leave_s + headway_s)
        at_end = self.arrive_s.searchsorted(self.arrive_s + headway_s)
        return np.asarray(np.maximum(at_start, at_end))

    def latest_next_step(self) -> Ints:
        """Returns, by step, the last later step that keeps the longest headway."""
        latest = np.searchsorted(self.leave_s, self.latest_next_departure_s(self.leave_s), "right") - 1
        # A train of another pattern may leave between two steps, so allow one step less beside such patterns.
        return latest - 1 if self.same_line_uses else latest

    def conflict_ranges(self, network: NetworkTimetable) -> Ints:
        """Returns two rows: for each other pattern's train, the first step too close to it and the first one clear."""
        headway_s = self.row.min_headway_s
        if not headway_s:
            return np.zeros((2, 0), dtype=np.int64)
        other_leave_s, other_arrive_s = network.times_on_segment(self.other_uses)
        starts = np.minimum(
            self.leave_s.searchsorted(other_leave_s - headway_s, "right"),
            self.arrive_s.searchsorted(other_arrive_s - headway_s, "right"),
        )
        stops = np.maximum(
            self.leave_s.searchsorted(other_leave_s + headway_s), self.arrive_s.searchsorted(other_arrive_s + headway_s)
        )
        return np.array([starts, stops])

    def line_cover(self, network: NetworkTimetable) -> _LineCover:
        """Returns how far the current trips of the line's other patterns serve this segment."""
        other_leave_s = np.concatenate([network.times_on_segment(self.same_line_uses)[0], self.stand_in_departures_s])
        step_of = self.leave_s.searchsorted
        is_covered = _in_any_range(
            step_of(other_leave_s), step_of(self.latest_next_departure_s(other_leave_s), "right"), len(self.leave_s)
        )
        first_s, last_s = other_leave_s.min(initial=self.row.first_s), other_leave_s.max(initial=NO_TIME)
        return _LineCover(
            is_uncovered=~is_covered,
            opening_step=int(step_of(first_s, "right")),
            closing_step=int(step_of(last_s, "right")),
            last_train_step=int(step_of(np.int32(self.row.last_s))) if last_s < self.row.last_s else 0,
        )


class HeadwayRules:
    """Builds a pair's HeadwayTables, and refreshes them when the trips of other patterns have changed."""

    def __init__(
        self, patterns: Sequence[TimedPattern], network: NetworkTimetable, rules: Rules, grid: DepartureGrid
    ) -> None:
        self._network = network
        self._steps, self._sections = grid.steps, patterns[0].sections
        self._segments = [
            [
                _SegmentRules(pattern, position, row, network, rules)
                for position, row in enumerate(pattern.segments.itertuples())
            ]
            for pattern in patterns
        ]
        self._subsections = [_by_subsection(segments) for segments in self._segments]
        self.tables = self._tables_without_other_trains()

    def _tables_without_other_trains(self) -> HeadwayTables:
        """Returns the tables with the headways between a pattern's own trips. `refresh` fills the rest."""
        steps, width = self._steps, max(map(len, self._subsections))
        tables = HeadwayTables(
            earliest_next_step=np.zeros((2, steps, width), dtype=np.int32),
            conflict_steps=np.zeros((2, steps, width), dtype=np.int32),
            conflict_weight=1.0,
            section_of_subsection=np.full((2, width), -1),
            is_after_hold=np.zeros((2, width), dtype=np.int64),
            latest_next_step=np.zeros((2, steps, width), dtype=np.int32),
            margin_steps=0,
            uncovered_so_far=np.zeros((2, 4, steps, width), dtype=np.int32),
            last_train_step=np.zeros((2, width), dtype=np.int64),
        )
        for direction, subsections in enumerate(self._subsections):
            for subsection, segments in enumerate(subsections):
                tables.section_of_subsection[direction, subsection] = segments[0].section
                tables.is_after_hold[direction, subsection] = segments[0].is_after_hold
                latest = [segment.latest_next_step() for segment in segments]
                tables.latest_next_step[direction, :, subsection] = np.min(latest, axis=0)
                earliest = np.max([segment.earliest_next_step() for segment in segments], axis=0)
                tables.earliest_next_step[direction, :, subsection] = np.maximum(np.arange(1, steps + 1), earliest)
        return tables

    def closed_segments(self, direction: int) -> Floats:
        """Returns, by step and section, how many of the section's segments are closed to a trip."""
        counts = np.zeros((self._steps, self._sections))
        for segment in self._segments[direction]:
            counts[:, segment.section] += segment.is_closed
        return counts

    def refresh(self, fill_all: bool) -> None:
        """Refills the tables where other patterns share the track, or everywhere if `fill_all`."""
        for direction, subsections in enumerate(self._subsections):
            for subsection, segments in enumerate(subsections):
                if fill_all or any(segment.other_uses for segment in segments):
                    self._fill_conflicts(direction, subsection, segments)
                if fill_all or segments[0].same_line_uses:
                    self._fill_uncovered(direction, subsection, segments)

    def _fill_conflicts(self, direction: int, subsection: int, segments: list[_SegmentRules]) -> None:
        starts, stops = np.concatenate([segment.conflict_ranges(self._network) for segment in segments], axis=1)
        is_closed = np.any([segment.is_closed for segment in segments], axis=0)
        is_blocked = _in_any_range(starts, stops, self._steps) | is_closed
        self.tables.conflict_steps[direction, :, subsection] = _steps_to_nearest_clear(is_blocked)

    def _fill_uncovered(self, direction: int, subsection: int, segments: list[_SegmentRules]) -> None:
        covers = [segment.line_cover(self._network) for segment in segments]
        is_uncovered = np.array([cover.is_uncovered for cover in covers])
        step = np.arange(self._steps)
        has_opened = np.array([step >= cover.opening_step for cover in covers])
        has_not_closed = np.array([step < cover.closing_step for cover in covers])
        needs_train = {
            BETWEEN_TRIPS: is_uncovered,
            BEFORE_FIRST_TRIP: is_uncovered & has_opened,
            AFTER_LAST_TRIP: is_uncovered & has_not_closed,
            BEFORE_FIRST_TRIP + AFTER_LAST_TRIP: is_uncovered & has_opened & has_not_closed,
        }
        for kind, by_segment_and_step in needs_train.items():
            self.tables.uncovered_so_far[direction, kind, :, subsection] = by_segment_and_step.any(axis=0).cumsum()
        self.tables.last_train_step[direction, subsection] = max(cover.last_train_step for cover in covers)


def _by_subsection(segments: list[_SegmentRules]) -> list[list[_SegmentRules]]:
    subsections: dict[tuple[int, ...], list[_SegmentRules]] = {}
    for segment in segments:
        key = (segment.section, segment.is_after_hold, *(use.pattern.number for use in segment.same_line_uses))
        subsections.setdefault(key, []).append(segment)
    return list(subsections.values())


def _in_any_range(starts: Ints, stops: Ints, steps: int) -> Flags:
    """Returns whether each step lies in any of the ranges, each from a start up to, and not including, its stop."""
    opened = np.bincount(starts, minlength=steps + 1)
    closed = np.bincount(np.maximum(starts, stops), minlength=steps + 1)
    return (opened - closed)[:-1].cumsum() > 0


def _steps_to_nearest_clear(is_blocked: Flags) -> Ints:
    step = np.arange(len(is_blocked))
    clear_before = np.maximum.accumulate(np.where(is_blocked, -len(step), step))
    clear_after = np.minimum.accumulate(np.where(is_blocked, 2 * len(step), step)[::-1])[::-1]
    return np.asarray(np.minimum(step - clear_before, clear_after - step))
