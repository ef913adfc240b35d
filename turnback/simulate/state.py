"""The arrays that the simulator's compiled loop works on.

A call is one trip's stop at one station. Calls, passengers and stations are given by their numbers.
"""

from typing import NamedTuple

from turnback.support.arrays import Flags, Flags2D, Floats, Floats2D, Int32s, Int32s2D, Ints, Ints2D

NONE = -1
"""No passenger, call or station. It also ends a linked list."""
FIRST, LAST = 0, 1
"""The columns of `PlatformState.walking`."""
UNTIL_S, PLATFORM, LEG_END, WALK_S = range(4)
"""The columns of `Detours.choices`."""
NOT_DUE_S = 2**30
"""The `PassengerState.due_s` of a passenger who has no connection to miss."""


class CallState(NamedTuple):
    """The plan's calls, trip after trip, and what happens at each. Every array is indexed by call."""

    station: Ints
    due_arrive_s: Ints
    due_leave_s: Ints
    """The timetable's times."""
    arrive_s: Ints
    leave_s: Ints
    """The times on the day. A departure is NONE until it is known."""
    usual_arrive_s: Ints
    """The arrival at the network's usual running times and dwells. Only differences within a trip have meaning."""
    usual_leave_s: Ints
    """The departure, on the same clock as `usual_arrive_s`."""
    trip_end: Ints
    """One more than the number of the trip's last call."""
    previous: Ints
    """The call from which riders come: the trip's previous call, the end of a trip that they stay on from, or NONE."""
    line_segment: Ints
    """The row in `Network.segments` of the segment that the train leaves on, or NONE."""
    spot: Ints
    """The spot of the passengers who alight. See spots.py."""
    capacity: Ints
    first_alighting: Ints
    """The head of the list of riders who will alight at this call."""
    boarded: Ints
    refused: Ints
    """The number of passengers who wanted to board, and found no room."""
    alighted: Ints
    load: Ints
    """The number of passengers aboard. Once the train has left, it is the load on the next segment."""
    transfers: Ints
    """The number of passengers who boarded after a change of trains."""
    missed: Ints
    """The number of passengers who were due to change to this train in time, and came after it had left."""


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
    pace: Floats
    """The factor on the passenger's walks between two trains."""
    boarded_call: Ints
    """The call at which the passenger last boarded, or NONE."""
    due_s: Ints
    """When the timetable and the usual walk would bring the passenger to the next platform, during a transfer."""
    platform: Ints
    leg_end: Ints
    """The two stations of the leg that the passenger has chosen last."""
    spot: Ints
    """The spot from which the passenger chooses again, if the leg's last train goes without them. See spots.py."""
    usual_left_s: Floats
    """The time of the usual route's rides and walks, less that of the rides and walks so far."""
    times_arrival: Flags
    """Whether the passenger comes to the first platform only shortly before the train."""
    next_in_list: Ints
    wait_s: Floats
    left_behind: Flags
    arrived: Flags
    legs: Int32s2D
    """Not by passenger: a row for each leg that was ridden, as far as there is room. See `Simulation.legs`."""
    leg_count: Ints
    """One number: the rows of `legs` that are filled."""


class Rides(NamedTuple):
    """The later calls to which passengers would ride from each departure."""

    first: Ints
    size: Ints
    """By call: where its entries start in `alighting_calls`, and how many it has."""
    alighting_calls: Int32s
    final_call: Ints2D
    """By the two stations of a leg: the day's last departure for it, or NONE."""
    departures: Ints
    """The calls that pick up, by station and then in order of time."""
    first_departure: Ints
    """By station: where its calls start in `departures`. They stop where those of the next station start."""


class Detours(NamedTuple):
    """What passengers do at each spot, for each destination, at the times when they do not take the usual route."""

    first: Ints
    """By spot * stations + destination: where its rows start in `choices`. They stop where the next start."""
    choices: Int32s2D
    """Rows of UNTIL_S, PLATFORM, LEG_END and WALK_S, latest first. A choice holds for those who are at the spot by
    UNTIL_S, and too late for the next row. After the first row's time, the usual route holds."""


class PlatformState(NamedTuple):
    """The passengers' routes, the queues, and the walks that are under way.

    The first four matrices are those of `Routes`. A queue is indexed by the two stations of its leg.
    """

    leg_end: Ints2D
    boards_at: Ints2D
    change_s: Ints2D
    ride_s: Floats2D
    rides: Rides
    detours: Detours
    is_closed: Flags2D
    """Whether no further train will leave for the queue's leg."""
    queue_head: Ints2D
    queue_tail: Ints2D
    queue_length: Ints2D
    last_refused: Ints2D
    """The hindmost passenger in the queue who is already marked as left behind."""
    last_call: Ints2D
    """The call of the latest train that has left for the end of the queue's leg."""
    walking: Ints2D
    """For each second, the first and the last in the list of passengers who then reach their next platform."""
    served_ends: Ints
    """Scratch space for one departure: the end stations of the queues that the train serves."""
    alighting_call: Ints
    """Scratch space for one departure: by the end station of a queue, the call at which its passengers alight."""
    take_first_train: bool
    anyone_gives_up: bool
    timed_margin_s: int


class TrainState(NamedTuple):
    """How quickly trains can run, what holds them up, and the events to come. The first nine arrays are by call."""

    ahead: Ints
    """The call of the previous train onto the same segment, by the timetable."""
    behind: Ints
    """The call of the next train onto the same segment."""
    closest_s: Ints
    """The least time between the departure of `ahead` and this one."""
    next_trip: Ints
    """For a trip's last call: the first call of its train's next trip."""
    quickest_s: Floats
    """The least running time to the next call, without any dwell. For a last call: the least time to turn."""
    unlisted_stop_s: Floats
    """The part of the timetable's running time to the next call that is really dwell."""
    stop_s: Floats
    """The dwell that the train needs. The passengers' part is added when the train arrives."""
    ready_s: Ints
    """When the train could leave if the track were clear, or NONE until it has arrived."""
    segment: Ints
    """The number of the segment that the train leaves on."""
    stop_s_per_passenger: float
    first_hold_up: Ints
    """By segment: where its rows start in `hold_ups_s`. They stop where those of the next segment start."""
    hold_ups_s: Ints2D
    """The start and the end of each hold-up, by segment and then in order of start."""
    events: Ints
    """A binary heap of the coming events, from index 1. Index 0 holds their number."""
