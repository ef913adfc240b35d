"""The compiled loop of the search: simulated annealing at one temperature.

A move changes one pattern. It is priced on that pattern first, and then on the patterns that passengers change onto.
"""

import numpy as np

from turnback.planners.network.fast.moves import try_move
from turnback.planners.network.fast.price import PricingBuffers, keeps_rules, price_pattern, price_stale_patterns
from turnback.planners.network.fast.tables import TRIP_FIELDS, NetworkState, PatternArrays, TransferArrays
from turnback.support.arrays import Floats, Ints
from turnback.support.compiled import kernel, kernel_helper, pick


@kernel
def anneal_network(
    patterns: PatternArrays,
    transfers: TransferArrays,
    state: NetworkState,
    trial: NetworkState,
    buffers: PricingBuffers,
    moving: Ints,
    temperatures: Floats,
    moves: int,
    seed: int,
) -> None:
    """Tries random moves on the `moving` patterns, and leaves the result in `state`. `temperatures` is by pattern.

    Moves are made in `trial`, which must start as a copy of `state`, and which ends as one. A move that costs too much
    on its own pattern is rejected without pricing the other patterns.
    """
    np.random.seed(seed)
    for pattern in range(len(state.trip_count)):
        buffers.is_stale[pattern] = True
    price_stale_patterns(patterns, transfers, trial, buffers)
    _copy_touched_patterns(transfers, trial, state, buffers)
    for _ in range(moves):
        pattern = moving[pick(len(moving))]
        buffers.is_touched[pattern] = True
        is_accepted = False
        if try_move(patterns, transfers, trial, pattern) and keeps_rules(patterns, trial, pattern):
            allowed_rise = -temperatures[pattern] * np.log(1 - np.random.random())
            allowed_rise -= price_pattern(patterns, transfers, trial, buffers, pattern, True)
            if allowed_rise >= 0:
                is_accepted = price_stale_patterns(patterns, transfers, trial, buffers) <= allowed_rise
        if is_accepted:
            _copy_touched_patterns(transfers, trial, state, buffers)
        else:
            _copy_touched_patterns(transfers, state, trial, buffers)


@kernel_helper
def _copy_touched_patterns(
    transfers: TransferArrays, source: NetworkState, target: NetworkState, buffers: PricingBuffers
) -> None:
    """Makes `target` equal to `source` by copying the touched patterns, and clears the buffers' flags."""
    for pattern in range(len(source.trip_count)):
        buffers.is_stale[pattern] = False
        if buffers.is_touched[pattern]:
            buffers.is_touched[pattern] = False
            count = target.trip_count[pattern] = source.trip_count[pattern]
            target.cost[pattern] = source.cost[pattern]
            for trip in range(count):
                for field in range(TRIP_FIELDS):
                    target.trips[pattern, trip, field] = source.trips[pattern, trip, field]
            for transfer in transfers.out_of[pattern]:
                if transfer >= 0:
                    for trip in range(count):
                        target.changing[transfer, trip] = source.changing[transfer, trip]
