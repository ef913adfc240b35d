"""The trips that the search starts from. They may break rules by a little."""

import math
from itertools import combinations

import numpy as np

from turnback.model import Plan
from turnback.planners.day.circulation import DEPOT
from turnback.planners.day.line import Line, Trips
from turnback.planners.day.metro import Circuit
from turnback.support.arrays import Floats, Ints


def rounded_trips(circuit: Circuit, edges: Ints, flows: dict[int, Floats]) -> list[Trips]:
    """Whole trips from flows by way, section and period, with as many one way as the other."""
    counts = np.round(flows[circuit.ways[0].number].sum(axis=1)).astype(int)
    return [
        _chain([_spread(edges, own, count) for own, count in zip(flows[way.number], counts[::order], strict=True)])
        for way, order in zip(circuit.ways, (1, -1), strict=False)
    ]


def _spread(edges: Ints, flow: Floats, count: int) -> Floats:
    """The slots at which a section's trains run: each at the middle of its share of the flow."""
    so_far = np.r_[0, (flow + 1e-9).cumsum()]
    return np.asarray(np.interp((np.arange(count) + 0.5) / count * so_far[-1], so_far, edges))


def _chain(slots_by_section: list[Floats]) -> Trips:
    """Joins the trains of neighbouring sections into trips, nearest first, where they run within a headway."""
    trips = [(0, [slot]) for slot in slots_by_section[0]]
    running = list(trips)
    for section, slots in enumerate(slots_by_section[1:], 1):
        before = slots_by_section[section - 1]
        headway = np.gradient(slots) if len(slots) > 1 else np.full(len(slots), np.inf)
        apart = np.abs(before[:, None] - slots)
        continued: dict[int, int] = {}
        for old, new in sorted(np.argwhere(apart <= 0.75 * headway).tolist(), key=lambda pair: apart[*pair]):
            if new not in continued and old not in continued.values():
                continued[new] = old
        running = [running[continued[new]] if new in continued else (section, []) for new in range(len(slots))]
        trips += [trip for new, trip in enumerate(running) if new not in continued]
        for (_, own), slot in zip(running, slots, strict=True):
            own.append(slot)
    return [(round(np.mean(slots)), first, first + len(slots)) for first, slots in trips]


def departures_of(plan: Plan, circuits: list[Circuit]) -> list[list[Trips]]:
    """By circuit: the plan's trips that it could run, each with its time of departure in place of a slot."""
    found: list[list[Trips]] = [[[] for _ in circuit.ways] for circuit in circuits]
    patterns: dict[tuple[str, ...], tuple[Trips, int, int]] = {}
    for circuit, own in zip(circuits, found, strict=True):
        for way, trips in zip(circuit.ways, own, strict=True):
            stations = way.stations
            for first, last in combinations(range(len(way.cuts)), 2):
                patterns.setdefault((way.line, *stations[way.cuts[first] : way.cuts[last] + 1]), (trips, first, last))
    calls = plan.stop_times.astype({"station_id": object}).groupby("trip_id")["station_id"].agg(tuple)
    for trip, line, leave_s in plan.ends()[["trip_id", "line_id", "leave_s"]].to_numpy():
        if pattern := patterns.get((line, *calls[trip])):
            pattern[0].append((leave_s, *pattern[1:]))
    return found


def trips_of(plan: Plan, circuits: list[Circuit]) -> list[list[Trips]]:
    return [
        [
            [(int(way.leave_s[way.cuts[first]].searchsorted(leave_s)), first, last) for leave_s, first, last in trips]
            for way, trips in zip(circuit.ways, own, strict=True)
        ]
        for circuit, own in zip(circuits, departures_of(plan, circuits), strict=True)
    ]


def turn_slots(line: Line) -> tuple[int, int]:
    """By direction: from a whole trip's slot to the first slot at which its train can go on, when it is slowest."""
    rides_s = (line.arrive_s[:, :, -1] - line.leave_s[:, :, 0]).max(axis=1)
    there, back = (math.ceil((ride_s + line.turn_s) / line.step_s) for ride_s in rides_s)
    return there, back * (line.ways - 1)


def longest_gap(circuit: Circuit) -> int:
    """The longest headway that a circuit's whole trips could keep, in slots."""
    return max(1, int(min(way.segments["max_headway_s"].min() for way in circuit.ways)) // circuit.line.step_s)


def sparse_trips(circuit: Circuit) -> list[Trips]:
    """Whole trips at the longest headway, in loops from one depot. Alone on its track, that keeps the rules."""
    depots = np.flatnonzero(circuit.fleet.tracks[circuit.line.place[0]] == DEPOT).tolist()
    return min((_loops(circuit, depot) for depot in depots or [0]), key=lambda trips: sum(map(len, trips)))


def _loops(circuit: Circuit, depot: int) -> list[Trips]:
    line, gap, (there, back) = circuit.line, longest_gap(circuit), turn_slots(circuit.line)
    trains, tracks = math.ceil((there + back) / gap), circuit.fleet.tracks[line.place[0]]
    slack = trains * gap - there - back
    there += slack if tracks[-1] == DEPOT else 0 if tracks[0] == DEPOT else slack // 2
    depot *= line.ways - 1
    firsts, lasts = [], []
    for direction, way in enumerate(circuit.ways):
        for at, (first_s, last_s) in enumerate(way.segments[["first_s", "last_s"]].to_numpy()):
            # A loop reaches the sections behind its depot one round after it set out.
            lag = there if direction else trains * gap * (way.section_of(at) < depot)
            firsts.append(way.leave_s[at].searchsorted(first_s, "right") - 1 - lag)
            lasts.append(way.leave_s[at].searchsorted(last_s) - lag)
    start = int(min(firsts))
    loops = max(1, math.ceil((max(lasts) - start) / gap) + 1)
    outward = [
        (start + number * gap, 0 if number >= trains else depot, line.sections if number < loops else depot)
        for number in range(loops + trains)
    ]
    inward = [(start + there + number * gap, 0, line.sections) for number in range(loops)]
    return [[trip for trip in outward if trip[1] < trip[2]], inward][: line.ways]
