"""The part of the simulator's compiled loop in which passengers alight from a train, and board it from the queues."""

import numpy as np

from turnback.simulate.journeys import join_queue, leave_train, queue_or_choose_again
from turnback.simulate.state import NONE, CallState, PassengerState, PlatformState
from turnback.support.arrays import Ints
from turnback.support.compiled import kernel_helper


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
        people.usual_left_s[person] -= usual_ride_s
        if people.leg_count[0] < len(people.legs):
            leg = people.legs[people.leg_count[0]]
            leg[0], leg[1], leg[2], leg[3] = person, boarded, call, people.due_s[person]
            people.leg_count[0] += 1
        leave_train(person, call, calls, people, platforms)
        person = following
    if calls.previous[call] != NONE:
        calls.load[call] = calls.load[calls.previous[call]] - calls.alighted[call]


@kernel_helper
def about_to_board(call: int, calls: CallState, platforms: PlatformState) -> int:
    """Returns how many passengers would board if the train left now."""
    waiting = 0
    for there in platforms.served_ends[: _find_served_queues(call, calls, platforms)]:
        waiting += platforms.queue_length[calls.station[call], there]
        platforms.alighting_call[there] = NONE
    return int(min(waiting, calls.capacity[call] - calls.load[call]))


@kernel_helper
def board(call: int, calls: CallState, people: PassengerState, platforms: PlatformState) -> None:
    """Boards the queues that the train serves. If there is no room for all, the longest waiting go first."""
    here, rides = calls.station[call], platforms.rides
    served_ends = platforms.served_ends[: _find_served_queues(call, calls, platforms)]
    room = max(0, calls.capacity[call] - calls.load[call])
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
    for later_call in rides.alighting_calls[rides.first[call] : rides.first[call] + rides.size[call]]:
        there = calls.station[later_call]
        platforms.last_call[here, there] = call
        if rides.final_call[here, there] == call:
            _close_queue(here, there, calls.leave_s[call], people, platforms)
    calls.refused[call] = waiting - calls.boarded[call]
    calls.load[call] += calls.boarded[call]


@kernel_helper
def _find_served_queues(call: int, calls: CallState, platforms: PlatformState) -> int:
    """Fills `served_ends` and `alighting_call` for a departure, and returns the number of queues that are served."""
    here, last_call, rides, count = calls.station[call], calls.trip_end[call] - 1, platforms.rides, 0
    for later_call in rides.alighting_calls[rides.first[call] : rides.first[call] + rides.size[call]]:
        count = _serve_queue(here, calls.station[later_call], later_call, count, platforms)
    if platforms.take_first_train and rides.size[call]:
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
def _empty_queue(here: int, there: int, platforms: PlatformState) -> int:
    """Empties a queue, and returns its first passenger, to whom the others are still linked."""
    person = platforms.queue_head[here, there] if platforms.queue_length[here, there] else NONE
    platforms.queue_length[here, there] = 0
    platforms.last_refused[here, there] = NONE
    return int(person)


@kernel_helper
def _close_queue(here: int, there: int, now_s: int, people: PassengerState, platforms: PlatformState) -> None:
    """Lets those whom a leg's last train has left behind look for another way."""
    platforms.is_closed[here, there] = True
    person = _empty_queue(here, there, platforms)
    while person != NONE:
        following = people.next_in_list[person]
        queue_or_choose_again(person, now_s, people, platforms)
        person = following


@kernel_helper
def _give_up(here: int, there: int, now_s: int, people: PassengerState, platforms: PlatformState) -> None:
    """Removes the passengers whose patience has run out from a queue. The rest keep their order."""
    person = _empty_queue(here, there, platforms)
    while person != NONE:
        following = people.next_in_list[person]
        people.patience[person] -= 1
        if people.patience[person] >= 0:
            join_queue(person, people, platforms)
        else:
            people.wait_s[person] += now_s - people.since_s[person]
        person = following
