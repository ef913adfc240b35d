"""The compiled day: trains arrive and leave in order of time, and passengers queue for them.

Passengers who want the same leg (board here, leave there) stand in one queue. Queues, and the riders who will get
off at a call, are lists that are linked through `People.behind`.
"""

from typing import NamedTuple

import numpy as np

from turnback.arrays import Flags, Floats, Floats2, Ints, Ints2
from turnback.compiled import kernel, part

NOBODY = -1


class Calls(NamedTuple):
    """The plan's calls, trip after trip, and what happens at each."""

    station: Ints
    arrive_s: Ints
    leave_s: Ints
    usual_arrive_s: Ints
    usual_leave_s: Ints
    trip_end: Ints
    first_alighting: Ints
    boarded: Ints
    refused: Ints
    alighted: Ints
    load: Ints


class People(NamedTuple):
    origin: Ints
    destination: Ints
    start_s: Floats
    ready_s: Floats
    """When the passenger reached the present platform, or, once aboard, left it."""
    boarded_at: Ints
    behind: Ints
    wait_s: Floats
    left_behind: Flags
    arrived: Flags


class Platforms(NamedTuple):
    """Each matrix is indexed by a leg's two stations."""

    leg_end: Ints2
    ride_s: Floats2
    head: Ints2
    tail: Ints2
    length: Ints2
    last_refused: Ints2
    """The hindmost of the queue who has met a full train."""
    changing: Ints
    """A list of those who are walking to their next platform: its head and its tail."""
    changing_at: Ints
    wanted: Ints
    """Scratch space: the calls to which a train will take passengers from here."""


@kernel
def run_day(
    events: Ints, calls: Calls, people: People, platforms: Platforms, places: int, walk_s: int, detour_s: int
) -> None:
    """An event is twice a call's number for its arrival, and one more for its departure."""
    entered = 0
    for event in events:
        call = event // 2
        if event % 2 == 0:
            _alight(call, calls, people, platforms, walk_s)
        elif call + 1 < calls.trip_end[call]:
            entered = _reach_platforms(calls.leave_s[call], entered, people, platforms)
            _board(call, calls, people, platforms, places, detour_s)


@part
def _alight(call: int, calls: Calls, people: People, platforms: Platforms, walk_s: int) -> None:
    here, now = calls.station[call], calls.arrive_s[call]
    person = calls.first_alighting[call]
    while person != NOBODY:
        following = people.behind[person]
        calls.alighted[call] += 1
        quickest_s = platforms.ride_s[people.boarded_at[person], here]
        people.wait_s[person] += max(0.0, now - people.ready_s[person] - quickest_s)
        if here == people.destination[person]:
            people.arrived[person] = True
        else:
            people.ready_s[person], people.behind[person], platforms.changing_at[person] = now + walk_s, NOBODY, here
            if platforms.changing[0] == NOBODY:
                platforms.changing[0] = person
            else:
                people.behind[platforms.changing[1]] = person
            platforms.changing[1] = person
        person = following


@part
def _reach_platforms(now: int, entered: int, people: People, platforms: Platforms) -> int:
    """Those who enter and those who change join their queues, in order of time."""
    while True:
        changer = platforms.changing[0]
        change_s = np.inf if changer == NOBODY else people.ready_s[changer]
        entry_s = people.start_s[entered] if entered < len(people.start_s) else np.inf
        if min(change_s, entry_s) > now:
            return entered
        if change_s <= entry_s:
            platforms.changing[0] = people.behind[changer]
            _join_queue(changer, platforms.changing_at[changer], people, platforms)
        else:
            _join_queue(entered, people.origin[entered], people, platforms)
            entered += 1


@part
def _join_queue(person: int, here: int, people: People, platforms: Platforms) -> None:
    there = platforms.leg_end[here, people.destination[person]]
    people.behind[person] = NOBODY
    if platforms.length[here, there]:
        people.behind[platforms.tail[here, there]] = person
    else:
        platforms.head[here, there] = person
    platforms.tail[here, there] = person
    platforms.length[here, there] += 1


@part
def _board(call: int, calls: Calls, people: People, platforms: Platforms, places: int, detour_s: int) -> None:
    here = calls.station[call]
    aboard = calls.load[call - 1] - calls.alighted[call] if call and calls.trip_end[call - 1] > call else 0
    wanted = platforms.wanted[: _find_wanted(call, calls, platforms, detour_s)]
    willing = 0
    for stop in wanted:
        willing += platforms.length[here, calls.station[stop]]
    if willing <= places - aboard:
        for stop in wanted:
            while platforms.length[here, calls.station[stop]]:
                _step_aboard(call, stop, calls, people, platforms)
    else:
        for _ in range(places - aboard):
            _step_aboard(call, _longest_waiting(here, wanted, calls, people, platforms), calls, people, platforms)
        for stop in wanted:
            _refuse(here, calls.station[stop], people, platforms)
    calls.refused[call] = willing - calls.boarded[call]
    calls.load[call] = aboard + calls.boarded[call]


@part
def _find_wanted(call: int, calls: Calls, platforms: Platforms, detour_s: int) -> int:
    """Lists the later calls that someone here queues for, unless the train goes the long way round."""
    here, count = calls.station[call], 0
    for stop in range(call + 1, calls.trip_end[call]):
        there = calls.station[stop]
        usual_s = calls.usual_arrive_s[stop] - calls.usual_leave_s[call]
        is_wanted = platforms.length[here, there] > 0 and usual_s <= platforms.ride_s[here, there] + detour_s
        for earlier in range(count if is_wanted else 0):
            is_wanted = is_wanted and calls.station[platforms.wanted[earlier]] != there
        if is_wanted:
            platforms.wanted[count] = stop
            count += 1
    return count


@part
def _longest_waiting(here: int, wanted: Ints, calls: Calls, people: People, platforms: Platforms) -> int:
    best, earliest_s = NOBODY, np.inf
    for stop in wanted:
        there = calls.station[stop]
        if platforms.length[here, there] and people.ready_s[platforms.head[here, there]] < earliest_s:
            best, earliest_s = stop, people.ready_s[platforms.head[here, there]]
    return best


@part
def _step_aboard(call: int, stop: int, calls: Calls, people: People, platforms: Platforms) -> None:
    here, there = calls.station[call], calls.station[stop]
    person = platforms.head[here, there]
    platforms.head[here, there] = people.behind[person]
    platforms.length[here, there] -= 1
    if platforms.last_refused[here, there] == person:
        platforms.last_refused[here, there] = NOBODY
    people.wait_s[person] += calls.leave_s[call] - people.ready_s[person]
    people.ready_s[person], people.boarded_at[person] = calls.leave_s[call], here
    people.behind[person], calls.first_alighting[stop] = calls.first_alighting[stop], person
    calls.boarded[call] += 1


@part
def _refuse(here: int, there: int, people: People, platforms: Platforms) -> None:
    if platforms.length[here, there]:
        marked = platforms.last_refused[here, there]
        person = platforms.head[here, there] if marked == NOBODY else people.behind[marked]
        while person != NOBODY:
            people.left_behind[person] = True
            person = people.behind[person]
        platforms.last_refused[here, there] = platforms.tail[here, there]
