"""A fleet's places and trains, from which its yard is filled for a start."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from turnback.model import Rules
from turnback.planners.day.circulation import ARRIVALS, DEPARTURES, DEPOT, Yard
from turnback.planners.day.line import Line, Service
from turnback.planners.day.ways import Way
from turnback.support.arrays import Floats, Ints


def place_of(rules: Rules, line: str, station: str) -> tuple[str, str]:
    """A depot is its fleet's, and a turn-back is its line's."""
    return rules.fleet_of(line) if station in rules.lines[line].depots else line, station


class Fleet:
    def __init__(self, ways: Sequence[Way], pinned: pd.DataFrame, rules: Rules) -> None:
        """`pinned` has the ends of the trips that its trains must work beside those of the ways."""
        self.rules, self.name = rules, rules.fleet_of(ways[0].line)
        self.pinned = pinned[pinned["line_id"].isin([way.line for way in ways])]
        stops = [(way.line, point) for way in ways for point in way.points]
        stops += [
            tuple(stop) for end in ("from_station", "to_station") for stop in self.pinned[["line_id", end]].values
        ]
        tracks = {place_of(rules, *stop): rules.lines[stop[0]].turnbacks.get(stop[1], DEPOT) for stop in stops}
        self.places, self.tracks = list(tracks), np.array(list(tracks.values()), dtype=np.int64)

    def number(self, line: str, station: str) -> int:
        return self.places.index(place_of(self.rules, line, station))

    def yard(self, circuits: Iterable[tuple[Line, Service]]) -> Yard:
        room = len(self.pinned)
        events: list[list[list[int]]] = [[[], []] for _ in self.places]
        for line, start, end, leave_s, arrive_s in self.pinned[
            ["line_id", "from_station", "to_station", "leave_s", "arrive_s"]
        ].to_numpy():
            events[self.number(line, start)][DEPARTURES].append(leave_s)
            events[self.number(line, end)][ARRIVALS].append(arrive_s)
        for line, service in circuits:
            room += 4 * service.trips.shape[1]
            for direction, trips in enumerate(service.listed()):
                for slot, first, last in trips:
                    events[line.place[direction, first]][DEPARTURES].append(line.leave_s[direction, slot, first])
                    events[line.place[direction, last]][ARRIVALS].append(line.arrive_s[direction, slot, last])
        counts = np.array([[len(times) for times in own] for own in events], dtype=np.int64)
        yard = Yard(self.tracks, np.zeros((len(events), 2, room), dtype=np.int32), counts)
        for place, kind in np.ndindex(counts.shape):
            yard.times[place, kind, : counts[place, kind]] = sorted(events[place][kind])
        return yard

    def stock(self, yard: Yard, trains: int) -> Ints:
        """The trains, shared among the depots by the most that each has out at once."""
        needs = np.zeros(len(self.places))
        for place in np.flatnonzero(self.tracks == DEPOT):
            arrivals, departures = (yard.times[place, kind, : yard.counts[place, kind]] for kind in (0, 1))
            turned = arrivals.searchsorted(departures - self.rules.limits.min_turn_s, "right")
            needs[place] = (np.arange(1, len(departures) + 1) - turned).max(initial=0) + 1e-3
        whole = np.floor(needs).astype(np.int64) * int(np.floor(needs).sum() <= trains)
        return whole + shared_out(needs, trains - int(whole.sum()))


def shared_out(weights: Floats, total: int) -> Ints:
    so_far = np.round(weights.cumsum() / max(weights.sum(), 1e-9) * total)
    return np.asarray(np.diff(so_far, prepend=0), dtype=np.int64)
