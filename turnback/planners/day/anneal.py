"""Simulated annealing on one line. A move is priced only on the trips that it touches."""

from typing import NamedTuple

import numpy as np

from turnback.arrays import Floats, Floats3, Ints2, Ints3
from turnback.compiled import kernel, part
from turnback.planners.day.circulation import circulation_fault_s, train_km, trip_km
from turnback.planners.day.cost import is_whole, price_trips
from turnback.planners.day.line import Line, Service
from turnback.planners.day.moves import try_move


class Weights(NamedTuple):
    """In seconds of one passenger's waiting."""

    temperature: float
    timetable_fault: float
    circulation_fault: float
    km_allowed: float
    km_price: float
    km_worth: float
    """What a km is worth elsewhere, while the budget is just met."""
    km_stiffness: float
    """How fast that worth grows with each km over the budget."""
    km_over: float


class Scratch(NamedTuple):
    trial: Service
    prices: Floats3
    """The cost and the fault of each of the service's trips, by direction."""
    trial_prices: Floats3
    changed: Ints2
    """By direction: the first trip whose price may differ, and how many at the end are the same."""
    previous: Ints2
    load: Floats
    times: Ints3
    counts: Ints2


class Standing(NamedTuple):
    cost: float
    timetable_fault_s: float
    circulation_fault_s: float
    km: float

    def broken_s(self) -> float:
        return self.timetable_fault_s + self.circulation_fault_s


def make_scratch(line: Line, service: Service) -> Scratch:
    room, places = service.trips.shape[1], line.sections + 1
    return Scratch(
        trial=service.copy(),
        prices=np.zeros((2, room, 2)),
        trial_prices=np.zeros((2, room, 2)),
        changed=np.zeros((2, 2), dtype=np.int64),
        previous=np.zeros((line.sections, line.sections), dtype=np.int64),
        load=np.zeros(line.sections),
        times=np.zeros((places, 2, 2 * room), dtype=np.int64),
        counts=np.zeros((places, 2), dtype=np.int64),
    )


@kernel
def measure(line: Line, service: Service, scratch: Scratch) -> Standing:
    """Prices the whole service afresh."""
    cost = fault_s = 0.0
    for direction in range(2):
        prices, count = scratch.prices[direction], service.size[direction]
        price_trips(line, service, direction, 1, count, prices, scratch.previous, scratch.load)
        for at in range(1, count):
            cost, fault_s = cost + prices[at, 0], fault_s + prices[at, 1]
    circulation_s = circulation_fault_s(line, service, scratch.times, scratch.counts)
    return Standing(cost, fault_s, float(circulation_s), train_km(line, service))


@kernel
def anneal(line: Line, service: Service, scratch: Scratch, weights: Weights, moves: int, seed: int) -> Standing:
    """Changes the service in place, and returns how it stands by the sum of the changes."""
    np.random.seed(seed)
    trial, now = scratch.trial, measure(line, service, scratch)
    for _ in range(moves):
        _copy(service, trial)
        if not try_move(line, trial):
            continue
        cost, fault_s, km = _price_change(line, service, scratch)
        room = -weights.temperature * np.log(1 - np.random.random())
        room -= cost + weights.timetable_fault * fault_s + _km_cost(now.km + km, weights) - _km_cost(now.km, weights)
        room += weights.circulation_fault * now.circulation_fault_s
        # Following the trains is the dear part, so it waits until the move could pass.
        if room >= 0:
            circulation_s = float(circulation_fault_s(line, trial, scratch.times, scratch.counts))
            if weights.circulation_fault * circulation_s <= room:
                _keep(service, scratch)
                now = Standing(now.cost + cost, now.timetable_fault_s + fault_s, circulation_s, now.km + km)
    return now


@part
def _km_cost(km: float, weights: Weights) -> float:
    """The budget as an augmented Lagrangian, and as a wall that rises late in the search."""
    over = km - weights.km_allowed
    worth = max(0.0, weights.km_worth + weights.km_stiffness * over)
    return weights.km_price * km + worth**2 / (2 * weights.km_stiffness) + weights.km_over * max(0.0, over)


@part
def _price_change(line: Line, service: Service, scratch: Scratch) -> tuple[float, float, float]:
    """What the trial adds to the cost, the timetable's fault and the km."""
    trial, cost, fault_s, km = scratch.trial, 0.0, 0.0, 0.0
    for direction in range(2):
        start, same = _find_change(line, service, trial, direction)
        scratch.changed[direction, 0], scratch.changed[direction, 1] = start, same
        prices = scratch.trial_prices[direction]
        if start < trial.size[direction] - same:
            price_trips(
                line, trial, direction, start, trial.size[direction] - same, prices, scratch.previous, scratch.load
            )
        for sign, own, own_prices in ((1, trial, prices), (-1, service, scratch.prices[direction])):
            for at in range(start, own.size[direction] - same):
                cost, fault_s = cost + sign * own_prices[at, 0], fault_s + sign * own_prices[at, 1]
                km += sign * trip_km(line, direction, own.trips[direction, at])
    return cost, fault_s, km


@part
def _find_change(line: Line, service: Service, trial: Service, direction: int) -> tuple[int, int]:
    """A change reaches no further than the next whole trip, which takes everyone who is waiting."""
    old, new = service.trips[direction], trial.trips[direction]
    old_count, new_count = service.size[direction], trial.size[direction]
    start, same, shorter = 1, 1, min(old_count, new_count)
    while start < shorter and old[start] == new[start]:
        start += 1
    if start == shorter:
        return start, 0
    while start + same < shorter and old[old_count - 1 - same] == new[new_count - 1 - same]:
        same += 1
    while not is_whole(line, new[new_count - same]):
        same -= 1
    return start, same - 1


@part
def _keep(service: Service, scratch: Scratch) -> None:
    for direction in range(2):
        old, new = scratch.prices[direction], scratch.trial_prices[direction]
        start, same = scratch.changed[direction, 0], scratch.changed[direction, 1]
        count = scratch.trial.size[direction]
        grown = count - service.size[direction]
        for at in range(count - same, count if grown else 0):
            new[at, 0], new[at, 1] = old[at - grown, 0], old[at - grown, 1]
        for at in range(start, count if grown else count - same):
            old[at, 0], old[at, 1] = new[at, 0], new[at, 1]
    _copy(scratch.trial, service)


@part
def _copy(source: Service, target: Service) -> None:
    for direction in range(2):
        target.size[direction] = source.size[direction]
        for at in range(source.size[direction]):
            target.trips[direction, at] = source.trips[direction, at]
    for place in range(len(source.stock)):
        target.stock[place] = source.stock[place]
