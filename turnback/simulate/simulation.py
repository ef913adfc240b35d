"""Runs passengers on a plan: prepares the arrays for the compiled loop, and collects the results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.model import PUNCTUAL, Network, Plan, Roughness
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.model.storage import Stored
from turnback.simulate.kernel import run_day
from turnback.simulate.luck import SLOWEST_PACE, DayOfSeed, draw_luck
from turnback.simulate.passengers import ENDLESS_PATIENCE, Passengers
from turnback.simulate.running import link_trains
from turnback.simulate.state import NONE, CallState, PassengerState, PlatformState
from turnback.simulate.trains import MAX_DELAY_S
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
    """The rows of `Plan.moves`, with the columns of the tables `loads` and `delays`."""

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


def simulate(plan: Plan, network: Network, passengers: Passengers, places: int) -> Simulation:
    """Carries the passengers on the plan, on a day when all runs to time."""
    return Simulator(plan, network, passengers, places, PUNCTUAL).run(DayOfSeed())


class Simulator:
    """Carries passengers on one plan, on as many days of a given roughness as are asked for.

    Passengers queue in order of arrival, and board the first train that has room and calls where their leg ends. Time
    aboard beyond the network's usual ride counts as waiting, and a passenger who never arrives is charged an hour more.
    """

    def __init__(self, plan: Plan, network: Network, passengers: Passengers, places: int, roughness: Roughness) -> None:
        """`places` is the capacity of the trips for which the plan gives none."""
        self._passengers, self._roughness = passengers, roughness
        self._moves = plan.moves().fillna({"places": places})
        self._has_departure = plan.stop_times.duplicated("trip_id", keep="last").to_numpy()
        usual, self._segments = _with_usual_times(self._moves, network)
        self._calls = _call_state(plan, usual, self._has_departure, passengers)
        self._trains = link_trains(plan, self._calls, usual, passengers.routes, roughness)

    def run(self, which: DayOfSeed) -> Simulation:
        """Returns the passengers' waits, and the trains' loads and delays, on one day."""
        passengers, departs = self._passengers, self._has_departure
        pace, trains = draw_luck(self._trains, len(passengers.start_s), self._segments, self._roughness, which)
        calls, people = CallState(*(array.copy() for array in self._calls)), _passenger_state(passengers, pace)
        run_day(calls, trains, people, _platform_state(passengers, calls))
        late_s = calls.leave_s - calls.due_leave_s
        came_late_s = np.where(np.roll(departs, 1), calls.arrive_s - calls.due_arrive_s, 0)
        loads = self._moves.assign(
            boarded=calls.boarded[departs],
            refused=calls.refused[departs],
            load=calls.load[departs],
            alighted=calls.alighted[np.roll(departs, 1)],
            late_s=late_s[departs],
            lost_s=(late_s - came_late_s).clip(min=0)[departs],
            transfers=calls.transfers[departs],
            missed=calls.missed[departs],
        )
        stranded = ~people.arrived
        return Simulation(passengers, people.wait_s + STRANDED_WAIT_S * stranded, people.left_behind, stranded, loads)


def _with_usual_times(moves: pd.DataFrame, network: Network) -> tuple[pd.DataFrame, int]:
    """Returns the moves with the network's `run_s`, `dwell_s` and `segment` number, and the count of segments.

    A move over track that the network lacks gets its own running time, and a number past those of the network.
    """
    usual = moves.merge(network.segments, on=LINE_SEGMENT, how="left")
    usual = usual.fillna({"dwell_s": 0, "run_s": usual["arrive_s"] - usual["leave_s"]})
    track = network.segments[SEGMENT].drop_duplicates()
    numbers = pd.concat([track, moves[SEGMENT]]).groupby(SEGMENT, sort=False).ngroup()
    return usual.assign(segment=numbers.to_numpy()[len(track) :]), len(track)


def _call_state(plan: Plan, usual: pd.DataFrame, has_departure: Flags, passengers: Passengers) -> CallState:
    """Returns the calls before the day starts. `has_departure` is false for the last call of each trip."""
    stop_times, size = plan.stop_times, len(has_departure)
    dwell_s, run_s, capacity = np.zeros((3, size), dtype=np.int64)
    capacity[has_departure] = usual["places"]
    dwell_s[has_departure] = usual["dwell_s"]
    run_s[has_departure] = usual["run_s"]
    usual_leave_s = (dwell_s + run_s).cumsum() - run_s
    trip_ends = np.flatnonzero(~has_departure) + 1
    return CallState(
        station=passengers.routes.number(stop_times["station_id"]),
        due_arrive_s=stop_times["arrive_s"].to_numpy(),
        due_leave_s=stop_times["leave_s"].to_numpy(),
        arrive_s=_filled(size, 0),
        leave_s=_filled(size, NONE),
        usual_arrive_s=usual_leave_s - dwell_s,
        usual_leave_s=usual_leave_s,
        trip_end=np.repeat(trip_ends, np.diff(trip_ends, prepend=0)),
        capacity=capacity,
        first_alighting=_filled(size, NONE),
        boarded=_filled(size, 0),
        refused=_filled(size, 0),
        alighted=_filled(size, 0),
        load=_filled(size, 0),
        transfers=_filled(size, 0),
        missed=_filled(size, 0),
    )


def _passenger_state(passengers: Passengers, pace: Floats) -> PassengerState:
    size = len(passengers.start_s)
    return PassengerState(
        origin=passengers.origin,
        destination=passengers.destination,
        start_s=passengers.start_s,
        since_s=passengers.start_s.copy(),
        patience=passengers.patience.copy(),
        pace=pace,
        boarded_call=_filled(size, NONE),
        due_s=_filled(size, 0),
        transfers_to=_filled(size, NONE),
        next_in_list=_filled(size, NONE),
        wait_s=np.zeros(size),
        left_behind=np.zeros(size, dtype=bool),
        arrived=np.zeros(size, dtype=bool),
    )


def _platform_state(passengers: Passengers, calls: CallState) -> PlatformState:
    routes = passengers.routes
    seconds = int(calls.due_leave_s.max(initial=0) + MAX_DELAY_S + SLOWEST_PACE * routes.change_s.max()) + 2
    return PlatformState(
        leg_end=routes.leg_end,
        boards_at=routes.boards_at,
        change_s=routes.change_s,
        ride_s=routes.ride_s,
        queue_head=_filled(routes.legs.shape, NONE),
        queue_tail=_filled(routes.legs.shape, NONE),
        queue_length=_filled(routes.legs.shape, 0),
        last_refused=_filled(routes.legs.shape, NONE),
        last_call=_filled(routes.legs.shape, NONE),
        transfers=_filled((seconds, 2), NONE),
        served_ends=_filled(len(routes.stations), NONE),
        alighting_call=_filled(len(routes.stations), NONE),
        take_first_train=passengers.take_first_train,
        anyone_gives_up=bool((passengers.patience < ENDLESS_PATIENCE).any()),
    )


def _filled(shape: int | tuple[int, ...], value: int) -> Ints:
    return np.full(shape, value, dtype=np.int64)
