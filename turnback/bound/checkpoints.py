"""Checkpoints: the places that a journey must pass, whichever route and trains it takes.

A checkpoint is a set of lines' segments that leave one station, or one complex of stations that walks join. A journey
passes it by leaving on one of them. The journey's whole wait is at least the time until the next train leaves the
checkpoint, counted from the earliest moment at which the passenger could be there, less the time by which the quickest
possible journey beats the usual one.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from turnback.bound.journeys import ScoredJourneys
from turnback.bound.least_times import least_times_s
from turnback.model import Instance
from turnback.model.schemas import NOT_AVAILABLE, SEGMENT
from turnback.support.arrays import Flags, Ints


class Passages(NamedTuple):
    """A passage is one pair's journey through one checkpoint. Passages are in order of pair."""

    pair: Ints
    checkpoint: Ints
    earliest_s: Ints
    """The least time from reaching the first platform to leaving the checkpoint."""
    recovery_s: Ints
    """How much later than that the passenger can leave, without any of it counting as waiting."""


def find_checkpoints(instance: Instance, journeys: ScoredJourneys) -> tuple[pd.DataFrame, Passages]:
    """Returns a table with a row for each `checkpoint` and each `segment` in it, and the journeys' passages.

    Every segment is also a checkpoint by itself, since the rules demand trains even where nobody travels.
    """
    network, routes = instance.network, instance.network.passenger_routes
    complex_of, origin, destination = routes.complexes(), journeys.origin, journeys.destination
    leaves, reaches = (complex_of[routes.number(network.segments[end])] for end in SEGMENT)
    to_segment_s, from_segment_s = least_times_s(network)
    usual_s, boards_at_once = routes.usual_journey_s[origin, destination], _is_plain_start(instance, complex_of)
    numbers: dict[tuple[int, ...], int] = {(segment,): segment for segment in range(len(leaves))}
    passages = []
    for here in np.unique(leaves):
        side = _sides_of(here, leaves, reaches, complex_of.max() + 1)
        must_pass = np.flatnonzero(side[complex_of[origin]] != side[complex_of[destination]])
        for onward_side in np.unique(side[reaches[(leaves == here) & (reaches != here)]]):
            segments = np.flatnonzero((leaves == here) & (side[reaches] == onward_side))
            pair = must_pass[side[complex_of[destination[must_pass]]] == onward_side]
            earliest_s = to_segment_s[segments].min(axis=0)[origin[pair]]
            recovery_s = usual_s[pair] - earliest_s - from_segment_s[segments].min(axis=0)[destination[pair]]
            # The wait on the first platform counts in full, however quickly the trains then run.
            recovery_s[(complex_of[origin[pair]] == here) & boards_at_once[origin[pair]]] = 0
            checkpoint = np.full(len(pair), numbers.setdefault(tuple(segments.tolist()), len(numbers)))
            passages.append(np.array([pair, checkpoint, earliest_s, recovery_s.clip(min=0)], dtype=np.int64))
    members = [(checkpoint, segment) for segments, checkpoint in numbers.items() for segment in segments]
    table = np.concatenate(passages, axis=1)
    in_order = np.ascontiguousarray(table[:, np.argsort(table[0], kind="stable")])
    return pd.DataFrame(members, columns=["checkpoint", "segment"]), Passages(*in_order)


def _sides_of(here: int, leaves: Ints, reaches: Ints, complexes: int) -> Ints:
    """Returns the side of `here` on which each complex lies. Track joins the complexes of one side without `here`."""
    avoids = (leaves != here) & (reaches != here)
    track = csr_array((np.ones(avoids.sum()), (leaves[avoids], reaches[avoids])), shape=(complexes, complexes))
    return np.asarray(connected_components(track, directed=False)[1])


def _is_plain_start(instance: Instance, complex_of: Ints) -> Flags:
    """Returns, by station, whether passengers have no reason to walk or to ride the wrong way first."""
    routes = instance.network.passenger_routes
    calls = instance.timetable.stop_times.reindex(columns=["trip_id", "station_id", "pickup_type"])
    no_pickup = calls["station_id"][(calls["pickup_type"] == NOT_AVAILABLE) & calls.duplicated("trip_id", keep="last")]
    departures = instance.network.paths[instance.network.paths.duplicated("path_id", keep="last")]
    left_twice = departures["station_id"][departures.duplicated()]
    return np.asarray((np.bincount(complex_of)[complex_of] == 1) & ~routes.stations.isin([*no_pickup, *left_twice]))
