"""Simulated annealing on one circuit. A move is priced only on the trips that it touches."""

from typing import NamedTuple

import numpy as np

from turnback.planners.day.circulation import Yard, circulation_fault_s, exchange
from turnback.planners.day.cost import COST, FAULT, GAIN, Pricing, price_trips
from turnback.planners.day.line import Line, Service, is_whole, trip_km
from turnback.planners.day.moves import try_move
from turnback.support.arrays import Floats3D, Ints2D
from turnback.support.compiled import inlined_helper, kernel, kernel_helper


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
    prices: Floats3D
    """The GAIN, COST and FAULT of each of the service's trips, by direction."""
    trial_prices: Floats3D
    changed: Ints2D
    """By direction: the first trip whose price may differ, and how many at the end are the same."""


class Standing(NamedTuple):
    gain: float
    cost: float
    timetable_fault_s: float
    circulation_fault_s: float
    km: float

    def broken_s(self) -> float:
        return self.timetable_fault_s + self.circulation_fault_s


def make_scratch(service: Service) -> Scratch:
    prices = np.zeros((2, 2, service.trips.shape[1], 3))
    return Scratch(
        Service(*(array.copy() for array in service)), prices[0], prices[1], np.zeros((2, 2), dtype=np.int64)
    )


@kernel
def anneal(
    pricing: Pricing, service: Service, yard: Yard, scratch: Scratch, weights: Weights, moves: int, seed: int
) -> Standing:
    """Changes the service in place, and returns how it stands: at first priced afresh, then by the sum of changes."""
    np.random.seed(seed)
    line, trial, now = pricing.line, scratch.trial, _measure(pricing, service, yard, scratch)
    _copy_touched(service, trial, trial)
    for _ in range(moves):
        is_kept = False
        if try_move(line, trial, yard.tracks):
            gain, cost, fault_s, km = _price_change(pricing, service, scratch)
            room = gain - cost - weights.temperature * np.log(1 - np.random.random())
            room -= weights.timetable_fault * fault_s + _km_cost(now.km + km, weights) - _km_cost(now.km, weights)
            room += weights.circulation_fault * now.circulation_fault_s
            # Following the trains is the dear part, so it waits until the move could pass.
            if room >= 0:
                _rebook(line, yard, scratch.changed, service, trial)
                late_s = float(circulation_fault_s(yard, trial.stock, line.turn_s))
                is_kept = weights.circulation_fault * late_s <= room
                if is_kept:
                    _keep_prices(service, scratch)
                    _copy_touched(trial, service, trial)
                    now = Standing(
                        now.gain + gain, now.cost + cost, now.timetable_fault_s + fault_s, late_s, now.km + km
                    )
                else:
                    _rebook(line, yard, scratch.changed, trial, service)
        if not is_kept:
            _copy_touched(service, trial, trial)
    return now


@kernel_helper
def _measure(pricing: Pricing, service: Service, yard: Yard, scratch: Scratch) -> Standing:
    gain = cost = fault_s = km = 0.0
    for direction in range(pricing.line.ways):
        trips, prices, count = service.trips[direction], scratch.prices[direction], service.size[direction]
        # A literal 1 would have it compiled a second time.
        price_trips(pricing, direction, trips, min(1, count), count, prices)
        for at in range(1, count):
            gain, cost, fault_s = gain + prices[at, GAIN], cost + prices[at, COST], fault_s + prices[at, FAULT]
            km += trip_km(pricing.line, direction, trips[at]) * (at < count - 1)
    return Standing(gain, cost, fault_s, float(circulation_fault_s(yard, service.stock, pricing.line.turn_s)), km)


@kernel_helper
def _km_cost(km: float, weights: Weights) -> float:
    """The budget as an augmented Lagrangian, and as a wall that rises late in the search."""
    over = km - weights.km_allowed
    worth = max(0.0, weights.km_worth + weights.km_stiffness * over)
    return weights.km_price * km + worth**2 / (2 * weights.km_stiffness) + weights.km_over * max(0.0, over)


@inlined_helper
def _price_change(pricing: Pricing, service: Service, scratch: Scratch) -> tuple[float, float, float, float]:
    """What the trial adds to the gain, the cost, the timetable's fault and the km."""
    line, trial = pricing.line, scratch.trial
    gain = cost = fault_s = km = 0.0
    for direction in range(2):
        start, same = _find_change(line, service, trial, direction)
        scratch.changed[direction, 0], scratch.changed[direction, 1] = start, same
        prices, stop = scratch.trial_prices[direction], trial.size[direction] - same
        if start < stop:
            price_trips(pricing, direction, trial.trips[direction], start, stop, prices)
        for sign, own, own_prices in ((1, trial, prices), (-1, service, scratch.prices[direction])):
            for at in range(start, own.size[direction] - same):
                gain, cost = gain + sign * own_prices[at, GAIN], cost + sign * own_prices[at, COST]
                fault_s += sign * own_prices[at, FAULT]
                km += sign * trip_km(line, direction, own.trips[direction, at])
    return gain, cost, fault_s, km


@inlined_helper
def _find_change(line: Line, service: Service, trial: Service, direction: int) -> tuple[int, int]:
    """A change reaches no further than the next whole trip, which takes everyone who is waiting."""
    old, new = service.trips[direction], trial.trips[direction]
    old_count, new_count = service.size[direction], trial.size[direction]
    start, same = trial.touched[direction, 0], max(1, new_count - trial.touched[direction, 1])
    if start >= trial.touched[direction, 1]:
        return new_count, 0
    while start + same < min(old_count, new_count) and old[old_count - 1 - same] == new[new_count - 1 - same]:
        same += 1
    while not is_whole(line, new[new_count - same]):
        same -= 1
    return start, same - 1


@kernel_helper
def _rebook(line: Line, yard: Yard, changed: Ints2D, old: Service, new: Service) -> None:
    for direction in range(2):
        start, same = changed[direction, 0], changed[direction, 1]
        leaving = old.trips[direction, start : old.size[direction] - same]
        exchange(line, yard, direction, leaving, new.trips[direction, start : new.size[direction] - same])


@kernel_helper
def _keep_prices(service: Service, scratch: Scratch) -> None:
    for direction in range(2):
        old, new = scratch.prices[direction], scratch.trial_prices[direction]
        start, same = scratch.changed[direction, 0], scratch.changed[direction, 1]
        count = scratch.trial.size[direction]
        grown = count - service.size[direction]
        for at in range(count - same, count if grown else 0):
            for kind in range(3):
                new[at, kind] = old[at - grown, kind]
        for at in range(start, count if grown else count - same):
            for kind in range(3):
                old[at, kind] = new[at, kind]


@kernel_helper
def _copy_touched(source: Service, target: Service, trial: Service) -> None:
    """Makes the two the same again, and forgets what the trial had touched."""
    for direction in range(2):
        target.size[direction] = source.size[direction]
        for at in range(trial.touched[direction, 0], trial.touched[direction, 1]):
            target.trips[direction, at] = source.trips[direction, at]
        trial.touched[direction, 0], trial.touched[direction, 1] = source.trips.shape[1], 0
    for place in range(len(source.stock)):
        target.stock[place] = source.stock[place]
