"""Cuts a station's arrivals into pieces of one rate each, and tells sudden bulks from them."""

import numpy as np
from scipy.ndimage import label, median_filter
from scipy.special import xlogy

from turnback.support.arrays import Floats, Ints

LONGEST_BULK_S = 300
BULK_SIGMAS = 6


def find_bulks(counts: Floats, step_s: int, days: float) -> Floats:
    """What stands out for a few minutes: far beyond chance, and at more than twice the rate around it.

    `counts` is a mean over so many days. A change of rate does not stand out, as a running median follows it.
    """
    if step_s > LONGEST_BULK_S:
        return np.zeros_like(counts)
    longest = LONGEST_BULK_S // step_s
    around = median_filter(counts, 4 * longest + 1, mode="nearest")
    excess = counts - around
    stands_out = (excess > around) & (excess > BULK_SIGMAS * np.sqrt((around + 1) / days))
    run = label(stands_out)[0]
    return np.where(stands_out & (np.bincount(run)[run] <= longest), excess, 0)


def find_breakpoints(counts: Floats, days: float, penalty: float, max_pieces: int | None) -> Ints:
    """The edges, in steps, of the pieces with the least Poisson deviance plus a price for each piece.

    At a penalty of 1 the price is that of the Bayesian information criterion. Only the steps from the first arrival to
    the last are cut.
    """
    some = np.flatnonzero(counts)
    if not len(some):
        return np.zeros(1, dtype=np.int64)
    own = counts[some[0] : some[-1] + 1]
    # An edge within a run of equal counts gains nothing.
    edges = np.r_[0, np.flatnonzero(abs(np.diff(own)) > 1e-9 * own.max()) + 1, len(own)]
    if penalty == 0 and len(edges) - 1 <= (max_pieces or len(edges)):
        return np.asarray(some[0] + edges)
    so_far = days * np.r_[0, own.cumsum()][edges]
    total, length = (so_far[:, None] - so_far).clip(min=0), edges[:, None] - edges
    cost = np.where(length > 0, -xlogy(total, total / np.maximum(length, 1)), np.inf) + penalty * np.log(len(own) + 1)
    chosen = _cheapest(cost)
    if max_pieces and len(chosen) - 1 > max_pieces:
        chosen = _cheapest_in(cost, max_pieces)
    return np.asarray(some[0] + edges[chosen])


def _cheapest(cost: Floats) -> list[int]:
    """`cost` is by a piece's last edge and its first."""
    best, before = np.zeros(len(cost)), [0]
    for edge in range(1, len(cost)):
        options = best[:edge] + cost[edge, :edge]
        before.append(int(options.argmin()))
        best[edge] = options[before[-1]]
    chosen = [len(cost) - 1]
    while chosen[0]:
        chosen.insert(0, before[chosen[0]])
    return chosen


def _cheapest_in(cost: Floats, pieces: int) -> list[int]:
    best, befores = np.r_[0, np.full(len(cost) - 1, np.inf)], []
    for _ in range(pieces):
        options = best + cost
        befores.append(options.argmin(axis=1))
        best = options.min(axis=1)
    chosen = [len(cost) - 1]
    for before in reversed(befores):
        chosen.insert(0, int(before[chosen[0]]))
    return chosen
