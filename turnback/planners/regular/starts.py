"""Makes starting timetables without a solver. Trains turn at the far terminal as quickly as they can."""

import numpy as np

from turnback.planners.regular.problem import DOWN, UP, RegularProblem
from turnback.support.arrays import Floats

STEP_S = 10
"""The time step in which frequencies are set."""
PEAK_SHARE = 0.75
"""A step is in a peak if, at the longest headway, trains would carry more than this share of the load limit."""
BISECTIONS = 80


def following_demand(problem: RegularProblem, power: float = 0.5) -> Floats:
    """Returns a timetable whose frequency follows this power of the demand, and is enough for the load limit."""
    rates = _heaviest_rates(problem)
    return _spread_services(problem, shape=rates**power + 1e-9, min_frequency=rates / problem.settings.max_load)


def fixed_headways(problem: RegularProblem) -> Floats:
    """Returns a timetable as operators make it: the longest headway off-peak, and one shorter headway in all peaks."""
    rates = _heaviest_rates(problem)
    is_peak = rates * problem.max_headway_s > problem.settings.max_load * PEAK_SHARE
    return _spread_services(problem, shape=np.where(is_peak, 1, 1e-3), min_frequency=np.zeros_like(rates))


def _heaviest_rates(problem: RegularProblem) -> Floats:
    """Returns, by the step in which a service could start, the highest rate that it meets on any segment up or down."""
    up_s = np.arange(problem.first_departure_s, problem.last_departure_s, STEP_S, dtype=float)
    times_s = _with_trips_down(problem, up_s)
    up_rates, down_rates = (
        problem.demand[direction].rates.max(axis=1)[problem.demand[direction].piece_at(times_s[direction])]
        for direction in (UP, DOWN)
    )
    return np.asarray(np.maximum(up_rates, down_rates))


def _spread_services(problem: RegularProblem, shape: Floats, min_frequency: Floats) -> Floats:
    """Returns a timetable whose frequency in each step is a multiple of `shape`, or `min_frequency` if that is more.

    Frequencies are in trains a second, and stay within what the headways and the fleet allow. Bisection finds the
    multiple that gives the day its number of services.
    """
    # The fleet's shortest headway gets a second more, because the times will be rounded.
    shortest_s = min(max(problem.min_headway_s, problem.cycle_s / problem.trains + 1), problem.max_headway_s)
    low, high = 1e-12, 1e12
    for _ in range(BISECTIONS):
        multiple = np.sqrt(low * high)
        frequency = np.maximum(shape * multiple, min_frequency).clip(1 / problem.max_headway_s, 1 / shortest_s)
        if frequency.sum() * STEP_S < problem.services - 1:
            low = multiple
        else:
            high = multiple
    cumulative = np.r_[0, frequency.cumsum()]
    clock_s = np.linspace(problem.first_departure_s, problem.last_departure_s, len(cumulative))
    return _with_trips_down(problem, np.interp(np.linspace(0, cumulative[-1], problem.services), cumulative, clock_s))


def _with_trips_down(problem: RegularProblem, up_s: Floats) -> Floats:
    """Returns the timetable in which each of these trips up comes back after the shortest layover."""
    return np.array([up_s, up_s + problem.trip_s[UP] + problem.min_layover_s])
