"""Carries the blocks of the plan in force over to a new plan's trips."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from turnback.model import Plan
from turnback.model.change import match_unchanged_trips

MOVED_WITHIN_S = 900
"""A changed trip can take an old trip's place if it leaves the same station, or reaches it, within this time."""
CHANGED_TRIP_WEIGHT = 1e-3
"""What a changed trip adds to the overlap of two blocks. An unchanged trip adds 1."""


class TripLink(NamedTuple):
    """Two trips that one train works in succession."""

    before: str | None
    """None if `after` is the train's first trip of the day."""
    after: str | None
    """None if `before` is the train's last trip of the day."""


class OldBlocks:
    """The blocks of the plan in force, as the new plan's trips that stand in the places of the old trips."""

    def __init__(self, old: Plan, new: Plan) -> None:
        self._unchanged = match_unchanged_trips(old, new)
        old_trips, new_trips = old.ends(), new.ends()
        replacements = _match_changed_trips(
            old_trips[~old_trips["trip_id"].isin(self._unchanged.values())],
            new_trips[~new_trips["trip_id"].isin(self._unchanged.keys())],
        )
        new_id = {old_id: trip_id for trip_id, old_id in (self._unchanged | replacements).items()}
        self._blocks: dict[str, list[str | None]] = {}
        """By train id: the new trip for each old trip, in working order, or None if the old trip is cancelled."""
        for train_id, old_id in old_trips.merge(old.duties.drop_duplicates("trip_id"))[["train_id", "trip_id"]].values:
            self._blocks.setdefault(train_id, []).append(new_id.get(old_id))

    def links(self) -> list[list[TripLink]]:
        """Returns the links that would keep the blocks, in three ranks. The first rank is the most worth keeping.

        1. Links from one unchanged trip to the next.
        2. Links to or from a changed trip, or past cancelled trips.
        3. The start and the end of each block.
        """
        unchanged: list[TripLink] = []
        changed: list[TripLink] = []
        block_ends: list[TripLink] = []
        for block in self._blocks.values():
            if running := [trip for trip in block if trip is not None]:
                direct = set(pairwise(block))
                for pair in pairwise(running):
                    is_unchanged = pair in direct and all(trip in self._unchanged for trip in pair)
                    (unchanged if is_unchanged else changed).append(TripLink(*pair))
                block_ends += [TripLink(None, running[0]), TripLink(running[-1], None)]
        return [unchanged, changed, block_ends]

    def train_ids(self, blocks: list[list[str]], taken: set[str]) -> dict[int, str]:
        """Returns the id of the old block that each new block overlaps most, by the new block's position in `blocks`.

        No id is given twice, and none that is in `taken`. A new block that gets no id is left out.
        """
        position_of = {trip: position for position, block in enumerate(blocks) for trip in block}
        free_ids = [train_id for train_id in self._blocks if train_id not in taken]
        overlap = np.zeros((len(blocks), len(free_ids)))
        for column, train_id in enumerate(free_ids):
            for trip in filter(None, self._blocks[train_id]):
                overlap[position_of[trip], column] += 1 if trip in self._unchanged else CHANGED_TRIP_WEIGHT
        pairs = zip(*linear_sum_assignment(overlap, maximize=True), strict=True)
        return {int(position): free_ids[column] for position, column in pairs if overlap[position, column]}


def _match_changed_trips(old_trips: pd.DataFrame, new_trips: pd.DataFrame) -> dict[str, str]:
    """Returns the old trip's id for each new trip that is an old trip retimed, cut short or extended.

    Both tables are rows of `Plan.ends`. Two trips of a line are the more alike, the nearer in time they leave the same
    station and the nearer in time they reach the same station.
    """
    matches = {}
    for line, new in new_trips.groupby("line_id"):
        old = old_trips[old_trips["line_id"] == line]
        likeness_s = np.zeros((len(new), len(old)))
        for station, time in (("from_station", "leave_s"), ("to_station", "arrive_s")):
            apart_s = np.abs(new[time].to_numpy()[:, None] - old[time].to_numpy())
            is_same_station = new[station].to_numpy()[:, None] == old[station].to_numpy()
            likeness_s += is_same_station * (MOVED_WITHIN_S - apart_s).clip(0)
        for row, column in zip(*linear_sum_assignment(likeness_s, maximize=True), strict=True):
            if likeness_s[row, column]:
                matches[new["trip_id"].iloc[row]] = old["trip_id"].iloc[column]
    return matches
