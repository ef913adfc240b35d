"""Runs the passengers on a plan, and gives the result as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.model import Network, Plan
from turnback.model.routing import CHANGE_PENALTY_S
from turnback.model.schemas import LINE_SEGMENT
from turnback.model.storage import Stored
from turnback.simulate.kernel import NOBODY, Calls, People, Platforms, run_day
from turnback.simulate.passengers import ENDLESS, Passengers
from turnback.support.arrays import Flags, Floats, Ints

STRANDED_WAIT_S = 3600


@dataclass(frozen=True, eq=False)
class Outcome(Stored):
    loads: pd.DataFrame
    waits: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Simulation:
    """The arrays hold a value for each passenger."""

    passengers: Passengers
    wait_s: Floats
    left_behind: Flags
    stranded: Flags
    loads: pd.DataFrame

    def outcome(self) -> Outcome:
        people = pd.DataFrame({"wait_s": self.wait_s, "left_behind": self.left_behind, "stranded": self.stranded})
        hour = (self.passengers.start_s // 3600).astype(int)
        waits = people.assign(journeys=1, origin=self.passengers.origin, hour=hour).groupby(["origin", "hour"]).sum()
        waits = waits.reset_index()
        return Outcome(self.loads, waits.assign(station_id=self.passengers.routes.stations[waits["origin"].to_numpy()]))


def simulate(plan: Plan, network: Network, passengers: Passengers, places: int) -> Simulation:
    """Passengers queue in order of arrival, and board the first train that has room and calls where their leg ends.

    Time aboard beyond the network's usual ride counts as waiting. So does an hour for one who never arrives.
    `places` is for the trips that have no size of their own.
    """
    moves = plan.moves().fillna({"places": places})
    leaves = plan.stop_times.duplicated("trip_id", keep="last").to_numpy()
    calls, people = _calls(plan, moves, leaves, network, passengers), _people(passengers)
    run_day(_events(calls), calls, people, _platforms(passengers, calls), CHANGE_PENALTY_S)
    loads = moves.assign(
        boarded=calls.boarded[leaves],
        refused=calls.refused[leaves],
        load=calls.load[leaves],
        alighted=calls.alighted[np.roll(leaves, 1)],
    )
    stranded = ~people.arrived
    return Simulation(passengers, people.wait_s + STRANDED_WAIT_S * stranded, people.left_behind, stranded, loads)


def _events(calls: Calls) -> Ints:
    """In order of time. Within a second trains arrive first, unless they only left in that second."""
    has_just_left = calls.arrive_s == np.roll(calls.leave_s, 1)
    return np.argsort(
        np.column_stack([2 * calls.arrive_s + has_just_left, 2 * calls.leave_s + 1]).ravel(), kind="stable"
    )


def _calls(plan: Plan, moves: pd.DataFrame, leaves: Flags, network: Network, passengers: Passengers) -> Calls:
    times, size = plan.stop_times, len(leaves)
    usual = moves.merge(network.segments, on=LINE_SEGMENT, how="left")
    dwell_s, run_s, places = np.zeros((3, size), dtype=np.int64)
    places[leaves] = moves["places"]
    dwell_s[leaves] = usual["dwell_s"].fillna(0)
    run_s[leaves] = usual["run_s"].fillna(usual["arrive_s"] - usual["leave_s"])
    usual_leave_s = (dwell_s + run_s).cumsum() - run_s
    ends = np.flatnonzero(~leaves) + 1
    return Calls(
        station=passengers.routes.number(times["station_id"]),
        arrive_s=times["arrive_s"].to_numpy(copy=True),
        leave_s=times["leave_s"].to_numpy(copy=True),
        usual_arrive_s=usual_leave_s - dwell_s,
        usual_leave_s=usual_leave_s,
        trip_end=np.repeat(ends, np.diff(ends, prepend=0)),
        places=places,
        first_alighting=_filled(size, NOBODY),
        boarded=_filled(size, 0),
        refused=_filled(size, 0),
        alighted=_filled(size, 0),
        load=_filled(size, 0),
    )


def _people(passengers: Passengers) -> People:
    size = len(passengers.start_s)
    return People(
        origin=passengers.origin,
        destination=passengers.destination,
        start_s=passengers.start_s,
        ready_s=passengers.start_s.copy(),
        patience=passengers.patience.copy(),
        boarded_at=_filled(size, NOBODY),
        behind=_filled(size, NOBODY),
        wait_s=np.zeros(size),
        left_behind=np.zeros(size, dtype=bool),
        arrived=np.zeros(size, dtype=bool),
    )


def _platforms(passengers: Passengers, calls: Calls) -> Platforms:
    routes = passengers.routes
    return Platforms(
        leg_end=routes.leg_end,
        boards_at=routes.boards_at,
        change_s=routes.change_s,
        ride_s=routes.ride_s,
        head=_filled(routes.legs.shape, NOBODY),
        tail=_filled(routes.legs.shape, NOBODY),
        length=_filled(routes.legs.shape, 0),
        last_refused=_filled(routes.legs.shape, NOBODY),
        changing=_filled((int(calls.leave_s.max(initial=0) + routes.change_s.max()) + 1, 2), NOBODY),
        changing_at=_filled(len(passengers.start_s), NOBODY),
        wanted=_filled(len(routes.stations), NOBODY),
        wanted_stop=_filled(len(routes.stations), NOBODY),
        take_first_train=passengers.take_first_train,
        anyone_gives_up=bool((passengers.patience < ENDLESS).any()),
    )


def _filled(shape: int | tuple[int, ...], value: int) -> Ints:
    return np.full(shape, value, dtype=np.int64)
