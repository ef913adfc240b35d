"""The flow model: how many trips of each pattern run in each period, as a linear programme.

It takes headways to be even, and transfers to be untimed, so its waiting is an estimate and not a bound.
"""

from collections import ChainMap
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from turnback.errors import NoPlanError
from turnback.model.schemas import LINE_SEGMENT
from turnback.planners.common.highs import Programme
from turnback.planners.day.metro import Circuit, Metro
from turnback.planners.day.patterns import Patterns
from turnback.planners.day.terms import (
    circulate_trains,
    come_back,
    find_stretches,
    keep_gaps_short,
    share_the_track,
    train_km,
    waiting,
)
from turnback.support.arrays import Floats, Ints

BLOCK_SIZE = 120
"""In squares of the circuits' sections, with which the model grows."""
MISSED_KM_COST = 1e4
"""The longest headway is elastic, so that the model always has a solution."""


@dataclass(frozen=True, eq=False)
class Flows:
    edges: Ints
    """The slots between the periods."""
    trips: dict[int, Floats]
    """By way, section and period."""
    wait_s: dict[str, float]
    """By line."""
    trains: dict[str, float]
    train_worth_s: dict[str, float]
    km_worth_s: float
    """What one more train of each fleet would save, and one more train-km."""


def solve_flows(metro: Metro, km: float, trains: int, period_s: int) -> Flows:
    """With this many train-km, and trains in all.

    HiGHS's time grows faster than the model. So a large network is solved in blocks, which share the train-km as the
    feed does. The search moves train-km between them afterwards.
    """
    blocks: list[list[Circuit]] = [[]]
    for group in metro.groups():
        if blocks[-1] and sum(circuit.line.sections**2 for circuit in blocks[-1] + group) > BLOCK_SIZE:
            blocks.append([])
        blocks[-1] += group
    segments = metro.instance.network.segments
    feed_km = (segments["trips"] * segments["length_km"] + 1e-9).groupby(segments["line_id"]).sum()
    shares = np.array([feed_km[sorted({circuit.name for circuit in block})].sum() for block in blocks])
    parts = []
    for block, share in zip(blocks, shares / shares.sum(), strict=True):
        owned = sum(metro.fixed.trains[name] for name in {circuit.fleet.name for circuit in block})
        parts.append(
            _solve_block(metro, block, km * share, trains * owned / max(1, sum(metro.fixed.trains.values())), period_s)
        )
    return Flows(
        edges=parts[0].edges,
        trips=dict(ChainMap(*(part.trips for part in parts))),
        wait_s=dict(ChainMap(*(part.wait_s for part in parts))),
        trains=dict(ChainMap(*(part.trains for part in parts))),
        train_worth_s=dict(ChainMap(*(part.train_worth_s for part in parts))),
        km_worth_s=float(np.median([part.km_worth_s for part in parts])),
    )


def _solve_block(metro: Metro, circuits: list[Circuit], km: float, trains: float, period_s: int) -> Flows:
    closed = {way.number: one.keeper.closed(at) for one in circuits for at, way in enumerate(one.ways)}
    rare = metro.instance.timetable.moves().merge(metro.instance.network.rare_segments())
    rare_s = {tuple(map(str, key)): own["leave_s"].to_numpy() for key, own in rare.groupby(LINE_SEGMENT)}
    patterns = Patterns(metro.layout, metro.board, period_s, closed, rare_s)
    stretches = find_stretches(patterns, metro)
    waits, frequencies = waiting(patterns, metro)
    missed_km, gaps = keep_gaps_short(patterns, stretches, metro)
    crowded, room = share_the_track(patterns, stretches, metro)
    stocks = {
        name: cp.Variable(len(fleet.places), nonneg=True)
        for name, fleet in {one.fleet.name: one.fleet for one in circuits}.items()
    }
    fleets = {name: cp.sum(stock) <= max(0, metro.fixed.trains[name]) for name, stock in stocks.items()}
    turns = [
        rule for name, stock in stocks.items() for rule in circulate_trains(patterns, metro.fleets[name], stock, metro)
    ]
    run_km = train_km(patterns, metro) @ patterns.trips
    budget = run_km <= max(km, 0)
    cost = sum(waits.values()) + crowded + MISSED_KM_COST * missed_km + metro.instance.costs.train_km * run_km
    limits = [*fleets.values(), budget, sum(map(cp.sum, stocks.values())) <= max(trains, 0)]
    problem = cp.Problem(cp.Minimize(cost), [*frequencies, *gaps, *room, *turns, *come_back(patterns, metro), *limits])
    for options in ({"solver": "ipx", "run_crossover": "off", "ipm_optimality_tolerance": 1e-6}, {}):
        if (programme := Programme(problem, **options)).solve():
            programme.give_values()
            break
    else:
        raise NoPlanError("HiGHS could not solve the flow model. Check the sizes of the costs and rules.")
    return Flows(
        edges=patterns.edges,
        trips={way.number: patterns.by_section(way) for way in patterns.ways},
        wait_s={line: 60 * float(wait.value) for line, wait in waits.items()},
        trains={name: float(stock.value.sum()) for name, stock in stocks.items()},
        train_worth_s={name: 60 * abs(float(fleet.dual_value)) for name, fleet in fleets.items()},
        km_worth_s=60 * abs(float(budget.dual_value)),
    )
