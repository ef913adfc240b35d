"""Drops what is counted twice: rows that a table repeats, and counts that a later table replaces."""

import re
from collections import Counter
from pathlib import PurePosixPath
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from turnback.counts.records import JOURNEY_AT_ENTRY, JOURNEY_AT_EXIT, MAX_DAILY_JOURNEYS, NO_CARD, Records
from turnback.errors import InputError
from turnback.support.arrays import Flags, Ints
from turnback.support.files.values import DAY_S

_CORRECTION = re.compile(r"(?<!un)correct|revised|amended|fixed|reissue", re.IGNORECASE)
_FIELDS_BUT_COUNT = ["time_s", "station", "destination", "kind", "key"]


class TableRecords(NamedTuple):
    """One table's records of one day."""

    name: str
    records: Records


def precedence(name: str) -> tuple[object, ...]:
    """Returns the key by which files are sorted. Where two files overlap, the one that sorts later wins.

    Files sort by folder and then by name, with 2 before 10. In a folder, those named as corrections come last.
    """
    path = PurePosixPath(name)
    is_correction = bool(_CORRECTION.search(path.name))
    return _natural_key(str(path.parent).strip(".")), is_correction, _natural_key(path.name.split(".")[0]), name


def _natural_key(text: str) -> list[tuple[int, str]]:
    return [(int(digits or -1), letters.lower()) for digits, letters in re.findall(r"(\d+)|(\D+)", text)]


def without_repeated_rows(table: TableRecords, account: Counter[str]) -> TableRecords:
    """Returns the table without exact repeats of its rows, and notes their number in `account`.

    If any two rows differ in their count alone, the table lists parts of a count, such as single gates. Then equal
    rows are parts too, and all are kept.
    """
    rows = pd.DataFrame({field: table.records[field] for field in [*_FIELDS_BUT_COUNT, "count"]})
    is_repeat = rows.duplicated(_FIELDS_BUT_COUNT)
    if not is_repeat.any() or (is_repeat & ~rows.duplicated()).any():
        return table
    account[f"{table.name}: counts that stand twice, and count once"] += int(is_repeat.sum())
    return TableRecords(table.name, table.records[~is_repeat.to_numpy()])


def without_replaced(tables: list[TableRecords], account: Counter[str], are_taps: bool) -> list[TableRecords]:
    """Returns the tables without the records that a later table replaces, and notes those records in `account`.

    A table replaces earlier records of the same measure at its stations, from its first time to its last.
    """
    remaining = list(tables)
    for position in range(len(tables) - 1, 0, -1):
        later = tables[position]
        measures = _measures(later.records)
        coverages = [_Coverage.of(later.records[measures == measure], measure) for measure in np.unique(measures)]
        for earlier_position, earlier in enumerate(remaining[:position]):
            is_replaced = np.zeros(len(earlier.records), dtype=bool)
            for coverage in coverages:
                is_replaced |= coverage.covers(earlier.records, are_taps)
            replaced = earlier.records[is_replaced]
            if not len(replaced) or (are_taps and not _are_the_same_taps(replaced, later.records)):
                continue
            if not are_taps and _are_other_lines(earlier.records, replaced, later.records):
                account[f"{earlier.name}: stations that {later.name} also counts, whose counts are added"] += len(
                    np.unique(replaced["station"])
                )
            else:
                if not are_taps:
                    _refuse_if_sheets_differ(earlier.name, replaced, later)
                _note_replaced(account, earlier.name, later.name, replaced)
                remaining[earlier_position] = TableRecords(earlier.name, earlier.records[~is_replaced])
    return remaining


def _are_other_lines(earlier: Records, overlap: Records, later: Records) -> bool:
    """Returns whether two tables share only a few of their stations, with other figures, as those of two lines do."""
    shared, in_earlier, in_later = (len(np.unique(records["station"])) for records in (overlap, earlier, later))
    has_other_stations = not np.isin(later["station"], earlier["station"]).all()
    return has_other_stations and 2 * shared < min(in_earlier, in_later) and not _have_the_same_total(overlap, later)


def _have_the_same_total(overlap: Records, later: Records) -> bool:
    """Returns whether a later table has as many passengers as these earlier records, at their stations and gates."""
    is_alike = np.isin(later["station"], overlap["station"]) & np.isin(later["kind"], overlap["kind"])
    return bool(np.isclose(overlap["count"].sum(), later["count"][is_alike].sum(), rtol=0.005))


def _refuse_if_sheets_differ(earlier_name: str, replaced: Records, later: TableRecords) -> None:
    """Raises an InputError if two sheets of one workbook give different counts of the same thing.

    A later file may be a correction. A later sheet more likely holds the other gate, another line or another ticket.
    """
    (book, _, _), (later_book, _, later_sheet) = earlier_name.partition(", sheet "), later.name.partition(", sheet ")
    if book != later_book or not later_sheet or _CORRECTION.search(later_sheet):
        return
    if not _have_the_same_total(replaced, later.records):
        raise InputError(
            f"{later.name}: it counts the same stations and hours as {earlier_name}, with other figures. If one sheet "
            'holds exits, add "NAME": {gate: exit} to ingest.files. To leave one out, add "NAME": {skip: true}. If '
            "they count different passengers, set ingest.overlaps to add."
        )


def _note_replaced(account: Counter[str], earlier_name: str, later_name: str, replaced: Records) -> None:
    passengers = replaced["count"].sum()
    if passengers <= MAX_DAILY_JOURNEYS:
        account[f"{earlier_name}: passengers whom {later_name} counts anew"] += round(passengers)
    else:
        # So large a sum may be a card number that was read as a count.
        account[f"{earlier_name}: counts that {later_name} replaces"] += len(replaced)


def _measures(records: Records) -> Ints:
    """Returns a code for what each record measures. A record replaces only records with the same code.

    Journeys are one measure at whichever gate they are timed. A whole day's total is not the measure of a period.
    """
    kind = np.where(records["kind"] == JOURNEY_AT_EXIT, JOURNEY_AT_ENTRY, records["kind"])
    return np.asarray(2 * kind + (records["span_s"] == DAY_S), dtype=np.int64)


class _Coverage(NamedTuple):
    """The hours and the stations for which a table has one measure."""

    measure: int
    start_s: int
    end_s: int
    stations: list[int]
    destinations: list[int]

    @classmethod
    def of(cls, records: Records, measure: int) -> Self:
        """Returns the coverage of records that all have this measure."""
        return cls(
            measure=measure,
            start_s=records["time_s"].min(),
            end_s=(records["time_s"] + records["span_s"]).max(),
            stations=pd.unique(records["station"]).tolist(),
            destinations=pd.unique(records["destination"]).tolist(),
        )

    def covers(self, records: Records, are_taps: bool) -> Flags:
        """Returns whether each record of an earlier table lies within this coverage."""
        is_covered = (records["time_s"] >= self.start_s) & (records["time_s"] < self.end_s)
        if are_taps and is_covered.any():
            # One export may end, and the next begin, within a second. So taps in the first and the last second are
            # kept, and `pair_taps` finds their repeats by card. Those without a card go if the tables overlap further.
            is_at_edge = (records["time_s"] == self.start_s) | (records["time_s"] == self.end_s - 1)
            overlaps_further = (is_covered & ~is_at_edge).any()
            is_covered &= ~is_at_edge | ((records["key"] == NO_CARD) & overlaps_further)
        if is_covered.any():
            is_covered &= (_measures(records) == self.measure) & np.isin(records["station"], self.stations)
            is_covered &= np.isin(records["destination"], self.destinations)
        return np.asarray(is_covered)


def _are_the_same_taps(earlier: Records, later: Records) -> bool:
    """Returns whether at least half of the earlier taps are among the later ones, by card and time.

    An export of other gates, or of another kind of ticket, covers the same hours with other taps, and replaces nothing.
    """
    return bool(pd.Index(earlier["key"] ^ earlier["time_s"]).isin(later["key"] ^ later["time_s"]).mean() >= 0.5)
