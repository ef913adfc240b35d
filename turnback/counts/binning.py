"""Adds up the records that share a kind, a period and their stations."""

from typing import Any

import numpy as np

from turnback.counts.records import Records, make_records
from turnback.support.arrays import Ints
from turnback.support.compiled import kernel

_STATION_BITS = 12
_SPAN_BITS = 17
_TIME_BITS = 19
_KIND_BITS = 3
_FIELDS_FROM_LOWEST_BIT = (
    ("destination", _STATION_BITS),
    ("station", _STATION_BITS),
    ("span_s", _SPAN_BITS),
    ("time_s", _TIME_BITS),
    ("kind", _KIND_BITS),
)


def sum_records(records: Records, bin_s: int = 0) -> Records:
    """Returns one record for each kind, period, station and destination, sorted in that order. The keys are dropped.

    With `bin_s`, each record's period first becomes the bin of that length in which the period starts.
    """
    # Those fields are packed into one integer, which is much quicker to sort.
    groups = np.empty(len(records), dtype=np.int64)
    _pack_fields(records, bin_s, groups)
    if (records["count"] == 1).all():
        groups, counts = np.unique_counts(groups)
    else:
        groups, group_of_record = np.unique(groups, return_inverse=True)
        counts = np.bincount(group_of_record, records["count"], len(groups))
    sums = make_records(len(groups), count=counts)
    for field, bits in _FIELDS_FROM_LOWEST_BIT:
        sums[field] = groups & ((1 << bits) - 1)
        groups = groups >> bits
    return sums


@kernel
def _pack_fields(records: Any, bin_s: int, groups: Ints) -> None:
    """Fills `groups` with each record's kind, time, span, station and destination, from the highest bit down."""
    for at in range(len(records)):
        record = records[at]
        time_s, span_s = np.int64(record.time_s), np.int64(record.span_s)
        if bin_s:
            time_s, span_s = time_s // bin_s * bin_s, np.int64(bin_s)
        packed = np.int64(record.kind) << _TIME_BITS | time_s
        packed = packed << _SPAN_BITS | span_s
        packed = packed << _STATION_BITS | record.station
        groups[at] = packed << _STATION_BITS | record.destination
