"""Prices one step: what passengers gain or lose if some parts move by that many seconds, and the others stay."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Instance
from turnback.model.change import WITHIN_S
from turnback.planners.day.passengers.crowding import MIN_SPREAD
from turnback.planners.day.passengers.delays import UsualDelays
from turnback.planners.day.retiming.cut import StepCost
from turnback.planners.day.retiming.parts import TripParts
from turnback.planners.day.retiming.queues import UNTIMED, Queues, leg_and_time
from turnback.planners.day.trips.existing_plans import RETIMED_SHARE
from turnback.simulate import Simulation
from turnback.simulate.simulation import STRANDED_WAIT_S
from turnback.support.arrays import Floats, Ints

ONWARD_TRAINS = 4
"""A transfer is priced on this many onward trains, from the last one that leaves before the passengers arrive."""


class _Connections(NamedTuple):
    """For each ride that ends in a timed transfer, and each of its ONWARD_TRAINS: what the passengers face."""

    feeder: Ints
    """The entries of `StepPricing`'s arrays for these rides."""
    leaves_with: Ints
    arrives_with: Ints
    """The parts of the onward trains, where the passengers board and where they alight."""
    allowed_s: Ints
    """The time from the arrival to the onward train's departure."""
    later_s: Floats
    """How much later those who miss an onward train arrive. It is 0 where there is no such train."""
    first_takes_s: Floats
    """By ride: the time from its arrival to the end of the next leg, on the first of the onward trains."""


class StepPricing:
    """Prices steps for the queues and the loads of one simulated day.

    Its arrays have an entry for each ride of each queue, in order of queue and then of time.
    """

    def __init__(
        self, parts: TripParts, queues: Queues, day: Simulation, delays: UsualDelays, instance: Instance
    ) -> None:
        self._parts, self._queues = parts, queues
        self._queue, ride = queues.rides.of(queues.leg)
        self._boards, self._alights = queues.rides.boards[ride], queues.rides.alights[ride]
        self._is_last = np.diff(self._queue, append=-1) != 0
        walks_s, self._walk_row = np.unique(queues.walk_s, return_inverse=True)
        self._miss_chances = delays.miss_chances(walks_s)
        self._crowding_so_far_s, growth_so_far_s = _crowding_so_far(parts, day, instance)
        self._crowding_growth_s = growth_so_far_s[self._alights] - growth_so_far_s[self._boards]

    def passengers_cost(self, shifts_s: Ints, step_s: int) -> StepCost:
        """Returns the cost of a step in waiting and crowding, from the parts' present shifts."""
        parts, queues, queue = self._parts, self._queues, self._queue
        arrive_s, leave_s = parts.times_s(shifts_s)
        leaves_with, arrives_with = parts.leaves_with[self._boards], parts.arrives_with[self._alights]
        so_far = queues.arrived_by(queue, leave_s[self._boards])
        # The last train takes everyone who rode, so delaying it wins no further passenger.
        total = queues.arrived[queue, -1]
        gained = queues.arrived_by(queue, leave_s[self._boards] + step_s) - so_far
        gained[self._is_last] = gained[self._is_last].clip(max=0)
        so_far = np.where(self._is_last, total, so_far)
        aboard = so_far - np.where(np.roll(self._is_last, 1), 0, np.roll(so_far, 1))

        cost, waits_here = StepCost(parts.count), queues.waits_here[queue]
        finish_s = waits_here * self._felt_arrivals_s(self._boards, self._alights, arrive_s)
        connections = self._connections(arrive_s, leave_s)
        finish_s[connections.feeder] += self._price_connections(connections, aboard, arrives_with, step_s, cost)
        saved_s = np.where(self._is_last, STRANDED_WAIT_S, (np.roll(finish_s, -1) - finish_s).clip(max=STRANDED_WAIT_S))
        cost.add_alone(leaves_with, -gained * saved_s)
        cost.add_alone(arrives_with, waits_here * aboard * step_s)

        # A train that leaves later takes some passengers from the next train. They now arrive when this one does.
        inner = np.flatnonzero(~self._is_last)
        cost.add_together(leaves_with, arrives_with, gained * step_s * ~self._is_last)
        cost.add_together(leaves_with[inner], arrives_with[inner + 1], -gained[inner] * step_s)
        gap_s = (leave_s[self._boards[inner + 1]] - leave_s[self._boards[inner]]).clip(min=abs(step_s))
        uneven_s = gained[inner] * step_s * self._crowding_growth_s[inner + 1] / gap_s / 2
        cost.add_apart(leaves_with[inner], leaves_with[inner + 1], uneven_s, uneven_s)
        return cost

    def _felt_arrivals_s(self, boards: Ints, alights: Ints, arrive_s: Ints) -> Floats:
        """Returns when rides end, plus the cost of one more rider's crowding."""
        return np.asarray(arrive_s[alights] + self._crowding_so_far_s[alights] - self._crowding_so_far_s[boards])

    def _connections(self, arrive_s: Ints, leave_s: Ints) -> _Connections:
        queues, rides = self._queues, self._queues.rides
        feeder = np.flatnonzero(queues.onward_leg[self._queue] != UNTIMED)
        leg, at_s = queues.onward_leg[self._queue[feeder]], arrive_s[self._alights[feeder]]
        legs = np.unique(leg)
        of_leg, ride = rides.of(legs)
        place = np.searchsorted(leg_and_time(legs[of_leg], leave_s[rides.boards[ride]]), leg_and_time(leg, at_s))
        start = rides.first[leg] + (place - np.searchsorted(legs[of_leg], leg) - 1).clip(min=0)
        onward = start[:, None] + np.arange(ONWARD_TRAINS + 1)
        last = rides.first[leg + 1, None] - 1
        boards, alights = rides.boards[np.minimum(onward, last)], rides.alights[np.minimum(onward, last)]
        felt_s = self._felt_arrivals_s(boards, alights, arrive_s)
        later_s = np.where(onward[:, :-1] == last, STRANDED_WAIT_S, np.diff(felt_s))
        return _Connections(
            feeder=feeder,
            leaves_with=self._parts.leaves_with[boards[:, :-1]],
            arrives_with=self._parts.arrives_with[alights[:, :-1]],
            allowed_s=leave_s[boards[:, :-1]] - at_s[:, None],
            later_s=later_s.clip(max=STRANDED_WAIT_S),
            first_takes_s=felt_s[:, 0] - at_s,
        )

    def _price_connections(
        self, connections: _Connections, aboard: Floats, arrives_with: Ints, step_s: int, cost: StepCost
    ) -> Floats:
        """Adds the timed transfers to the cost. Returns each feeder's expected time until the next leg has ended."""
        feeder, chances = connections.feeder, self._miss_chances
        row, passengers = self._walk_row[self._queue[feeder], None], aboard[feeder, None]

        def miss_chance(more_s: int) -> Floats:
            allowed_s = connections.allowed_s + more_s
            return np.where(allowed_s < 0, 1, chances[row, allowed_s.clip(0, chances.shape[1] - 1)])

        missed = miss_chance(0)
        only_feeder_s, only_onward_s = (
            (passengers * connections.later_s * (miss_chance(more_s) - missed)).ravel() for more_s in (-step_s, step_s)
        )
        feeders = arrives_with[feeder].repeat(ONWARD_TRAINS)
        cost.add_apart(feeders, connections.leaves_with.ravel(), only_feeder_s, only_onward_s)
        # The next leg now ends with the onward train, however late the feeder is.
        caught = -np.diff(missed[:, :-1], prepend=1, append=0)
        cost.add_alone(connections.arrives_with.ravel(), (passengers * caught * step_s).ravel())
        cost.add_alone(arrives_with[feeder], -aboard[feeder] * step_s)
        return np.asarray(connections.first_takes_s + (missed * connections.later_s).sum(axis=1))


def _crowding_so_far(parts: TripParts, day: Simulation, instance: Instance) -> tuple[Floats, Floats]:
    """Returns two running sums over the calls: what one more rider would cost, and that cost's slope times the load.

    A load is taken to be uniform within MIN_SPREAD of the comfortable capacity around the simulated one.
    """
    loads, limits, costs = day.loads, instance.rules.limits, instance.costs
    wanted, places = (loads["load"] + loads["refused"]).to_numpy(), loads["places"].to_numpy()
    comfortable = places * limits.comfortable_places / limits.places
    crowded_s = costs.crowded_minute * (loads["arrive_s"] - loads["leave_s"]).to_numpy()
    width = 2 * MIN_SPREAD * comfortable
    by_call = np.zeros((2, len(parts.leaves_with)))
    arrives = parts.plan.stop_times.duplicated("trip_id").to_numpy()
    for limit, cost_s in ((comfortable, crowded_s), (places, costs.left_behind * 60)):
        chance_over = ((wanted - limit) / width + 0.5).clip(0, 1)
        by_call[:, arrives] += cost_s * chance_over, cost_s * wanted / width * (chance_over > 0)
    return by_call[0].cumsum(), by_call[1].cumsum()


def add_layovers(cost: StepCost, turns: pd.DataFrame, shifts_s: Ints, step_s: int) -> None:
    """Adds the delays that short layovers pass on. `turns` has rows of `find_room`, with a SlackPrice's fields."""
    earlier, later = turns["earlier"].to_numpy(), turns["later"].to_numpy()
    slack_s = turns["room_s"] + shifts_s[later] - shifts_s[earlier]

    def knock_on_s(more_s: int) -> Floats:
        return np.asarray(turns["cost_s"] * (1 - (slack_s + more_s) / turns["enough_s"]).clip(0, 1) ** 2)

    cost.add_apart(earlier, later, knock_on_s(-step_s) - knock_on_s(0), knock_on_s(step_s) - knock_on_s(0))


def change_costs_s(shifts_s: Ints, price_s: float) -> Floats:
    """Returns the price on change for trips of the plan in force that leave later by these shifts."""
    return np.asarray(price_s * np.where(abs(shifts_s) > WITHIN_S, 1, RETIMED_SHARE * (shifts_s != 0)))
