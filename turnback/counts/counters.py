"""Turns the readings of running counters into the passengers between one reading and the next."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from turnback.counts.records import Records, join_records, series_of
from turnback.support.arrays import Ints
from turnback.support.files.values import DAY_S

JUMP_OVER_BUSY = 20
"""A counter that rises at more than this many times a busy rate has jumped, as when its gate was exchanged."""
BUSY_QUANTILE = 0.9


def rises_of_counters(blocks: Iterable[tuple[Ints, Records]], findings: Counter[str]) -> Iterator[tuple[Ints, Records]]:
    """Yields one block with a record from each reading to the next of the same counter. Notes what it leaves out.

    A counter is a series at a station and a gate. One that mostly falls runs backwards. After a reset, the new reading
    is the passengers since the reset, if it is small enough for that.
    """
    if not (all_blocks := list(blocks)):
        return
    days, readings = np.concatenate([days for days, _ in all_blocks]), join_records([one for _, one in all_blocks])
    fields = {field: readings[field] for field in ("station", "destination", "kind")}
    rows = pd.DataFrame(fields | {"series": series_of(readings)})
    rows = pd.DataFrame({"counter": rows.groupby(list(rows)).ngroup(), "at_s": days * DAY_S + readings["time_s"]})
    rows = rows.assign(reading=readings["count"]).sort_values(["counter", "at_s"]).drop_duplicates(["counter", "at_s"])

    following = rows.groupby("counter")[["at_s", "reading"]].shift(-1)
    rows = rows.assign(span_s=following["at_s"] - rows["at_s"], then=following["reading"]).dropna()
    rise = rows["then"] - rows["reading"]
    rise *= np.where(np.sign(rise).groupby(rows["counter"]).transform("sum") < 0, -1, 1)
    is_reset = rise < 0
    rate = (rise / rows["span_s"])[rise > 0]
    own_rate = rate.groupby(rows["counter"]).median().reindex(rows["counter"]).fillna(0).to_numpy()
    # A short period between two audits may hold a whole train's passengers.
    most = JUMP_OVER_BUSY * np.maximum(own_rate, rate.quantile(BUSY_QUANTILE)) * rows["span_s"].clip(lower=3600)
    passengers = rise.where(~is_reset, rows["then"])
    is_jump, is_gap = ~(passengers <= most), rows["span_s"] > DAY_S

    findings["resets of a counter, before which some passengers are lost"] += int((is_reset & ~is_jump).sum())
    findings["jumps of a counter, whose periods are left out"] += int(is_jump.sum())
    findings["gaps of over a day between readings, which are left out"] += int((is_gap & ~is_jump).sum())
    keep = ~is_jump & ~is_gap
    positions = rows.index[keep].to_numpy()
    records = readings[positions]
    records["count"], records["span_s"] = passengers[keep], rows["span_s"][keep]
    yield days[positions], records
