"""Lists, for each departure, the later calls to which passengers would ride on that train.

They ride only from a call that picks up to one that sets down, and let a train go if a later one gets there sooner.
"""

import numpy as np
import pandas as pd

from turnback.model import Network, Plan
from turnback.model.routing import CHANGE_PENALTY_S
from turnback.model.schemas import CALL_TYPES, NOT_AVAILABLE, SEGMENT_TYPES
from turnback.model.through_running import successive_trips
from turnback.simulate.passengers import Passengers
from turnback.simulate.state import NONE, CallState, Rides
from turnback.support.arrays import Flags, Floats2D, Ints, Ints2D
from turnback.support.compiled import kernel

NEVER_S = 2**40


def through_calls(plan: Plan, network: Network) -> tuple[Ints, Ints]:
    """Returns the last calls of the trips after which passengers may stay aboard, and the next trips' first calls."""
    allowed = network.changes[network.changes["stays_aboard"]]
    if allowed.empty:
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    pairs = successive_trips(plan, network).merge(allowed)
    calls = pd.Series(range(len(plan.stop_times))).groupby(plan.stop_times["trip_id"])
    last, first = pairs["trip_id"].map(calls.last()), pairs["next_trip_id"].map(calls.first())
    return np.asarray(last, dtype=np.int64), np.asarray(first, dtype=np.int64)


def list_rides(plan: Plan, calls: CallState, usual: pd.DataFrame, passengers: Passengers) -> Rides:
    """Returns the rides. `usual` has a row for each of `Plan.moves`, with the columns of its segment."""
    number, stations = np.arange(len(calls.station)), len(passengers.routes.stations)
    has_departure = number + 1 < calls.trip_end
    has_arrival = np.roll(has_departure, 1)
    of_calls, of_segments = plan.stop_times.reindex(columns=CALL_TYPES), usual.reindex(columns=SEGMENT_TYPES)
    picks_up = _is_available(of_calls["pickup_type"], of_segments["from_pickup_type"], has_departure)
    sets_down = _is_available(of_calls["drop_off_type"], of_segments["to_drop_off_type"], has_arrival)
    next_trip = np.full(len(number), NONE)
    is_through = ~has_arrival & (calls.previous != NONE)
    next_trip[calls.previous[is_through]] = number[is_through]
    through_call = next_trip[calls.trip_end - 1]
    most = picks_up * (
        calls.trip_end - number - 1 + np.where(through_call == NONE, 0, calls.trip_end[through_call] - through_call)
    )

    departures = number[picks_up][np.argsort(calls.due_leave_s[picks_up], kind="stable")]
    by_station = departures[np.argsort(calls.station[departures], kind="stable")]
    rides = Rides(
        first=most.cumsum() - most,
        size=np.zeros_like(most),
        alighting_calls=np.zeros(most.sum(), dtype=np.int32),
        final_call=np.full((stations, stations), NONE),
        departures=by_station,
        first_departure=np.searchsorted(calls.station[by_station], np.arange(stations + 1)),
    )
    soonest_s = np.full((stations, stations), NEVER_S)
    ride_s = passengers.routes.ride_s
    fill_rides(calls, departures, sets_down, through_call, passengers.habits.follow_service, ride_s, soonest_s, rides)
    return rides


def _is_available(of_calls: "pd.Series[float]", of_segments: "pd.Series[float]", has_segment: Flags) -> Flags:
    """Returns whether each call picks up, or sets down: by its own type, or else by that of its segment."""
    types = np.full(len(of_calls), float(NOT_AVAILABLE))
    types[has_segment] = np.where(of_calls[has_segment].isna(), of_segments, of_calls[has_segment])
    return np.asarray(types != NOT_AVAILABLE)


@kernel
def fill_rides(
    calls: CallState,
    departures: Ints,
    sets_down: Flags,
    through_call: Ints,
    follow_service: bool,
    ride_s: Floats2D,
    soonest_s: Ints2D,
    rides: Rides,
) -> None:
    """Fills `rides`, going back through the `departures` from the day's last.

    `through_call` has, by call, the first call of the trip on which riders may stay aboard. `soonest_s` is working
    space: by leg, the earliest arrival of the later trains. Passengers who do not follow the service know no timetable,
    and take any train that is not much slower than the quickest.
    """
    for call in departures[::-1]:
        here = calls.station[call]
        for start in (call, through_call[call]):
            for later in range(start + 1, 0 if start == NONE else calls.trip_end[start]):
                there = calls.station[later]
                if follow_service:
                    is_taken = calls.due_arrive_s[later] <= soonest_s[here, there]
                else:
                    usual_s = calls.usual_arrive_s[later] - calls.usual_leave_s[call]
                    is_taken = usual_s <= ride_s[here, there] + CHANGE_PENALTY_S
                if is_taken and sets_down[later] and there != here:
                    soonest_s[here, there] = calls.due_arrive_s[later]
                    rides.alighting_calls[rides.first[call] + rides.size[call]] = later
                    rides.size[call] += 1
                    if rides.final_call[here, there] == NONE:
                        rides.final_call[here, there] = call
