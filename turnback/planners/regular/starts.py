"""Timetables that need no solver. Trains turn at the far end as quickly as they can."""

import numpy as np

from turnback.planners.regular.problem import Problem
from turnback.support.arrays import Floats

STEP_S = 10


def following_demand(problem: Problem, power: float = 0.5) -> Floats:
    """Trains as frequent as this power of the demand, and frequent enough for the load limit."""
    rates = _heaviest_rates(problem)
    return _spread(problem, rates**power + 1e-9, rates / problem.settings.max_load)


def fixed_headways(problem: Problem) -> Floats:
    """As in practice: the longest headway off-peak, and one shorter headway for all peaks."""
    rates = _heaviest_rates(problem)
    is_peak = rates * problem.max_headway_s > problem.settings.max_load * 0.75
    return _spread(problem, np.where(is_peak, 1, 1e-3), np.zeros_like(rates))


def _heaviest_rates(problem: Problem) -> Floats:
    """Of either direction, for each step of the day at which a service could start."""
    up_s = np.arange(problem.first_s, problem.last_s, STEP_S, dtype=float)
    times_s = (up_s, up_s + problem.trip_s[0] + problem.min_turn_s)
    up, down = (own.rates.max(axis=1)[own.piece(at_s)] for own, at_s in zip(problem.demand, times_s, strict=True))
    return np.asarray(np.maximum(up, down))


def _spread(problem: Problem, shape: Floats, least: Floats) -> Floats:
    low, high = 1e-12, 1e12
    # A second more, as times are rounded.
    shortest_s = min(max(problem.min_headway_s, problem.cycle_s / problem.trains + 1), problem.max_headway_s)
    for _ in range(80):
        scale = np.sqrt(low * high)
        frequency = np.maximum(shape * scale, least).clip(1 / problem.max_headway_s, 1 / shortest_s)
        low, high = (scale, high) if frequency.sum() * STEP_S < problem.services - 1 else (low, scale)
    so_far = np.r_[0, frequency.cumsum()]
    up_s = np.interp(
        np.linspace(0, so_far[-1], problem.services), so_far, np.linspace(problem.first_s, problem.last_s, len(so_far))
    )
    return np.array([up_s, up_s + problem.trip_s[0] + problem.min_turn_s])
