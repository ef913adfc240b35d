"""Runs passengers on a plan: prepares the arrays for the compiled loop, and collects the results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.model import PUNCTUAL, Network, Plan, Roughness
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.model.storage import Stored
from turnback.simulate.detours import find_detours, scan_day
from turnback.simulate.kernel import run_day
from turnback.simulate.luck import SLOWEST_PACE, DayOfSeed, draw_luck
from turnback.simulate.passengers import ENDLESS_PATIENCE, Passengers
from turnback.simulate.rides import fill_rides, list_rides, through_calls
from turnback.simulate.running import link_trains
from turnback.simulate.spots import Spots, find_spots
from turnback.simulate.state import NONE, NOT_DUE_S, WALK_S, CallState, Detours, PassengerState, PlatformState, Rides
from turnback.simulate.trains import MAX_DELAY_S
from turnback.support.arrays import Flags, Floats, Ints, spread_ranges

STRANDED_WAIT_S = 3600
"""The wait that is added for a passenger who never arrives."""
LISTED_LEGS = 4
"""`Simulation.legs` has room for this many legs for each passenger, on average."""
KERNELS = (fill_rides, scan_day, run_day)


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
    """The rows of `Plan.moves`, with the columns of the tables `loads` and `delays`, and `arrives_late_s`."""
    legs: pd.DataFrame
    """Only if asked for: the legs that were ridden, in order of their end. Each has its `passenger`, the rows of
    `Plan.stop_times` at which it `boards` and `alights`, and after a transfer when the passenger was `due_s` there."""

    def outcome(self) -> Outcome:
        """Returns the loads, and the waits summed by the station and the hour at which journeys set out."""
        people = {"wait_s": self.wait_s, "left_behind": self.left_behind, "stranded": self.stranded}
        return Outcome(self.loads, sum_by_station_and_hour(self.passengers, pd.DataFrame(people)))


def sum_by_station_and_hour(passengers: Passengers, values: pd.DataFrame) -> pd.DataFrame:
    """Returns the sums of a table with a row for each passenger, by `station_id` and `hour`, and their `journeys`."""
    hour = (passengers.start_s // 3600).astype(int)
    sums = values.assign(journeys=1, origin=passengers.origin, hour=hour).groupby(["origin", "hour"]).sum()
    sums = sums.reset_index()
    return sums.assign(station_id=passengers.routes.stations[sums["origin"].to_numpy()])


def simulate(plan: Plan, network: Network, passengers: Passengers, places: int, lists_legs: bool = False) -> Simulation:
    """Carries the passengers on the plan, on a day when all runs to time. `lists_legs` adds the table `legs`."""
    return Simulator(plan, network, passengers, places, PUNCTUAL).run(DayOfSeed(), lists_legs=lists_legs)


class Simulator:
    """Carries passengers on one plan, on as many days of a given roughness as are asked for.

    Passengers queue in order of arrival, and board the first train that has room and calls where their leg ends. Time
    on the way beyond that of the usual route counts as waiting, and one who never arrives is charged an hour more.
    """

    def __init__(self, plan: Plan, network: Network, passengers: Passengers, places: int, roughness: Roughness) -> None:
        """`places` is the capacity of the trips for which the plan gives none."""
        self._passengers, self._roughness = passengers, roughness
        self._moves = plan.moves().fillna({"places": places})
        self._has_departure = plan.stop_times.duplicated("trip_id", keep="last").to_numpy()
        usual, self._segments = _with_usual_times(self._moves, network)
        spots = find_spots(network, passengers.habits.follow_service)
        self._calls = _call_state(plan, network, usual, self._has_departure, spots)
        self._rides = list_rides(plan, self._calls, usual, passengers)
        destinations = np.flatnonzero(np.bincount(passengers.destination) * passengers.habits.follow_service)
        self._detours = find_detours(self._calls, self._rides, spots, passengers.routes, destinations)
        self._trains = link_trains(plan, self._calls, usual, passengers.routes, roughness)

    def rides(self) -> tuple[Ints, Ints]:
        """Returns the rows of `Plan.stop_times` at which each ride that passengers would take starts and ends."""
        boards, place = spread_ranges(self._rides.first, self._rides.first + self._rides.size)
        return boards, self._rides.alighting_calls[place].astype(np.int64)

    def run(self, which: DayOfSeed, lists_legs: bool = False) -> Simulation:
        """Returns the passengers' waits, and the trains' loads and delays, on one day."""
        passengers, departs = self._passengers, self._has_departure
        pace, trains = draw_luck(self._trains, len(passengers.start_s), self._segments, self._roughness, which)
        calls = CallState(*(array.copy() for array in self._calls))
        people = _passenger_state(passengers, pace, LISTED_LEGS * len(pace) * lists_legs)
        run_day(calls, trains, people, _platform_state(passengers, calls, self._rides, self._detours))
        late_s = calls.leave_s - calls.due_leave_s
        came_late_s = np.where(np.roll(departs, 1), calls.arrive_s - calls.due_arrive_s, 0)
        loads = self._moves.assign(
            boarded=calls.boarded[departs],
            refused=calls.refused[departs],
            load=calls.load[departs],
            alighted=calls.alighted[np.roll(departs, 1)],
            late_s=late_s[departs],
            arrives_late_s=came_late_s[np.roll(departs, 1)],
            lost_s=(late_s - came_late_s).clip(min=0)[departs],
            transfers=calls.transfers[departs],
            missed=calls.missed[departs],
        )
        stranded = ~people.arrived
        wait_s = people.wait_s + STRANDED_WAIT_S * stranded
        legs = pd.DataFrame(people.legs[: people.leg_count[0]], columns=["passenger", "boards", "alights", "due_s"])
        return Simulation(passengers, wait_s, people.left_behind, stranded, loads, legs)


def _with_usual_times(moves: pd.DataFrame, network: Network) -> tuple[pd.DataFrame, int]:
    """Returns the moves with the network's `run_s`, `dwell_s` and `segment` number, and the count of segments.

    A move over track that the network lacks gets its own running time, and a number past those of the network.
    """
    usual = moves.merge(network.segments, on=LINE_SEGMENT, how="left")
    usual = usual.fillna({"dwell_s": 0, "run_s": usual["arrive_s"] - usual["leave_s"]})
    track = network.segments[SEGMENT].drop_duplicates()
    numbers = pd.concat([track, moves[SEGMENT]]).groupby(SEGMENT, sort=False).ngroup()
    return usual.assign(segment=numbers.to_numpy()[len(track) :]), len(track)


def _call_state(plan: Plan, network: Network, usual: pd.DataFrame, has_departure: Flags, spots: Spots) -> CallState:
    """Returns the calls before the day starts. `has_departure` is false for the last call of each trip."""
    stop_times, size = plan.stop_times, len(has_departure)
    dwell_s, run_s, capacity = np.zeros((3, size), dtype=np.int64)
    capacity[has_departure] = usual["places"]
    dwell_s[has_departure] = usual["dwell_s"]
    run_s[has_departure] = usual["run_s"]
    usual_leave_s = (dwell_s + run_s).cumsum() - run_s
    trip_ends = np.flatnonzero(~has_departure) + 1
    station = network.passenger_routes.number(stop_times["station_id"])
    previous = np.where(np.roll(has_departure, 1), np.arange(size) - 1, NONE)
    ending, starting = through_calls(plan, network)
    previous[starting] = ending
    line_segment = _filled(size, NONE)
    line_segment[has_departure] = network.segment_numbers(usual)
    came_over = np.roll(line_segment, 1)
    return CallState(
        station=station,
        due_arrive_s=stop_times["arrive_s"].to_numpy(copy=True),
        due_leave_s=stop_times["leave_s"].to_numpy(copy=True),
        arrive_s=_filled(size, 0),
        leave_s=_filled(size, NONE),
        usual_arrive_s=usual_leave_s - dwell_s,
        usual_leave_s=usual_leave_s,
        trip_end=np.repeat(trip_ends, np.diff(trip_ends, prepend=0)),
        previous=previous,
        line_segment=line_segment,
        spot=np.where(came_over == NONE, len(network.stations) + station, spots.after_segment[came_over]),
        capacity=capacity,
        first_alighting=_filled(size, NONE),
        boarded=_filled(size, 0),
        refused=_filled(size, 0),
        alighted=_filled(size, 0),
        load=_filled(size, 0),
        transfers=_filled(size, 0),
        missed=_filled(size, 0),
    )


def _passenger_state(passengers: Passengers, pace: Floats, room_for_legs: int) -> PassengerState:
    size = len(passengers.start_s)
    usual_s = passengers.routes.usual_journey_s[passengers.origin, passengers.destination]
    return PassengerState(
        origin=passengers.origin,
        destination=passengers.destination,
        start_s=passengers.start_s,
        since_s=passengers.start_s.copy(),
        patience=passengers.patience.copy(),
        pace=pace,
        boarded_call=_filled(size, NONE),
        due_s=_filled(size, NOT_DUE_S),
        platform=_filled(size, NONE),
        leg_end=_filled(size, NONE),
        spot=_filled(size, NONE),
        usual_left_s=usual_s if passengers.habits.follow_service else np.full(size, np.inf),
        times_arrival=passengers.times_arrival,
        next_in_list=_filled(size, NONE),
        wait_s=np.zeros(size),
        left_behind=np.zeros(size, dtype=bool),
        arrived=np.zeros(size, dtype=bool),
        legs=np.zeros((room_for_legs, 4), dtype=np.int32),
        leg_count=_filled(1, 0),
    )


def _platform_state(passengers: Passengers, calls: CallState, rides: Rides, detours: Detours) -> PlatformState:
    routes = passengers.routes
    longest_walk_s = detours.choices[:, WALK_S].max(initial=routes.change_s.max())
    seconds = int(calls.due_leave_s.max(initial=0) + MAX_DELAY_S + SLOWEST_PACE * longest_walk_s) + 3
    return PlatformState(
        leg_end=routes.leg_end,
        boards_at=routes.boards_at,
        change_s=routes.change_s,
        ride_s=routes.ride_s,
        rides=rides,
        detours=detours,
        is_closed=rides.final_call == NONE,
        queue_head=_filled(routes.legs.shape, NONE),
        queue_tail=_filled(routes.legs.shape, NONE),
        queue_length=_filled(routes.legs.shape, 0),
        last_refused=_filled(routes.legs.shape, NONE),
        last_call=_filled(routes.legs.shape, NONE),
        walking=_filled((seconds, 2), NONE),
        served_ends=_filled(len(routes.stations), NONE),
        alighting_call=_filled(len(routes.stations), NONE),
        take_first_train=passengers.habits.take_first_train,
        anyone_gives_up=bool((passengers.patience < ENDLESS_PATIENCE).any()),
        timed_margin_s=passengers.habits.timed_margin_s,
    )


def _filled(shape: int | tuple[int, ...], value: int) -> Ints:
    return np.full(shape, value, dtype=np.int64)
