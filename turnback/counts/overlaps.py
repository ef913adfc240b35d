"""Where two tables count the same passengers, the later one stands."""

import re
from collections import Counter
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.counts.records import JOURNEY_AT_ENTRY, JOURNEY_AT_EXIT, MAX_DAILY_JOURNEYS, NO_CARD, Records
from turnback.support.arrays import Flags, Ints
from turnback.support.files.values import DAY_S

_CORRECTION = re.compile(r"(?<!un)correct|revised|amended|fixed|reissue", re.IGNORECASE)


class Part(NamedTuple):
    """One table's records of one day."""

    name: str
    records: Records


def precedence(name: str) -> tuple[object, ...]:
    """Files come in the natural order of their paths, and within a folder, those named as corrections come last."""
    path = PurePosixPath(name)

    def natural(text: str) -> list[tuple[int, str]]:
        return [(int(digits or -1), rest.lower()) for digits, rest in re.findall(r"(\d+)|(\D+)", text)]

    return (
        natural(str(path.parent).strip(".")),
        bool(_CORRECTION.search(path.name)),
        natural(path.name.split(".")[0]),
        name,
    )


def without_repeated_rows(part: Part, account: Counter[str]) -> Part:
    """Rows that stand twice count once, unless some differ in their count alone: then the table lists parts."""
    table = pd.DataFrame(
        {field: part.records[field] for field in ("time_s", "station", "destination", "kind", "key", "count")}
    )
    is_same_cell = table.duplicated(list(table.columns[:-1]))
    if not is_same_cell.any() or (is_same_cell & ~table.duplicated()).any():
        return part
    account[f"{part.name}: counts that stand twice, and count once"] += int(is_same_cell.sum())
    return Part(part.name, part.records[~is_same_cell.to_numpy()])


def without_replaced(parts: list[Part], account: Counter[str], are_taps: bool) -> list[Part]:
    """A table replaces earlier ones at its own stations, from its first time to its last."""
    parts = list(parts)
    for at, later in list(enumerate(parts))[:0:-1]:
        reaches = [
            _Reach.of(later.records[_family(later.records) == own], own) for own in np.unique(_family(later.records))
        ]
        for before, earlier in enumerate(parts[:at]):
            covered = np.zeros(len(earlier.records), dtype=bool)
            for reach in reaches:
                covered |= reach.covers(earlier.records, are_taps)
            if covered.any() and (not are_taps or _are_the_same_taps(earlier.records[covered], later.records)):
                passengers = earlier.records["count"][covered].sum()
                if passengers <= MAX_DAILY_JOURNEYS:
                    account[f"{earlier.name}: passengers whom {later.name} counts anew"] += round(passengers)
                else:
                    # So large a sum may be a card number that was read as a count.
                    account[f"{earlier.name}: counts that {later.name} replaces"] += int(covered.sum())
                parts[before] = Part(earlier.name, earlier.records[~covered])
    return parts


def _family(records: Records) -> Ints:
    """What is counted. Journeys are the same at whichever gate they are timed, and a day's total is a thing apart."""
    kind = np.where(records["kind"] == JOURNEY_AT_EXIT, JOURNEY_AT_ENTRY, records["kind"])
    return np.asarray(2 * kind + (records["span_s"] == DAY_S), dtype=np.int64)


class _Reach(NamedTuple):
    family: int
    start_s: int
    end_s: int
    stations: list[int]
    destinations: list[int]

    @classmethod
    def of(cls, records: Records, family: int) -> "_Reach":
        ends = (pd.unique(records[end]).tolist() for end in ("station", "destination"))
        return cls(family, records["time_s"].min(), (records["time_s"] + records["span_s"]).max(), *ends)

    def covers(self, records: Records, are_taps: bool) -> Flags:
        covered = (records["time_s"] >= self.start_s) & (records["time_s"] < self.end_s)
        if are_taps and covered.any():
            # Two exports may part within a second. There, a card's repeats are found one by one.
            is_edge = (records["time_s"] == self.start_s) | (records["time_s"] == self.end_s - 1)
            covered &= ~is_edge | ((records["key"] == NO_CARD) & (covered & ~is_edge).any())
        if covered.any():
            covered &= (_family(records) == self.family) & np.isin(records["station"], self.stations)
            covered &= np.isin(records["destination"], self.destinations)
        return np.asarray(covered)


def _are_the_same_taps(earlier: Records, later: Records) -> bool:
    """Exports of other gates or other kinds of ticket cover the same hours, with other taps."""
    return bool(pd.Index(earlier["key"] ^ earlier["time_s"]).isin(later["key"] ^ later["time_s"]).mean() >= 0.5)
