"""Simulated annealing on the whole network. A move is priced on its own line, and then on those that it feeds."""

import numpy as np

from turnback.planners.network.fast.moves import try_move
from turnback.planners.network.fast.price import Scratch, keeps_rules, price_line, price_stale_lines
from turnback.planners.network.fast.tables import Lines, Links, State
from turnback.support.arrays import Floats, Ints
from turnback.support.compiled import kernel, kernel_helper, pick


@kernel
def anneal_network(
    lines: Lines,
    links: Links,
    state: State,
    trial: State,
    scratch: Scratch,
    moving: Ints,
    temperatures: Floats,
    moves: int,
    seed: int,
) -> None:
    """Changes the moving lines in place. `trial` starts and ends as its copy.

    A move that is too bad for its own line is not followed onto the others.
    """
    np.random.seed(seed)
    for line in range(len(state.length)):
        scratch.is_stale[line] = True
    price_stale_lines(lines, links, trial, scratch)
    _copy_touched(links, trial, state, scratch)
    for _ in range(moves):
        line = moving[pick(len(moving))]
        scratch.is_touched[line], is_kept = True, False
        if try_move(lines, links, trial, line) and keeps_rules(lines, trial, line):
            room = -temperatures[line] * np.log(1 - np.random.random())
            room -= price_line(lines, links, trial, scratch, line, True)
            is_kept = room >= 0 and price_stale_lines(lines, links, trial, scratch) <= room
        _copy_touched(links, trial if is_kept else state, state if is_kept else trial, scratch)


@kernel_helper
def _copy_touched(links: Links, source: State, target: State, scratch: Scratch) -> None:
    for line in range(len(source.length)):
        scratch.is_stale[line] = False
        if scratch.is_touched[line]:
            scratch.is_touched[line] = False
            count = target.length[line] = source.length[line]
            target.cost[line] = source.cost[line]
            for at in range(count):
                for field in range(3):
                    target.trips[line, at, field] = source.trips[line, at, field]
            for link in links.out_of[line]:
                for at in range(count if link >= 0 else 0):
                    target.changing[link, at] = source.changing[link, at]
