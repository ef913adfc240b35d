"""Gives a train to each trip of a finished timetable, with as few trains as the timetable allows.

Each stabling is settled by itself. It first keeps the links of the plan in force that need no further train. Its other
departures then take the trains that are left, so that layovers have slack. No choice of links needs another track,
because the times alone decide how many trains stand at a turn-back.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Plan, Rules
from turnback.planners.common.blocks import chain_blocks, duties_table
from turnback.planners.day.output.old_blocks import OldBlocks, TripLink
from turnback.planners.day.rules.fleet import stabling_of

SLACK_S = 300
"""A depot prefers a train that has stood this much longer than the shortest layover, so that a delay ends there."""


class StablingEvent(NamedTuple):
    """A departure from a stabling, or the end of the shortest layover after an arrival."""

    time_s: int
    is_departure: bool
    trip_id: str


def with_blocks(plan: Plan, rules: Rules, kept: Plan, in_force: Plan) -> Plan:
    """Returns the plan with a train for every trip. No train has the name of a train of the kept lines.

    The trains keep their blocks and their ids from the plan in force, wherever the new times allow.
    """
    trips, old_blocks = plan.ends(), OldBlocks(in_force, plan)
    old_links = old_blocks.links()
    previous: dict[str, str] = {}
    for stabling in _stablings(trips, rules):
        for links in old_links:
            stabling.keep_links(links)
        previous |= stabling.hand_over()
    blocks = chain_blocks(trips["trip_id"], previous)
    fleet_of = dict(zip(trips["trip_id"], map(rules.fleet_of, trips["line_id"]), strict=True))

    train_ids = old_blocks.train_ids(blocks, taken=set(kept.duties["train_id"]))
    rows = [(train_id, trip_id) for position, train_id in train_ids.items() for trip_id in blocks[position]]
    old_trains = pd.DataFrame(rows, columns=["train_id", "trip_id"])
    unnamed = [(fleet_of[block[0]], block) for position, block in enumerate(blocks) if position not in train_ids]
    new_trains = duties_table(unnamed, beside=replace(kept, duties=pd.concat([kept.duties, old_trains])))
    return replace(plan, duties=pd.concat([old_trains, new_trains]).sort_values("train_id", kind="stable"))


class StablingTrains:
    """The trains of one size at one depot or turn-back, through the day."""

    def __init__(self, events: list[StablingEvent], is_depot: bool) -> None:
        self._events, self._is_depot = sorted(events), is_depot
        balance = np.cumsum([0, *(-1 if event.is_departure else 1 for event in self._events)])
        self._spare = balance - balance.min()
        """The ready trains that no kept link has claimed: at the start of the day, and then after each event."""
        self._arrivals: dict[str | None, int] = {}
        """By trip without a kept link onwards: the first index of `_spare` that counts the trip's train."""
        self._departures: dict[str | None, int] = {}
        """By trip without a kept link to it: the first index of `_spare` that no longer counts the trip's train."""
        for index, event in enumerate(self._events, 1):
            (self._departures if event.is_departure else self._arrivals)[event.trip_id] = index
        self._kept_links: list[TripLink] = []

    def keep_links(self, links: list[TripLink]) -> None:
        """Keeps as many of the links at this stabling as need no further train.

        A link claims a train for the whole layover, so a train must be spare for all that time. Taking the links in
        the order in which their layovers end keeps the most.
        """
        starts, ends = self._arrivals | {None: 0}, self._departures | {None: len(self._spare)}
        here = [link for link in links if link.before in starts and link.after in ends]
        for link in sorted(here, key=lambda link: (ends[link.after], -starts[link.before])):
            spare = self._spare[starts[link.before] : ends[link.after]]
            if len(spare) and spare.min() > 0:
                spare -= 1
                self._kept_links.append(link)
                self._arrivals.pop(link.before, None)
                self._departures.pop(link.after, None)

    def hand_over(self) -> dict[str, str]:
        """Returns, for each departing trip, the arriving trip whose train it takes. A train's first trip is left out.

        Where no link is kept, a turn-back sends out the train that came first. A depot sends out the latest train that
        has SLACK_S to spare, so that other trains stay in. If it has none, it sends out the train that has stood
        longest, which may be one that has stood since the night.
        """
        previous = {after: before for before, after in self._kept_links if before and after}
        overnight_trains = self._spare[0] if self._is_depot else 0
        standing: list[StablingEvent] = []
        for event in self._events:
            if event.trip_id not in (self._departures if event.is_departure else self._arrivals):
                continue
            if not event.is_departure:
                standing.append(event)
                continue
            with_slack = sum(train.time_s + SLACK_S <= event.time_s for train in standing)
            if self._is_depot and with_slack:
                previous[event.trip_id] = standing.pop(with_slack - 1).trip_id
            elif overnight_trains:
                overnight_trains -= 1
            elif standing:
                previous[event.trip_id] = standing.pop(0).trip_id
        return previous


def _stablings(trips: pd.DataFrame, rules: Rules) -> list[StablingTrains]:
    """Returns the trains of each stabling and size. `trips` is the table of `Plan.ends`."""
    events: dict[tuple[tuple[str, str], float, bool], list[StablingEvent]] = defaultdict(list)
    for trip in trips.fillna({"places": 0}).to_dict("records"):
        line, ready_s = trip["line_id"], trip["arrive_s"] + rules.limits.min_turn_s
        for station, event in (
            (trip["from_station"], StablingEvent(trip["leave_s"], True, trip["trip_id"])),
            (trip["to_station"], StablingEvent(ready_s, False, trip["trip_id"])),
        ):
            is_depot = station in rules.lines[line].depots
            events[stabling_of(rules, line, station), trip["places"], is_depot].append(event)
    return [StablingTrains(stabling_events, is_depot) for (_, _, is_depot), stabling_events in events.items()]
