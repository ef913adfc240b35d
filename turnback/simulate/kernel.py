"""The compiled day: trains arrive and leave in order of time, and passengers queue for them.

Passengers who want the same leg (board here, leave there) stand in one queue. Queues, and the riders who will get
off at a call, are lists that are linked through `People.behind`.
"""

from typing import NamedTuple

import numpy as np

from turnback.support.arrays import Flags, Floats, Floats2D, Ints, Ints2D
from turnback.support.compiled import kernel, kernel_helper

NOBODY = -1


class Calls(NamedTuple):
    """The plan's calls, trip after trip, and what happens at each."""

    station: Ints
    arrive_s: Ints
    leave_s: Ints
    usual_arrive_s: Ints
    usual_leave_s: Ints
    trip_end: Ints
    places: Ints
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
    patience: Ints
    boarded_at: Ints
    behind: Ints
    wait_s: Floats
    left_behind: Flags
    arrived: Flags


class Platforms(NamedTuple):
    """Each matrix is indexed by a leg's two stations."""

    leg_end: Ints2D
    boards_at: Ints2D
    change_s: Ints2D
    ride_s: Floats2D
    head: Ints2D
    tail: Ints2D
    length: Ints2D
    last_refused: Ints2D
    """The hindmost of the queue who has met a full train."""
    changing: Ints2D
    """By second: the head and the tail of a list of those who then reach their next platform."""
    changing_at: Ints
    wanted: Ints
    wanted_stop: Ints
    """Scratch space: the ends of the legs that a train would serve, and by each, the call to leave it at."""
    take_first_train: bool
    anyone_gives_up: bool


@kernel
def run_day(events: Ints, calls: Calls, people: People, platforms: Platforms, detour_s: int) -> None:
    """An event is twice a call's number for its arrival, and one more for its departure."""
    entered = second = 0
    for event in events:
        call = event // 2
        if event % 2 == 0:
            _alight(call, calls, people, platforms)
        elif call + 1 < calls.trip_end[call]:
            entered, second = _reach_platforms(calls.leave_s[call], entered, second, people, platforms)
            _board(call, calls, people, platforms, detour_s)


@kernel_helper
def _alight(call: int, calls: Calls, people: People, platforms: Platforms) -> None:
    here, now = calls.station[call], calls.arrive_s[call]
    person = calls.first_alighting[call]
    while person != NOBODY:
        following = people.behind[person]
        calls.alighted[call] += 1
        quickest_s = platforms.ride_s[people.boarded_at[person], here]
        people.wait_s[person] += max(0.0, now - people.ready_s[person] - quickest_s)
        destination = people.destination[person]
        there = platforms.boards_at[here, destination]
        if there == destination:
            people.arrived[person] = True
        else:
            ready_s = now + platforms.change_s[here, destination]
            people.ready_s[person], people.behind[person], platforms.changing_at[person] = ready_s, NOBODY, there
            if platforms.changing[ready_s, 0] == NOBODY:
                platforms.changing[ready_s, 0] = person
            else:
                people.behind[platforms.changing[ready_s, 1]] = person
            platforms.changing[ready_s, 1] = person
        person = following


@kernel_helper
def _reach_platforms(now: int, entered: int, second: int, people: People, platforms: Platforms) -> tuple[int, int]:
    """Those who enter and those who change join their queues, in order of time. Returns how far each have come."""
    while True:
        while second < now and platforms.changing[second, 0] == NOBODY:
            second += 1
        changer = platforms.changing[second, 0]
        change_s = np.inf if changer == NOBODY else second
        entry_s = people.start_s[entered] if entered < len(people.start_s) else np.inf
        if min(change_s, entry_s) > now:
            return entered, second
        if change_s <= entry_s:
            platforms.changing[second, 0] = people.behind[changer]
            _join_queue(changer, platforms.changing_at[changer], people, platforms)
        else:
            _join_queue(entered, people.origin[entered], people, platforms)
            entered += 1


@kernel_helper
def _join_queue(person: int, here: int, people: People, platforms: Platforms) -> None:
    there = platforms.leg_end[here, people.destination[person]]
    people.behind[person] = NOBODY
    if platforms.length[here, there]:
        people.behind[platforms.tail[here, there]] = person
    else:
        platforms.head[here, there] = person
    platforms.tail[here, there] = person
    platforms.length[here, there] += 1


@kernel_helper
def _board(call: int, calls: Calls, people: People, platforms: Platforms, detour_s: int) -> None:
    here = calls.station[call]
    aboard = calls.load[call - 1] - calls.alighted[call] if call and calls.trip_end[call - 1] > call else 0
    wanted = platforms.wanted[: _find_wanted(call, calls, platforms, detour_s)]
    willing, room = 0, calls.places[call] - aboard
    for there in wanted:
        willing += platforms.length[here, there]
    if willing <= room:
        for there in wanted:
            while platforms.length[here, there]:
                _step_aboard(call, there, calls, people, platforms)
    else:
        for _ in range(room):
            _step_aboard(call, _longest_waiting(here, wanted, people, platforms), calls, people, platforms)
        for there in wanted:
            _refuse(here, there, people, platforms)
            if platforms.anyone_gives_up:
                _give_up(here, there, calls.leave_s[call], people, platforms)
    for there in wanted:
        platforms.wanted_stop[there] = NOBODY
    calls.refused[call] = willing - calls.boarded[call]
    calls.load[call] = aboard + calls.boarded[call]


@kernel_helper
def _find_wanted(call: int, calls: Calls, platforms: Platforms, detour_s: int) -> int:
    """Lists the legs that someone here queues for and the train serves, unless it goes the long way round."""
    here, last, count = calls.station[call], calls.trip_end[call] - 1, 0
    for stop in range(call + 1, last + 1):
        there = calls.station[stop]
        if calls.usual_arrive_s[stop] - calls.usual_leave_s[call] <= platforms.ride_s[here, there] + detour_s:
            count = _want(here, there, stop, count, platforms)
    end = calls.station[last]
    for there in range(len(platforms.wanted) if platforms.take_first_train else 0):
        if platforms.ride_s[here, end] + platforms.ride_s[end, there] <= platforms.ride_s[here, there]:
            count = _want(here, there, last, count, platforms)
    return count


@kernel_helper
def _want(here: int, there: int, stop: int, count: int, platforms: Platforms) -> int:
    if not platforms.length[here, there] or platforms.wanted_stop[there] != NOBODY:
        return count
    platforms.wanted[count], platforms.wanted_stop[there] = there, stop
    return count + 1


@kernel_helper
def _longest_waiting(here: int, wanted: Ints, people: People, platforms: Platforms) -> int:
    best, earliest_s = NOBODY, np.inf
    for there in wanted:
        if platforms.length[here, there] and people.ready_s[platforms.head[here, there]] < earliest_s:
            best, earliest_s = there, people.ready_s[platforms.head[here, there]]
    return best


@kernel_helper
def _step_aboard(call: int, there: int, calls: Calls, people: People, platforms: Platforms) -> None:
    here, stop = calls.station[call], platforms.wanted_stop[there]
    person = platforms.head[here, there]
    platforms.head[here, there] = people.behind[person]
    platforms.length[here, there] -= 1
    if platforms.last_refused[here, there] == person:
        platforms.last_refused[here, there] = NOBODY
    people.wait_s[person] += calls.leave_s[call] - people.ready_s[person]
    people.ready_s[person], people.boarded_at[person] = calls.leave_s[call], here
    people.behind[person], calls.first_alighting[stop] = calls.first_alighting[stop], person
    calls.boarded[call] += 1


@kernel_helper
def _refuse(here: int, there: int, people: People, platforms: Platforms) -> None:
    if platforms.length[here, there]:
        marked = platforms.last_refused[here, there]
        person = platforms.head[here, there] if marked == NOBODY else people.behind[marked]
        while person != NOBODY:
            people.left_behind[person] = True
            person = people.behind[person]
        platforms.last_refused[here, there] = platforms.tail[here, there]


@kernel_helper
def _give_up(here: int, there: int, now: int, people: People, platforms: Platforms) -> None:
    """Those whose patience has run out leave, and the others queue again in their order."""
    person = platforms.head[here, there] if platforms.length[here, there] else NOBODY
    platforms.length[here, there], platforms.last_refused[here, there] = 0, NOBODY
    while person != NOBODY:
        following = people.behind[person]
        people.patience[person] -= 1
        if people.patience[person] >= 0:
            _join_queue(person, here, people, platforms)
        else:
            people.wait_s[person] += now - people.ready_s[person]
        person = following
