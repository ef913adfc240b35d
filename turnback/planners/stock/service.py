"""What the timetable owes the track and the passengers (Cadarso 2012, 1 to 7). `runs` is x, by candidate and kind."""

from itertools import product

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.stock.problem import Arc, Problem
from turnback.support.arrays import Ints

MAX_MIXES = 60

Priced = tuple[cp.Expression, list[cp.Constraint]]


def choose_one_kind(problem: Problem, runs: cp.Variable) -> list[cp.Constraint]:
    return [cp.sum(runs, axis=1) == 1 if problem.is_fixed else cp.sum(runs, axis=1) <= 1]


def keep_frequencies(problem: Problem, runs: cp.Variable) -> list[cp.Constraint]:
    """The least and most trains on an arc in a day (1 and 2), and beyond the paper, the longest headway."""
    trains, constraints, seen = cp.sum(runs, axis=1), [], set()
    for arc in problem.arcs:
        if arc.least:
            constraints.append(cp.sum(trains[arc.candidates]) >= arc.least)
        if np.isfinite(arc.most):
            constraints.append(cp.sum(trains[arc.candidates]) <= arc.most)
        if arc.longest is not None and len(arc.longest):
            rows = _within(arc.candidates, arc.periods, arc.longest[:, 0], arc.longest[:, 1], runs.shape[0])
            if (key := (rows.indptr.tobytes(), rows.indices.tobytes())) not in seen:
                seen.add(key)
                constraints.append(rows @ trains >= 1)
    return constraints


def keep_trains_apart(problem: Problem, runs: cp.Variable) -> list[cp.Constraint]:
    """At most one train passes within a headway (3 and 4), wherever lines meet and not at a central station alone."""
    rows = [
        _within(candidates, periods, first, first + apart - 1, runs.shape[0])
        for candidates, periods, apart in problem.conflicts
        for first in [np.unique(periods)]
    ]
    return [sparse.vstack(rows) @ cp.sum(runs, axis=1) <= 1] if rows else []


def keep_one_material_to_a_line(problem: Problem, runs: cp.Variable) -> list[cp.Constraint]:
    if len(problem.materials) == 1 or not problem.settings.one_material:
        return []
    line, names = problem.candidates["line_id"].factorize()
    has = cp.Variable((len(names), len(problem.materials)), boolean=True)
    return [cp.sum(has, axis=1) == 1, runs @ np.eye(len(problem.materials))[problem.kinds["material"]] <= has[line]]


def carry_passengers(problem: Problem, runs: cp.Variable) -> Priced:
    """Those beyond the comfortable places fill the two tiers above them, and the rest are denied (5 to 7)."""
    settings, rows, passengers = problem.settings, [], []
    for arc in problem.arcs:
        first = np.flatnonzero((windows := problem.windows(arc)) > 1e-6)
        rows.append(_within(arc.candidates, arc.periods, first, first + settings.aggregation, runs.shape[0]))
        passengers.append(windows[first])
    passing = sparse.vstack(rows)
    comfortable, crowded, places = (
        passing @ (runs @ problem.kinds[tier].to_numpy()) for tier in ("comfortable", "crowded", "places")
    )
    in_crowd, in_pack, denied = (cp.Variable(passing.shape[0], nonneg=True) for _ in range(3))
    constraints = [
        comfortable >= np.concatenate(passengers) - in_crowd - in_pack - denied,
        in_crowd <= crowded - comfortable,
        in_pack <= places - crowded,
    ]
    cost = cp.sum(settings.crowded * in_crowd + settings.packed * in_pack + settings.denied * denied)
    return cost / (settings.aggregation + 1), constraints


def carry_passengers_tightly(problem: Problem, runs: cp.Variable) -> Priced:
    """The same cost for whole trains, but its convex hull for parts of trains, which makes the relaxation tight.

    A window holds few trains, so each mix of kinds is priced. Arcs that the same trains pass in the same windows share.
    """
    tiers, span = problem.kinds[["comfortable", "crowded", "places"]].to_numpy(), problem.settings.aggregation
    groups: dict[bytes, list[Arc]] = {}
    for arc in problem.arcs:
        groups.setdefault(arc.candidates.tobytes() + (arc.periods - arc.periods[:1]).tobytes(), []).append(arc)
    closest = min((apart for *_, apart in problem.conflicts), default=1)
    cost, constraints = cp.Constant(0), []
    for arcs in groups.values():
        lags = [int((arc.periods - arcs[0].periods)[:1].sum()) for arc in arcs]
        first = np.arange(-max(lags), problem.periods - min(lags))
        passengers = np.array(
            [
                np.r_[problem.windows(arc), 0][
                    np.where((first + lag >= 0) & (first + lag < problem.periods), first + lag, -1)
                ]
                for arc, lag in zip(arcs, lags, strict=True)
            ]
        )
        first, passengers = (values[..., passengers.sum(axis=0) > 1e-6] for values in (first, passengers))
        passing = _within(arcs[0].candidates, arcs[0].periods, first, first + span, runs.shape[0])
        most = int(passing.sum(axis=1).max(initial=0)) if problem.is_fixed else span // closest + 1
        if (most + 1) ** len(tiers) > 10**5 or len(mixes := _mixes(len(tiers), most)) > MAX_MIXES:
            return carry_passengers(problem, runs)
        if len(first):
            share = cp.Variable((len(first), len(mixes)), nonneg=True)
            prices = problem.passenger_cost(
                np.asarray(passengers[:, :, None], float), np.asarray(mixes @ tiers, float)
            ).sum(axis=0)
            cost += cp.sum(cp.multiply(prices, share))
            constraints += [cp.sum(share, axis=1) == 1, share @ mixes == passing @ runs]
    return cost, constraints


def passenger_cost_of(problem: Problem, candidates: Ints, kinds: Ints) -> float:
    tiers = np.zeros((len(problem.candidates), 3))
    tiers[candidates] = problem.kinds[["comfortable", "crowded", "places"]].to_numpy()[kinds]
    first, total = np.arange(problem.periods), 0.0
    for arc in problem.arcs:
        passing = _within(arc.candidates, arc.periods, first, first + problem.settings.aggregation, len(tiers))
        total += problem.passenger_cost(problem.windows(arc), passing @ tiers).sum()
    return float(total)


def _mixes(kinds: int, most: int) -> Ints:
    return np.array([mix for mix in product(range(most + 1), repeat=kinds) if sum(mix) <= most])


def _within(candidates: Ints, periods: Ints, first: Ints, last: Ints, count: int) -> sparse.csr_array:
    """A row for each window, which marks the candidates that pass in it."""
    order = np.argsort(periods, kind="stable")
    low, high = np.searchsorted(periods[order], first), np.searchsorted(periods[order], last, "right")
    ends = np.r_[0, (high - low).cumsum()]
    columns = candidates[order][np.arange(ends[-1]) + np.repeat(low - ends[:-1], high - low)]
    return sparse.csr_array((np.ones(len(columns)), columns, ends), shape=(len(first), count)).sorted_indices()
