"""Which trips are planned: each line's horizon, cut into pieces. Outside it, the feed's trips stay as they are."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.model import Instance
from turnback.settings import NetworkPlannerSettings
from turnback.support.files.values import format_clock, parse_clock


class Window(NamedTuple):
    """The slots of a line's first and last whole trips in one piece."""

    start_s: int
    end_s: int
    is_continued: bool
    is_followed: bool


def cut_horizon(
    paths: list[pd.DataFrame], instance: Instance, settings: NetworkPlannerSettings
) -> tuple[list[dict[int, Window]], list[str]]:
    """For each piece, the window of each path that runs in it; and the feed's trips that are kept.

    A horizon widens to the feed's next whole trips, so that it joins the kept ones at the feed's own headways.
    """
    start_s, end_s = map(parse_clock, settings.horizon) if settings.horizon else (-np.inf, np.inf)
    if end_s - start_s < instance.rules.limits.min_headway_s:
        raise InputError(
            "solve.network.horizon: it is too short for its first and last trips, which run "
            f"{instance.rules.limits.min_headway_s} s apart or more. Make it longer (write one at night as 25:00)."
        )
    slots = _slots(paths, instance)
    windows, kept = {}, pd.Series(True, slots.index)
    for number, trips in slots.groupby("path"):
        whole_s = trips["slot_s"][trips["is_whole"]]
        first_s = max([whole_s.min(), *whole_s[whole_s <= start_s]])
        last_s = min([whole_s.max(), *whole_s[whole_s >= end_s]])
        if first_s < last_s:
            window = Window(int(first_s), int(last_s), trips["slot_s"].min() < first_s, trips["slot_s"].max() > last_s)
            windows[int(str(number))] = window
            kept[trips.index] = ~trips["slot_s"].between(first_s + window.is_continued, last_s)
    if not windows:
        hours = " to ".join(format_clock(max(0, slot_s))[:5] for slot_s in slots["slot_s"].agg(["min", "max"]))
        raise InputError(f"solve.network.horizon: no line runs two whole trips in it. Choose one within {hours}.")
    count = max(1, round(max(window.end_s - window.start_s for window in windows.values()) / settings.piece_s))
    pieces: list[dict[int, Window]] = [{} for _ in range(count)]
    for number, window in windows.items():
        for piece, part in zip(pieces, _cut(window, count, settings.piece_s), strict=False):
            piece[number] = part
    return pieces, list(slots["trip_id"][kept])


def _cut(window: Window, count: int, piece_s: int) -> list[Window]:
    count = min(count, max(1, 2 * (window.end_s - window.start_s) // piece_s))
    edges_s = np.linspace(window.start_s, window.end_s, count + 1).round().astype(int).tolist()
    return [
        Window(start_s, end_s, bool(window.is_continued or at > 0), bool(window.is_followed or at < count - 1))
        for at, (start_s, end_s) in enumerate(pairwise(edges_s))
    ]


def _slots(paths: list[pd.DataFrame], instance: Instance) -> pd.DataFrame:
    segments = pd.concat(path.assign(path=number, segments=len(path)) for number, path in enumerate(paths))
    moves = instance.timetable.moves()
    first = moves.assign(moves=moves.groupby("trip_id")["trip_id"].transform("size")).drop_duplicates("trip_id")
    first = first.merge(segments, on=["line_id", "from_station", "to_station"], suffixes=("", "_usual"))
    return first.assign(slot_s=first["leave_s"] - first["leave_s_usual"], is_whole=first["moves"] == first["segments"])
