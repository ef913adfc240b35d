"""Gives a new trip what a plan does not say, such as its shape, platforms and headsign, from a trip of the operator."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from turnback.gtfs.full_feed.headsigns import Headsigns
from turnback.gtfs.full_feed.spec import Row, standard_rows
from turnback.gtfs.full_feed.timetables import FeedTrip, OperatorRoutes, Working
from turnback.support.arrays import Ints

Pattern = tuple[str, ...]
"""A stopping pattern: the stations of a trip, in order."""


@dataclass(frozen=True)
class BorrowedRows:
    """What a new trip takes from the operator's trips: a row of trips.txt, and a row of stop_times.txt for each call.

    The rows are shared, and still have the model trip's ids and times.
    """

    trip: Row
    calls: list[Row]
    has_model: bool


class _Candidate(NamedTuple):
    """A trip of the operator that calls at all of a new trip's stations."""

    trip: FeedTrip
    positions: Sequence[int]
    """Which of the trip's calls are at those stations."""


class ModelTrips:
    """The operator's trips of one day, as models for new trips."""

    def __init__(self, operator: OperatorRoutes, day_trips: list[FeedTrip]) -> None:
        self.trips = {row["trip_id"]: row for row in standard_rows(operator.trips.cells)}
        numbers = sorted({number for trip in day_trips for number in trip.rows})
        calls = standard_rows(operator.feed.stop_times(operator.routes).cells.loc[numbers])
        self._calls = dict(zip(numbers, calls, strict=True))
        self._by_pattern: dict[str, dict[Pattern, list[FeedTrip]]] = defaultdict(lambda: defaultdict(list))
        for trip in day_trips:
            self._by_pattern[trip.working.route_id][trip.working.stations].append(trip)
        self._headsigns = Headsigns(operator)
        self._candidates = cache(self._find_candidates)

    def rows_for(self, trip: FeedTrip) -> BorrowedRows:
        """Returns the rows for a planned trip: those of the best model trip that is nearest in time, if any."""
        route, stations = trip.working.route_id, trip.working.stations
        candidates, leave_s = self._candidates(route, stations)
        if not candidates:
            return self._with_headsign(self._without_model(trip), trip.working)
        model, positions = candidates[np.abs(leave_s - trip.working.leave_s[0]).argmin()]
        calls = self._with_ends_like(model, [self._calls[model.rows[at]] for at in positions])
        rows = BorrowedRows(self.trips[model.trip_id], calls, has_model=True)
        return rows if model.working.stations[-1] == stations[-1] else self._with_headsign(rows, trip.working)

    def _find_candidates(self, route: str, stations: Pattern) -> tuple[list[_Candidate], Ints]:
        """Returns the route's best models for these stations, and the time at which each leaves the first of them.

        Best are trips with the same stations, then with the same destination, then with no other station in between.
        """
        by_rank: dict[tuple[bool, bool, bool], list[_Candidate]] = defaultdict(list)
        for pattern, trips in self._by_pattern[route].items():
            if positions := _positions(stations, pattern):
                rank = (pattern != stations, pattern[-1] != stations[-1], positions[-1] - positions[0] >= len(stations))
                by_rank[rank] += [_Candidate(trip, positions) for trip in trips]
        best = by_rank[min(by_rank)] if by_rank else []
        return best, np.array([trip.working.leave_s[positions[0]] for trip, positions in best], np.int64)

    def _without_model(self, trip: FeedTrip) -> BorrowedRows:
        """Returns rows with the plan's stops, no shape, and the cells that the route's trips on this track share."""
        segments = set(pairwise(trip.working.stations))
        alongside = [
            other
            for pattern, others in self._by_pattern[trip.working.route_id].items()
            if segments.intersection(pairwise(pattern))
            for other in others
        ]
        row, calls = {}, [{"stop_id": stop_id, "timepoint": "1"} for stop_id in trip.stop_ids]
        if alongside:
            first, *rest = (self.trips[other.trip_id] for other in alongside)
            row = {heading: cell for heading, cell in first.items() if all(other[heading] == cell for other in rest)}
            calls = self._with_ends_like(alongside[0], calls)
        return BorrowedRows(row | {"shape_id": ""}, calls, has_model=False)

    def _with_ends_like(self, model: FeedTrip, calls: list[Row]) -> list[Row]:
        """Returns the calls with the two ends marked as the model's are. Some operators forbid boarding at the last."""
        first, last = self._calls[model.rows[0]], self._calls[model.rows[-1]]
        return [
            calls[0] | {heading: first.get(heading, "") for heading in ("drop_off_type", "timepoint")},
            *calls[1:-1],
            calls[-1] | {heading: last.get(heading, "") for heading in ("pickup_type", "timepoint")},
        ]

    def _with_headsign(self, rows: BorrowedRows, working: Working) -> BorrowedRows:
        """Returns the rows with the headsign of the working's destination, also in each filled stop_headsign."""
        headsign = self._headsigns.towards(working.stations[-1], working.route_id)
        calls = [call | {"stop_headsign": headsign} if call.get("stop_headsign") else call for call in rows.calls]
        return BorrowedRows(rows.trip | {"trip_headsign": headsign}, calls, rows.has_model)


def _positions(stations: Pattern, pattern: Pattern) -> Sequence[int]:
    """Returns where the stations stand in the pattern, in order and if possible side by side, or else nothing."""
    for start in reversed(range(len(pattern) - len(stations) + 1)):
        if pattern[start : start + len(stations)] == stations:
            return range(start, start + len(stations))
    rest = enumerate(pattern)
    positions = [next((at for at, other in rest if other == station), -1) for station in stations]
    return () if -1 in positions else positions
