"""The least cost of one checkpoint's departures: a shortest path through the seconds of the day.

Seconds are counted from the start of the arrays.
"""

from typing import NamedTuple

import numpy as np

from turnback.simulate.simulation import STRANDED_WAIT_S
from turnback.support.arrays import Floats, Ints
from turnback.support.compiled import inlined_helper, kernel


class DeparturePaths(NamedTuple):
    """The state of the search for the shortest path. The first four arrays have an entry for each second."""

    ready: Floats
    """The passengers who have come so far."""
    next_due_s: Ints
    cost_s: Floats
    """The least cost of having nobody left on the platform."""
    base_s: Floats
    """The part of the next train's cost that does not depend on when that train leaves."""
    candidates: Ints
    """A queue of the seconds that may yet be the best for the previous train, earliest first."""
    best_from: Ints
    """The second from which each candidate is better than the one before it."""


def least_cost_s(arrivals: Floats, price_s: float, next_due_s: Ints, min_headway_s: int) -> float:
    """Returns the least sum of the passengers' waits and the departures' prices, over all sets of departures.

    `arrivals` is the passengers who come in each second. After any second, the next train leaves by its `next_due_s`.
    No wait counts for more than a stranded passenger's hour.

    The path starts in the first shortest headway and ends in the last, each time with a train that is free. Those two
    trains stand for whatever runs earlier and later, so nobody may come in those seconds.
    """
    seconds = len(arrivals)
    cost_s, base_s = np.zeros((2, seconds))
    candidates, best_from = np.zeros((2, seconds), dtype=np.int64)
    paths = DeparturePaths(arrivals.cumsum(), next_due_s.clip(max=seconds - 1), cost_s, base_s, candidates, best_from)
    _find_costs(paths, price_s, min_headway_s)
    return float(cost_s[-min_headway_s:].min()) - price_s


@kernel
def _find_costs(paths: DeparturePaths, price_s: float, min_headway_s: int) -> None:
    """Fills in `cost_s`. If the platform was last empty at `then`, a train at `now` brings the cost to

        base_s[then] - ready[then] * now + sum(ready[:now]) + price_s

    Once a later `then` is better than an earlier one, it stays better. So each second joins and leaves the queue of
    candidates once, and the whole day takes linear time.
    """
    ready, next_due_s, cost_s, base_s, candidates, best_from = paths
    head = tail = 0
    sum_of_ready = 0.0
    for now in range(min_headway_s, len(ready)):
        if cost_s[now - min_headway_s] < np.inf:
            tail = _add_candidate(now - min_headway_s, now, head, tail, paths)
        while head + 1 < tail and best_from[head + 1] <= now:
            head += 1
        then = candidates[head]
        sum_of_ready += ready[now - 1]
        cost_s[now] = base_s[then] - ready[then] * now + sum_of_ready + price_s if now <= next_due_s[then] else np.inf
        if next_due_s[now - 1] > now + STRANDED_WAIT_S:
            # The next train may be over an hour away, and then this second's passengers cost an hour each.
            cost_s[now] = min(cost_s[now], cost_s[now - 1] + STRANDED_WAIT_S * (ready[now] - ready[now - 1]))
        base_s[now] = cost_s[now] + ready[now] * now - sum_of_ready


@inlined_helper
def _add_candidate(then: int, now: int, head: int, tail: int, paths: DeparturePaths) -> int:
    """Puts `then` at the tail of the queue, in place of the candidates that it always beats. Returns the new tail."""
    takes_over = now
    while tail > head:
        rival = paths.candidates[tail - 1]
        dearer_s, gain = paths.base_s[then] - paths.base_s[rival], paths.ready[then] - paths.ready[rival]
        takes_over = paths.next_due_s[rival] + 1
        if dearer_s <= gain * now:
            takes_over = now
        elif dearer_s < gain * takes_over:
            takes_over = int(np.ceil(dearer_s / gain))
        if takes_over > max(paths.best_from[tail - 1], now):
            break
        tail -= 1
    paths.candidates[tail], paths.best_from[tail] = then, takes_over
    return tail + 1
