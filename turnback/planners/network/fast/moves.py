"""The random changes that the search tries on one pattern's trips.

In a good timetable, trains leave just full. So a move that changes a train's capacity also changes the headway before
that train in proportion, and other headways make up the difference.

A move changes the state in place, and returns whether the result is worth pricing. It may break the pattern's rules,
which `keeps_rules` checks afterwards. Throughout, `trips` is one pattern's part of `NetworkState.trips`, `count` is the
number of its trips, and `trip` is a position among them.
"""

import numpy as np

from turnback.planners.network.fast.tables import (
    KIND,
    SIZE,
    START,
    TRIP_FIELDS,
    NetworkState,
    PatternArrays,
    TransferArrays,
)
from turnback.planners.network.pattern import FULL, SHORT
from turnback.support.arrays import Ints2D
from turnback.support.compiled import chance, kernel_helper, pick


@kernel_helper
def try_move(patterns: PatternArrays, transfers: TransferArrays, state: NetworkState, pattern: int) -> bool:
    """Makes a random move at a random trip. After False, the pattern may be half changed and must be restored."""
    trips, count = state.trips[pattern], state.trip_count[pattern]
    trip = pick(count)
    draw = np.random.random()
    if chance(0.3):
        if draw < 0.85:
            return _retime(trips, count, trip, _random_shift_s(patterns, count, pattern))
        return _time_for_connection(transfers, state, pattern, trip)
    if draw < 0.15:
        return _resize(patterns, state, pattern, trip)
    if draw < 0.35:
        return _resize_two(patterns, state, pattern, trip)
    if draw < 0.55:
        return _reorder(trips, count, trip)
    if draw < 0.70:
        return _add_trip(patterns, state, pattern, trip)
    if draw < 0.85:
        return _drop_trip(patterns, state, pattern, trip)
    return _change_kind(patterns, state, pattern, trip)


@kernel_helper
def _random_shift_s(patterns: PatternArrays, count: int, pattern: int) -> int:
    """Returns a shift of either sign, from 1 s to about 0.7 mean headways. Small shifts are the likeliest."""
    shift_s = int((0.7 * patterns.last_start_s[pattern] / count + 2) ** np.random.random())
    return shift_s if chance(0.5) else -shift_s


@kernel_helper
def _random_trip_near(count: int, trip: int) -> int:
    """Returns a random trip, most often a close one. At either end of the order it may be `trip` itself."""
    distance = 1 + int(count * np.random.random() ** 3)
    return min(max(trip + distance if chance(0.5) else trip - distance, 0), count - 1)


@kernel_helper
def _first_full_trip(trips: Ints2D) -> int:
    trip = 0
    while trips[trip, KIND] == SHORT and trip < len(trips) - 1:
        trip += 1
    return trip


@kernel_helper
def _retime(trips: Ints2D, count: int, trip: int, shift_s: int) -> bool:
    """Shifts one trip or several successive trips, or changes one headway at the expense of many."""
    draw = np.random.random()
    if draw < 0.25:
        return _stretch_headway(trips, count, trip, shift_s)
    other = trip if draw < 0.65 else min(max(_random_trip_near(count, trip), _first_full_trip(trips) + 1), count - 2)
    _shift(trips, min(trip, other), max(trip, other) + 1, shift_s)
    return True


@kernel_helper
def _shift(trips: Ints2D, first: int, stop: int, shift_s: int) -> None:
    """Shifts the trips from `first` up to, and not including, `stop`."""
    for trip in range(first, stop):
        trips[trip, START] += shift_s


@kernel_helper
def _stretch_headway(trips: Ints2D, count: int, trip: int, extra_s: float) -> bool:
    """Adds to the headway before a trip, then scales all headways, or the nearby ones, back to their old total."""
    first, last = _first_full_trip(trips), count - 1
    if trip <= first or trip > last:
        return True
    if chance(0.5):
        first = max(first, trip - 1 - pick(6))
        last = min(last, trip + pick(6))
    first_s = trips[first, START]
    length_s = trips[last, START] - first_s
    if length_s + extra_s <= 0:
        return False
    for other in range(first + 1, last):
        stretched_s = trips[other, START] - first_s + extra_s * (other >= trip)
        trips[other, START] = first_s + round(stretched_s * length_s / (length_s + extra_s))
    return True


@kernel_helper
def _time_for_connection(transfers: TransferArrays, state: NetworkState, pattern: int, trip: int) -> bool:
    """Shifts a trip so that its nearest connection from or to another pattern is just made, or just missed."""
    is_inward = chance(0.5)
    candidates = transfers.into if is_inward else transfers.out_of
    transfer = candidates[pattern, pick(candidates.shape[1])]
    if transfer < 0:
        return False
    if is_inward:
        other_pattern, offset_s, to_miss_s = transfers.source[transfer], transfers.offset_s[transfer], -1
    else:
        other_pattern, offset_s, to_miss_s = transfers.target[transfer], -transfers.offset_s[transfer], 1
    trips = state.trips[pattern]
    smallest_shift_s = 10**9
    for partner in range(state.trip_count[other_pattern]):
        shift_s = state.trips[other_pattern, partner, START] + offset_s - trips[trip, START]
        if abs(shift_s) < abs(smallest_shift_s):
            smallest_shift_s = shift_s
    trips[trip, START] += smallest_shift_s + pick(2) * to_miss_s
    return True


@kernel_helper
def _seconds_per_place(patterns: PatternArrays, state: NetworkState, pattern: int) -> float:
    """Returns the mean headway that the pattern has for each passenger that a train can hold."""
    capacity = 0.0
    for trip in range(1, state.trip_count[pattern]):
        capacity += patterns.capacities[state.trips[pattern, trip, SIZE]]
    return float(patterns.last_start_s[pattern] / capacity)


@kernel_helper
def _set_size(patterns: PatternArrays, trips: Ints2D, trip: int, size: int) -> float:
    """Gives a trip this size, and returns the capacity that it gains."""
    gained = patterns.capacities[size] - patterns.capacities[trips[trip, SIZE]]
    trips[trip, SIZE] = size
    return float(gained)


@kernel_helper
def _resize(patterns: PatternArrays, state: NetworkState, pattern: int, trip: int) -> bool:
    """Gives a trip a random size, and usually a headway to match."""
    trips, s_per_place = state.trips[pattern], _seconds_per_place(patterns, state, pattern)
    gained = _set_size(patterns, trips, trip, pick(len(patterns.capacities)))
    if gained == 0:
        return False
    return chance(0.3) or _stretch_headway(trips, state.trip_count[pattern], trip, gained * s_per_place)


@kernel_helper
def _resize_two(patterns: PatternArrays, state: NetworkState, pattern: int, trip: int) -> bool:
    """Swaps the sizes of two trips, or gives both random sizes, and shifts the trips between them to match."""
    trips, count = state.trips[pattern], state.trip_count[pattern]
    s_per_place = _seconds_per_place(patterns, state, pattern)
    other = _random_trip_near(count, trip)
    first, second = min(trip, other), max(trip, other)
    if chance(0.5):
        first_size, second_size = trips[second, SIZE], trips[first, SIZE]
    else:
        first_size, second_size = pick(len(patterns.capacities)), pick(len(patterns.capacities))
    first_gained = _set_size(patterns, trips, first, first_size)
    unmatched = _set_size(patterns, trips, second, second_size)
    if first > _first_full_trip(trips):
        _shift(trips, first, second, round(first_gained * s_per_place))
        unmatched += first_gained
    return first_gained != 0 and (unmatched == 0 or _stretch_headway(trips, count, second, unmatched * s_per_place))


@kernel_helper
def _reorder(trips: Ints2D, count: int, trip: int) -> bool:
    """Moves a trip's size and headway, and usually its kind, to another position in the order."""
    other = _random_trip_near(count, trip)
    if min(trip, other) == 0 or trip == other:
        return False
    step = 1 if other > trip else -1
    first_swapped_field = SIZE if chance(0.3) else KIND
    for moving in range(trip, other, step):
        earlier = min(moving, moving + step)
        trips[earlier, START] = trips[earlier - 1, START] + trips[earlier + 1, START] - trips[earlier, START]
        for field in range(first_swapped_field, SIZE + 1):
            trips[earlier, field], trips[earlier + 1, field] = trips[earlier + 1, field], trips[earlier, field]
    return True


@kernel_helper
def _add_trip(patterns: PatternArrays, state: NetworkState, pattern: int, trip: int) -> bool:
    """Inserts a random trip at this position. The next trip may get a smaller train in return."""
    trips, count = state.trips[pattern], state.trip_count[pattern]
    s_per_place = _seconds_per_place(patterns, state, pattern)
    if count >= patterns.max_trips[pattern]:
        return False
    for later in range(count, trip, -1):
        for field in range(TRIP_FIELDS):
            trips[later, field] = trips[later - 1, field]
    state.trip_count[pattern] += 1
    is_short = patterns.zone[pattern, 1] > 0 and (trip == 0 or chance(0.5))
    trips[trip, KIND] = SHORT if is_short else FULL
    trips[trip, SIZE] = pick(len(patterns.capacities))
    previous_s = trips[trip - 1, START] if trip else 0
    gap_s = trips[trip + 1, START] - previous_s
    if trip <= _first_full_trip(trips) or chance(0.2):
        trips[trip, START] = previous_s + pick(max(gap_s - patterns.min_headway_s[pattern] + 1, 1))
        return True
    capacity = gained = patterns.capacities[trips[trip, SIZE]]
    if chance(0.7):
        gained += _set_size(patterns, trips, trip + 1, pick(trips[trip + 1, SIZE] + 1))
    # The new trip and the next one share the gap in proportion to their capacities.
    share = capacity / (capacity + patterns.capacities[trips[trip + 1, SIZE]])
    trips[trip, START] = previous_s + round(share * gap_s)
    return gained == 0 or (
        _stretch_headway(trips, count + 1, trip, gained * s_per_place * share)
        and _stretch_headway(trips, count + 1, trip + 1, gained * s_per_place * (1 - share))
    )


@kernel_helper
def _drop_trip(patterns: PatternArrays, state: NetworkState, pattern: int, trip: int) -> bool:
    """Removes a trip. To make up for it, the next trip may get a larger train and become full-length."""
    trips, count = state.trips[pattern], state.trip_count[pattern]
    s_per_place = _seconds_per_place(patterns, state, pattern)
    if trip == count - 1 or count <= 2:
        return False
    gained = -patterns.capacities[trips[trip, SIZE]]
    if chance(0.7):
        next_size = trips[trip + 1, SIZE]
        gained += _set_size(patterns, trips, trip + 1, next_size + pick(len(patterns.capacities) - next_size))
        if trips[trip, KIND] == FULL:
            trips[trip + 1, KIND] = FULL
    for later in range(trip, count - 1):
        for field in range(TRIP_FIELDS):
            trips[later, field] = trips[later + 1, field]
    state.trip_count[pattern] -= 1
    return gained == 0 or _stretch_headway(trips, count - 1, trip, gained * s_per_place)


@kernel_helper
def _change_kind(patterns: PatternArrays, state: NetworkState, pattern: int, trip: int) -> bool:
    """Makes a full-length trip a short turn, or the reverse. It often does the same to a nearby trip."""
    trips = state.trips[pattern]
    trips[trip, KIND] = 1 - trips[trip, KIND]
    if chance(0.6):
        other = _random_trip_near(state.trip_count[pattern], trip)
        trips[other, KIND] = 1 - trips[other, KIND]
    return bool(patterns.zone[pattern, 1] > 0)
