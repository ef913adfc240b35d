"""The simulator's compiled loop: trains arrive and leave in order of time, and passengers queue for them.

A call is one trip's stop at one station. Passengers who want the same leg (board here, alight there) stand in one
queue. At any time a passenger is in at most one list: a queue, the riders who will alight at one call, or the
passengers who finish a transfer in one second. So one array, `PassengerState.next_in_list`, links all the lists.

Calls, passengers and stations are given by their numbers.
"""

from typing import NamedTuple

import numpy as np

from turnback.support.arrays import Flags, Floats, Floats2D, Ints, Ints2D
from turnback.support.compiled import kernel, kernel_helper

NONE = -1
"""No passenger, call or station. It also ends a linked list."""
FIRST, LAST = 0, 1
"""The columns of `PlatformState.transfers`."""


class CallState(NamedTuple):
    """The plan's calls, trip after trip, and what happens at each. Every array is indexed by call."""

    station: Ints
    arrive_s: Ints
    leave_s: Ints
    usual_arrive_s: Ints
    """The arrival at the network's usual running times and dwells. Only differences within a trip have meaning."""
    usual_leave_s: Ints
    """The departure, on the same clock as `usual_arrive_s`."""
    trip_end: Ints
    """One more than the number of the trip's last call."""
    capacity: Ints
    first_alighting: Ints
    """The head of the list of riders who will alight at this call."""
    boarded: Ints
    refused: Ints
    """The number of passengers who wanted to board, and found no room."""
    alighted: Ints
    load: Ints
    """The number of passengers aboard as the train leaves."""


class PassengerState(NamedTuple):
    """Every array is indexed by passenger. Passengers are in order of `start_s`."""

    origin: Ints
    """The station of the passenger's first platform."""
    destination: Ints
    start_s: Floats
    """When the passenger reaches the first platform."""
    since_s: Floats
    """When the passenger reached the present platform or, once aboard, when the train left that platform."""
    patience: Ints
    """How many more times the passenger will be left behind and still wait."""
    boarded_at: Ints
    """The station at which the passenger last boarded."""
    transfers_to: Ints
    """The station of the next platform, while the passenger walks between two trains."""
    next_in_list: Ints
    wait_s: Floats
    left_behind: Flags
    arrived: Flags


class PlatformState(NamedTuple):
    """The passengers' routes, the queues, and the transfers that are under way.

    The first four matrices are those of `Routes`. A queue is indexed by the two stations of its leg.
    """

    leg_end: Ints2D
    boards_at: Ints2D
    change_s: Ints2D
    ride_s: Floats2D
    queue_head: Ints2D
    queue_tail: Ints2D
    queue_length: Ints2D
    last_refused: Ints2D
    """The hindmost passenger in the queue who is already marked as left behind."""
    transfers: Ints2D
    """For each second, the first and the last in the list of passengers who then reach their next platform."""
    served_ends: Ints
    """Scratch space for one departure: the end stations of the queues that the train serves."""
    alighting_call: Ints
    """Scratch space for one departure: by the end station of a queue, the call at which its passengers alight."""
    take_first_train: bool
    anyone_gives_up: bool


@kernel
def run_day(events: Ints, calls: CallState, people: PassengerState, platforms: PlatformState, detour_s: int) -> None:
    """Plays the events in order, and writes what happens into `calls` and `people`.

    Event 2 * c is the arrival of call c, and event 2 * c + 1 is its departure. Passengers let a train go if it takes
    more than `detour_s` longer than the quickest ride, as on the long way round a ring.
    """
    entered = second = 0
    for event in events:
        call = event // 2
        if event % 2 == 0:
            _alight(call, calls, people, platforms)
        elif call + 1 < calls.trip_end[call]:
            entered, second = _reach_platforms(calls.leave_s[call], entered, second, people, platforms)
            _board(call, calls, people, platforms, detour_s)


@kernel_helper
def _alight(call: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> None:
    """Lets the riders off. Each rider has then arrived, or starts a transfer. A slow ride counts as waiting."""
    here, now_s = calls.station[call], calls.arrive_s[call]
    person = calls.first_alighting[call]
    while person != NONE:
        following = people.next_in_list[person]
        calls.alighted[call] += 1
        quickest_s = platforms.ride_s[people.boarded_at[person], here]
        people.wait_s[person] += max(0.0, now_s - people.since_s[person] - quickest_s)
        destination = people.destination[person]
        next_platform = platforms.boards_at[here, destination]
        if next_platform == destination:
            people.arrived[person] = True
        else:
            ready_s = now_s + platforms.change_s[here, destination]
            people.since_s[person] = ready_s
            people.transfers_to[person] = next_platform
            people.next_in_list[person] = NONE
            if platforms.transfers[ready_s, FIRST] == NONE:
                platforms.transfers[ready_s, FIRST] = person
            else:
                people.next_in_list[platforms.transfers[ready_s, LAST]] = person
            platforms.transfers[ready_s, LAST] = person
        person = following


@kernel_helper
def _reach_platforms(
    now_s: int, entered: int, second: int, people: PassengerState, platforms: PlatformState
) -> tuple[int, int]:
    """Puts everyone who reaches a platform by `now_s`, from the street or from a transfer, in a queue, in time order.

    `entered` is the number of passengers who have entered so far, and `second` is the earliest second that may still
    have transfers. Returns the new values of both.
    """
    while True:
        while second < now_s and platforms.transfers[second, FIRST] == NONE:
            second += 1
        transferring = platforms.transfers[second, FIRST]
        transfer_s = np.inf if transferring == NONE else second
        entry_s = people.start_s[entered] if entered < len(people.start_s) else np.inf
        if min(transfer_s, entry_s) > now_s:
            return entered, second
        if transfer_s <= entry_s:
            platforms.transfers[second, FIRST] = people.next_in_list[transferring]
            _join_queue(transferring, people.transfers_to[transferring], people, platforms)
        else:
            _join_queue(entered, people.origin[entered], people, platforms)
            entered += 1


@kernel_helper
def _join_queue(person: int, here: int, people: PassengerState, platforms: PlatformState) -> None:
    there = platforms.leg_end[here, people.destination[person]]
    people.next_in_list[person] = NONE
    if platforms.queue_length[here, there]:
        people.next_in_list[platforms.queue_tail[here, there]] = person
    else:
        platforms.queue_head[here, there] = person
    platforms.queue_tail[here, there] = person
    platforms.queue_length[here, there] += 1


@kernel_helper
def _board(call: int, calls: CallState, people: PassengerState, platforms: PlatformState, detour_s: int) -> None:
    """Boards the queues that the train serves. If there is no room for all, the longest waiting go first."""
    here = calls.station[call]
    aboard = calls.load[call - 1] - calls.alighted[call] if call and calls.trip_end[call - 1] > call else 0
    served_ends = platforms.served_ends[: _find_served_queues(call, calls, platforms, detour_s)]
    room = calls.capacity[call] - aboard
    waiting = 0
    for there in served_ends:
        waiting += platforms.queue_length[here, there]
    if waiting <= room:
        for there in served_ends:
            while platforms.queue_length[here, there]:
                _step_aboard(call, there, calls, people, platforms)
    else:
        for _ in range(room):
            _step_aboard(call, _longest_waiting(here, served_ends, people, platforms), calls, people, platforms)
        for there in served_ends:
            _mark_left_behind(here, there, people, platforms)
            if platforms.anyone_gives_up:
                _give_up(here, there, calls.leave_s[call], people, platforms)
    for there in served_ends:
        platforms.alighting_call[there] = NONE
    calls.refused[call] = waiting - calls.boarded[call]
    calls.load[call] = aboard + calls.boarded[call]


@kernel_helper
def _find_served_queues(call: int, calls: CallState, platforms: PlatformState, detour_s: int) -> int:
    """Fills `served_ends` and `alighting_call` for a departure, and returns the number of queues that are served."""
    here, last_call, count = calls.station[call], calls.trip_end[call] - 1, 0
    for later_call in range(call + 1, last_call + 1):
        there = calls.station[later_call]
        if calls.usual_arrive_s[later_call] - calls.usual_leave_s[call] <= platforms.ride_s[here, there] + detour_s:
            count = _serve_queue(here, there, later_call, count, platforms)
    if platforms.take_first_train:
        # The train also serves every leg that passes through the train's last station.
        end = calls.station[last_call]
        for there in range(len(platforms.served_ends)):
            if platforms.ride_s[here, end] + platforms.ride_s[end, there] <= platforms.ride_s[here, there]:
                count = _serve_queue(here, there, last_call, count, platforms)
    return count


@kernel_helper
def _serve_queue(here: int, there: int, alighting_call: int, count: int, platforms: PlatformState) -> int:
    """Adds a queue to the `count` served queues, unless it is empty or already among them. Returns the new count."""
    if not platforms.queue_length[here, there] or platforms.alighting_call[there] != NONE:
        return count
    platforms.served_ends[count] = there
    platforms.alighting_call[there] = alighting_call
    return count + 1


@kernel_helper
def _longest_waiting(here: int, served_ends: Ints, people: PassengerState, platforms: PlatformState) -> int:
    """Returns the end station of the served queue whose first passenger has waited longest."""
    best, earliest_s = NONE, np.inf
    for there in served_ends:
        if platforms.queue_length[here, there] and people.since_s[platforms.queue_head[here, there]] < earliest_s:
            best, earliest_s = there, people.since_s[platforms.queue_head[here, there]]
    return best


@kernel_helper
def _step_aboard(call: int, there: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> None:
    """Moves the first passenger of the queue for `there` onto the train."""
    here, alighting_call = calls.station[call], platforms.alighting_call[there]
    person = platforms.queue_head[here, there]
    platforms.queue_head[here, there] = people.next_in_list[person]
    platforms.queue_length[here, there] -= 1
    if platforms.last_refused[here, there] == person:
        platforms.last_refused[here, there] = NONE
    people.wait_s[person] += calls.leave_s[call] - people.since_s[person]
    people.since_s[person] = calls.leave_s[call]
    people.boarded_at[person] = here
    people.next_in_list[person] = calls.first_alighting[alighting_call]
    calls.first_alighting[alighting_call] = person
    calls.boarded[call] += 1


@kernel_helper
def _mark_left_behind(here: int, there: int, people: PassengerState, platforms: PlatformState) -> None:
    """Marks everyone in a queue as left behind. It skips the passengers whom an earlier train has marked."""
    if platforms.queue_length[here, there]:
        marked = platforms.last_refused[here, there]
        person = platforms.queue_head[here, there] if marked == NONE else people.next_in_list[marked]
        while person != NONE:
            people.left_behind[person] = True
            person = people.next_in_list[person]
        platforms.last_refused[here, there] = platforms.queue_tail[here, there]


@kernel_helper
def _give_up(here: int, there: int, now_s: int, people: PassengerState, platforms: PlatformState) -> None:
    """Removes the passengers whose patience has run out from a queue. The rest keep their order."""
    person = platforms.queue_head[here, there] if platforms.queue_length[here, there] else NONE
    platforms.queue_length[here, there] = 0
    platforms.last_refused[here, there] = NONE
    while person != NONE:
        following = people.next_in_list[person]
        people.patience[person] -= 1
        if people.patience[person] >= 0:
            _join_queue(person, here, people, platforms)
        else:
            people.wait_s[person] += now_s - people.since_s[person]
        person = following
