"""Says in words which trips and which blocks differ between two plans."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from turnback.model import Network, Plan
from turnback.model.change import WITHIN_S, match_unchanged_trips, trains_by_trip
from turnback.support.files.values import format_clock

PAIRED_WITHIN_S = (0, WITHIN_S, 300)
"""Trips between the same stations are paired in rounds, the closest first. Beyond the last, they count as two trips."""


@dataclass(frozen=True)
class ListedTrip:
    """A trip, with all that two plans are compared on."""

    trip_id: str
    line_id: str
    moves: tuple[tuple[str, int, str, int], ...]
    """Each move as its first station, its departure, its second station and its arrival."""
    trains: frozenset[str]

    @property
    def leave_s(self) -> int:
        return self.moves[0][1]

    @property
    def arrive_s(self) -> int:
        return self.moves[-1][3]

    @property
    def ends(self) -> tuple[str, str]:
        return self.moves[0][0], self.moves[-1][2]


class TripPair(NamedTuple):
    """A trip in the old plan and in the new. An added trip has no old one, and a cancelled trip no new one."""

    old: ListedTrip | None
    new: ListedTrip | None

    @property
    def latest(self) -> ListedTrip:
        return next(trip for trip in (self.new, self.old) if trip)

    @property
    def kind(self) -> str:
        """Returns how the trip's run has changed, whichever train works it: one of KINDS, or an empty text."""
        if not (self.old and self.new):
            return "Added" if self.new else "Cancelled"
        if self.old.ends != self.new.ends:
            return "Other ends"
        return "" if self.old.moves == self.new.moves else "Retimed"

    @property
    def has_other_train(self) -> bool:
        return bool(self.old and self.new and self.old.trains != self.new.trains)


KINDS = ("Cancelled", "Added", "Other ends", "Retimed")


def pair_trips(old: Plan, new: Plan) -> list[TripPair]:
    """Returns every trip of the two plans, each with its counterpart if it has one, in order of departure."""
    olds, news = _listed_trips(old), _listed_trips(new)
    same_id = {trip_id: trip_id for trip_id in olds.keys() & news if _may_be_same(olds[trip_id], news[trip_id])}
    pairs = [TripPair(olds.pop(trip_id), news.pop(trip_id)) for trip_id in same_id]
    for within_s in PAIRED_WITHIN_S:
        old_rest, new_rest = old.only(pd.Series([*olds], dtype=str)), new.only(pd.Series([*news], dtype=str))
        matches = match_unchanged_trips(old_rest, new_rest, within_s)
        pairs += [TripPair(olds.pop(old_id), news.pop(new_id)) for new_id, old_id in matches.items()]
    pairs += [TripPair(trip, None) for trip in olds.values()] + [TripPair(None, trip) for trip in news.values()]
    return sorted(pairs, key=lambda pair: (pair.latest.leave_s, pair.latest.trip_id, pair.kind))


def _may_be_same(old: ListedTrip, new: ListedTrip) -> bool:
    """Returns whether two trips with one id run the same way at much the same time. Some planners only number trips."""
    old_segments, new_segments = ({(move[0], move[2]) for move in trip.moves} for trip in (old, new))
    overlap = old.leave_s <= new.arrive_s and new.leave_s <= old.arrive_s
    return old.line_id == new.line_id and overlap and bool(old_segments & new_segments)


def _listed_trips(plan: Plan) -> dict[str, ListedTrip]:
    moves: dict[tuple[str, str], list[tuple[str, int, str, int]]] = {}
    columns = ["trip_id", "line_id", "from_station", "leave_s", "to_station", "arrive_s"]
    for trip_id, line_id, start, leave_s, end, arrive_s in plan.moves()[columns].to_numpy():
        moves.setdefault((trip_id, line_id), []).append((start, leave_s, end, arrive_s))
    trains = trains_by_trip(plan)
    return {
        trip_id: ListedTrip(trip_id, line_id, tuple(of_trip), frozenset(trains.get(trip_id, ())))
        for (trip_id, line_id), of_trip in moves.items()
    }


class ChangeWords:
    """Puts trips and their changes into words, with the names of the network's stations."""

    def __init__(self, network: Network) -> None:
        self._names = network.station_names()

    def station(self, station_id: str) -> str:
        return self._names.get(station_id, station_id)

    def start(self, trip: ListedTrip) -> str:
        """Returns words such as "07:12:00 from Harbour"."""
        return f"{format_clock(trip.leave_s)} from {self.station(trip.ends[0])}"

    def end(self, trip: ListedTrip) -> str:
        """Returns words such as "07:40:00 at Airport"."""
        return f"{format_clock(trip.arrive_s)} at {self.station(trip.ends[1])}"

    def run(self, trip: ListedTrip | None) -> str:
        return f"{self.start(trip)}, {self.end(trip)}" if trip else ""

    def change(self, pair: TripPair) -> str:
        """Returns the kind of change, and for a retimed trip how far it has moved."""
        if not (pair.kind == "Retimed" and pair.old and pair.new):
            return pair.kind
        shifts_s = [
            (old[0], new[1] - old[1]) for old, new in zip(pair.old.moves, pair.new.moves, strict=False) if old != new
        ]
        if not shifts_s or not any(shift_s for _, shift_s in shifts_s):
            return "Other arrival times"
        station, first_s = next((station, shift_s) for station, shift_s in shifts_s if shift_s)
        where = "" if station == pair.new.ends[0] else f" from {self.station(station)}"
        return f"{_length(abs(first_s))} {'later' if first_s > 0 else 'earlier'}{where}"

    def sentences(self, pairs: list[TripPair]) -> Iterator[str]:
        """Yields a sentence on each trip that has other times, other ends or another train."""
        for pair in pairs:
            changes = [self.change(pair)] if pair.kind else []
            if pair.has_other_train:
                changes.append(f"train {trains_of(pair.new)} in place of {trains_of(pair.old)}")
            if changes:
                what = ", and ".join(changes)
                yield f"{pair.latest.trip_id} ({self.run(pair.latest)}): {what[0].lower()}{what[1:]}."


def trains_of(trip: ListedTrip | None) -> str:
    return " + ".join(sorted(trip.trains)) if trip else ""


def _length(seconds: int) -> str:
    minutes, rest_s = divmod(seconds, 60)
    return " ".join([*([f"{minutes} min"] if minutes else []), *([f"{rest_s} s"] if rest_s else [])])
