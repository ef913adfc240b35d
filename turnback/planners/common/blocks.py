"""Gives trips their trains. A block is the sequence of trips that one train works; the stored plan calls it a duty.

A planner lists when trains become ready and when they are needed at each place. `hand_over` then says which arrival
supplies each departure, and `chain_blocks` follows those links through the day.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import count
from typing import Generic, NamedTuple, TypeVar

import pandas as pd

from turnback.model import Plan

Trip = TypeVar("Trip", bound=Hashable)


class Movement(NamedTuple, Generic[Trip]):
    """A train that becomes ready at a place after a trip, or that is needed there for a trip."""

    trip: Trip
    stabling: Hashable
    """Where the train stands, and what kind it is. Only trains with equal values can replace each other."""
    is_departure: bool


def hand_over(movements: Iterable[Movement[Trip]]) -> dict[Trip, Trip]:
    """Returns, for each departing trip, the arriving trip whose train it takes. The movements are in order of time.

    A departure takes the train that has stood longest. A departure that finds no train standing is left out: it needs
    a train that has not worked yet.
    """
    standing: dict[Hashable, deque[Trip]] = defaultdict(deque)
    previous = {}
    for trip, stabling, is_departure in movements:
        if not is_departure:
            standing[stabling].append(trip)
        elif trains := standing[stabling]:
            previous[trip] = trains.popleft()
    return previous


def chain_blocks(trips: Iterable[Trip], previous: Mapping[Trip, Trip]) -> list[list[Trip]]:
    """Returns the blocks that the links in `previous` make of these trips, which are in order of departure."""
    blocks: list[list[Trip]] = []
    block_of: dict[Trip, list[Trip]] = {}
    for trip in trips:
        if trip not in previous:
            blocks.append([])
        block_of[trip] = block_of[previous[trip]] if trip in previous else blocks[-1]
        block_of[trip].append(trip)
    return blocks


def duties_table(blocks: Iterable[tuple[str, list[str]]], beside: Plan) -> pd.DataFrame:
    """Returns the `duties` of a plan, from each block's fleet and trip ids. No train has a name that `beside` uses."""
    names: dict[str, Iterator[str]] = {}
    rows = []
    for fleet, trip_ids in blocks:
        train_id = next(names.setdefault(fleet, _unused_names(fleet, beside)))
        rows += [(train_id, trip_id) for trip_id in trip_ids]
    return pd.DataFrame(rows, columns=["train_id", "trip_id"])


def _unused_names(fleet: str, beside: Plan) -> Iterator[str]:
    taken = set(beside.duties["train_id"])
    yield from (name for number in count(1) if (name := f"{fleet}-train-{number:02}") not in taken)
