"""Describes a station's arrivals as pieces of the day with one constant rate each, plus sudden bulks.

`counts` are always one station's mean entries by time step. `days` is the number of days that the mean is worth, which
says how much of the scatter is chance.
"""

import numpy as np
from scipy.ndimage import label, median_filter
from scipy.special import xlogy

from turnback.support.arrays import Floats, Ints

LONGEST_BULK_S = 300
BULK_SIGMAS = 6
"""A bulk must exceed the surrounding rate by this many standard deviations of a Poisson count."""


def find_bulks(counts: Floats, step_s: int, days: float) -> Floats:
    """Returns the passengers in each step who come in a bulk, on top of the surrounding rate.

    A bulk lasts at most LONGEST_BULK_S, and is at more than twice the surrounding rate and far beyond chance. A lasting
    change of rate is no bulk, because the surrounding rate is a running median, which follows such a change.
    """
    if step_s > LONGEST_BULK_S:
        return np.zeros_like(counts)
    longest_steps = LONGEST_BULK_S // step_s
    around = median_filter(counts, 4 * longest_steps + 1, mode="nearest")
    excess = counts - around
    stands_out = (excess > around) & (excess > BULK_SIGMAS * np.sqrt((around + 1) / days))
    run_number = label(stands_out)[0]
    return np.where(stands_out & (np.bincount(run_number)[run_number] <= longest_steps), excess, 0)


def find_breakpoints(counts: Floats, days: float, penalty: float, max_pieces: int | None) -> Ints:
    """Returns the edges of the pieces, in steps, that minimise Poisson deviance + price * number of pieces.

    The price is penalty * log(steps + 1), so a penalty of 1 gives the Bayesian information criterion. The pieces cover
    only the steps from the first arrival to the last.
    """
    with_arrivals = np.flatnonzero(counts)
    if not len(with_arrivals):
        return np.zeros(1, dtype=np.int64)
    active = counts[with_arrivals[0] : with_arrivals[-1] + 1]
    # An edge within a run of equal counts gains nothing.
    edges = np.r_[0, np.flatnonzero(abs(np.diff(active)) > 1e-9 * active.max()) + 1, len(active)]
    if penalty == 0 and len(edges) - 1 <= (max_pieces or len(edges)):
        return np.asarray(with_arrivals[0] + edges)
    so_far = days * np.r_[0, active.cumsum()][edges]
    total, length = (so_far[:, None] - so_far).clip(min=0), edges[:, None] - edges
    cost = np.where(length > 0, -xlogy(total, total / np.maximum(length, 1)), np.inf) + penalty * np.log(
        len(active) + 1
    )
    chosen = _cheapest_edges(cost)
    if max_pieces and len(chosen) - 1 > max_pieces:
        chosen = _cheapest_edges_for(cost, max_pieces)
    return np.asarray(with_arrivals[0] + edges[chosen])


def _cheapest_edges(cost: Floats) -> list[int]:
    """Returns the edges of the cheapest cut into pieces, by dynamic programming.

    `cost[j, i]` is the cost of one piece from edge i to edge j.
    """
    best, before = np.zeros(len(cost)), [0]
    for edge in range(1, len(cost)):
        options = best[:edge] + cost[edge, :edge]
        before.append(int(options.argmin()))
        best[edge] = options[before[-1]]
    chosen = [len(cost) - 1]
    while chosen[0]:
        chosen.insert(0, before[chosen[0]])
    return chosen


def _cheapest_edges_for(cost: Floats, pieces: int) -> list[int]:
    """Returns the edges of the cheapest cut into exactly so many pieces. `cost` is as for `_cheapest_edges`."""
    best, befores = np.r_[0, np.full(len(cost) - 1, np.inf)], []
    for _ in range(pieces):
        options = best + cost
        befores.append(options.argmin(axis=1))
        best = options.min(axis=1)
    chosen = [len(cost) - 1]
    for before in reversed(befores):
        chosen.insert(0, int(before[chosen[0]]))
    return chosen
