"""Pairs a day's taps into journeys by card."""

from collections import Counter
from typing import Any

import numpy as np

from turnback.counts.records import ENTRY, EXIT, JOURNEY_AT_ENTRY, NO_CARD, Records
from turnback.support.arrays import Flags, Int32s, Ints
from turnback.support.compiled import kernel

LONGEST_JOURNEY_S = 4 * 3600
_PAIRED = "taps paired into journeys"
_AT_ONE_STATION = "taps in and out at one station"
ORDINARY_TAPS = (_PAIRED, _AT_ONE_STATION)
"""The lines of a day's account that are no cause for a warning."""
_NONE = -1


def pair_taps(taps: Records, account: Counter[str]) -> tuple[Records, Records]:
    """Returns the taps without their repeats, and the journeys. Notes in `account` what became of each tap.

    A journey is an entry whose card next taps out at another station, within LONGEST_JOURNEY_S.
    """
    if (np.diff(taps["time_s"]) < 0).any():
        taps = taps.take(np.argsort(taps["time_s"], kind="stable"))
    exit_station = np.full(len(taps), _NONE)
    is_repeat = np.zeros(len(taps), dtype=bool)
    hash_table_size = 2 ** (2 * len(taps)).bit_length()
    _follow_cards(taps, np.full(hash_table_size, _NONE, np.int32), exit_station, is_repeat)

    is_journey = (exit_station != _NONE) & (exit_station != taps["station"])
    journeys = taps.take(np.flatnonzero(is_journey))
    journeys["destination"] = exit_station[is_journey]
    journeys["kind"] = JOURNEY_AT_ENTRY

    pairs = int((exit_station != _NONE).sum())
    repeats = int(is_repeat.sum())
    account["taps that stand twice, and count once"] += repeats
    account[_PAIRED] += 2 * len(journeys)
    account[_AT_ONE_STATION] += 2 * (pairs - len(journeys))
    account["taps without a partner"] += len(taps) - repeats - 2 * pairs
    distinct_taps = taps.take(np.flatnonzero(~is_repeat)) if repeats else taps
    return distinct_taps, journeys


@kernel
def _follow_cards(taps: Any, last_tap_of_card: Int32s, exit_station: Ints, is_repeat: Flags) -> None:
    """Goes through the taps in order of time, and fills `exit_station` for each paired entry, and `is_repeat`.

    `last_tap_of_card` is an empty hash table, whose size is a power of two. It holds positions in `taps`.
    """
    mask = len(last_tap_of_card) - 1
    for at in range(len(taps)):
        tap = taps[at]
        if tap.key == NO_CARD:
            continue
        bucket = (tap.key >> 16) & mask
        while last_tap_of_card[bucket] != _NONE and taps[last_tap_of_card[bucket]].key != tap.key:
            bucket = (bucket + 1) & mask
        if last_tap_of_card[bucket] != _NONE:
            previous = taps[last_tap_of_card[bucket]]
            if previous.time_s == tap.time_s and previous.kind == tap.kind and previous.station == tap.station:
                is_repeat[at] = True
                continue
            if previous.kind == ENTRY and tap.kind == EXIT and tap.time_s - previous.time_s <= LONGEST_JOURNEY_S:
                exit_station[last_tap_of_card[bucket]] = tap.station
        last_tap_of_card[bucket] = at
