"""A problem and its services, in the arrays that the compiled search works on.

Arrays are indexed by line first, and padded to the longest. Slots are whole seconds from a line's earliest.
"""

from typing import NamedTuple

import numpy as np

from turnback.planners.network.problem import WHOLE, Problem, Service
from turnback.support.arrays import Flags, Floats, Floats2D, Floats3D, Ints, Ints2D, Ints3D

SLOT, KIND, SIZE = 0, 1, 2


class Lines(NamedTuple):
    stations: Ints
    zone: Ints2D
    start: Ints
    end: Ints
    is_continued: Flags
    safety_s: Ints
    longest_s: Ints
    max_trips: Ints
    early_trips: Ints
    arrived: Floats3D
    """By slot and station."""
    aboard: Floats3D
    """By twice the line plus the kind, by the station that is left, and by that of boarding."""
    onward: Floats2D
    rewards: Floats3D
    trip_costs: Floats3D
    waiting_s2: Floats2D
    """By the length of a gap."""
    waiting_costs: Floats2D
    sizes: Floats
    persistence: float
    refused: float
    refused_by_last: float


class Links(NamedTuple):
    """The transfers."""

    source: Ints
    target: Ints
    source_station: Ints
    target_station: Ints
    later_s: Ints
    """From a trip's slot to the first slot on the target that its passengers can take."""
    shares: Floats2D
    """Of those who board the source at each station."""
    into: Ints2D
    out_of: Ints2D
    """By line: its links, ended by -1."""


class State(NamedTuple):
    trips: Ints3D
    """By trip: its SLOT, KIND and SIZE. A continued line starts with the trip that has run."""
    length: Ints
    cost: Floats
    changing: Floats2D
    """By link and trip of its source."""

    def copy(self) -> "State":
        return State(self.trips.copy(), self.length.copy(), self.cost.copy(), self.changing.copy())


def tabulate(problem: Problem) -> tuple[Lines, Links]:
    lines, prices = problem.lines, problem.prices
    origin_s = np.array([line.start_s - line.lead_s for line in lines])
    slots = [np.arange(line.end_s - origin + 1) for line, origin in zip(lines, origin_s, strict=True)]
    arrived = [
        np.column_stack(
            [curve.at(origin + own + lag_s) for curve, lag_s in zip(line.arrivals, line.leave_s, strict=True)]
        )
        for line, origin, own in zip(lines, origin_s, slots, strict=True)
    ]

    def column(name: str) -> Ints:
        return np.array([getattr(line, name) for line in lines], dtype=np.int64)

    table = Lines(
        stations=column("stations"),
        zone=column("zone"),
        start=column("start_s") - origin_s,
        end=column("end_s") - origin_s,
        is_continued=column("is_continued") > 0,
        safety_s=column("safety_s"),
        longest_s=column("longest_s"),
        max_trips=column("max_trips") + column("is_continued"),
        early_trips=column("early_trips"),
        arrived=_padded(arrived),
        aboard=_padded([aboard.T for line in lines for aboard in line.aboard]),
        onward=_padded([line.onward for line in lines]),
        rewards=_padded([line.rewards for line in lines]),
        trip_costs=_padded([line.trip_costs for line in lines]),
        waiting_s2=_padded([line.waiting_s2(own) for line, own in zip(lines, slots, strict=True)]),
        waiting_costs=_padded([prices.waiting_s * line.waiting_rates for line in lines]),
        sizes=problem.sizes.astype(float),
        persistence=float(problem.persistence),
        refused=float(prices.refused),
        refused_by_last=float(prices.refused_by_last),
    )
    return table, _links(problem, origin_s)


def _links(problem: Problem, origin_s: Ints) -> Links:
    lines, transfers = problem.lines, problem.transfers
    source, here, target, there = np.array([one[:4] for one in transfers], dtype=np.int64).reshape(-1, 4).T.copy()
    ready_s = [lines[one.source].arrive_s[one.source_station] + problem.walk_s for one in transfers]
    lag_s = [lines[one.target].leave_s[one.target_station] for one in transfers]
    shares = [one.share * lines[one.source].shares[:, one.source_station] for one in transfers]

    def by_line(ends: Ints) -> Ints:
        return _padded([np.r_[np.flatnonzero(ends == line) + 1, 0] for line in range(len(lines))]).astype(np.int64) - 1

    later_s = (origin_s[source] + ready_s - origin_s[target] - lag_s).astype(np.int64)
    return Links(
        source, target, here, there, later_s, _padded([*shares, np.zeros(1)]), by_line(target), by_line(source)
    )


def plain_state(problem: Problem, lines: Lines) -> State:
    trips = np.zeros((len(problem.lines), lines.max_trips.max() + 1, 3), dtype=np.int64)
    counts = np.zeros(len(problem.lines), dtype=np.int64)
    for number, line in enumerate(problem.lines):
        slots_s = np.unique([line.start_s, *Service.plain(line).leave_s[:, 0]]) - line.start_s + line.lead_s
        counts[number], trips[number, : len(slots_s), SLOT] = len(slots_s), slots_s
    trips[:, :, KIND], trips[:, :, SIZE] = WHOLE, len(problem.sizes) - 1
    return State(trips, counts, np.zeros(len(counts)), np.zeros((len(problem.transfers), trips.shape[1])))


def services_of(state: State, problem: Problem) -> list[Service]:
    services = []
    for line, trips, count in zip(problem.lines, state.trips, state.length, strict=True):
        slot, kind, size = trips[int(line.is_continued) : count].T
        services.append(Service.at_usual_times(line, slot + line.start_s - line.lead_s, kind, size))
    return services


def _padded(arrays: "list[Floats] | list[Ints]") -> Floats:
    shape = np.max([array.shape for array in arrays], axis=0)
    padded = np.zeros((len(arrays), *shape))
    for into, array in zip(padded, arrays, strict=True):
        into[tuple(map(slice, array.shape))] = array
    return padded
