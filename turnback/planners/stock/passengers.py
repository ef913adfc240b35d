"""The cost of crowding and of passengers who find no place (equations 5 to 7), in two forms.

On each segment, the passengers of each window share the trains that leave in that window. Windows overlap, so each
passenger is counted in k + 1 of them, at 1 / (k + 1) of the price in each.
"""

from collections.abc import Callable
from itertools import product

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.stock.problem import TIERS, SegmentService, StockProblem
from turnback.support.arrays import Floats, Ints

MAX_MIXES = 60
"""The tight form is used only if a window can hold at most this many mixes of compositions."""
MAX_MIXES_TO_LIST = 10**5
NO_PASSENGERS = 1e-6
"""A window with no more passengers than this is left out."""

PassengerCost = tuple[cp.Expression, list[cp.Constraint]]
"""The passengers' term of the objective, and the constraints that define it."""
PassengerCostForm = Callable[[StockProblem, cp.Variable], PassengerCost]


def carry_passengers(problem: StockProblem, runs: cp.Variable) -> PassengerCost:
    """Returns the passengers' cost in the paper's form. For each segment and window, with its trains' TIERS summed:

    comfortable_places >= passengers - crowded - packed - denied   (equation 5)
    crowded <= crowded_places - comfortable_places                 (equation 6)
    packed <= places - crowded_places                              (equation 7)
    """
    settings, rows, passengers = problem.settings, [], []
    for segment in problem.segments:
        by_window = _passengers_by_window(problem, segment)
        first_steps = np.flatnonzero(by_window > NO_PASSENGERS)
        rows.append(_leaves_in_window(problem, segment, first_steps))
        passengers.append(by_window[first_steps])
    leaves_in_window = sparse.vstack(rows)
    comfortable_places, crowded_places, places = (
        leaves_in_window @ (runs @ problem.compositions[tier].to_numpy()) for tier in TIERS
    )
    crowded, packed, denied = (cp.Variable(leaves_in_window.shape[0], nonneg=True) for _ in range(3))
    constraints = [
        comfortable_places >= np.concatenate(passengers) - crowded - packed - denied,
        crowded <= crowded_places - comfortable_places,
        packed <= places - crowded_places,
    ]
    cost = cp.sum(settings.crowded * crowded + settings.packed * packed + settings.denied * denied)
    return cost / (settings.aggregation + 1), constraints


def carry_passengers_tightly(problem: StockProblem, runs: cp.Variable) -> PassengerCost:
    """Returns the same cost as `carry_passengers` for whole trains, in a form that has a much tighter relaxation.

    A mix is a number of trains of each composition. A window holds few trains, so each mix can be priced in advance:

    cost = the sum over windows and mixes of share * price
    in each window, the shares sum to 1, and the sum of share * mix = the trains that leave in the window

    For fractions of trains this is the convex hull of the cost. With too many mixes, the paper's form is returned.
    """
    tiers = problem.compositions[TIERS].to_numpy()
    shortest_headway_steps = min((conflict.min_headway_steps for conflict in problem.conflicts), default=1)
    cost, constraints = cp.Constant(0), []
    for segments in _segments_with_the_same_trains(problem):
        first_steps, passengers = _shared_windows(problem, segments)
        leaves_in_window = _leaves_in_window(problem, segments[0], first_steps)
        if problem.is_timetable_fixed:
            most_trains = int(leaves_in_window.sum(axis=1).max(initial=0))
        else:
            most_trains = problem.settings.aggregation // shortest_headway_steps + 1
        if (mixes := _mixes(len(tiers), most_trains)) is None:
            return carry_passengers(problem, runs)
        if len(first_steps):
            share = cp.Variable((len(first_steps), len(mixes)), nonneg=True)
            prices = _window_cost(problem, np.asarray(passengers[:, :, None], float), np.asarray(mixes @ tiers, float))
            cost += cp.sum(cp.multiply(prices.sum(axis=0), share))
            constraints += [cp.sum(share, axis=1) == 1, share @ mixes == leaves_in_window @ runs]
    return cost, constraints


def passenger_cost_of(problem: StockProblem, candidates: Ints, compositions: Ints) -> float:
    """Returns the passengers' cost if just these candidates run, each with the composition at the same position."""
    tiers = np.zeros((len(problem.candidates), len(TIERS)))
    tiers[candidates] = problem.compositions[TIERS].to_numpy()[compositions]
    first_steps, cost = np.arange(problem.grid.steps), 0.0
    for segment in problem.segments:
        window_tiers = _leaves_in_window(problem, segment, first_steps) @ tiers
        cost += _window_cost(problem, _passengers_by_window(problem, segment), window_tiers).sum()
    return float(cost)


def _passengers_by_window(problem: StockProblem, segment: SegmentService) -> Floats:
    """Returns the segment's passengers in each window, by the window's first step."""
    aggregation = problem.settings.aggregation
    return np.convolve(segment.passengers, np.ones(aggregation + 1))[aggregation:]


def _leaves_in_window(problem: StockProblem, segment: SegmentService, first_steps: Ints) -> sparse.csr_array:
    """Returns a matrix, by window and candidate, with a 1 where the candidate leaves on the segment in the window."""
    return segment.departures.between(first_steps, first_steps + problem.settings.aggregation, len(problem.candidates))


def _window_cost(problem: StockProblem, passengers: Floats, tiers: Floats) -> Floats:
    """Returns the cost of each window's passengers. The last axis of `tiers` holds the TIERS of the window's trains."""
    settings = problem.settings
    above_tier = (passengers[..., None] - tiers).clip(min=0)
    surcharges = np.diff([0, settings.crowded, settings.packed, settings.denied])
    return np.asarray(above_tier @ surcharges / (settings.aggregation + 1))


def _segments_with_the_same_trains(problem: StockProblem) -> list[list[SegmentService]]:
    """Groups the segments that the same candidates leave at the same intervals, so that they can share their mixes."""
    groups: dict[bytes, list[SegmentService]] = {}
    for segment in problem.segments:
        candidates, steps = segment.departures
        groups.setdefault(candidates.tobytes() + (steps - steps[:1]).tobytes(), []).append(segment)
    return list(groups.values())


def _shared_windows(problem: StockProblem, segments: list[SegmentService]) -> tuple[Ints, Floats]:
    """Returns the windows in which a group of segments has passengers, and those passengers by segment and window.

    A window is given by its first step on the first segment. On each other segment it moves along with the trains.
    """
    steps, reference = problem.grid.steps, segments[0].departures.steps
    lags = [int(segment.departures.steps[0] - reference[0]) if len(reference) else 0 for segment in segments]
    first_steps = np.arange(-max(lags), steps - min(lags))
    passengers = np.zeros((len(segments), len(first_steps)))
    for row, (segment, lag) in enumerate(zip(segments, lags, strict=True)):
        is_on_grid = (first_steps + lag >= 0) & (first_steps + lag < steps)
        passengers[row, is_on_grid] = _passengers_by_window(problem, segment)[first_steps[is_on_grid] + lag]
    has_passengers = passengers.sum(axis=0) > NO_PASSENGERS
    return first_steps[has_passengers], passengers[..., has_passengers]


def _mixes(compositions: int, most_trains: int) -> Ints | None:
    """Returns the trains by mix and composition, for every mix of up to `most_trains`, or None if they are too many."""
    if (most_trains + 1) ** compositions > MAX_MIXES_TO_LIST:
        return None
    mixes = [mix for mix in product(range(most_trains + 1), repeat=compositions) if sum(mix) <= most_trains]
    return np.array(mixes) if len(mixes) <= MAX_MIXES else None
