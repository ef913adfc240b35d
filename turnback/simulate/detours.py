"""Finds when passengers leave their usual route, because the timetable offers a better one at that time of day.

A way to a destination costs its time of arrival, plus CHANGE_PENALTY_S for each train, plus DETOUR_PENALTY_S each time
that it boards or alights at another station than the usual route would. One scan backwards through the day's events
finds the cheapest way from every spot at every time (the connection scan of Dibbelt, Pajor, Strasser and Wagner). Only
the moments at which the choice changes are kept, so the result is small where the usual routes serve all day.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model.routing import CHANGE_PENALTY_S, Routes
from turnback.simulate.spots import Spots, ways_to_departures
from turnback.simulate.state import LEG_END, NONE, PLATFORM, UNTIL_S, WALK_S, CallState, Detours, Rides
from turnback.support.arrays import Int32s2D, Int32s3D, Ints, Ints2D
from turnback.support.compiled import inlined_helper, kernel
from turnback.support.threads import map_in_threads

DETOUR_PENALTY_S = 300
"""Passengers leave their usual route only to save more time than this."""
LANES = 32
"""How many destinations are scanned at once, so that the processor can work on many with one instruction."""
CHOICES_PER_JOURNEY = 32
"""A scan has room for this many changes of choice for each spot and destination. If it finds more, it is repeated."""
STATION_BITS = 11
"""A cost is held with the station at which to alight in its lowest bits, so that one minimum finds both."""
NO_WAY = 2**30
ARRIVAL, DEPARTURE = -1, -2
"""In an event's column for the spot, these mark a train's arrival and its departure."""
TICKS = 1024
"""Events are ordered in this many parts of a second."""
SPOT, LANE = 4, 5
"""Two more columns of `Detours.choices` during a scan: the spot and the destination of each row."""


class _Scan(NamedTuple):
    """The arrays of a scan for some destinations. The last index is the destination's lane."""

    spot_station: Ints
    usual_platform: Int32s2D
    usual_leg_end: Int32s2D
    last_walk_s: Int32s2D
    """By station: the walk to the destination if no further train is needed, and else NONE."""
    alighting: Int32s2D
    """By call: the cost for one who alights there."""
    boarding: Int32s2D
    """By call: the cost for one who boards there."""
    best: Int32s2D
    """By spot: the cost for one who is there now. It is 0 where no train is needed, so that none is chosen."""
    choice: Int32s3D
    """By spot, and by PLATFORM, LEG_END or WALK_S: what one who is there now does."""


def find_detours(calls: CallState, rides: Rides, spots: Spots, routes: Routes, destinations: Ints) -> Detours:
    """Returns the detours to these destinations."""
    stations = len(routes.stations)
    events = _events(calls, rides, spots) if len(destinations) else np.zeros((0, 3), dtype=np.int64)

    def scan_for(lanes: Ints) -> Ints:
        count = CHOICES_PER_JOURNEY * len(spots.station) * len(lanes)
        while True:
            found = np.zeros((count, LANE + 1), dtype=np.int32)
            count = scan_day(events, calls, rides, _start_scan(len(calls.station), spots, routes, lanes), found)
            if count <= len(found):
                found[:count, LANE] = lanes[found[:count, LANE]]
                return np.array(found[:count])

    batches = [destinations[start : start + LANES] for start in range(0, len(destinations), LANES)]
    found = np.concatenate([np.zeros((0, LANE + 1), dtype=np.int32), *map_in_threads(scan_for, batches)])
    key = found[:, SPOT].astype(np.int64) * stations + found[:, LANE]
    first = np.r_[0, np.bincount(key, minlength=len(spots.station) * stations).cumsum()]
    return Detours(first, found[np.argsort(key, kind="stable"), :SPOT])


def _events(calls: CallState, rides: Rides, spots: Spots) -> Ints:
    """Returns the arrivals, the departures and the ways to them, latest first, as rows of call, spot and walk.

    A way happens at the last moment at which one can set out from its spot, and still catch the train.
    """
    number = np.arange(len(calls.station))
    # Within a second, arrivals come before departures. But a trip's own events must keep their order.
    ticks = np.column_stack([calls.due_arrive_s * TICKS, calls.due_leave_s * TICKS + TICKS // 2]).ravel()
    rising = np.arange(len(ticks))
    ticks = pd.Series(ticks - rising).groupby(calls.trip_end.repeat(2)).cummax().to_numpy() + rising
    arrive, leave = ticks[::2], ticks[1::2]
    departures = pd.DataFrame({"call": number, "platform": calls.station, "leaving": calls.line_segment})
    ways = ways_to_departures(spots, departures[rides.size > 0])[["call", "spot", "walk_s"]].to_numpy()
    own = [np.column_stack([number, np.full_like(number, kind), 0 * number]) for kind in (DEPARTURE, ARRIVAL)]
    when = np.r_[leave, arrive, leave[ways[:, 0]] - ways[:, 2] * TICKS]
    return np.concatenate([*own, ways])[np.argsort(-when, kind="stable")]


def _start_scan(calls: int, spots: Spots, routes: Routes, lanes: Ints) -> _Scan:
    """Returns the arrays for the end of the day, when there is no way left and everyone would try the usual route."""
    platform, leg_end, change_s = (
        np.ascontiguousarray(table[:, lanes], dtype=np.int32)
        for table in (routes.boards_at, routes.leg_end, routes.change_s)
    )
    stations = len(routes.stations)
    walk_s = np.where(platform == np.arange(stations)[:, None], 0, change_s).astype(np.int32)
    choice = np.full((len(spots.station), SPOT, len(lanes)), NONE, dtype=np.int32)
    for column, from_street, from_train in (
        (PLATFORM, platform, platform),
        (LEG_END, leg_end, leg_end),
        (WALK_S, walk_s, change_s),
    ):
        choice[: 2 * stations, column] = np.concatenate([from_street, from_train])
    return _Scan(
        spot_station=spots.station,
        usual_platform=platform,
        usual_leg_end=leg_end,
        last_walk_s=np.where(platform == lanes, walk_s, NONE).astype(np.int32),
        alighting=np.full((calls, len(lanes)), NO_WAY, dtype=np.int32),
        boarding=np.full((calls, len(lanes)), NO_WAY, dtype=np.int32),
        best=np.where(platform == lanes, 0, NO_WAY).astype(np.int32)[spots.station],
        choice=choice,
    )


@kernel
def scan_day(events: Ints2D, calls: CallState, rides: Rides, scan: _Scan, found: Int32s2D) -> int:
    """Writes a row into `found` whenever the choice at a spot changes. Returns their number, which may not all fit."""
    count = 0
    for event in range(len(events)):
        call, spot, walk_s = events[event, 0], events[event, 1], events[event, 2]
        if spot == ARRIVAL:
            _price_alighting(call, calls, scan)
        elif spot == DEPARTURE:
            _price_boarding(call, calls, rides, scan)
        else:
            count = _offer_departure(call, spot, walk_s, calls, scan, found, count)
    return count


@inlined_helper
def _price_alighting(call: int, calls: CallState, scan: _Scan) -> None:
    here, arrive_s = calls.station[call], calls.due_arrive_s[call]
    alighting, best, last_walk_s = scan.alighting[call], scan.best[calls.spot[call]], scan.last_walk_s[here]
    for lane in range(len(alighting)):
        cost = best[lane] if last_walk_s[lane] == NONE else np.int32((arrive_s + last_walk_s[lane]) << STATION_BITS)
        alighting[lane] = cost | np.int32(here)


@inlined_helper
def _price_boarding(call: int, calls: CallState, rides: Rides, scan: _Scan) -> None:
    boarding, usual_leg_end = scan.boarding[call], scan.usual_leg_end[calls.station[call]]
    usual_cost = np.int32(CHANGE_PENALTY_S << STATION_BITS)
    detour_cost = np.int32((CHANGE_PENALTY_S + DETOUR_PENALTY_S) << STATION_BITS)
    for later in rides.alighting_calls[rides.first[call] : rides.first[call] + rides.size[call]]:
        alighting, there = scan.alighting[later], np.int32(calls.station[later])
        for lane in range(len(boarding)):
            cost = np.int32(alighting[lane] + (usual_cost if usual_leg_end[lane] == there else detour_cost))
            boarding[lane] = min(boarding[lane], cost)


@inlined_helper
def _offer_departure(
    call: int, spot: int, walk_s: int, calls: CallState, scan: _Scan, found: Int32s2D, count: int
) -> int:
    """Makes a departure the choice at a spot for each destination that it serves best. Returns the new `count`."""
    platform, choice = calls.station[call], scan.choice[spot]
    boarding, best, usual_platform = scan.boarding[call], scan.best[spot], scan.usual_platform[scan.spot_station[spot]]
    for lane in range(len(best)):
        leg_end = boarding[lane] & (1 << STATION_BITS) - 1
        cost = boarding[lane] - leg_end + (usual_platform[lane] != platform) * (DETOUR_PENALTY_S << STATION_BITS)
        if cost >= best[lane]:
            continue
        best[lane] = cost
        if (choice[PLATFORM, lane], choice[LEG_END, lane], choice[WALK_S, lane]) != (platform, leg_end, walk_s):
            choice[PLATFORM, lane], choice[LEG_END, lane], choice[WALK_S, lane] = platform, leg_end, walk_s
            if count < len(found):
                row = found[count]
                row[UNTIL_S], row[SPOT], row[LANE] = calls.due_leave_s[call] - walk_s, spot, lane
                row[PLATFORM], row[LEG_END], row[WALK_S] = platform, leg_end, walk_s
            count += 1
    return count
