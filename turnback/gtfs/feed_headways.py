"""Infers the hours of service and the headways from the gaps between the feed's trains.

A function that infers a rule returns the value, and the evidence for it in words. `moves` is the table of `Plan.moves`,
in order of departure.
"""

import math

import numpy as np
import pandas as pd

from turnback.model import Limits
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.support.files.values import DAY_S, format_clock, format_span

MIN_HEADWAY_RANGE_S = (120, 180)
CLOSEST_SHARE = 0.1
"""If the feed's trains run so close on this share of the segments, the signals are taken to allow it everywhere."""
HEADWAY_ALLOWANCE = 1.1
"""A factor on the feed's longest headways. Without it, an even timetable would leave the planner no choice."""
LONE_GAP_S = 3600
"""The headway that is assumed for a segment with only one train in the day."""


def core_hours(starts_s: "pd.Series[int]") -> tuple[tuple[str, str], str]:
    """Infers the core hours: the whole hours that lie an hour or more inside the time in which trips start."""
    first_s, last_s = starts_s.min(), starts_s.max()
    evidence = f"trips start from {format_clock(first_s)[:5]} to {format_clock(last_s)[:5]}"
    start_s, end_s = math.ceil(first_s / 3600 + 1) * 3600, math.floor(last_s / 3600 - 1) * 3600
    if end_s <= start_s:
        start_s, end_s = first_s, max(last_s, first_s + 60)
    else:
        evidence += ", less an hour or more at each end"
    return (format_clock(start_s)[:5], format_clock(end_s)[:5]), evidence


def shortest_gaps_s(moves: pd.DataFrame) -> "pd.Series[float]":
    """Returns the shortest gap between two trains on each segment, at either end of it."""
    gaps_s = moves.groupby(SEGMENT)[["leave_s", "arrive_s"]].diff().min(axis=1)
    return gaps_s.groupby([moves[end] for end in SEGMENT]).min().fillna(LONE_GAP_S)


def min_headway_s(moves: pd.DataFrame) -> tuple[int, str]:
    """Infers the shortest headway from the segments on which trains run closest."""
    closest_s = max(int(shortest_gaps_s(moves).quantile(CLOSEST_SHARE, interpolation="lower")), 0)
    headway_s = int(np.clip(closest_s, *MIN_HEADWAY_RANGE_S))
    evidence = f"shortest gap on the closest {CLOSEST_SHARE:.0%} of segments: {format_span(closest_s)}"
    if headway_s != closest_s:
        evidence += f", {'raised' if headway_s > closest_s else 'cut'} to {format_span(headway_s)}"
    return headway_s, evidence


def longest_gaps_s(moves: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    """Returns the longest gap on each segment of each line: `core` in the core hours, and `any` in the whole day."""
    core_start_s, core_end_s = limits.core_hours_s
    gaps_s = moves.groupby(LINE_SEGMENT)["leave_s"].diff()
    core = gaps_s.where((moves["leave_s"] > core_start_s) & (moves["leave_s"] - gaps_s < core_end_s))
    longest = moves.assign(core=core, any=gaps_s).groupby(LINE_SEGMENT)[["core", "any"]].max()
    return longest.bfill(axis=1).fillna(LONE_GAP_S).clip(lower=limits.min_headway_s)


def with_allowance_s(gaps_s: "pd.Series[float]") -> "pd.Series[float]":
    """Returns the gaps times HEADWAY_ALLOWANCE, rounded up to whole minutes."""
    return -(-gaps_s * HEADWAY_ALLOWANCE / 60 + 1e-9).floordiv(1) * 60


def max_headway_s(gaps_s: "pd.Series[float]", hours: str) -> tuple[int, str]:
    """Infers a line's longest headway from the longest gap on each of its segments. `hours` says when, in words."""
    gap_s, headway_s = (int(each.quantile(0.5, interpolation="lower")) for each in (gaps_s, with_allowance_s(gaps_s)))
    evidence = f"longest gap {hours} on the median segment: {format_span(gap_s)}, plus {HEADWAY_ALLOWANCE - 1:.0%}"
    return min(headway_s, DAY_S), evidence
