"""The trains' side of the simulator's compiled loop: when each train really arrives and leaves.

No train runs early, and none overtakes another onto a segment. A late train runs, stops and turns as quickly as it can.
Nobody holds a connection.
"""

from turnback.simulate.state import NONE, CallState, TrainState
from turnback.support.arrays import Ints
from turnback.support.compiled import kernel_helper

AT_FIRST_STOP_S = 90
"""How long before its trip a train comes to the first platform, if it can."""
MAX_DELAY_S = 6 * 3600
"""No train is later than this, so that the day has an end however rough it is."""
EVENT_BITS = 32


@kernel_helper
def start_trips(calls: CallState, trains: TrainState) -> None:
    """Brings a train to each trip that does not wait for the train of an earlier trip."""
    for call in range(len(calls.station)):
        if trains.next_trip[call] != NONE:
            calls.arrive_s[trains.next_trip[call]] = NONE
    for call in range(len(calls.station)):
        if (call == 0 or calls.trip_end[call - 1] == call) and calls.arrive_s[call] != NONE:
            _come_to_first_stop(call, 0, calls, trains)


@kernel_helper
def _come_to_first_stop(call: int, earliest_s: int, calls: CallState, trains: TrainState) -> None:
    due_s = calls.due_leave_s[call]
    calls.arrive_s[call] = min(max(earliest_s, due_s - AT_FIRST_STOP_S), due_s + MAX_DELAY_S)
    _add_event(trains.events, 2 * calls.arrive_s[call], 2 * call)


@kernel_helper
def turn(last_call: int, calls: CallState, trains: TrainState) -> None:
    """Sends a train that has ended a trip on to its next trip, if it has one."""
    if trains.next_trip[last_call] != NONE:
        turned_s = calls.arrive_s[last_call] + int(trains.quickest_s[last_call])
        _come_to_first_stop(trains.next_trip[last_call], turned_s, calls, trains)


@kernel_helper
def stop_and_leave(call: int, calls: CallState, trains: TrainState) -> None:
    """Works out when a train that has arrived is ready to leave. It leaves once the train ahead has left.

    Trains that stand ready behind this one then get their departures too.
    """
    dwell_s = int(max(0.0, trains.stop_s[call] - trains.unlisted_stop_s[call]) + 0.5)
    trains.ready_s[call] = max(calls.due_leave_s[call], calls.arrive_s[call] + dwell_s)
    if trains.ahead[call] != NONE and calls.leave_s[trains.ahead[call]] == NONE:
        return
    while call != NONE and trains.ready_s[call] != NONE:
        calls.leave_s[call] = min(_when_track_is_clear(call, calls, trains), calls.due_leave_s[call] + MAX_DELAY_S)
        _add_event(trains.events, 2 * calls.leave_s[call] + 1, 2 * call + 1)
        call = trains.behind[call]


@kernel_helper
def _when_track_is_clear(call: int, calls: CallState, trains: TrainState) -> int:
    """Returns the first time at which a ready train is clear of the train ahead, and of the segment's hold-ups."""
    time_s, segment = trains.ready_s[call], trains.segment[call]
    if trains.ahead[call] != NONE:
        time_s = max(time_s, calls.leave_s[trains.ahead[call]] + trains.closest_s[call])
    for hold_up in range(trains.first_hold_up[segment], trains.first_hold_up[segment + 1]):
        if trains.hold_ups_s[hold_up, 0] <= time_s < trains.hold_ups_s[hold_up, 1]:
            time_s = trains.hold_ups_s[hold_up, 1]
    return int(time_s)


@kernel_helper
def run_to_next_call(call: int, calls: CallState, trains: TrainState) -> None:
    """Works out when a train that leaves now arrives at its next station."""
    now_s = calls.leave_s[call]
    run_s = trains.quickest_s[call] + min(trains.stop_s[call], trains.unlisted_stop_s[call])
    arrive_s = calls.arrive_s[call + 1] = max(calls.due_arrive_s[call + 1], now_s + int(run_s + 0.5))
    # A run that takes no time must still end after it began.
    _add_event(trains.events, 2 * arrive_s + (arrive_s == now_s), 2 * call + 2)


@kernel_helper
def _add_event(events: Ints, half_seconds: int, event: int) -> None:
    """Adds an event to the heap. Event 2 * c is the arrival of call c, and event 2 * c + 1 is its departure.

    Departures fall in the second half of their second, so that passengers can change between two trains of one second.
    """
    events[0] += 1
    index, entry = events[0], half_seconds << EVENT_BITS | event
    while index > 1 and events[index >> 1] > entry:
        events[index] = events[index >> 1]
        index >>= 1
    events[index] = entry


@kernel_helper
def next_event(events: Ints) -> tuple[int, bool]:
    """Takes the earliest event from the heap. Returns its call, and whether it is a departure."""
    event, entry = events[1] & (1 << EVENT_BITS) - 1, events[events[0]]
    events[0] -= 1
    index = 1
    while 2 * index <= events[0]:
        child = 2 * index + (2 * index < events[0] and events[2 * index + 1] < events[2 * index])
        if entry <= events[child]:
            break
        events[index] = events[child]
        index = child
    events[index] = entry
    return event >> 1, bool(event & 1)
