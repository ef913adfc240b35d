"""The model's flows on given services, if everyone boards who can, and what the objective makes of them."""

from dataclasses import dataclass

import numpy as np

from turnback.planners.network.curve import NOISE
from turnback.planners.network.problem import SHORT, WHOLE, Line, Problem, Service, Transfer
from turnback.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Flows:
    """Of one line. The arrays are by trip and station."""

    line: Line
    service: Service
    boarded: Floats
    refused: Floats

    def alighted(self) -> Floats:
        return np.asarray(np.einsum("kr,kri->ki", self.boarded, self.line.alights[self.service.kind]))

    def load(self) -> Floats:
        return np.asarray((self.boarded - self.alighted()).cumsum(axis=1))

    def changing(self, transfer: Transfer, walk_s: int) -> tuple[Floats, Floats]:
        """When each trip's passengers reach the other line's platform, and how many."""
        station = transfer.source_station
        calls = (self.service.kind == WHOLE) | self.line.in_zone[station]
        passengers = transfer.share * calls * (self.boarded @ self.line.shares[:, station])
        return self.service.arrive_s[:, station] + walk_s, passengers

    def costs(self, problem: Problem) -> dict[str, float]:
        """The terms of the objective. Rewards are negative."""
        line, kind, prices = self.line, self.service.kind, problem.prices
        capacity, reward = line.trip_costs[kind, self.service.size], (self.boarded * line.rewards[kind]).sum(axis=1)
        leave_s = self.service.leave_s[:, line.checkpoints]
        before_s = line.start_s + line.leave_s[line.checkpoints] if line.is_continued else leave_s[0]
        waiting_s = line.waiting_s2(np.diff(leave_s, axis=0, prepend=[before_s])).sum(axis=0) @ line.waiting_rates
        return {
            "whole_trips": capacity[kind == WHOLE].sum(),
            "short_turns": capacity[kind == SHORT].sum(),
            "reward_on_whole_trips": -reward[kind == WHOLE].sum(),
            "reward_on_short_turns": -reward[kind == SHORT].sum(),
            "unserved": prices.refused * self.refused[:-1].sum() + prices.refused_by_last * self.refused[-1].sum(),
            "waiting": prices.waiting_s * waiting_s,
            "retiming": prices.retiming_s * self._retimed_s(),
        }

    def _retimed_s(self) -> float:
        line, service = self.line, self.service
        arrive_s, leave_s, runs = (
            service.arrive_s - line.arrive_s,
            service.leave_s - line.leave_s,
            line.boards[service.kind],
        )
        on_runs_s = np.abs(arrive_s[:, 1:] - leave_s[:, :-1]) * runs[:, :-1]
        return float(on_runs_s.sum() + (np.abs(leave_s - arrive_s) * (runs & np.roll(runs, 1, axis=1))).sum())


def carry_passengers(problem: Problem, services: list[Service]) -> list[Flows]:
    """Follows all departures in order of time."""
    flows = [
        Flows(line, service, *np.zeros((2, *service.leave_s.shape)))
        for line, service in zip(problem.lines, services, strict=True)
    ]
    departures = [
        (own.service.leave_s[trip, station], number, trip, station)
        for number, own in enumerate(flows)
        for trip, station in np.argwhere(own.line.boards[own.service.kind]).tolist()
    ]
    gone = [np.zeros(line.stations) for line in problem.lines]
    for time_s, number, trip, station in sorted(departures):
        own = flows[number]
        line, kind = own.line, own.service.kind
        came = line.arrivals[station].at(time_s) + _changed(problem, flows, number, station, time_s)
        if station == line.zone[1]:
            came += (own.boarded[:trip] @ line.onward)[kind[:trip] == SHORT].sum()
        queue = max(0.0, came - gone[number][station])
        room = problem.sizes[own.service.size[trip]] - own.boarded[trip] @ line.aboard[kind[trip], :, station]
        own.boarded[trip, station] = boarded = min(queue, max(0.0, room))
        own.refused[trip, station] = queue - boarded
        gone[number][station] += boarded + (1 - problem.persistence) * (queue - boarded)
    return flows


def objective_of(problem: Problem, services: list[Service]) -> float:
    return float(sum(sum(flows.costs(problem).values()) for flows in carry_passengers(problem, services)))


def in_time(line: Line, station: int, ready_s: Floats) -> Floats:
    """1 for those who change after the trip that has run already, and 0 for those who are gone with it."""
    return np.asarray((ready_s > line.start_s + line.leave_s[station] + NOISE) | (not line.is_continued), dtype=float)


def _changed(problem: Problem, flows: list[Flows], number: int, station: int, time_s: float) -> float:
    total = 0.0
    for transfer in problem.transfers:
        if transfer.target == number and transfer.target_station == station:
            ready_s, passengers = flows[transfer.source].changing(transfer, problem.walk_s)
            total += (passengers * in_time(flows[number].line, station, ready_s))[ready_s <= time_s + NOISE].sum()
    return total
