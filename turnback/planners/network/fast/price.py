"""The model's rules and objective, compiled for the search. Everyone boards who can, as in flows.py."""

from typing import NamedTuple

import numpy as np

from turnback.planners.network.fast.tables import KIND, SIZE, START, NetworkState, PatternArrays, TransferArrays
from turnback.planners.network.pattern import FULL, SHORT
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.compiled import inlined_helper, kernel_helper

NEGLIGIBLE_PASSENGERS = 1e-6
"""If a transfer changes by no more than this, the pattern that it leads onto is not priced again."""


class PricingBuffers(NamedTuple):
    """The arrays in which pricing works, since compiled code cannot allocate any."""

    queue_offset: Floats
    """By station: the queue minus all arrivals from outside so far. Transfers raise it, and boarding lowers it."""
    boarded: Floats
    """By station: the passengers who board the trip that is being priced."""
    next_source_trip: Ints
    """By transfer: the first trip of its source whose passengers have not yet reached the target's platform."""
    is_stale: Flags
    """By pattern: whether the passengers who change onto it have changed since it was priced."""
    is_touched: Flags
    """By pattern: whether the current move has changed its trips or priced it again."""


def make_buffers(patterns: PatternArrays, transfers: TransferArrays) -> PricingBuffers:
    """Returns buffers of the right sizes, with no pattern flagged."""
    return PricingBuffers(
        queue_offset=np.zeros(patterns.station_count.max()),
        boarded=np.zeros(patterns.station_count.max()),
        next_source_trip=np.zeros_like(transfers.source),
        is_stale=np.zeros(len(patterns.station_count), dtype=bool),
        is_touched=np.zeros(len(patterns.station_count), dtype=bool),
    )


@kernel_helper
def keeps_rules(patterns: PatternArrays, state: NetworkState, pattern: int) -> bool:
    """Returns whether a pattern's trips keep the model's constraints on their number, kinds and times (C1, C2)."""
    trips, count = state.trips[pattern], state.trip_count[pattern]
    early_count = 0
    while early_count < count - 1 and trips[early_count, KIND] == SHORT:
        early_count += 1
    # If any short turn runs ahead of the first full-length trip, the model reserves rows for as many as could.
    rows_needed = count - early_count + patterns.max_early_trips[pattern] if early_count else count
    if early_count > patterns.max_early_trips[pattern] or rows_needed > patterns.max_trips[pattern]:
        return False
    previous_full_s = patterns.first_start_s[pattern]
    if trips[0, START] < 0 or trips[early_count, START] != previous_full_s:
        return False
    if trips[count - 1, START] != patterns.last_start_s[pattern] or trips[count - 1, KIND] == SHORT:
        return False
    for trip in range(1, count):
        headway_s = trips[trip, START] - trips[trip - 1, START]
        if not patterns.min_headway_s[pattern] <= headway_s <= patterns.max_headway_s[pattern]:
            return False
        if trips[trip, KIND] == FULL:
            if headway_s < patterns.min_headway_s[pattern] + patterns.extra_headway_s[pattern]:
                return False
            if trips[trip, START] - previous_full_s > patterns.max_headway_s[pattern]:
                return False
            previous_full_s = trips[trip, START]
    return True


@kernel_helper
def price_stale_patterns(
    patterns: PatternArrays, transfers: TransferArrays, state: NetworkState, buffers: PricingBuffers
) -> float:
    """Prices stale patterns until none is left, and returns the rise in the total cost.

    Pricing one pattern can make others stale. Passengers only move forwards in time, so this comes to an end.
    """
    rise, is_settled = 0.0, False
    while not is_settled:
        is_settled = True
        for pattern in range(len(state.trip_count)):
            if buffers.is_stale[pattern]:
                rise += price_pattern(patterns, transfers, state, buffers, pattern, False)
                is_settled = False
    return rise


@kernel_helper
def price_pattern(
    patterns: PatternArrays,
    transfers: TransferArrays,
    state: NetworkState,
    buffers: PricingBuffers,
    pattern: int,
    has_moved: bool,
) -> float:
    """Carries a pattern's passengers, stores the pattern's new cost, and returns the rise in that cost.

    A pattern that now gets other passengers from this one becomes stale. If this pattern's trips have moved, every
    pattern that it feeds becomes stale.
    """
    trips, count = state.trips[pattern], state.trip_count[pattern]
    buffers.is_stale[pattern], buffers.is_touched[pattern] = False, True
    for station in range(patterns.station_count[pattern]):
        buffers.queue_offset[station] = 0.0
    for transfer in transfers.into[pattern]:
        if transfer >= 0:
            buffers.next_source_trip[transfer] = 0
    cost, previous_full_s = 0.0, patterns.first_start_s[pattern]
    for trip in range(count):
        start_s, kind = trips[trip, START], trips[trip, KIND]
        is_inherited = trip == 0 and patterns.is_continued[pattern]
        _receive_transfers(transfers, state, buffers, pattern, start_s, is_inherited)
        if is_inherited:
            continue
        refusal_price = patterns.last_trip_refusal_price if trip == count - 1 else patterns.refusal_price
        cost += _run_trip(patterns, buffers, pattern, start_s, kind, trips[trip, SIZE], refusal_price)
        _send_transfers(patterns, transfers, state, buffers, pattern, trip, has_moved)
        headway_s = start_s - trips[max(trip - 1, 0), START]
        cost += patterns.waiting_costs[pattern, SHORT] * patterns.waiting_s2[pattern, headway_s]
        if kind == FULL:
            cost += patterns.waiting_costs[pattern, FULL] * patterns.waiting_s2[pattern, start_s - previous_full_s]
            previous_full_s = start_s
    rise = cost - state.cost[pattern]
    state.cost[pattern] = cost
    return float(rise)


@inlined_helper
def _receive_transfers(
    transfers: TransferArrays,
    state: NetworkState,
    buffers: PricingBuffers,
    pattern: int,
    start_s: int,
    is_inherited: bool,
) -> None:
    """Adds to the queues the passengers who change in time for a trip. An inherited trip takes them all away."""
    for transfer in transfers.into[pattern]:
        if transfer < 0:
            break
        source, trip = transfers.source[transfer], buffers.next_source_trip[transfer]
        latest_start_s = start_s - transfers.offset_s[transfer]
        passengers = 0.0
        while trip < state.trip_count[source] and state.trips[source, trip, START] <= latest_start_s:
            passengers += state.changing[transfer, trip]
            trip += 1
        buffers.next_source_trip[transfer] = trip
        buffers.queue_offset[transfers.target_station[transfer]] += 0.0 if is_inherited else passengers


@inlined_helper
def _run_trip(
    patterns: PatternArrays,
    buffers: PricingBuffers,
    pattern: int,
    start_s: int,
    kind: int,
    size: int,
    refusal_price: float,
) -> float:
    """Boards one trip at each of its stations, and returns its running cost plus refusals, less rewards."""
    if kind == FULL:
        first, last = 0, patterns.station_count[pattern] - 1
    else:
        first, last = patterns.zone[pattern, 0], patterns.zone[pattern, 1]
    boarded, queue_offset = buffers.boarded, buffers.queue_offset
    cost = patterns.trip_costs[pattern, kind, size]
    for station in range(first, last):
        room = patterns.capacities[size]
        for earlier in range(first, station):
            room -= boarded[earlier] * patterns.aboard_shares[2 * pattern + kind, station, earlier]
        queue = patterns.arrived[pattern, start_s, station] + queue_offset[station]
        boarded[station] = min(queue, room)
        refused = queue - boarded[station]
        queue_offset[station] -= queue - patterns.persistence * refused
        cost += refusal_price * refused - patterns.rewards[pattern, kind, station] * boarded[station]
        if kind == SHORT:
            queue_offset[last] += boarded[station] * patterns.beyond_zone_shares[pattern, station]
    return float(cost)


@inlined_helper
def _send_transfers(
    patterns: PatternArrays,
    transfers: TransferArrays,
    state: NetworkState,
    buffers: PricingBuffers,
    pattern: int,
    trip: int,
    has_moved: bool,
) -> None:
    """Stores how many passengers change from the trip that has just run, and flags the patterns that this affects."""
    is_full = state.trips[pattern, trip, KIND] == FULL
    for transfer in transfers.out_of[pattern]:
        if transfer < 0:
            break
        station, passengers = transfers.source_station[transfer], 0.0
        if is_full or station <= patterns.zone[pattern, 1]:
            for earlier in range(0 if is_full else patterns.zone[pattern, 0], station):
                passengers += buffers.boarded[earlier] * transfers.shares[transfer, earlier]
        if has_moved or abs(passengers - state.changing[transfer, trip]) > NEGLIGIBLE_PASSENGERS:
            buffers.is_stale[transfers.target[transfer]] = True
        state.changing[transfer, trip] = passengers
