"""The passengers' side of the simulator's compiled loop: they alight, walk, queue and board.

Passengers who want the same leg (board here, alight there) stand in one queue. At any time a passenger is in at most
one list: a queue, the riders who will alight at one call, or the passengers who finish a transfer in one second. So one
array, `PassengerState.next_in_list`, links all the lists.
"""

import numpy as np

from turnback.model.routing import CHANGE_PENALTY_S
from turnback.simulate.state import FIRST, LAST, NONE, CallState, PassengerState, PlatformState
from turnback.support.arrays import Ints
from turnback.support.compiled import inlined_helper, kernel_helper


@kernel_helper
def alight(call: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> None:
    """Lets the riders off. Each rider has then arrived, or starts a transfer.

    A ride that the timetable makes longer than the quickest counts as waiting. So does the time that the train loses
    during the ride, and the time that it wins back is taken off.
    """
    here, now_s = calls.station[call], calls.arrive_s[call]
    person = calls.first_alighting[call]
    while person != NONE:
        following = people.next_in_list[person]
        calls.alighted[call] += 1
        boarded = people.boarded_call[person]
        due_ride_s = calls.due_arrive_s[call] - calls.due_leave_s[boarded]
        usual_ride_s = min(due_ride_s, platforms.ride_s[calls.station[boarded], here])
        people.wait_s[person] += now_s - people.since_s[person] - usual_ride_s
        destination = people.destination[person]
        next_platform = platforms.boards_at[here, destination]
        if next_platform == destination:
            people.arrived[person] = True
        else:
            walk_s = platforms.change_s[here, destination]
            ready_s = now_s + int(walk_s * people.pace[person] + 0.5)
            people.due_s[person] = calls.due_arrive_s[call] + walk_s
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
def reach_platforms(
    now_s: int, entered: int, second: int, calls: CallState, people: PassengerState, platforms: PlatformState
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
            _count_missed_connection(transferring, calls, people, platforms)
            _join_queue(transferring, people.transfers_to[transferring], people, platforms)
        else:
            _join_queue(entered, people.origin[entered], people, platforms)
            entered += 1


@kernel_helper
def _count_missed_connection(person: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> None:
    """Counts a miss if a passenger ends a transfer after a train that, by the timetable, was within reach."""
    here = people.transfers_to[person]
    gone = platforms.last_call[here, platforms.leg_end[here, people.destination[person]]]
    if gone != NONE and calls.due_leave_s[gone] >= people.due_s[person]:
        calls.missed[gone] += 1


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
def about_to_board(call: int, calls: CallState, platforms: PlatformState) -> int:
    """Returns how many passengers would board if the train left now."""
    waiting = 0
    for there in platforms.served_ends[: _find_served_queues(call, calls, platforms)]:
        waiting += platforms.queue_length[calls.station[call], there]
        platforms.alighting_call[there] = NONE
    return int(min(waiting, calls.capacity[call] - _staying_aboard(call, calls)))


@kernel_helper
def _staying_aboard(call: int, calls: CallState) -> int:
    return int(calls.load[call - 1] - calls.alighted[call]) if call and calls.trip_end[call - 1] > call else 0


@kernel_helper
def board(call: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> None:
    """Boards the queues that the train serves. If there is no room for all, the longest waiting go first."""
    here = calls.station[call]
    aboard = _staying_aboard(call, calls)
    served_ends = platforms.served_ends[: _find_served_queues(call, calls, platforms)]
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
    for later_call in range(call + 1, calls.trip_end[call]):
        if _is_direct(call, later_call, calls, platforms):
            platforms.last_call[here, calls.station[later_call]] = call
    calls.refused[call] = waiting - calls.boarded[call]
    calls.load[call] = aboard + calls.boarded[call]


@kernel_helper
def _find_served_queues(call: int, calls: CallState, platforms: PlatformState) -> int:
    """Fills `served_ends` and `alighting_call` for a departure, and returns the number of queues that are served."""
    here, last_call, count = calls.station[call], calls.trip_end[call] - 1, 0
    for later_call in range(call + 1, last_call + 1):
        if _is_direct(call, later_call, calls, platforms):
            count = _serve_queue(here, calls.station[later_call], later_call, count, platforms)
    if platforms.take_first_train:
        # The train also serves every leg that passes through the train's last station.
        end = calls.station[last_call]
        for there in range(len(platforms.served_ends)):
            if platforms.ride_s[here, end] + platforms.ride_s[end, there] <= platforms.ride_s[here, there]:
                count = _serve_queue(here, there, last_call, count, platforms)
    return count


@inlined_helper
def _is_direct(call: int, later_call: int, calls: CallState, platforms: PlatformState) -> bool:
    """Returns whether passengers would ride between two calls. They let a train go the long way round a ring."""
    usual_ride_s = calls.usual_arrive_s[later_call] - calls.usual_leave_s[call]
    return bool(usual_ride_s <= platforms.ride_s[calls.station[call], calls.station[later_call]] + CHANGE_PENALTY_S)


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
    calls.transfers[call] += people.boarded_call[person] != NONE
    people.boarded_call[person] = call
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
