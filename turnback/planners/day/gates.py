"""The timetable's rules as tables by slot: headways held jointly with other ways, service hours and closures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from turnback.model import Rules
from turnback.model.change import WITHIN_S
from turnback.planners.day.board import Board
from turnback.planners.day.line import Trips
from turnback.planners.day.tables import IS_FIRST, IS_LAST, Gates
from turnback.planners.day.ways import Clock, Way
from turnback.support.arrays import Flags, Floats, Int32s, Ints


class _Segment:
    """One of a way's, with the others that use it. Those of the same line are its siblings."""

    def __init__(self, way: Way, at: int, own: Any, board: Board, rules: Rules) -> None:
        self.leave_s, self.arrive_s, self.own = way.leave_s[at], way.arrive_s[at], own
        self.section, ends = int(way.section_of(at)), (own.from_station, own.to_station)
        self.others = [user for user in board.users[ends] if user[0] is not way]
        self.siblings = [user for user in self.others if user[0].line == way.line]
        self.core_hours_s = rules.limits.core_hours_s
        self.closed = self.leave_s < 0
        for closure in rules.closures:
            self.closed |= (
                (ends in closure.segments) & (self.arrive_s > closure.start_s) & (self.leave_s < closure.end_s)
            )
        # While a closure excuses the line, it is as if a sibling ran all the time.
        excused_s = [one.excused_s[way.line] for one in rules.closures if way.line in one.excused_s]
        hours_s = min(own.first_s, own.last_s), max(own.first_s, own.last_s)
        spans_s = [(max(start_s, hours_s[0]), min(end_s, hours_s[1])) for start_s, end_s in excused_s]
        minutes = [np.r_[start_s:end_s:30, end_s] for start_s, end_s in spans_s if start_s <= end_s]
        self.excused_s = np.concatenate([np.zeros(0), *minutes]).astype(np.int32)

    def limit_s(self, leave_s: Ints | Int32s) -> Ints:
        """By when the next train must leave."""
        (opens_s, closes_s), loose_s = self.core_hours_s, leave_s + self.own.max_headway_early_and_late_s
        tight_s = np.maximum(leave_s + self.own.max_headway_s, np.minimum(loose_s, opens_s))
        return np.asarray(np.where(leave_s >= closes_s, loose_s, tight_s))

    def earliest(self) -> Ints:
        gap_s = self.own.min_headway_s
        return np.asarray(np.maximum(*(times.searchsorted(times + gap_s) for times in (self.leave_s, self.arrive_s))))

    def latest(self) -> Ints:
        """A sibling's train may lie between two slots, so beside siblings it is one slot sooner."""
        return np.searchsorted(self.leave_s, self.limit_s(self.leave_s), "right") - 1 - int(bool(self.siblings))

    def clashes(self, board: Board) -> Ints:
        """For each of the others' trains: the first slot that is too close to it, and the first that is clear."""
        if not (gap_s := self.own.min_headway_s):
            return np.zeros((2, 0), dtype=np.int64)
        pairs = list(zip((self.leave_s, self.arrive_s), board.trains(self.others), strict=True))
        since = np.minimum(*(own.searchsorted(theirs - gap_s, "right") for own, theirs in pairs))
        return np.array([since, np.maximum(*(own.searchsorted(theirs + gap_s) for own, theirs in pairs))])

    def uncovered(self, board: Board) -> tuple[Flags, int, int, int]:
        """The slots that no sibling covers, the first and last that matter, and the slot that a last train needs."""
        theirs_s, slot_of = np.concatenate([board.trains(self.siblings)[0], self.excused_s]), self.leave_s.searchsorted
        covered = _within(slot_of(theirs_s), slot_of(self.limit_s(theirs_s), "right"), len(self.leave_s))
        first_s, last_s = theirs_s.min(initial=self.own.first_s), theirs_s.max(initial=-(2**30))
        last_train = slot_of(np.int32(self.own.last_s)) if last_s < self.own.last_s else 0
        return ~covered, int(slot_of(first_s, "right")), int(slot_of(last_s, "right")), int(last_train)


class Gatekeeper:
    """Keeps a circuit's gates in step with the board."""

    def __init__(self, circuit: Sequence[Way], board: Board, rules: Rules, clock: Clock) -> None:
        self.board, self.clock, self.circuit = board, clock, circuit
        self.segments = [
            [_Segment(way, at, own, board, rules) for at, own in enumerate(way.segments.itertuples())]
            for way in circuit
        ]
        self.members = [_by_gate(segments) for segments in self.segments]
        sections, width = len(circuit[0].cuts) - 1, max(map(len, self.members))
        self.gates = gates = Gates(
            earliest=np.tile(np.arange(1, clock.slots + 1, dtype=np.int32)[:, None], (2, 1, sections)),
            blocked=np.zeros((2, clock.slots, sections), dtype=np.int32),
            blocked_weight=1.0,
            section=np.full((2, width), -1),
            latest=np.zeros((2, clock.slots, width), dtype=np.int32),
            leeway=0,
            uncovered=np.zeros((2, 4, clock.slots, width), dtype=np.int32),
            last_train=np.zeros((2, width), dtype=np.int64),
            familiar=np.zeros((2, clock.slots, sections), dtype=np.int64),
            change_cost=0.0,
        )
        for direction, members in enumerate(self.members):
            for gate, segments in enumerate(members):
                section = gates.section[direction, gate] = segments[0].section
                gates.latest[direction, :, gate] = np.min([segment.latest() for segment in segments], axis=0)
                earliest = np.max([segment.earliest() for segment in segments], axis=0)
                gates.earliest[direction, :, section] = np.maximum(gates.earliest[direction, :, section], earliest)

    def price_change(self, starts_s: list[Trips], cost: float) -> None:
        """From the trips of the plan in force, each with its time of departure."""
        for direction, (way, trips) in enumerate(zip(self.circuit, starts_s, strict=True)):
            for leave_s, first, last in trips:
                slots = way.leave_s[way.cuts[first]].searchsorted([leave_s - WITHIN_S, leave_s + WITHIN_S + 1])
                self.gates.familiar[direction, slice(*slots), first] |= 1 << last
        self.gates = self.gates._replace(change_cost=cost)

    def closed(self, direction: int) -> Floats:
        """By slot and section: how many of its segments are."""
        closed = np.zeros(self.gates.blocked.shape[1:])
        for segment in self.segments[direction]:
            closed[:, segment.section] += segment.closed
        return closed

    def update(self, afresh: bool) -> None:
        """All the tables, or those that depend on other ways."""
        gates, slot = self.gates, np.arange(self.clock.slots)
        for direction, members in enumerate(self.members):
            for section in range(gates.blocked.shape[2]):
                own = [segment for segment in self.segments[direction] if segment.section == section]
                if afresh or any(segment.others for segment in own):
                    since, until = np.concatenate([segment.clashes(self.board) for segment in own], axis=1)
                    blocked = _within(since, until, len(slot)) | np.any([segment.closed for segment in own], axis=0)
                    gates.blocked[direction, :, section] = _distance_to_clear(blocked)
            for gate, segments in enumerate(members):
                if afresh or segments[0].siblings:
                    uncovered, opens, closes, last_train = map(
                        np.array, zip(*(segment.uncovered(self.board) for segment in segments), strict=True)
                    )
                    is_open, is_running = slot >= opens[:, None], slot < closes[:, None]
                    matter = {0: True, IS_FIRST: is_open, IS_LAST: is_running, IS_FIRST + IS_LAST: is_open & is_running}
                    for kind, matters in matter.items():
                        gates.uncovered[direction, kind, :, gate] = (uncovered & matters).any(axis=0).cumsum()
                    gates.last_train[direction, gate] = last_train.max()


def _by_gate(segments: list[_Segment]) -> list[list[_Segment]]:
    gates: dict[tuple[int, ...], list[_Segment]] = {}
    for segment in segments:
        gates.setdefault((segment.section, *(way.number for way, _ in segment.siblings)), []).append(segment)
    return list(gates.values())


def _within(since: Ints, until: Ints, slots: int) -> Flags:
    """Whether each slot lies in one of some ranges."""
    changes = np.bincount(since, minlength=slots + 1) - np.bincount(np.maximum(since, until), minlength=slots + 1)
    return changes[:-1].cumsum() > 0


def _distance_to_clear(blocked: Flags) -> Ints:
    slot = np.arange(len(blocked))
    before = np.maximum.accumulate(np.where(blocked, -len(slot), slot))
    after = np.minimum.accumulate(np.where(blocked, 2 * len(slot), slot)[::-1])[::-1]
    return np.asarray(np.minimum(slot - before, after - slot))
