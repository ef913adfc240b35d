"""The services that the search starts from. In each, every turning point sends out as many trains as it takes in."""

import math

import numpy as np

from turnback.arrays import Floats, Ints
from turnback.planners.day.line import DEPOT, Line, Service, make_service


def rounded_service(line: Line, edges: Ints, flow: Floats, stock: Floats) -> Service:
    """Whole trips from a flow by direction, section and period. They may break rules by a little."""
    counts = np.maximum(1, np.round(flow[0].sum(axis=1))).astype(int)
    trips = [
        _chain([_spread(edges, own, count) for own, count in zip(flow[direction], counts[::order], strict=True)])
        for direction, order in ((0, 1), (1, -1))
    ]
    shares = np.where(line.tracks == DEPOT, stock + 1e-3, 0).cumsum()
    return make_service(line, trips, np.diff(np.round(shares / shares[-1] * line.trains), prepend=0))


def _spread(edges: Ints, flow: Floats, count: int) -> Floats:
    """The slots at which a section's trains run: each at the middle of its share of the flow."""
    so_far = np.r_[0, (flow + 1e-9).cumsum()]
    return np.asarray(np.interp((np.arange(count) + 0.5) / count * so_far[-1], so_far, edges))


def _chain(slots_by_section: list[Floats]) -> list[tuple[int, int, int]]:
    """Joins the trains of neighbouring sections into trips, nearest first, where they run within a headway."""
    trips = [(0, [slot]) for slot in slots_by_section[0]]
    running = list(trips)
    for section, slots in enumerate(slots_by_section[1:], 1):
        before = slots_by_section[section - 1]
        headway = np.gradient(slots) if len(slots) > 1 else np.array([np.inf])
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


def turn_slots(line: Line) -> tuple[int, int]:
    """By direction: from a whole trip's slot to the first slot at which its train can come back."""
    there, back = (math.ceil((line.arrive_s[direction, -1] + line.turn_s) / line.step_s) for direction in (0, 1))
    return there, back


def sparse_service(line: Line) -> Service:
    """Whole trips at the longest headway, in loops from one depot. It keeps the rules if the fleet is large enough."""
    return min(
        (_loops(line, depot) for depot in np.flatnonzero(line.tracks == DEPOT).tolist()), key=lambda s: s.size.sum()
    )


def _loops(line: Line, depot: int) -> Service:
    there, back = turn_slots(line)
    trains = math.ceil((there + back) / line.max_gap)
    gap = line.max_gap
    slack = trains * gap - there - back
    there += slack if line.tracks[-1] == DEPOT else 0 if line.tracks[0] == DEPOT else slack // 2
    # A loop reaches the sections behind its depot one round after it set out.
    lag = np.array([np.where(np.arange(line.sections) < depot, trains * gap, 0), np.full(line.sections, there)])
    start = int((line.first_train - lag).min())
    loops = max(1, math.ceil(((line.last_train - lag).max() - start) / gap) + 1)
    outward = [
        (start + number * gap, 0 if number >= trains else depot, line.sections if number < loops else depot)
        for number in range(loops + trains)
    ]
    inward = [(start + there + number * gap, 0, line.sections) for number in range(loops)]
    stock = np.where(np.arange(line.sections + 1) == depot, line.trains, 0)
    return make_service(line, [[trip for trip in outward if trip[1] < trip[2]], inward], stock)
