"""The simulator's compiled loop: trains arrive and leave in order of time, and passengers queue for them."""

from turnback.simulate.journeys import reach_platforms
from turnback.simulate.platforms import about_to_board, alight, board
from turnback.simulate.state import CallState, PassengerState, PlatformState, TrainState
from turnback.simulate.trains import next_event, run_to_next_call, start_trips, stop_and_leave, turn
from turnback.support.compiled import kernel


@kernel
def run_day(calls: CallState, trains: TrainState, people: PassengerState, platforms: PlatformState) -> None:
    """Plays the day, and writes what happens into `calls` and `people`."""
    entered = second = 0
    start_trips(calls, trains)
    while trains.events[0]:
        call, is_departure = next_event(trains.events)
        if is_departure:
            entered, second = reach_platforms(calls.leave_s[call], entered, second, calls, people, platforms)
            board(call, calls, people, platforms)
            run_to_next_call(call, calls, trains)
            continue
        alight(call, calls, people, platforms)
        if call + 1 == calls.trip_end[call]:
            turn(call, calls, trains)
            continue
        if trains.stop_s_per_passenger:
            entered, second = reach_platforms(calls.arrive_s[call], entered, second, calls, people, platforms)
            on_and_off = calls.alighted[call] + about_to_board(call, calls, platforms)
            trains.stop_s[call] += on_and_off * trains.stop_s_per_passenger
        stop_and_leave(call, calls, trains)
