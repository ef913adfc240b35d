"""Follows each recorded train over the network, and so cuts its calls into trips.

A record's train may be a trip, or a vehicle that runs to and fro all day. It need be in no timetable. A trip lasts for
as long as the train's calls lie in order along one of the network's stopping patterns. Calls may be missing in between.
"""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from turnback.model import Network
from turnback.support.arrays import Flags, Ints

LONGEST_STOP_S = 1800
"""A train that takes this much longer than usual from one call to the next has left service in between."""
QUICKEST_SHARE = 0.25
"""A run or a trip that takes less than this share of the usual time is a wrong record."""
FEWEST_CALLS = 3
"""Two calls may be one wrong time. They count as a trip only on a pattern that has no more."""


class TrackMap:
    """Which stopping patterns lead from each station to each other one. Stations and lines are given by numbers."""

    def __init__(self, network: Network) -> None:
        self.stations, self.lines = list(network.stations["station_id"]), list(network.lines["line_id"])
        number, size = {station: at for at, station in enumerate(self.stations)}, len(self.stations)
        self.paths = network.path_segments()
        self.calls = [
            [number[one] for one in (*path["from_station"], path["to_station"].iloc[-1])] for path in self.paths
        ]
        """By pattern: its stations in running order."""
        self.line_of_path = np.array([self.lines.index(path["line_id"].iloc[0]) for path in self.paths])
        self.leads = np.zeros((size, size, len(self.paths)), dtype=bool)
        """By two stations and a pattern: whether the pattern calls at the first, and later at the second."""
        for path, calls in enumerate(self.calls):
            earlier, later = np.triu_indices(len(calls), 1)
            self.leads[np.take(calls, earlier), np.take(calls, later), path] = True
        self.line_leads = np.array(
            [self.leads[..., self.line_of_path == line].any(2) for line in range(len(self.lines))]
        )
        self.any_leads = np.asarray(self.leads.any(2))
        self.is_two_stop_pattern = np.asarray(self.leads[..., [len(calls) == 2 for calls in self.calls]].any(2))
        numbers = network.passenger_routes.number(network.stations["station_id"])
        self.ride_s = np.nan_to_num(network.passenger_routes.ride_s[np.ix_(numbers, numbers)], posinf=0)
        """By two stations: the usual time from one to the other, or 0 if no train offers that ride."""

    def goes_on(self, before: Ints, here: Ints, after: Ints) -> Flags:
        """Returns whether one pattern leads from `before` to `here`, and on to `after`. Each lap of a ring ends."""
        size = len(self.stations)
        codes, triples = pd.factorize((before * size + here) * size + after)
        before, here, after = np.unravel_index(triples, (size,) * 3)
        is_not_last = here[:, None] != np.array([calls[-1] for calls in self.calls])
        return np.asarray((self.leads[before, here] & self.leads[here, after] & is_not_last).any(1))[codes]


def follow_trains(days: list[pa.Table], track: TrackMap) -> tuple[pd.DataFrame, Counter[str]]:
    """Returns the calls that make up trips, and the number of calls that met each fate. `days` are tables `calls`.

    The result has the numbers of each call's `day`, `trip`, `line` and `station`, its `arrive_s` and `leave_s`, of
    which one may be NaN, and its `row` among the given calls. A call at which a train reverses is in both its trips.
    """
    calls, fates = _numbered(days, track), Counter[str]()

    def keep(is_kept: Flags, fate: str) -> pd.DataFrame:
        fates[fate] += int((~is_kept).sum())
        return calls if is_kept.all() else calls[is_kept]

    calls = keep(calls["station"].to_numpy() >= 0, "at a station that no train serves on the planned day")
    calls = keep(~_is_out_of_order(calls, track), "out of order")
    is_first_record = ~_with_previous(_same(calls["train"]) & _same(calls["station"]) & _are_close(calls, track))
    if not is_first_record.all():
        # A train that is recorded twice at a station left at the later time.
        latest_s = calls[["arrive_s", "leave_s"]].max(axis=1).groupby(is_first_record.cumsum()).transform("max")
        calls = calls.assign(leave_s=calls["leave_s"].where(np.r_[is_first_record[1:], True], latest_s))
    calls = keep(is_first_record, "at the same station as the call before")
    trips = _cut_into_trips(calls, track)
    in_trips = _count_calls(trips)
    fates["in no run of three calls along a line"] = len(calls) - in_trips
    trips = _without_impossible_trips(trips, track)
    fates["used"] = _count_calls(trips)
    fates["in a trip that is impossibly quick"] = in_trips - fates["used"]
    return trips, Counter({"used": fates["used"]}) | +fates


def _count_calls(trips: pd.DataFrame) -> int:
    """Returns the number of recorded calls in the trips. Two trips may share one."""
    return int((np.diff(trips["row"], prepend=-1) > 0).sum())


def _without_impossible_trips(trips: pd.DataFrame, track: TrackMap) -> pd.DataFrame:
    trip, station = trips["trip"].to_numpy(), trips["station"].to_numpy()
    first, last = np.flatnonzero(np.diff(trip, prepend=-1)), np.flatnonzero(np.diff(trip, append=-1))
    time_s = np.fmin(trips["arrive_s"].to_numpy(), trips["leave_s"].to_numpy())
    is_possible = time_s[last] - time_s[first] >= QUICKEST_SHARE * track.ride_s[station[first], station[last]]
    return trips if is_possible.all() else trips[is_possible[trip]].reset_index(drop=True)


def _numbered(days: list[pa.Table], track: TrackMap) -> pd.DataFrame:
    def numbers(column: pa.ChunkedArray, names: list[str]) -> Ints:
        chunks = [pc.index_in(chunk.dictionary, pa.array(names)).take(chunk.indices) for chunk in column.chunks]
        return np.asarray(pa.chunked_array(chunks, pa.int32()).fill_null(-1), dtype=np.int64)

    table = pa.concat_tables(days)
    trains = (np.asarray(day["train"].combine_chunks().indices) for day in days)
    return pd.DataFrame(
        {
            "row": np.arange(len(table)),
            "day": np.repeat(np.arange(len(days)), list(map(len, days))),
            "train": np.concatenate([np.diff(train, prepend=-1) != 0 for train in trains]).cumsum(),
            "line": numbers(table["line_id"], track.lines),
            "station": numbers(table["station_id"], track.stations),
            **{time: np.asarray(table[time], dtype=float) for time in ("arrive_s", "leave_s")},
        },
        copy=False,
    )


def _same(column: "pd.Series[int]") -> Flags:
    """Returns, for each two successive calls, whether they have the same value."""
    return np.asarray(np.diff(column.to_numpy()) == 0)


def _with_previous(of_pairs: Flags) -> Flags:
    """Returns a flag of each two successive calls as a flag of the later call."""
    return np.asarray(np.r_[False, of_pairs])


def _are_close(calls: pd.DataFrame, track: TrackMap) -> Flags:
    """Returns, for each two successive calls, whether a train in service could have made both."""
    station, arrive_s, leave_s = (calls[name].to_numpy() for name in ("station", "arrive_s", "leave_s"))
    between_s = np.fmin(arrive_s, leave_s)[1:] - np.fmax(arrive_s, leave_s)[:-1]
    return np.asarray(between_s <= track.ride_s[station[:-1], station[1:]] + LONGEST_STOP_S)


def _are_moves(calls: pd.DataFrame, track: TrackMap) -> Flags:
    """Returns, for each two successive calls, whether one train went from the first to the second along a pattern."""
    station = calls["station"].to_numpy()
    return np.asarray(_same(calls["train"]) & track.any_leads[station[:-1], station[1:]] & _are_close(calls, track))


def _is_out_of_order(calls: pd.DataFrame, track: TrackMap) -> Flags:
    """Returns the calls whose times make a train seem to go back once, as B in A, C, D, B, E and D in A, D, B, C."""
    station = calls["station"].to_numpy()
    is_move = _are_moves(calls, track) & ~track.is_two_stop_pattern[station[:-1], station[1:]]
    turns = is_move[:-1] & is_move[1:] & ~track.goes_on(station[:-2], station[1:-1], station[2:])
    is_wrong = np.zeros(len(calls), dtype=bool)
    # Of the two calls at which the train seems to turn, the later is wrong if the trip goes on without it.
    later = np.flatnonzero(turns[:-1] & turns[1:]) + 2
    is_wrong[later - ~track.goes_on(station[later - 2], station[later - 1], station[later + 1])] = True
    return is_wrong


def _cut_into_trips(calls: pd.DataFrame, track: TrackMap) -> pd.DataFrame:
    """Returns the calls of the trips, as `follow_trains` describes them."""
    station = calls["station"].to_numpy()
    start, end = station[:-1], station[1:]
    is_move = _are_moves(calls, track)
    continues = np.zeros_like(is_move)
    continues[1:] = is_move[:-1] & track.goes_on(station[:-2], station[1:-1], station[2:])
    moves = np.flatnonzero(is_move)
    trip = (~continues[moves]).cumsum() - 1
    is_long_enough = (np.bincount(trip)[trip] + 1 >= FEWEST_CALLS) | track.is_two_stop_pattern[start[moves], end[moves]]
    moves = moves[is_long_enough]
    is_first = ~continues[moves]
    trip = is_first.cumsum() - 1
    # The line that serves most of a trip's moves is its line. The recorded line settles a tie.
    named = calls["line"].to_numpy()[moves]
    votes = [
        np.bincount(trip, leads[start[moves], end[moves]] * (1 + (named == line) / 1000))
        for line, leads in enumerate(track.line_leads)
    ]
    # Each move gives the call at its end, and a trip's first move also gives the call at its start.
    move = np.repeat(np.arange(len(moves)), 1 + is_first)
    is_start = is_first[move] & (np.diff(move, prepend=-1) > 0)
    chosen = calls[["row", "day", "station", "arrive_s", "leave_s"]].take(moves[move] + ~is_start)
    return chosen.reset_index(drop=True).assign(trip=trip[move], line=np.argmax(votes, axis=0)[trip[move]])
