"""Fits the usual running time and dwell of each segment, and their spread, for the whole day and for each hour.

The usual time is the median, and the spread is half the range of the middle 68%, so hold-ups move neither. An hour with
few records leans on the feed's time in that hour, corrected as for the segment's whole day. A segment with few leans on
the feed's time, scaled as on the rest of its line.
"""

import numpy as np
import pandas as pd

from turnback.model import Network, Plan
from turnback.model.schemas import LINE_SEGMENT
from turnback.support.arrays import Floats, Ints

ENOUGH_RECORDS = 10
"""A segment with fewer records leans on its line. In an hour, so many count as much as the segment's whole day."""
HOURS = 48
SHARES = (0.16, 0.5, 0.84)
_TIME_BITS = 12
"""A longer time than these bits hold, which is 68 minutes, counts as that long."""


def fit_running_times(moves: pd.DataFrame, network: Network, timetable: Plan) -> pd.DataFrame:
    """Returns the table `running_times`, from the rows that `measure_moves` gives and the feed's timetable."""
    segments = network.segments
    segment = moves["segment"].to_numpy(np.int64)
    cell, due = _cells(segment, moves), timetable.moves()
    due_cell = _cells(network.segment_numbers(due), due)
    due_s = {"run": (due["arrive_s"] - due["leave_s"]).to_numpy(float), "dwell": due["stop_s"].to_numpy(float)}
    all_day = segments[LINE_SEGMENT].assign(hour=np.nan)
    hourly: dict[str, Floats | Ints] = {}
    for what in ("run", "dwell"):
        feed_s, times_s = segments[f"{what}_s"].to_numpy(float), moves[f"{what}_s"].to_numpy()
        records, median_s, spread_s = _figures_by(segment, times_s, len(segments))
        scale = _line_median(median_s / np.where(feed_s > 0, feed_s, np.nan), records, segments["line_id"], otherwise=1)
        lacking = (ENOUGH_RECORDS - records).clip(min=0)
        usual_s = _lean(median_s, records, feed_s * scale, lacking)
        spread_s = _lean(spread_s, records, _line_median(spread_s, records, segments["line_id"], otherwise=0), lacking)
        all_day = all_day.assign(
            **{f"{what}s": records, f"feed_{what}_s": feed_s, f"{what}_s": usual_s, f"{what}_spread_s": spread_s}
        )
        records, in_hour_s, spread_in_hour_s = _figures_by(cell, times_s, len(segments) * HOURS)
        trips, feed_in_hour_s, _ = _figures_by(due_cell, due_s[what], len(segments) * HOURS)
        feed_in_hour_s = np.where(trips > 0, feed_in_hour_s, feed_s.repeat(HOURS))
        like_whole_day_s = feed_in_hour_s + (usual_s - feed_s).repeat(HOURS)
        hourly |= {
            f"feed_{what}_s": feed_in_hour_s,
            f"{what}s": records,
            f"{what}_s": _lean(in_hour_s, records, like_whole_day_s, ENOUGH_RECORDS),
            f"{what}_spread_s": _lean(spread_in_hour_s, records, spread_s.repeat(HOURS), 3 * ENOUGH_RECORDS),
        }
    by_hour = all_day.loc[all_day.index.repeat(HOURS)].assign(hour=np.tile(range(HOURS), len(segments)), **hourly)
    return pd.concat([all_day, by_hour[by_hour["runs"] > 0]]).round(1)


def _cells(segment: Ints, moves: pd.DataFrame) -> Ints:
    """Returns one number for each move's segment and hour."""
    return np.asarray(segment * HOURS + (moves["leave_s"].to_numpy(np.int64) // 3600).clip(0, HOURS - 1))


def _figures_by(group: Ints, times_s: Floats, group_count: int) -> tuple[Ints, Floats, Floats]:
    """Returns each group's number of times, their median and their spread. One sort serves all groups."""
    is_known = ~np.isnan(times_s)
    group, longest_s = group[is_known], (1 << _TIME_BITS) - 1
    ordered_s = np.r_[np.sort(group << _TIME_BITS | times_s[is_known].clip(0, longest_s).astype(int)) & longest_s, 0]
    records = np.bincount(group, minlength=group_count)
    places = records.cumsum() - records + np.outer(SHARES, (records - 1).clip(min=0))
    below, part = places.astype(int), places % 1
    low_s, median_s, high_s = ordered_s[below] * (1 - part) + ordered_s[np.ceil(places).astype(int)] * part
    return records, median_s, (high_s - low_s) / 2


def _lean(own: Floats, records: Ints, wider: Floats, worth: Ints | int) -> Floats:
    """Returns the mean of a figure and of the wider one that it leans on, which is `worth` so many records."""
    return np.asarray((own * records + wider * worth) / (records + worth))


def _line_median(figures: Floats, records: Ints, lines: "pd.Series[str]", otherwise: float) -> Floats:
    """Returns, by segment, the median figure of those segments of its line that have enough records."""
    known = pd.Series(figures, lines.index).where(records >= ENOUGH_RECORDS)
    return np.asarray(known.groupby(lines).transform("median").fillna(otherwise))
