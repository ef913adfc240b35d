"""Counts each passenger once where a table's periods overlap, as a row for the whole day does with one for the peak.

The shorter period keeps its count. What the longer one has beyond that is spread over its remaining hours.
"""

from collections import Counter

import numpy as np
import pandas as pd

from turnback.counts.overlaps import TableRecords
from turnback.counts.periods import CLOSES_S, OPENS_S
from turnback.counts.records import Records, join_records, series_of
from turnback.support.files.values import DAY_S

_Piece = tuple[int, int, float]
"""A start, an end and the passengers between them."""
ROUNDING = 0.02
"""A count may differ from the sum of its parts by this share without a finding."""


def without_overlapping_periods(table: TableRecords, account: Counter[str]) -> TableRecords:
    """Returns the table with periods that do not overlap within one series. Notes in `account` what it has changed."""
    records = table.records
    periods = np.sort(pd.unique(records["time_s"].astype(np.int64) << 32 | records["span_s"]))
    starts_s, spans_s = periods >> 32, periods & (2**32 - 1)
    if not ((starts_s + spans_s)[:-1] > starts_s[1:]).any():
        return table

    fields = {field: records[field] for field in ("kind", "station", "destination")} | {"series": series_of(records)}
    rows = pd.DataFrame({"group": pd.DataFrame(fields).groupby(list(fields)).ngroup(), "start_s": records["time_s"]})
    rows = rows.assign(end_s=rows["start_s"] + records["span_s"], count=records["count"], at=range(len(rows)))
    rows = rows.groupby(["group", "start_s", "end_s"], as_index=False).agg({"count": "sum", "at": "first"})
    overlaps = rows["start_s"] < rows.groupby("group")["end_s"].shift()
    if not overlaps.any():
        return table

    is_affected = rows["group"].isin(rows["group"][overlaps])
    plain = records[rows["at"][~is_affected].to_numpy()]
    plain["count"] = rows["count"][~is_affected]
    blocks = [plain]
    for _, group in rows[is_affected].groupby("group"):
        counted = list(zip(group["start_s"], group["end_s"], group["count"], strict=True))
        pieces, mismatches = _separate(counted)
        account[f"{table.name}: periods that hold shorter ones, whose passengers count once"] += int(
            overlaps[group.index].any()
        )
        account[f"{table.name}: long periods that do not fit the shorter ones within, and give way to them"] += (
            mismatches
        )
        blocks.append(_as_records(pieces, records[[group["at"].iloc[0]]]))
    return TableRecords(table.name, join_records(blocks))


def _separate(counted: list[_Piece]) -> tuple[list[_Piece], int]:
    """Returns pieces that do not overlap, and the number of periods whose count contradicts the shorter ones."""
    pieces: list[_Piece] = []
    mismatches = 0
    for start_s, end_s, passengers in sorted(counted, key=lambda piece: (piece[1] - piece[0], piece[0])):
        is_whole_day = end_s - start_s >= DAY_S and start_s == 0
        if is_whole_day:
            # A whole service day also holds the periods after midnight.
            end_s = 2 * DAY_S
        within = sorted(piece for piece in pieces if piece[0] < end_s and piece[1] > start_s)
        shares = ((min(last, end_s) - max(first, start_s)) / (last - first) * count for first, last, count in within)
        rest = passengers - sum(shares)
        gaps = _gaps(*((OPENS_S, CLOSES_S) if is_whole_day else (start_s, end_s)), within)
        if gaps and rest > 0:
            free_s = sum(last - first for first, last in gaps)
            pieces += [(first, last, rest * (last - first) / free_s) for first, last in gaps]
        elif abs(rest) > ROUNDING * passengers + 1:
            mismatches += 1
    return pieces, mismatches


def _gaps(start_s: int, end_s: int, pieces: list[_Piece]) -> list[tuple[int, int]]:
    """Returns the parts of a period that the pieces, which are in order, leave free."""
    firsts = [start_s, *(max(last, start_s) for _, last, _ in pieces)]
    lasts = [*(min(first, end_s) for first, _, _ in pieces), end_s]
    return [(first, last) for first, last in zip(firsts, lasts, strict=True) if first < last]


def _as_records(pieces: list[_Piece], like: Records) -> Records:
    records = like.repeat(len(pieces))
    starts_s, ends_s, records["count"] = np.array(pieces, dtype=float).reshape(-1, 3).T
    records["time_s"], records["span_s"] = starts_s, ends_s - starts_s
    return records
