"""The journeys that a plan is scored on: the forecast's passengers who set out in the core hours."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Instance
from turnback.model.routing import Routes
from turnback.support.arrays import Floats, Floats2D, Ints, spread_ranges

PERIOD_S = 1800
"""The length of the periods for which the journeys' shares are chosen. The first starts at midnight."""


class ScoredFlows(NamedTuple):
    """Even flows of passengers onto their first platform. Each lies in one period, and they are in order of pair."""

    start_s: Ints
    end_s: Ints
    """A flow brings passengers in each of the seconds that end at `start_s + 1`, and so on up to `end_s`."""
    per_second: Floats
    period: Ints
    """The flow's period, counted from `ScoredJourneys.first_period`."""
    first_of_pair: Ints
    """The number of each pair's first flow, followed by the number of flows."""


@dataclass(frozen=True, eq=False)
class ScoredJourneys:
    """The scored journeys, by pair of stations. A pair is a first platform and a destination, by their numbers."""

    origin: Ints
    destination: Ints
    flows: ScoredFlows
    first_period: int
    passengers: Floats2D
    """The expected passengers, by pair and by period from `first_period` on."""
    divisor: float
    """What the total wait is divided by, so that the result is at most the expected mean wait."""

    def periods(self) -> Ints:
        """Returns the periods in which journeys start, which are those of the columns of `passengers`."""
        return self.first_period + np.arange(self.passengers.shape[1])


def scored_journeys(instance: Instance) -> ScoredJourneys | None:
    """Returns the journeys that start in the core hours, or None if there are none.

    A journey within a complex of stations passes no checkpoint. It counts only in the divisor.
    """
    routes = instance.network.passenger_routes
    origin, destination, start_s, end_s, passengers = _whole_flows(instance.demand.flows(), routes)
    # A crowd that comes all at once is a flow in the one second that ends then.
    at_once = start_s == end_s
    start_s = start_s - at_once
    core_start_s, core_end_s = instance.rules.limits.core_hours_s
    from_s, until_s = np.maximum(start_s, core_start_s - at_once), np.minimum(end_s, core_end_s - at_once)
    share_scored = ((until_s - from_s) / (end_s - start_s)).clip(min=0)
    complex_of = routes.complexes()
    scored = np.flatnonzero((share_scored > 0) & (complex_of[origin] != complex_of[destination]))
    if not len(scored):
        return None
    pairs, pair = np.unique((origin * len(routes.stations) + destination)[scored], return_inverse=True)
    by_pair = np.argsort(pair, kind="stable")
    scored, pair = scored[by_pair], pair[by_pair]
    from_s, until_s, length_s = from_s[scored], until_s[scored], (end_s - start_s)[scored]
    first_period = int(from_s.min()) // PERIOD_S
    flows, expected = _cut_at_periods(pair, from_s, until_s, passengers[scored] / length_s, first_period)
    # Where a flow crosses an end of the core hours, the number of scored journeys is itself random.
    divisor = float(passengers @ share_scored + 1 - share_scored[share_scored > 0].min())
    return ScoredJourneys(*np.divmod(pairs, len(routes.stations)), flows, first_period, expected, divisor)


def _whole_flows(flows: pd.DataFrame, routes: Routes) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Returns the origin, destination, start, end and size of each flow that the simulator draws passengers from.

    Sizes are rounded exactly as `draw_passengers` does. The origin and the times are the first platform's.
    """
    flows = flows[routes.connects(flows)]
    origin, destination = routes.number(flows["origin"]), routes.number(flows["destination"])
    start_s, end_s = flows["start_s"].to_numpy(), flows["end_s"].to_numpy()
    order = np.lexsort((destination, start_s, origin))
    so_far: Ints = flows["passengers"].to_numpy()[order].cumsum().round().astype(np.int64)
    passengers = so_far - np.r_[0, so_far[:-1]]
    kept = order[passengers > 0]
    origin, destination = origin[kept], destination[kept]
    origin, walk_s = routes.first_platform(origin, destination)
    return origin, destination, start_s[kept] + walk_s, end_s[kept] + walk_s, passengers[passengers > 0]


def _cut_at_periods(
    pair: Ints, start_s: Ints, end_s: Ints, per_second: Floats, first_period: int
) -> tuple[ScoredFlows, Floats2D]:
    """Returns the flows cut where periods meet, and their passengers by pair and period."""
    flow, period = spread_ranges(start_s // PERIOD_S, (end_s - 1) // PERIOD_S + 1)
    flows = ScoredFlows(
        start_s=np.maximum(start_s[flow], period * PERIOD_S),
        end_s=np.minimum(end_s[flow], (period + 1) * PERIOD_S),
        per_second=per_second[flow],
        period=period - first_period,
        first_of_pair=np.searchsorted(pair[flow], np.arange(pair[-1] + 2)),
    )
    passengers = np.zeros((pair[-1] + 1, flows.period.max() + 1))
    np.add.at(passengers, (pair[flow], flows.period), flows.per_second * (flows.end_s - flows.start_s))
    return flows, passengers
