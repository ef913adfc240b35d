"""Cuts the horizon into pieces that are planned one after another. The feed's trips outside the horizon are kept."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model import Instance
from turnback.settings import NetworkPlannerSettings
from turnback.support.files.values import format_clock, parse_clock


class PatternWindow(NamedTuple):
    """The time in which one stopping pattern's trips are planned."""

    first_start_s: int
    """The start time of the first full-length trip."""
    last_start_s: int
    """The start time of the last full-length trip."""
    is_continued: bool
    """Whether trips run before the window. The trip at `first_start_s` is then inherited, and not planned."""
    is_followed: bool
    """Whether trips run after the window."""

    @property
    def length_s(self) -> int:
        return self.last_start_s - self.first_start_s


def cut_horizon(
    paths: list[pd.DataFrame], instance: Instance, settings: NetworkPlannerSettings
) -> tuple[list[dict[int, PatternWindow]], list[str]]:
    """Returns the pieces in order of time, and the ids of the feed's trips that are kept.

    A piece holds the window of each pattern that runs in it, by the pattern's position in `paths`.
    """
    start_s, end_s = map(parse_clock, settings.horizon) if settings.horizon else (-np.inf, np.inf)
    if end_s - start_s < instance.rules.limits.min_headway_s:
        raise InputError(
            "solve.network.horizon: the horizon is too short for its first and last trips, which must run at least "
            f"{instance.rules.limits.min_headway_s} s apart. Make it longer. Write 01:00 at night as 25:00."
        )
    feed_trips = _feed_trips(paths, instance)
    windows = {}
    is_kept = pd.Series(True, feed_trips.index)
    for path, trips in feed_trips.groupby("path"):
        if window := _window_on_feed_trips(trips, start_s, end_s):
            windows[int(str(path))] = window
            earliest_planned_s = window.first_start_s + 1 if window.is_continued else window.first_start_s
            is_kept[trips.index] = ~trips["start_s"].between(earliest_planned_s, window.last_start_s)
    if not windows:
        hours = " to ".join(format_clock(max(0, time_s))[:5] for time_s in feed_trips["start_s"].agg(["min", "max"]))
        raise InputError(
            f"solve.network.horizon: no line runs two full-length trips in this horizon. Choose one within {hours}."
        )
    piece_count = max(1, round(max(window.length_s for window in windows.values()) / settings.piece_s))
    pieces: list[dict[int, PatternWindow]] = [{} for _ in range(piece_count)]
    for number, window in windows.items():
        for piece, part in zip(pieces, _cut_window(window, piece_count, settings.piece_s), strict=False):
            piece[number] = part
    return pieces, list(feed_trips["trip_id"][is_kept])


def _window_on_feed_trips(trips: pd.DataFrame, start_s: float, end_s: float) -> PatternWindow | None:
    """Returns one pattern's window over the whole horizon, or None if the pattern does not run in the horizon.

    The window is widened to the feed's nearest full-length trips, so that it joins the kept trips at the feed's
    headways.
    """
    full_starts_s = trips["start_s"][trips["is_full"]]
    first_s = max([full_starts_s.min(), *full_starts_s[full_starts_s <= start_s]])
    last_s = min([full_starts_s.max(), *full_starts_s[full_starts_s >= end_s]])
    if not first_s < last_s:  # Both are NaN if the pattern has no full-length trip.
        return None
    return PatternWindow(int(first_s), int(last_s), trips["start_s"].min() < first_s, trips["start_s"].max() > last_s)


def _cut_window(window: PatternWindow, piece_count: int, piece_s: int) -> list[PatternWindow]:
    """Returns the window in `piece_count` equal parts, or in fewer if they would be shorter than half of `piece_s`."""
    count = min(piece_count, max(1, 2 * window.length_s // piece_s))
    edges_s = np.linspace(window.first_start_s, window.last_start_s, count + 1).round().astype(int).tolist()
    return [
        PatternWindow(
            first_s,
            last_s,
            is_continued=bool(window.is_continued or number > 0),
            is_followed=bool(window.is_followed or number < count - 1),
        )
        for number, (first_s, last_s) in enumerate(pairwise(edges_s))
    ]


def _feed_trips(paths: list[pd.DataFrame], instance: Instance) -> pd.DataFrame:
    """Returns a row for each trip of the feed, with its `trip_id`, `path`, `start_s` and `is_full`."""
    segments = pd.concat(path.assign(path=number, path_length=len(path)) for number, path in enumerate(paths))
    moves = instance.timetable.moves()
    moves = moves.assign(trip_length=moves.groupby("trip_id")["trip_id"].transform("size"))
    first_moves = moves.drop_duplicates("trip_id").merge(
        segments, on=["line_id", "from_station", "to_station"], suffixes=("", "_usual")
    )
    return first_moves.assign(
        start_s=first_moves["leave_s"] - first_moves["leave_s_usual"],
        is_full=first_moves["trip_length"] == first_moves["path_length"],
    )
