"""Lists a fleet's depots and turn-backs, and shares its trains among the depots at the start of a search."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from turnback.model import Rules
from turnback.planners.day.rules.circulation import ARRIVALS, DEPARTURES, DEPOT, FleetMovements
from turnback.planners.day.trips.pair_timetable import PairTimes, PairTimetable
from turnback.planners.day.trips.patterns import TimedPattern
from turnback.support.arrays import Floats, Ints


def stabling_of(rules: Rules, line: str, station: str) -> tuple[str, str]:
    """Returns a stabling as its owner and its station. A depot belongs to a fleet, and a turn-back to one line."""
    owner = rules.fleet_of(line) if station in rules.lines[line].depots else line
    return owner, station


class PlannedFleet:
    """The fleet of one planned line, or of several that share trains, with its stablings and its pinned trips."""

    def __init__(self, patterns: Sequence[TimedPattern], pinned_ends: pd.DataFrame, rules: Rules) -> None:
        """`pinned_ends` has a row for each pinned trip of any line, as `Plan.ends` gives it."""
        self.rules = rules
        self.name = rules.fleet_of(patterns[0].line)
        self.pinned_ends = pinned_ends[pinned_ends["line_id"].isin([pattern.line for pattern in patterns])]
        turning_points = [(pattern.line, station) for pattern in patterns for station in pattern.turning_stations]
        for end in ("from_station", "to_station"):
            turning_points += zip(self.pinned_ends["line_id"], self.pinned_ends[end], strict=True)
        tracks = {
            stabling_of(rules, line, station): rules.lines[line].turnbacks.get(station, DEPOT)
            for line, station in turning_points
        }
        self.stablings = list(tracks)
        self.tracks = np.array(list(tracks.values()), dtype=np.int64)
        """By stabling: how many trains can stand there, or DEPOT."""

    def stabling_number(self, line: str, station: str) -> int:
        """Returns the index in `stablings` of where this line's trains stand at this station."""
        return self.stablings.index(stabling_of(self.rules, line, station))

    def list_movements(self, pairs: Iterable[tuple[PairTimes, PairTimetable]]) -> FleetMovements:
        """Returns the arrivals and departures of the pinned trips, and of the trips of the fleet's pairs."""
        max_movements = len(self.pinned_ends)
        times_s: list[list[list[int]]] = [[[], []] for _ in self.stablings]
        pinned = self.pinned_ends[["line_id", "from_station", "to_station", "leave_s", "arrive_s"]]
        for line, from_station, to_station, leave_s, arrive_s in pinned.to_numpy():
            times_s[self.stabling_number(line, from_station)][DEPARTURES].append(leave_s)
            times_s[self.stabling_number(line, to_station)][ARRIVALS].append(arrive_s)
        for times, timetable in pairs:
            max_movements += 4 * timetable.trips.shape[1]
            for direction, trips in enumerate(timetable.trip_lists()):
                for step, first, last, hold in trips:
                    times_s[times.stabling[direction, first]][DEPARTURES].append(times.leave_s[direction, step, first])
                    arrive_s = times.arrive_s[direction, step + hold, last]
                    times_s[times.stabling[direction, last]][ARRIVALS].append(arrive_s)
        counts = np.array([[len(arrivals), len(departures)] for arrivals, departures in times_s], dtype=np.int64)
        movements = FleetMovements(self.tracks, np.zeros((len(times_s), 2, max_movements), dtype=np.int32), counts)
        for stabling, kind in np.ndindex(counts.shape):
            movements.times_s[stabling, kind, : counts[stabling, kind]] = sorted(times_s[stabling][kind])
        return movements

    def share_among_depots(self, movements: FleetMovements, trains: int) -> Ints:
        """Returns the trains that start the day at each stabling, and none at a turn-back.

        A depot needs as many trains as it has out at once. If there are enough, each depot gets what it needs and a
        share of the spare trains. If not, all trains are shared in proportion to the needs.
        """
        needed = np.zeros(len(self.stablings))
        for depot in np.flatnonzero(self.tracks == DEPOT):
            arrivals_s, departures_s = (
                movements.times_s[depot, kind, : movements.counts[depot, kind]] for kind in (ARRIVALS, DEPARTURES)
            )
            returned = arrivals_s.searchsorted(departures_s - self.rules.limits.min_turn_s, "right")
            # The small addition lets a depot that needs no train take spare ones.
            needed[depot] = (np.arange(1, len(departures_s) + 1) - returned).max(initial=0) + 1e-3
        assured = np.floor(needed).astype(np.int64)
        if assured.sum() > trains:
            return apportion(needed, trains)
        return assured + apportion(needed, trains - int(assured.sum()))


def apportion(weights: Floats, total: int) -> Ints:
    """Returns whole numbers that add up to `total`, in proportion to the weights."""
    so_far = np.round(weights.cumsum() / max(weights.sum(), 1e-9) * total)
    return np.asarray(np.diff(so_far, prepend=0), dtype=np.int64)
