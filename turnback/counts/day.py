"""Builds one day's tables from the records of all the tables that count that day."""

from collections import Counter

import numpy as np
import pandas as pd

from turnback.counts.binning import sum_records
from turnback.counts.nested_periods import without_overlapping_periods
from turnback.counts.overlaps import TableRecords, without_repeated_rows, without_replaced
from turnback.counts.records import (
    ENTRY,
    EXIT,
    GATES,
    JOURNEY_AT_ENTRY,
    JOURNEY_AT_EXIT,
    MAX_DAILY_JOURNEYS,
    PROFILE,
    UNKNOWN_SPAN,
    Records,
    join_records,
)
from turnback.counts.shapes import with_shapes
from turnback.counts.spool import Spool
from turnback.counts.taps import pair_taps
from turnback.errors import InputError
from turnback.model.counts import CountedDay, Source
from turnback.support.files.values import DAY_S

GATE_BIN_S = 60
"""Single entries and exits are stored as sums over periods of this length."""
JOURNEY_BIN_S = 900
"""Single journeys are stored as sums over periods of this length."""
TAPS_AT_ONCE = 2_000_000
"""A day with more taps is paired in batches, to limit memory."""
MAX_PROFILE_WEIGHT = 10**9
"""A larger number in a profile is an id, which must not be stored."""


def build_day(day: str, sources: list[Source], spool: Spool, station_ids: list[str], may_replace: bool) -> CountedDay:
    """Returns the day's counts. Raises an InputError if they are too large to be counts.

    With `may_replace`, a later table of `sources` replaces an earlier one where the two overlap. Otherwise they add up.
    """
    account = Counter[str]()
    tap_sources = [source for source, shape in with_shapes(sources) if shape.is_paired_by_card]
    tables = []
    for source, shape in with_shapes(sources):
        if not shape.is_paired_by_card:
            table = without_repeated_rows(_load(day, source, spool), account)
            table = without_overlapping_periods(table, account)
            tables.append(TableRecords(table.name, _bin_single_passengers(table.records)))
        elif source is tap_sources[-1]:
            # A journey may start in one file and end in another, so all taps are paired together.
            tables.append(TableRecords(source.name, _pair_and_bin_taps(day, tap_sources, spool, account, may_replace)))
    if may_replace:
        tables = without_replaced(tables, account, are_taps=False)
    records = sum_records(join_records([table.records for table in tables]))
    _refuse_if_too_large(day, records)
    nonzero_account = {what: count for what, count in account.items() if count > 0}
    return _as_counted_day(records[records["count"] > 0], pd.Index(station_ids), nonzero_account)


def _load(day: str, source: Source, spool: Spool, batch: int = 0, batches: int = 1) -> TableRecords:
    """Returns a table's records of the day, or one batch of them. All taps of a card are in the same batch."""
    records = spool.read(day, source.name, batch, batches)
    records["span_s"][records["span_s"] == UNKNOWN_SPAN] = source.step_s
    return TableRecords(source.name, records)


def _pair_and_bin_taps(
    day: str, sources: list[Source], spool: Spool, account: Counter[str], may_replace: bool
) -> Records:
    """Returns the entries, exits and journeys that the day's taps make, in bins."""
    batches = 1 + sum(spool.count_records(day, source.name) for source in sources) // TAPS_AT_ONCE
    binned = []
    for batch in range(batches):
        tables = [_load(day, source, spool, batch, batches) for source in sources]
        if may_replace:
            tables = without_replaced(tables, account, are_taps=True)
        taps, journeys = pair_taps(join_records([table.records for table in tables]), account)
        binned += [sum_records(taps, GATE_BIN_S), sum_records(journeys, JOURNEY_BIN_S)]
    return join_records(binned)


def _bin_single_passengers(records: Records) -> Records:
    """Returns the records, with those that are timed to under a minute summed in bins.

    A journey that is timed at entry also gives an entry, because entries are kept in finer bins than journeys.
    """
    is_single = records["span_s"] < GATE_BIN_S
    if not is_single.any():
        return records
    singles = records[is_single]
    journeys = singles[np.isin(singles["kind"], (JOURNEY_AT_ENTRY, JOURNEY_AT_EXIT))]
    at_gates = singles[singles["kind"] != JOURNEY_AT_EXIT]
    at_gates["kind"][at_gates["kind"] == JOURNEY_AT_ENTRY] = ENTRY
    at_gates["destination"] = 0
    return join_records([records[~is_single], sum_records(at_gates, GATE_BIN_S), sum_records(journeys, JOURNEY_BIN_S)])


def _refuse_if_too_large(day: str, records: Records) -> None:
    passengers_by_kind = np.bincount(records["kind"], records["count"], PROFILE)[:PROFILE]
    if passengers_by_kind.max() > MAX_DAILY_JOURNEYS:
        raise InputError(
            f"The counts of {day} pass the limit of {MAX_DAILY_JOURNEYS:,} journeys a day. Check the column that "
            "ingest.columns.count names."
        )
    if (records["count"] > MAX_PROFILE_WEIGHT).any():
        raise InputError(
            f'The profile for the day "{day}" has a count above the limit of {MAX_PROFILE_WEIGHT:,}. Check the column '
            "that ingest.columns.count names, or give the profile as shares."
        )


def _as_counted_day(records: Records, station_ids: "pd.Index[str]", account: dict[str, int]) -> CountedDay:
    """Returns the records, which must be sorted by kind, as the day's stored tables."""
    gates, journeys, profile = np.split(records, np.searchsorted(records["kind"], [JOURNEY_AT_ENTRY, PROFILE]))
    hours, is_timed = _entries_by_hour(gates, journeys)
    gate_names = pd.Index(GATES)
    return CountedDay(
        journeys=_as_table(
            journeys,
            origin=station_ids.take(journeys["station"]),
            destination=station_ids.take(journeys["destination"]),
            time_is=gate_names.take(journeys["kind"] - JOURNEY_AT_ENTRY),
        ),
        gates=_as_table(gates, station_id=station_ids.take(gates["station"]), gate=gate_names.take(gates["kind"])),
        profile=_as_table(profile),
        hours=_as_table(hours, station_id=station_ids.take(hours["station"]), hour=hours["time_s"] // 3600),
        account=account,
        is_timed=is_timed,
        exits=float(gates["count"][gates["kind"] == EXIT].sum()),
    )


def _entries_by_hour(gates: Records, journeys: Records) -> tuple[Records, bool]:
    """Returns the entries by station and hour, and whether any of them has a time of day.

    Where a station's entries are not counted, the journeys from it stand in, in the hour of the gate that times them.
    Totals of the whole day are used only if nothing has a time of day.
    """
    counted = gates[gates["kind"] != EXIT]
    entries = join_records([counted, journeys[~np.isin(journeys["station"], counted["station"])]])
    is_timed = entries["span_s"] < DAY_S
    if is_timed.any():
        entries = entries[is_timed]
    entries["kind"] = ENTRY
    entries["destination"] = 0
    return sum_records(entries, 3600), bool(is_timed.any())


def _as_table(records: Records, **more_columns: object) -> pd.DataFrame:
    start_s = records["time_s"]
    return pd.DataFrame(
        {"start_s": start_s, "end_s": start_s + records["span_s"], "passengers": records["count"]} | more_columns
    )
