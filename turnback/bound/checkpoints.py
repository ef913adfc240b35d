"""Checkpoints: the places that a journey must pass, whichever trains it takes.

A checkpoint is a set of lines' segments that leave one station. A journey passes it by leaving on one of them. The
journey's whole wait, on platforms and aboard, is at least the time until the next train leaves the checkpoint, counted
from the earliest moment at which the passenger could be there, less the time that quick running can make up.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.bound.journeys import ScoredJourneys, spread_ranges
from turnback.model import Instance
from turnback.model.routing import CHANGE_PENALTY_S, Routes
from turnback.support.arrays import Ints


class Passages(NamedTuple):
    """A passage is one pair's journey through one checkpoint. Passages are in order of pair."""

    pair: Ints
    checkpoint: Ints
    earliest_s: Ints
    """The least time from reaching the first platform to leaving the checkpoint."""
    recovery_s: Ints
    """How much later than that the passenger can leave, without any of it counting as waiting."""


def find_checkpoints(
    instance: Instance, patterns: pd.DataFrame, journeys: ScoredJourneys
) -> tuple[pd.DataFrame, Passages]:
    """Returns a table with a row for each `checkpoint` and each `segment` in it, and the journeys' passages.

    Every segment is also a checkpoint by itself, since the rules demand trains even where nobody travels.
    """
    routes = instance.network.passenger_routes
    legs = _journey_legs(routes, journeys)
    if instance.habits.take_first_train:
        # Such passengers choose their route anew wherever a train ends, so only their first departure is certain.
        legs = legs.drop_duplicates("pair", ignore_index=True)
        calls = _first_calls(legs, patterns, routes)
    else:
        calls = _common_calls(legs, patterns, routes)
    numbers: dict[tuple[int, ...], int] = {(segment,): segment for segment in range(len(instance.network.segments))}
    on_legs = _checkpoints_of_legs(calls, numbers)
    members = [(checkpoint, segment) for segments, checkpoint in numbers.items() for segment in segments]
    return pd.DataFrame(members, columns=["checkpoint", "segment"]), _passages(legs, on_legs)


def _journey_legs(routes: Routes, journeys: ScoredJourneys) -> pd.DataFrame:
    """Returns each pair's legs, in order. The column `leg` numbers the distinct legs, by `board` and `alight`."""
    tables = [pd.DataFrame(nth_legs._asdict()) for nth_legs in routes.follow(journeys.origin, journeys.destination)]
    legs = pd.concat(tables).rename(columns={"journey": "pair"}).sort_values("pair", kind="stable", ignore_index=True)
    return legs.assign(leg=legs.groupby(["board", "alight"]).ngroup(), ride_s=legs["ride_s"].astype(np.int64))


def _rides(patterns: pd.DataFrame) -> pd.DataFrame:
    """Returns every ride along a pattern: its `first` and `last` row, its two stations, and its usual time."""
    pattern_ends = np.searchsorted(patterns["path_id"], patterns["path_id"], "right")
    first, last = spread_ranges(np.arange(len(patterns)), pattern_ends)
    return pd.DataFrame(
        {
            "first": first,
            "last": last,
            "board": patterns["here"].to_numpy()[first],
            "alight": patterns["there"].to_numpy()[last],
            "usual_s": patterns["arrive_s"].to_numpy()[last] - patterns["leave_s"].to_numpy()[first],
        }
    )


def _common_calls(legs: pd.DataFrame, patterns: pd.DataFrame, routes: Routes) -> pd.DataFrame:
    """Returns the departures of the rides that can carry each leg, from the stations at which all those rides call.

    `since_s` is the least time since the ride began, and `remaining_s` the least time until it ends.
    """
    rides = _rides(patterns).merge(legs[["leg", "board", "alight"]].drop_duplicates())
    rides = rides[rides["usual_s"] <= routes.ride_s[rides["board"], rides["alight"]] + CHANGE_PENALTY_S]
    leg, first, last = (rides[column].to_numpy() for column in ("leg", "first", "last"))
    ride, row = spread_ranges(first, last + 1)
    leave_s, arrive_s = patterns["least_leave_s"].to_numpy(), patterns["least_arrive_s"].to_numpy()
    calls = pd.DataFrame(
        {
            "leg": leg[ride],
            "ride": ride,
            "station": patterns["here"].to_numpy()[row],
            "segment": patterns["segment"].to_numpy()[row],
            "since_s": leave_s[row] - leave_s[first[ride]],
            "remaining_s": arrive_s[last[ride]] - leave_s[row],
        }
    ).drop_duplicates(["ride", "station"])
    return calls[calls.groupby(["leg", "station"])["ride"].transform("size") == np.bincount(leg)[calls["leg"]]]


def _first_calls(legs: pd.DataFrame, patterns: pd.DataFrame, routes: Routes) -> pd.DataFrame:
    """Returns the departures that passengers may take from each leg's start, if they board trains that end short."""
    rides = _rides(patterns).rename(columns={"alight": "end"}).merge(legs[["leg", "board", "alight"]].drop_duplicates())
    board, end, alight = (rides[column].to_numpy() for column in ("board", "end", "alight"))
    quickest_s = routes.ride_s[board, alight]
    goes_through = (end == alight) & (rides["usual_s"] <= quickest_s + CHANGE_PENALTY_S)
    rides = rides[goes_through | (routes.ride_s[board, end] + routes.ride_s[end, alight] <= quickest_s)]
    segment = patterns["segment"].to_numpy()[rides["first"]]
    return pd.DataFrame(rides.assign(station=rides["board"], segment=segment, since_s=0, remaining_s=0))


def _checkpoints_of_legs(calls: pd.DataFrame, numbers: dict[tuple[int, ...], int]) -> pd.DataFrame:
    """Returns a row for each leg and checkpoint, in order of leg. New checkpoints are added to `numbers`."""
    table = calls.groupby(["leg", "station"], as_index=False)[["since_s", "remaining_s"]].min()
    members = calls[["leg", "station", "segment"]].drop_duplicates().sort_values(["leg", "station", "segment"])
    segments = members["segment"].tolist()
    starts = [*np.flatnonzero(~members.duplicated(["leg", "station"])).tolist(), len(segments)]
    checkpoints = [numbers.setdefault(tuple(segments[start:end]), len(numbers)) for start, end in pairwise(starts)]
    return table.assign(checkpoint=checkpoints)


def _passages(legs: pd.DataFrame, on_legs: pd.DataFrame) -> Passages:
    """Returns the passages of whole journeys, from the checkpoints of their legs."""
    starts, ends = (np.searchsorted(on_legs["leg"], legs["leg"], side) for side in ("left", "right"))
    row, place = spread_ranges(starts, ends)
    station, since_s, remaining_s = (on_legs[name].to_numpy()[place] for name in ("station", "since_s", "remaining_s"))
    is_boarding = station == legs["board"].to_numpy()[row]
    ride_s = legs["ride_s"].to_numpy()
    least_ride_s = remaining_s[is_boarding]

    def over_earlier_legs(times_s: Ints) -> Ints:
        """Returns for each passage the sum of these times over the legs of its journey that come before it."""
        return np.asarray(pd.Series(times_s).groupby(legs["pair"]).cumsum().to_numpy() - times_s)[row]

    # The wait on the platform counts in full, however quickly the train then runs.
    recovery_on_leg_s = np.where(is_boarding, 0, ride_s[row] - since_s - remaining_s)
    return Passages(
        pair=legs["pair"].to_numpy()[row],
        checkpoint=on_legs["checkpoint"].to_numpy()[place],
        earliest_s=over_earlier_legs(least_ride_s + legs["walk_after_s"].to_numpy()) + since_s,
        recovery_s=over_earlier_legs(ride_s - least_ride_s) + recovery_on_leg_s,
    )
