"""Puts one day together from all the tables that count it."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from turnback.counts.overlaps import Part, without_repeated_rows, without_replaced
from turnback.counts.records import (
    ENTRY,
    EXIT,
    GATES,
    JOURNEY_AT_ENTRY,
    JOURNEY_AT_EXIT,
    MAX_DAILY_JOURNEYS,
    OWN_STEP,
    PROFILE,
    RECORD,
    Records,
    Spool,
    make_records,
)
from turnback.counts.shapes import with_shapes
from turnback.counts.taps import pair_taps
from turnback.errors import InputError
from turnback.model.counts import CountedDay, Source
from turnback.support.arrays import Ints
from turnback.support.compiled import kernel
from turnback.support.files.values import DAY_S

GATE_BIN_S, JOURNEY_BIN_S = 60, 900
"""Single taps and journeys are kept in bins of these lengths."""
TAPS_AT_ONCE = 4_000_000
MAX_PROFILE_WEIGHT = 10**9
"""A larger number in a profile is an id, which must not be stored."""


def put_day_together(
    day: str, sources: list[Source], spool: Spool, station_ids: list[str], may_replace: bool
) -> CountedDay:
    """The sources come in their order of precedence."""
    account, parts = Counter[str](), []
    tap_sources = [source for source, shape in with_shapes(sources) if shape.is_paired_by_card]
    for source, shape in with_shapes(sources):
        if not shape.is_paired_by_card:
            part = without_repeated_rows(_part(day, source, spool), account)
            parts.append(Part(part.name, _binned_if_single(part.records)))
        elif source is tap_sources[-1]:
            parts.append(Part(source.name, _from_taps(day, tap_sources, spool, account, may_replace)))
    if may_replace:
        parts = without_replaced(parts, account, are_taps=False)
    records = _summed(_joined([part.records for part in parts]))
    if np.bincount(records["kind"], records["count"], PROFILE)[:PROFILE].max() > MAX_DAILY_JOURNEYS:
        raise InputError(
            f"The counts of {day} pass the limit of {MAX_DAILY_JOURNEYS:,} journeys a day. Check the column that "
            "ingest.columns.count names."
        )
    if (records["count"] > MAX_PROFILE_WEIGHT).any():
        raise InputError(
            f"The profile of the day {day} has a count above the limit of {MAX_PROFILE_WEIGHT:,}. Check the column "
            "that ingest.columns.count names, or give the profile as shares."
        )
    return _tables(records[records["count"] > 0], pd.Index(station_ids), dict(+account))


def _part(day: str, source: Source, spool: Spool, share: int = 0, shares: int = 1) -> Part:
    blocks = spool.read(day, source.name)
    records = _joined([block if shares == 1 else block[block["key"] % shares == share] for block in blocks])
    records["span_s"][records["span_s"] == OWN_STEP] = source.step_s
    return Part(source.name, records)


def _joined(blocks: list[Records]) -> Records:
    """As bytes, which NumPy copies far faster than fields."""
    return np.concatenate([np.ascontiguousarray(block).view(np.uint8) for block in blocks]).view(RECORD)


def _from_taps(day: str, sources: list[Source], spool: Spool, account: Counter[str], may_replace: bool) -> Records:
    """A very busy day is taken a share of its cards at a time."""
    shares, binned = 1 + sum(spool.size(day, source.name) for source in sources) // TAPS_AT_ONCE, []
    for share in range(shares):
        parts = [_part(day, source, spool, share, shares) for source in sources]
        if may_replace:
            parts = without_replaced(parts, account, are_taps=True)
        taps, journeys = pair_taps(_joined([part.records for part in parts]), account)
        binned += [_summed(taps, GATE_BIN_S), _summed(journeys, JOURNEY_BIN_S)]
    return _joined(binned)


def _binned_if_single(records: Records) -> Records:
    """Journeys that are timed to the second give their entries by the minute."""
    is_single = records["span_s"] < GATE_BIN_S
    if not is_single.any():
        return records
    single = records[is_single]
    is_journey = np.isin(single["kind"], (JOURNEY_AT_ENTRY, JOURNEY_AT_EXIT))
    gates = single[single["kind"] != JOURNEY_AT_EXIT]
    gates["kind"][gates["kind"] == JOURNEY_AT_ENTRY], gates["destination"] = ENTRY, 0
    return _joined([records[~is_single], _summed(gates, GATE_BIN_S), _summed(single[is_journey], JOURNEY_BIN_S)])


def _summed(records: Records, bin_s: int = 0) -> Records:
    """One record for each kind, period and pair of stations, in that order."""
    cell = np.empty(len(records), dtype=np.int64)
    _number_cells(records, bin_s, cell)
    if (records["count"] == 1).all():
        cell, count = np.unique_counts(cell)
    else:
        cell, at = np.unique(cell, return_inverse=True)
        count = np.bincount(at, records["count"], len(cell))
    summed = make_records(len(cell), count=count)
    for name, bits in (("destination", 12), ("station", 12), ("span_s", 17), ("time_s", 19), ("kind", 3)):
        summed[name], cell = cell & (1 << bits) - 1, cell >> bits
    return summed


@kernel
def _number_cells(records: Any, bin_s: int, cells: Ints) -> None:
    for at in range(len(records)):
        own = records[at]
        time_s, span_s = (own.time_s // bin_s * bin_s, bin_s) if bin_s else (np.int64(own.time_s), np.int64(own.span_s))
        cells[at] = (((np.int64(own.kind) << 19 | time_s) << 17 | span_s) << 12 | own.station) << 12 | own.destination


def _tables(records: Records, ids: "pd.Index[str]", account: dict[str, int]) -> CountedDay:
    def table(own: Records, **columns: object) -> pd.DataFrame:
        return pd.DataFrame(
            {"start_s": own["time_s"], "end_s": own["time_s"] + own["span_s"], "passengers": own["count"]} | columns
        )

    gates, journeys, profile = np.split(records, np.searchsorted(records["kind"], [JOURNEY_AT_ENTRY, PROFILE]))
    gate_names = pd.Index(GATES)
    # Entries where they are counted, and else journeys by their origin, in the hour of whichever gate times them.
    entries = gates[gates["kind"] != EXIT]
    hours = _joined([entries, journeys[~np.isin(journeys["station"], entries["station"])]])
    is_timed = hours["span_s"] < DAY_S
    hours = hours[is_timed] if is_timed.any() else hours
    hours["kind"], hours["destination"] = ENTRY, 0
    hours = _summed(hours, 3600)
    return CountedDay(
        journeys=table(
            journeys,
            origin=ids.take(journeys["station"]),
            destination=ids.take(journeys["destination"]),
            time_is=gate_names.take(journeys["kind"] - JOURNEY_AT_ENTRY),
        ),
        gates=table(gates, station_id=ids.take(gates["station"]), gate=gate_names.take(gates["kind"])),
        profile=table(profile),
        hours=table(hours, station_id=ids.take(hours["station"]), hour=hours["time_s"] // 3600),
        account=account,
        is_timed=bool(is_timed.any()),
    )
