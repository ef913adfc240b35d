"""Pairs a day's taps into journeys by card."""

from collections import Counter
from typing import Any

import numpy as np

from turnback.counts.records import ENTRY, EXIT, JOURNEY_AT_ENTRY, NO_CARD, Records
from turnback.support.arrays import Flags, Ints
from turnback.support.compiled import kernel

LONGEST_JOURNEY_S = 4 * 3600
NONE = -1


def pair_taps(taps: Records, account: Counter[str]) -> tuple[Records, Records]:
    """The taps without their repeats, and the journeys: each an entry that the same card's exit follows."""
    if (np.diff(taps["time_s"]) < 0).any():
        taps = taps.take(np.argsort(taps["time_s"], kind="stable"))
    exit_at, is_repeat = np.full(len(taps), NONE), np.zeros(len(taps), dtype=bool)
    _follow_cards(taps, np.full(2 ** (2 * len(taps)).bit_length(), NONE), exit_at, is_repeat)
    is_journey = (exit_at != NONE) & (exit_at != taps["station"])
    pairs, repeats = int((exit_at != NONE).sum()), int(is_repeat.sum())
    journeys = taps.take(np.flatnonzero(is_journey))
    journeys["destination"], journeys["kind"] = exit_at[is_journey], JOURNEY_AT_ENTRY
    account["taps that stand twice, and count once"] += repeats
    account["taps paired into journeys"] += 2 * len(journeys)
    account["taps in and out at one station"] += 2 * (pairs - len(journeys))
    account["taps without a partner"] += len(taps) - repeats - 2 * pairs
    return taps.take(np.flatnonzero(~is_repeat)) if repeats else taps, journeys


@kernel
def _follow_cards(taps: Any, latest: Ints, exit_at: Ints, is_repeat: Flags) -> None:
    """`latest` is a hash table of each card's last tap. `exit_at` gets the station at which an entry's journey ends."""
    mask = len(latest) - 1
    for at in range(len(taps)):
        tap = taps[at]
        if tap.key == NO_CARD:
            continue
        slot = tap.key >> 16 & mask
        while latest[slot] != NONE and taps[latest[slot]].key != tap.key:
            slot = slot + 1 & mask
        if latest[slot] != NONE:
            before = taps[latest[slot]]
            if before.time_s == tap.time_s and before.kind == tap.kind and before.station == tap.station:
                is_repeat[at] = True
                continue
            if before.kind == ENTRY and tap.kind == EXIT and tap.time_s - before.time_s <= LONGEST_JOURNEY_S:
                exit_at[latest[slot]] = tap.station
        latest[slot] = at
