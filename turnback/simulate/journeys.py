"""The part of the simulator's compiled loop in which passengers choose their next leg, walk to it and join its queue.

Passengers who want the same leg (board here, alight there) stand in one queue. At any time a passenger is in at most
one list: a queue, the riders who will alight at one call, or the passengers who reach a platform in one second. So one
array, `PassengerState.next_in_list`, links all the lists.
"""

import numpy as np

from turnback.simulate.state import (
    FIRST,
    LAST,
    LEG_END,
    NONE,
    NOT_DUE_S,
    PLATFORM,
    UNTIL_S,
    WALK_S,
    CallState,
    PassengerState,
    PlatformState,
)
from turnback.support.compiled import inlined_helper, kernel_helper


@kernel_helper
def reach_platforms(
    now_s: int, entered: int, second: int, calls: CallState, people: PassengerState, platforms: PlatformState
) -> tuple[int, int]:
    """Puts everyone who reaches a platform by `now_s`, from the street or from a walk, in a queue, in time order.

    `entered` is the number of passengers who have set out so far, and `second` is the earliest second at which a walk
    may still end. Returns the new values of both.
    """
    while True:
        while second < now_s and platforms.walking[second, FIRST] == NONE:
            second += 1
        walker = platforms.walking[second, FIRST]
        walk_ends_s = np.inf if walker == NONE else second
        entry_s = people.start_s[entered] if entered < len(people.start_s) else np.inf
        if min(walk_ends_s, entry_s) > now_s:
            return entered, second
        if walk_ends_s <= entry_s:
            platforms.walking[second, FIRST] = people.next_in_list[walker]
            _count_missed_connection(walker, calls, people, platforms)
            queue_or_choose_again(walker, second, people, platforms)
        else:
            if not _set_out(entered, calls, people, platforms):
                second = min(second, int(people.since_s[entered]))
            entered += 1


@inlined_helper
def _set_out(person: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> bool:
    """Starts a journey. Returns whether the passenger queues at once, and neither walks first nor comes later."""
    start_s = people.start_s[person]
    walk_s = _choose_leg(person, people.origin[person], people.origin[person], start_s, people, platforms)
    people.usual_left_s[person] -= walk_s
    ready_s = start_s + walk_s
    if people.times_arrival[person]:
        ready_s = max(ready_s, _next_departure_s(person, ready_s, calls, people, platforms) - platforms.timed_margin_s)
    if ready_s == start_s:
        join_queue(person, people, platforms)
    else:
        _walk_until(person, int(np.ceil(ready_s)), people, platforms)
    return bool(ready_s == start_s)


@inlined_helper
def leave_train(person: int, call: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> None:
    """Ends the journey of a passenger who alights, or starts the transfer.

    If the rides and walks of the whole journey were longer than on the usual route, the excess counts as waiting.
    """
    here, destination, now_s = calls.station[call], people.destination[person], calls.arrive_s[call]
    if platforms.boards_at[here, destination] == destination:
        last_walk_s = 0 if here == destination else platforms.change_s[here, destination]
        people.wait_s[person] += max(0.0, last_walk_s - people.usual_left_s[person])
        people.arrived[person] = True
        return
    walk_s = _choose_leg(person, calls.spot[call], here, now_s, people, platforms)
    if walk_s != NONE:
        people.usual_left_s[person] -= walk_s
        people.due_s[person] = calls.due_arrive_s[call] + walk_s
        _walk_until(person, now_s + int(walk_s * people.pace[person] + 0.5), people, platforms)


@kernel_helper
def queue_or_choose_again(person: int, now_s: int, people: PassengerState, platforms: PlatformState) -> None:
    """Puts a passenger in the queue for the chosen leg, unless its last train has gone and another way is open."""
    here, leg_end = people.platform[person], people.leg_end[person]
    if platforms.is_closed[here, leg_end]:
        walk_s = _choose_leg(person, people.spot[person], here, now_s + 1, people, platforms)
        if walk_s != NONE and not platforms.is_closed[people.platform[person], people.leg_end[person]]:
            people.wait_s[person] += now_s + 1 - people.since_s[person]
            people.usual_left_s[person] -= walk_s
            people.due_s[person] = NOT_DUE_S
            _walk_until(person, now_s + 1 + walk_s, people, platforms)
            return
        people.platform[person], people.leg_end[person] = here, leg_end
    join_queue(person, people, platforms)


@inlined_helper
def _choose_leg(
    person: int, spot: int, here: int, now_s: float, people: PassengerState, platforms: PlatformState
) -> int:
    """Sets the platform and the end of a passenger's next leg. Returns the walk to it, or NONE if there is no way."""
    destination, stations, detours = people.destination[person], len(platforms.leg_end), platforms.detours
    first = low = detours.first[spot * stations + destination]
    high = detours.first[spot * stations + destination + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if detours.choices[middle, UNTIL_S] >= now_s else (low, middle)
    if low > first:
        choice = detours.choices[low - 1]
        people.platform[person], people.leg_end[person] = choice[PLATFORM], choice[LEG_END]
        if spot >= 2 * stations and choice[PLATFORM] == here:
            people.spot[person] = spot
        else:
            people.spot[person] = choice[PLATFORM]
        return int(choice[WALK_S])
    platform = people.platform[person] = people.spot[person] = platforms.boards_at[here, destination]
    people.leg_end[person] = platforms.leg_end[here, destination]
    if spot >= 2 * stations:  # Here the usual change may be forbidden.
        return NONE
    return 0 if spot == platform else int(platforms.change_s[here, destination])


@kernel_helper
def _next_departure_s(
    person: int, ready_s: float, calls: CallState, people: PassengerState, platforms: PlatformState
) -> int:
    """Returns when the next train for a passenger's leg is due, or 0 if there is none."""
    rides, here = platforms.rides, people.platform[person]
    low, high = rides.first_departure[here], rides.first_departure[here + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if calls.due_leave_s[rides.departures[middle]] < ready_s else (low, middle)
    for call in rides.departures[low : rides.first_departure[here + 1]]:
        for later in rides.alighting_calls[rides.first[call] : rides.first[call] + rides.size[call]]:
            if calls.station[later] == people.leg_end[person]:
                return int(calls.due_leave_s[call])
    return 0


@inlined_helper
def _walk_until(person: int, ready_s: int, people: PassengerState, platforms: PlatformState) -> None:
    """Makes a passenger reach the chosen platform at this second."""
    people.since_s[person] = ready_s
    people.next_in_list[person] = NONE
    if platforms.walking[ready_s, FIRST] == NONE:
        platforms.walking[ready_s, FIRST] = person
    else:
        people.next_in_list[platforms.walking[ready_s, LAST]] = person
    platforms.walking[ready_s, LAST] = person


@inlined_helper
def _count_missed_connection(person: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> None:
    """Counts a miss if a passenger ends a transfer after a train that, by the timetable, was within reach."""
    gone = platforms.last_call[people.platform[person], people.leg_end[person]]
    if gone != NONE and calls.due_leave_s[gone] >= people.due_s[person]:
        calls.missed[gone] += 1


@inlined_helper
def join_queue(person: int, people: PassengerState, platforms: PlatformState) -> None:
    """Puts a passenger at the end of the queue for the chosen leg."""
    here, there = people.platform[person], people.leg_end[person]
    people.next_in_list[person] = NONE
    if platforms.queue_length[here, there]:
        people.next_in_list[platforms.queue_tail[here, there]] = person
    else:
        platforms.queue_head[here, there] = person
    platforms.queue_tail[here, there] = person
    platforms.queue_length[here, there] += 1
