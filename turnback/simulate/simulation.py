"""Runs passengers on a plan: prepares the arrays for the compiled loop, and collects the results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.model import Network, Plan
from turnback.model.routing import CHANGE_PENALTY_S
from turnback.model.schemas import LINE_SEGMENT
from turnback.model.storage import Stored
from turnback.simulate.kernel import NONE, CallState, PassengerState, PlatformState, run_day
from turnback.simulate.passengers import ENDLESS_PATIENCE, Passengers
from turnback.support.arrays import Flags, Floats, Ints

STRANDED_WAIT_S = 3600
"""The wait that is added for a passenger who never arrives."""


@dataclass(frozen=True, eq=False)
class Outcome(Stored):
    """The tables that are kept from a simulation: loads by trip and segment, and waits by station and hour."""

    loads: pd.DataFrame
    waits: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Simulation:
    """What happened to each passenger and each train. The arrays are in the order of `passengers`."""

    passengers: Passengers
    wait_s: Floats
    """The wait of each whole journey, over all its legs."""
    left_behind: Flags
    """Whether each passenger met a full train at least once."""
    stranded: Flags
    """Whether each passenger failed to arrive, by giving up or for want of a train."""
    loads: pd.DataFrame
    """The rows of `Plan.moves`, with the passengers who boarded, were refused, rode and alighted."""

    def outcome(self) -> Outcome:
        """Returns the loads, and the waits summed by the station and the hour at which journeys set out."""
        people = pd.DataFrame({"wait_s": self.wait_s, "left_behind": self.left_behind, "stranded": self.stranded})
        hour = (self.passengers.start_s // 3600).astype(int)
        waits = people.assign(journeys=1, origin=self.passengers.origin, hour=hour).groupby(["origin", "hour"]).sum()
        waits = waits.reset_index()
        return Outcome(self.loads, waits.assign(station_id=self.passengers.routes.stations[waits["origin"].to_numpy()]))


def simulate(plan: Plan, network: Network, passengers: Passengers, places: int) -> Simulation:
    """Carries the passengers on the plan, and returns their waits and the trains' loads.

    Passengers queue in order of arrival, and board the first train that has room and calls where their leg ends. Time
    aboard beyond the network's usual ride counts as waiting, and a passenger who never arrives is charged an hour more.
    `places` is the capacity of the trips for which the plan gives none.
    """
    moves = plan.moves().fillna({"places": places})
    has_departure = plan.stop_times.duplicated("trip_id", keep="last").to_numpy()
    calls, people = _call_state(plan, moves, has_departure, network, passengers), _passenger_state(passengers)
    run_day(_events_in_order(calls), calls, people, _platform_state(passengers, calls), CHANGE_PENALTY_S)
    loads = moves.assign(
        boarded=calls.boarded[has_departure],
        refused=calls.refused[has_departure],
        load=calls.load[has_departure],
        alighted=calls.alighted[np.roll(has_departure, 1)],
    )
    stranded = ~people.arrived
    return Simulation(passengers, people.wait_s + STRANDED_WAIT_S * stranded, people.left_behind, stranded, loads)


def _events_in_order(calls: CallState) -> Ints:
    """Returns the arrivals and departures in order of time, numbered as `run_day` expects.

    Within one second, arrivals come before departures. The exception is a train that left its previous station in that
    same second: its arrival must follow that departure.
    """
    has_just_left = calls.arrive_s == np.roll(calls.leave_s, 1)
    return np.argsort(
        np.column_stack([2 * calls.arrive_s + has_just_left, 2 * calls.leave_s + 1]).ravel(), kind="stable"
    )


def _call_state(
    plan: Plan, moves: pd.DataFrame, has_departure: Flags, network: Network, passengers: Passengers
) -> CallState:
    """Returns the calls before the day starts. `has_departure` is false for the last call of each trip."""
    stop_times, size = plan.stop_times, len(has_departure)
    usual = moves.merge(network.segments, on=LINE_SEGMENT, how="left")
    dwell_s, run_s, capacity = np.zeros((3, size), dtype=np.int64)
    capacity[has_departure] = moves["places"]
    dwell_s[has_departure] = usual["dwell_s"].fillna(0)
    run_s[has_departure] = usual["run_s"].fillna(usual["arrive_s"] - usual["leave_s"])
    usual_leave_s = (dwell_s + run_s).cumsum() - run_s
    trip_ends = np.flatnonzero(~has_departure) + 1
    return CallState(
        station=passengers.routes.number(stop_times["station_id"]),
        arrive_s=stop_times["arrive_s"].to_numpy(copy=True),
        leave_s=stop_times["leave_s"].to_numpy(copy=True),
        usual_arrive_s=usual_leave_s - dwell_s,
        usual_leave_s=usual_leave_s,
        trip_end=np.repeat(trip_ends, np.diff(trip_ends, prepend=0)),
        capacity=capacity,
        first_alighting=_filled(size, NONE),
        boarded=_filled(size, 0),
        refused=_filled(size, 0),
        alighted=_filled(size, 0),
        load=_filled(size, 0),
    )


def _passenger_state(passengers: Passengers) -> PassengerState:
    size = len(passengers.start_s)
    return PassengerState(
        origin=passengers.origin,
        destination=passengers.destination,
        start_s=passengers.start_s,
        since_s=passengers.start_s.copy(),
        patience=passengers.patience.copy(),
        boarded_at=_filled(size, NONE),
        transfers_to=_filled(size, NONE),
        next_in_list=_filled(size, NONE),
        wait_s=np.zeros(size),
        left_behind=np.zeros(size, dtype=bool),
        arrived=np.zeros(size, dtype=bool),
    )


def _platform_state(passengers: Passengers, calls: CallState) -> PlatformState:
    routes = passengers.routes
    seconds = int(calls.leave_s.max(initial=0) + routes.change_s.max()) + 1
    return PlatformState(
        leg_end=routes.leg_end,
        boards_at=routes.boards_at,
        change_s=routes.change_s,
        ride_s=routes.ride_s,
        queue_head=_filled(routes.legs.shape, NONE),
        queue_tail=_filled(routes.legs.shape, NONE),
        queue_length=_filled(routes.legs.shape, 0),
        last_refused=_filled(routes.legs.shape, NONE),
        transfers=_filled((seconds, 2), NONE),
        served_ends=_filled(len(routes.stations), NONE),
        alighting_call=_filled(len(routes.stations), NONE),
        take_first_train=passengers.take_first_train,
        anyone_gives_up=bool((passengers.patience < ENDLESS_PATIENCE).any()),
    )


def _filled(shape: int | tuple[int, ...], value: int) -> Ints:
    return np.full(shape, value, dtype=np.int64)
