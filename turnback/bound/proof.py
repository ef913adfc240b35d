"""The bound that a set of multipliers proves. It holds for any multipliers, well chosen or not."""

from dataclasses import dataclass

import numpy as np

from turnback.bound.departures import least_cost_s
from turnback.bound.journeys import PERIOD_S, ScoredFlows
from turnback.bound.relaxation import Relaxation
from turnback.bound.shares import WaitShares
from turnback.simulate.simulation import STRANDED_WAIT_S
from turnback.support.arrays import Floats, Floats2D, Ints
from turnback.support.compiled import kernel

ROUNDING_SHARE = 1e-6
"""This share of the checkpoints' costs is given up, to cover the errors of floating-point arithmetic."""


@dataclass(frozen=True, eq=False)
class Multipliers:
    """How the journeys and the budget are shared out among the checkpoints."""

    shares: WaitShares
    price_s: Floats
    """The price of a departure from each checkpoint, in seconds of one passenger's waiting. None is negative."""


def proven_wait_s(relaxation: Relaxation, multipliers: Multipliers) -> float:
    """Returns a lower bound on the total wait: the checkpoints' least costs, less the most that a timetable can pay."""
    checkpoint = relaxation.passages.checkpoint
    order = np.argsort(checkpoint, kind="stable")
    by_checkpoint = np.split(order, np.searchsorted(checkpoint[order], np.arange(1, len(relaxation.checkpoints))))
    cost_s = sum(
        _checkpoint_cost_s(number, passages, relaxation, multipliers) for number, passages in enumerate(by_checkpoint)
    )
    return cost_s * (1 - ROUNDING_SHARE) - _most_paid_s(relaxation, multipliers.price_s)


def _most_paid_s(relaxation: Relaxation, price_s: Floats) -> float:
    """Returns what a timetable pays if it spends the whole budget on the section with the highest price for a km."""
    section_price_s = relaxation.departures @ price_s
    if not (is_priced := section_price_s > 0).any():
        return 0.0
    budget_km = np.inf if relaxation.budget_km is None else relaxation.budget_km
    return float(budget_km * (section_price_s[is_priced] / relaxation.section_km[is_priced]).max())


def _checkpoint_cost_s(number: int, passages: Ints, relaxation: Relaxation, multipliers: Multipliers) -> float:
    """Returns the least cost of a checkpoint's waits and departures, less the recovery of its passages."""
    rules, journeys = relaxation.checkpoints[number], relaxation.journeys
    pair, _, earliest_s, recovery_s = (column[passages] for column in relaxation.passages)
    shares = multipliers.shares.of(passages)
    # The day gets a quiet hour at each end, as `least_cost_s` needs.
    first_s = min([journeys.first_period * PERIOD_S, *(service.first_s for service in rules.services)])
    times_s = np.arange(first_s - STRANDED_WAIT_S, relaxation.periods * PERIOD_S + STRANDED_WAIT_S)
    arrivals = np.zeros(len(times_s))
    _add_arrivals(journeys.flows, pair, earliest_s - times_s[0], shares, arrivals)
    next_due_s = rules.next_due_s(times_s) - times_s[0]
    cost_s = least_cost_s(arrivals, multipliers.price_s[number], next_due_s, rules.min_headway_s)
    return cost_s - float(((shares * journeys.passengers[pair]).sum(axis=1) * recovery_s).sum())


@kernel
def _add_arrivals(flows: ScoredFlows, pairs: Ints, shifts_s: Ints, shares: Floats2D, arrivals: Floats) -> None:
    """Fills in the passengers who come in each second, given each passage's pair, shift in time and shares."""
    for passage, pair in enumerate(pairs):
        for flow in range(flows.first_of_pair[pair], flows.first_of_pair[pair + 1]):
            per_second = flows.per_second[flow] * shares[passage, flows.period[flow]]
            arrivals[flows.start_s[flow] + 1 + shifts_s[passage]] += per_second
            arrivals[flows.end_s[flow] + 1 + shifts_s[passage]] -= per_second
    # So far the array holds the changes from one second to the next.
    rate = 0.0
    for second in range(len(arrivals)):
        rate += arrivals[second]
        arrivals[second] = max(rate, 0.0)
