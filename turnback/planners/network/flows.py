"""Carries the model's passengers on given trips, with everyone boarding who can, and works out the objective.

The MILP may keep passengers off a train that has room, so its objective can be lower than the one found here.
"""

from dataclasses import dataclass

import numpy as np

from turnback.planners.network.arrival_curve import TOLERANCE
from turnback.planners.network.pattern import FULL, SHORT, ChosenTrips, PlannedPattern
from turnback.planners.network.problem import NetworkProblem, TransferShare
from turnback.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class PassengerFlows:
    """The trips of one pattern, with their passengers."""

    pattern: PlannedPattern
    trips: ChosenTrips
    boarded: Floats
    """By trip and station: the passengers who board."""
    refused: Floats
    """By trip and station: the passengers whom the train leaves behind."""

    def alighted(self) -> Floats:
        """Returns, by trip and station, the passengers who leave the train."""
        return np.asarray(np.einsum("kr,kri->ki", self.boarded, self.pattern.alighting_shares[self.trips.kind]))

    def load(self) -> Floats:
        """Returns, by trip and station, the passengers aboard as the train leaves."""
        return np.asarray((self.boarded - self.alighted()).cumsum(axis=1))

    def changing(self, transfer: TransferShare, walk_s: int) -> tuple[Floats, Floats]:
        """Returns, by trip, when the passengers who make this transfer reach their next platform, and their number."""
        station = transfer.source_station
        calls = (self.trips.kind == FULL) | self.pattern.in_zone[station]
        passengers = transfer.share * calls * (self.boarded @ self.pattern.shares[:, station])
        return self.trips.arrive_s[:, station] + walk_s, passengers

    def costs(self, problem: NetworkProblem) -> dict[str, float]:
        """Returns the terms of the objective, by the names that they have in the results. Rewards are negative."""
        kind, prices = self.trips.kind, problem.prices
        trip_costs = self.pattern.trip_costs[kind, self.trips.size]
        rewards = (self.boarded * self.pattern.rewards[kind]).sum(axis=1)
        return {
            "whole_trips": trip_costs[kind == FULL].sum(),
            "short_turns": trip_costs[kind == SHORT].sum(),
            "reward_on_whole_trips": -rewards[kind == FULL].sum(),
            "reward_on_short_turns": -rewards[kind == SHORT].sum(),
            "unserved": prices.refused * self.refused[:-1].sum() + prices.refused_by_last_trip * self.refused[-1].sum(),
            "waiting": prices.waiting_per_s * self._waiting_s(),
            "retiming": prices.retiming_per_s * self._retimed_s(),
        }

    def _waiting_s(self) -> float:
        """Returns the total wait of passengers who come at the piece's mean rate and board the first train."""
        pattern, stations = self.pattern, self.pattern.headway_stations
        leave_s = self.trips.leave_s[:, stations]
        previous_s = pattern.first_start_s + pattern.leave_s[stations] if pattern.is_continued else leave_s[0]
        headways_s = np.diff(leave_s, axis=0, prepend=[previous_s])
        return float(pattern.waiting_s2(headways_s).sum(axis=0) @ pattern.arrival_rates)

    def _retimed_s(self) -> float:
        """Returns the total time by which running times and dwells differ from the usual ones."""
        # Less its usual times, a trip that is not retimed has the same value everywhere.
        arrive_s = self.trips.arrive_s - self.pattern.arrive_s
        leave_s = self.trips.leave_s - self.pattern.leave_s
        leaves = self.pattern.picks_up[self.trips.kind]
        run_changes_s = np.abs(arrive_s[:, 1:] - leave_s[:, :-1]) * leaves[:, :-1]
        dwell_changes_s = np.abs(leave_s - arrive_s) * (leaves & np.roll(leaves, 1, axis=1))
        return float(run_changes_s.sum() + dwell_changes_s.sum())


def carry_passengers(problem: NetworkProblem, chosen: list[ChosenTrips]) -> list[PassengerFlows]:
    """Returns each pattern's passengers, found by following all departures of the network in order of time."""
    all_flows = [
        PassengerFlows(pattern, trips, boarded=np.zeros(trips.leave_s.shape), refused=np.zeros(trips.leave_s.shape))
        for pattern, trips in zip(problem.patterns, chosen, strict=True)
    ]
    departures = [
        (flows.trips.leave_s[trip, station], number, trip, station)
        for number, flows in enumerate(all_flows)
        for trip, station in np.argwhere(flows.pattern.picks_up[flows.trips.kind]).tolist()
    ]
    # By pattern and station: the passengers who have boarded or given up so far.
    gone = [np.zeros(pattern.station_count) for pattern in problem.patterns]
    for time_s, number, trip, station in sorted(departures):
        flows = all_flows[number]
        pattern, kind = flows.pattern, flows.trips.kind
        changed = _arrived_by_transfer(problem, all_flows, number, station, time_s)
        arrived = pattern.arrivals[station].arrived_by(time_s) + changed
        if station == pattern.zone[1]:
            arrived += (flows.boarded[:trip] @ pattern.beyond_zone_shares)[kind[:trip] == SHORT].sum()
        queue = max(0.0, arrived - gone[number][station])
        aboard = flows.boarded[trip] @ pattern.aboard_shares[kind[trip], :, station]
        room = problem.capacities[flows.trips.size[trip]] - aboard
        boarded = min(queue, max(0.0, room))
        flows.boarded[trip, station] = boarded
        flows.refused[trip, station] = queue - boarded
        gone[number][station] += boarded + (1 - problem.persistence) * (queue - boarded)
    return all_flows


def objective_of(problem: NetworkProblem, chosen: list[ChosenTrips]) -> float:
    """Returns the objective of these trips if everyone boards who can."""
    return float(sum(sum(flows.costs(problem).values()) for flows in carry_passengers(problem, chosen)))


def still_to_be_carried(pattern: PlannedPattern, station: int, ready_s: Floats) -> Floats:
    """Returns 0 for each time of reaching the platform that is in time for an inherited trip, and otherwise 1."""
    is_later = ready_s > pattern.first_start_s + pattern.leave_s[station] + TOLERANCE
    return np.asarray(is_later | (not pattern.is_continued), dtype=float)


def _arrived_by_transfer(
    problem: NetworkProblem, all_flows: list[PassengerFlows], number: int, station: int, time_s: float
) -> float:
    """Returns the passengers who have changed onto a pattern at a station by this time."""
    total = 0.0
    for transfer in problem.transfers:
        if transfer.target == number and transfer.target_station == station:
            ready_s, passengers = all_flows[transfer.source].changing(transfer, problem.transfer_walk_s)
            passengers = passengers * still_to_be_carried(problem.patterns[number], station, ready_s)
            total += passengers[ready_s <= time_s + TOLERANCE].sum()
    return total
