"""A problem and its trips, as the arrays that the compiled search works on.

Here a start time is in whole seconds after the earliest start that its pattern allows. Arrays are padded with zeros
to the size that the largest pattern needs.
"""

from typing import NamedTuple

import numpy as np

from turnback.planners.network.pattern import FULL, ChosenTrips, PlannedPattern
from turnback.planners.network.problem import NetworkProblem
from turnback.support.arrays import Flags, Floats, Floats2D, Floats3D, Ints, Ints2D, Ints3D

START, KIND, SIZE = 0, 1, 2
"""The positions of a trip's start time, kind and size in the last axis of `NetworkState.trips`."""
TRIP_FIELDS = 3


class PatternArrays(NamedTuple):
    """The data of all patterns. An array without a docstring holds PlannedPattern's field of that name, by pattern."""

    station_count: Ints
    zone: Ints2D
    first_start_s: Ints
    last_start_s: Ints
    is_continued: Flags
    min_headway_s: Ints
    extra_headway_s: Ints
    max_headway_s: Ints
    max_trips: Ints
    """By pattern: the most trips, counting an inherited trip."""
    max_early_trips: Ints
    arrived: Floats3D
    """By pattern, start time and station: the passengers who have come from outside as a trip with that start calls."""
    aboard_shares: Floats3D
    """By 2 * pattern + kind, the station that the train leaves, and the boarding station: the share still aboard."""
    beyond_zone_shares: Floats2D
    rewards: Floats3D
    trip_costs: Floats3D
    waiting_s2: Floats2D
    """By pattern and headway in seconds: headway^2 / 2, as the linear model has it."""
    waiting_costs: Floats2D
    """By pattern and kind of trip: the price of waiting times the arrival rate. It multiplies `waiting_s2`."""
    capacities: Floats
    """By size of train."""
    persistence: float
    refusal_price: float
    last_trip_refusal_price: float


class TransferArrays(NamedTuple):
    """The data of all transfers. An array without a docstring holds TransferShare's field of that name, by transfer."""

    source: Ints
    target: Ints
    source_station: Ints
    target_station: Ints
    offset_s: Ints
    """By transfer: a trip on the target connects if it starts at least this long after the trip on the source."""
    shares: Floats2D
    """By transfer and station of its source: the share of the passengers boarding there who make the transfer."""
    into: Ints2D
    """By pattern: the transfers that lead onto it, followed by -1."""
    out_of: Ints2D
    """By pattern: the transfers that lead off it, followed by -1."""


class NetworkState(NamedTuple):
    """The trips of all patterns at one moment of the search, with what pricing has found for them."""

    trips: Ints3D
    """By pattern and trip: the START, KIND and SIZE. A continued pattern's trip 0 is the inherited trip."""
    trip_count: Ints
    """By pattern."""
    cost: Floats
    """By pattern."""
    changing: Floats2D
    """By transfer and trip of its source: the passengers who make the transfer."""

    def copy(self) -> "NetworkState":
        return NetworkState(self.trips.copy(), self.trip_count.copy(), self.cost.copy(), self.changing.copy())


def tabulate(problem: NetworkProblem) -> tuple[PatternArrays, TransferArrays]:
    """Returns the problem as arrays."""
    patterns, prices = problem.patterns, problem.prices
    earliest_s = np.array([_earliest_start_s(pattern) for pattern in patterns])
    arrived, waiting_s2 = [], []
    for pattern in patterns:
        starts_s = np.arange(_earliest_start_s(pattern), pattern.last_start_s + 1)
        calls = zip(pattern.arrivals, pattern.leave_s, strict=True)
        arrived.append(np.column_stack([curve.arrived_by(starts_s + leave_s) for curve, leave_s in calls]))
        waiting_s2.append(pattern.waiting_s2(np.arange(len(starts_s))))

    def by_pattern(field: str) -> Ints:
        return np.array([getattr(pattern, field) for pattern in patterns], dtype=np.int64)

    arrays = PatternArrays(
        station_count=by_pattern("station_count"),
        zone=by_pattern("zone"),
        first_start_s=by_pattern("first_start_s") - earliest_s,
        last_start_s=by_pattern("last_start_s") - earliest_s,
        is_continued=by_pattern("is_continued") > 0,
        min_headway_s=by_pattern("min_headway_s"),
        extra_headway_s=by_pattern("extra_headway_s"),
        max_headway_s=by_pattern("max_headway_s"),
        max_trips=by_pattern("max_trips") + by_pattern("is_continued"),
        max_early_trips=by_pattern("max_early_trips"),
        arrived=_stack_padded(arrived),
        aboard_shares=_stack_padded([shares.T for pattern in patterns for shares in pattern.aboard_shares]),
        beyond_zone_shares=_stack_padded([pattern.beyond_zone_shares for pattern in patterns]),
        rewards=_stack_padded([pattern.rewards for pattern in patterns]),
        trip_costs=_stack_padded([pattern.trip_costs for pattern in patterns]),
        waiting_s2=_stack_padded(waiting_s2),
        waiting_costs=_stack_padded([prices.waiting_per_s * pattern.arrival_rates for pattern in patterns]),
        capacities=problem.capacities.astype(float),
        persistence=float(problem.persistence),
        refusal_price=float(prices.refused),
        last_trip_refusal_price=float(prices.refused_by_last_trip),
    )
    return arrays, _tabulate_transfers(problem)


def _tabulate_transfers(problem: NetworkProblem) -> TransferArrays:
    offsets_s, shares = [], []
    for transfer in problem.transfers:
        source, target = problem.patterns[transfer.source], problem.patterns[transfer.target]
        offsets_s.append(problem.connection_offset_s(transfer) + _earliest_start_s(source) - _earliest_start_s(target))
        shares.append(problem.changing_shares(transfer))

    def by_transfer(field: str) -> Ints:
        return np.array([getattr(transfer, field) for transfer in problem.transfers], dtype=np.int64)

    def grouped_by_pattern(field: str) -> Ints:
        # Counted from 1 while they are padded with zeros, so that the padding ends up as -1.
        groups = [np.flatnonzero(by_transfer(field) == pattern) + 1 for pattern in range(len(problem.patterns))]
        return _stack_padded([np.r_[group, 0] for group in groups]).astype(np.int64) - 1

    return TransferArrays(
        source=by_transfer("source"),
        target=by_transfer("target"),
        source_station=by_transfer("source_station"),
        target_station=by_transfer("target_station"),
        offset_s=np.array(offsets_s, dtype=np.int64),
        shares=_stack_padded([*shares, np.zeros(1)]),  # The spare row gives it two axes even without transfers.
        into=grouped_by_pattern("target"),
        out_of=grouped_by_pattern("source"),
    )


def evenly_spaced_state(problem: NetworkProblem, arrays: PatternArrays) -> NetworkState:
    """Returns the state that the search starts from: evenly spaced trips on every pattern, not yet priced."""
    trips = np.zeros((len(problem.patterns), arrays.max_trips.max() + 1, TRIP_FIELDS), dtype=np.int64)
    trips[:, :, KIND] = FULL
    trips[:, :, SIZE] = len(problem.capacities) - 1
    counts = np.zeros(len(problem.patterns), dtype=np.int64)
    for number, pattern in enumerate(problem.patterns):
        starts_s = np.unique([pattern.first_start_s, *ChosenTrips.evenly_spaced(pattern).leave_s[:, 0]])
        counts[number] = len(starts_s)
        trips[number, : len(starts_s), START] = starts_s - _earliest_start_s(pattern)
    return NetworkState(trips, counts, np.zeros(len(counts)), np.zeros((len(problem.transfers), trips.shape[1])))


def chosen_trips(state: NetworkState, problem: NetworkProblem) -> list[ChosenTrips]:
    """Returns each pattern's trips in a state, in times of day and without any inherited trip."""
    chosen = []
    for pattern, trips, count in zip(problem.patterns, state.trips, state.trip_count, strict=True):
        starts_s, kind, size = trips[int(pattern.is_continued) : count].T
        chosen.append(ChosenTrips.at_usual_times(pattern, starts_s + _earliest_start_s(pattern), kind, size))
    return chosen


def _earliest_start_s(pattern: PlannedPattern) -> int:
    return pattern.first_start_s - pattern.lead_s


def _stack_padded(arrays: "list[Floats] | list[Ints]") -> Floats:
    """Returns the arrays stacked along a new first axis, each padded with zeros to the size of the largest."""
    shape = np.max([array.shape for array in arrays], axis=0)
    stacked = np.zeros((len(arrays), *shape))
    for layer, array in zip(stacked, arrays, strict=True):
        layer[tuple(map(slice, array.shape))] = array
    return stacked
