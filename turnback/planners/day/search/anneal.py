"""Simulated annealing on one pair of patterns, while all other trips stay as they are.

It minimises cost_s + knock_on_s - saving_s + the price of the train-km + the prices of the two kinds of fault. A move
is made on a trial copy of the timetable, and priced only on the trips that it can affect.
"""

from typing import NamedTuple

import numpy as np

from turnback.planners.day.rules.circulation import FleetMovements, circulation_fault_s, missing_slack_s2, replace_trips
from turnback.planners.day.rules.repeats import NO_PERIOD, cycles_in
from turnback.planners.day.search.moves import try_move
from turnback.planners.day.search.repeating import (
    first_period_changed,
    keep_one_cycle,
    list_changes,
    repeat_changes,
    sections_added,
)
from turnback.planners.day.search.trip_costs import COST, FAULT, SAVING, TripPricing, price_trips
from turnback.planners.day.trips.pair_timetable import PairTimes, PairTimetable, is_full_length, trip_km
from turnback.support.arrays import Floats3D, Ints2D
from turnback.support.compiled import chance, inlined_helper, kernel, kernel_helper

TURNS_EASED_BY_A_MOVE = 1
"""To save time, a move is dropped unseen if it loses more than the full slack at this many layovers could win back."""
TRIES_PER_CYCLE = 3
"""A period of `rules.repeats` gets this many times the moves that one of its cycles would get alone."""


class AnnealingWeights(NamedTuple):
    """The temperature and the prices for one pair in one round. Prices are in seconds of one passenger's waiting."""

    temperature: float
    headway_fault: float
    """The price of each second of `TimetableTotals.headway_fault_s`."""
    circulation_fault: float
    """The price of each second of `TimetableTotals.circulation_fault_s`."""
    km_allowed: float
    """The pair's part of the budget in this round."""
    km_price: float
    """The user's price on a train-km."""
    km_worth: float
    """What a train-km would save on other lines, while the budget is just met."""
    km_worth_slope: float
    """How much that worth grows with each km over `km_allowed`."""
    km_over_price: float
    """A further price on each km over `km_allowed`."""
    may_change_cycles: bool = False
    """Whether a move may add or cut trips in a period of `rules.repeats`. Such a move is large, and hard to undo."""


class TimetableTotals(NamedTuple):
    """The sums by which the search judges the trips of one pair, or of all pairs."""

    saving_s: float
    """The time that the trips save their passengers. Only its changes have a meaning: see `QueueTables.saving_s`."""
    cost_s: float
    """The cost of crowding, of changed trips and of missed last connections."""
    headway_fault_s: float
    """How far the trips break the headways, the first and last trains and the closures."""
    circulation_fault_s: float
    """How far the pair's whole fleet is from being able to work its trips."""
    knock_on_s: float
    """The cost of the delays that the short layovers of the pair's whole fleet pass on."""
    km: float

    def broken_s(self) -> float:
        """Returns the sum of the faults, which is 0 if the trips keep every rule but perhaps the budget."""
        return self.headway_fault_s + self.circulation_fault_s


class MoveBuffers(NamedTuple):
    """The working space for annealing one pair, since compiled code cannot allocate arrays."""

    trial: PairTimetable
    """The copy of the timetable on which moves are made. Between moves it equals the timetable."""
    prices: Floats3D
    """The prices of the timetable's trips, by direction, trip, and SAVING, COST or FAULT."""
    trial_prices: Floats3D
    """The prices of the trial's affected trips, by direction, trip, and SAVING, COST or FAULT."""
    affected: Ints2D
    """By direction: the first trip whose price the move can affect, and how many trips at the end it cannot."""
    changes: Ints2D
    """The trips that the move took away or added, for making the same changes in other cycles."""


def make_buffers(timetable: PairTimetable) -> MoveBuffers:
    """Returns the working space for annealing this timetable."""
    prices, trial_prices = np.zeros((2, 2, timetable.trips.shape[1], 3))
    trial = PairTimetable(*(array.copy() for array in timetable))
    affected, changes = np.zeros((2, 2), dtype=np.int64), np.zeros((2 * trial.trips.size, 3), dtype=np.int64)
    return MoveBuffers(trial, prices, trial_prices, affected, changes)


@kernel
def anneal(
    pricing: TripPricing,
    timetable: PairTimetable,
    movements: FleetMovements,
    buffers: MoveBuffers,
    weights: AnnealingWeights,
    moves: int,
    seed: int,
) -> TimetableTotals:
    """Tries this many moves, changing the timetable and the fleet's movements in place. Returns the new totals.

    A move is accepted if it worsens the objective by no more than the temperature times an exponential random number.
    A move that is made in many cycles of `rules.repeats` may lose that much in each.
    The moves go through the day in order, which keeps the tables that they read in the processor's cache.
    """
    np.random.seed(seed)
    times, slack, trial = pricing.times, pricing.slack, buffers.trial
    totals = _price_timetable(pricing, timetable, movements, buffers)
    _copy_edits(timetable, trial, trial)
    for move in range(moves):
        is_accepted = False
        is_made = try_move(times, trial, movements.tracks, (move + np.random.random()) / moves)
        cycles = 1
        if is_made and len(pricing.repeats.cycle_steps):
            is_made, cycles = _repeat_move(pricing, timetable, buffers, weights.may_change_cycles)
        if is_made:
            saving_s, cost_s, headway_fault_s, km = _price_move(pricing, timetable, buffers)
            # The allowance is the most that the circulation's faults may cost after the move, if it is to be accepted.
            allowance = saving_s - cost_s - cycles * weights.temperature * np.log(1 - np.random.random())
            allowance -= (
                weights.headway_fault * headway_fault_s
                + _km_cost(totals.km + km, weights)
                - _km_cost(totals.km, weights)
            )
            allowance += weights.circulation_fault * totals.circulation_fault_s
            most_saved_s = min(totals.knock_on_s, cycles * TURNS_EASED_BY_A_MOVE * slack.cost_s)
            # Checking the circulation is the slow part, so it is done only for a move that could be accepted.
            if allowance + most_saved_s >= 0:
                _update_movements(times, movements, buffers.affected, timetable, trial)
                new_fault_s = float(circulation_fault_s(movements, trial.overnight_trains, times.min_layover_s))
                allowance -= weights.circulation_fault * new_fault_s
                if allowance + most_saved_s >= 0:
                    knock_on_s = _knock_on_s(pricing, movements, trial)
                    is_accepted = knock_on_s - totals.knock_on_s <= allowance
                if is_accepted:
                    _adopt_trial_prices(timetable, buffers)
                    _copy_edits(trial, timetable, trial)
                    totals = TimetableTotals(
                        totals.saving_s + saving_s,
                        totals.cost_s + cost_s,
                        totals.headway_fault_s + headway_fault_s,
                        new_fault_s,
                        knock_on_s,
                        totals.km + km,
                    )
                else:
                    _update_movements(times, movements, buffers.affected, trial, timetable)
        if not is_accepted:
            _copy_edits(timetable, trial, trial)
    return totals


@kernel_helper
def _repeat_move(
    pricing: TripPricing, timetable: PairTimetable, buffers: MoveBuffers, may_change_cycles: bool
) -> tuple[bool, int]:
    """Makes the trial's move in every cycle, if it lies in a period. Returns whether it is made, and in how many.

    Such a move takes as long to price as one in each cycle would. To bound the time, most are dropped at random.
    """
    repeats, trial = pricing.repeats, buffers.trial
    changes = buffers.changes[: list_changes(timetable, trial, buffers.changes)]
    period = first_period_changed(repeats, changes)
    if period == NO_PERIOD:
        return True, 1
    cycles = cycles_in(repeats, period)
    changes = changes[: keep_one_cycle(changes, repeats.cycle_steps[period])]
    if not chance(TRIES_PER_CYCLE / cycles) or (sections_added(changes) != 0 and not may_change_cycles):
        return False, cycles
    _copy_edits(timetable, trial, trial)  # Undoes the move in its own cycle.
    return repeat_changes(pricing.times, repeats, period, changes, trial), cycles


@kernel_helper
def _price_timetable(
    pricing: TripPricing, timetable: PairTimetable, movements: FleetMovements, buffers: MoveBuffers
) -> TimetableTotals:
    """Prices every trip into `buffers.prices`, and returns the totals."""
    saving_s = cost_s = headway_fault_s = km = 0.0
    for direction in range(pricing.times.directions):
        trips, prices, length = timetable.trips[direction], buffers.prices[direction], timetable.length[direction]
        # The start is 1. As a literal, it would make Numba compile price_trips a second time.
        price_trips(pricing, direction, trips, min(1, length), length, prices)
        for index in range(1, length):
            saving_s += prices[index, SAVING]
            cost_s += prices[index, COST]
            headway_fault_s += prices[index, FAULT]
            if index < length - 1:
                km += trip_km(pricing.times, direction, trips[index])
    fleet_fault_s = float(circulation_fault_s(movements, timetable.overnight_trains, pricing.times.min_layover_s))
    return TimetableTotals(
        saving_s, cost_s, headway_fault_s, fleet_fault_s, _knock_on_s(pricing, movements, timetable), km
    )


@kernel_helper
def _knock_on_s(pricing: TripPricing, movements: FleetMovements, timetable: PairTimetable) -> float:
    """Returns `TimetableTotals.knock_on_s`."""
    enough_s, cost_s = pricing.slack
    if not cost_s:
        return 0.0
    missing = missing_slack_s2(movements, timetable.overnight_trains, pricing.times.min_layover_s, enough_s)
    return cost_s * missing / enough_s**2


@kernel_helper
def _km_cost(km: float, weights: AnnealingWeights) -> float:
    """Returns the cost of a pair's train-km: the user's price, an augmented Lagrangian of the budget, and a penalty."""
    over_km = km - weights.km_allowed
    worth = max(0.0, weights.km_worth + weights.km_worth_slope * over_km)
    return weights.km_price * km + worth**2 / (2 * weights.km_worth_slope) + weights.km_over_price * max(0.0, over_km)


@inlined_helper
def _price_move(
    pricing: TripPricing, timetable: PairTimetable, buffers: MoveBuffers
) -> tuple[float, float, float, float]:
    """Returns what the trial adds to the saving, the cost, the headway fault and the km. Fills `buffers.affected`."""
    times, trial = pricing.times, buffers.trial
    saving_s = cost_s = headway_fault_s = km = 0.0
    for direction in range(2):
        start, tail = _affected_trips(times, timetable, trial, direction)
        buffers.affected[direction, 0], buffers.affected[direction, 1] = start, tail
        trial_prices, stop = buffers.trial_prices[direction], trial.length[direction] - tail
        if start < stop:
            price_trips(pricing, direction, trial.trips[direction], start, stop, trial_prices)
        for sign, version, prices in ((1, trial, trial_prices), (-1, timetable, buffers.prices[direction])):
            for index in range(start, version.length[direction] - tail):
                saving_s += sign * prices[index, SAVING]
                cost_s += sign * prices[index, COST]
                headway_fault_s += sign * prices[index, FAULT]
                km += sign * trip_km(times, direction, version.trips[direction, index])
    return saving_s, cost_s, headway_fault_s, km


@inlined_helper
def _affected_trips(
    times: PairTimes, timetable: PairTimetable, trial: PairTimetable, direction: int
) -> tuple[int, int]:
    """Returns the first trip whose price the move can affect, and the number of trips at the end that it cannot.

    A move affects prices up to the next unchanged full-length trip, which takes everyone who is waiting.
    """
    old, new = timetable.trips[direction], trial.trips[direction]
    old_length, new_length = timetable.length[direction], trial.length[direction]
    start, stop = trial.edited[direction, 0], trial.edited[direction, 1]
    if start >= stop:
        return new_length, 0
    tail = max(1, new_length - stop)
    while start + tail < min(old_length, new_length) and old[old_length - 1 - tail] == new[new_length - 1 - tail]:
        tail += 1
    while not is_full_length(times, new[new_length - tail]):
        tail -= 1
    return start, tail - 1


@kernel_helper
def _update_movements(
    times: PairTimes, movements: FleetMovements, affected: Ints2D, old: PairTimetable, new: PairTimetable
) -> None:
    """Changes the fleet's movements from those of the old timetable to those of the new."""
    for direction in range(2):
        start, tail = affected[direction, 0], affected[direction, 1]
        old_trips = old.trips[direction, start : old.length[direction] - tail]
        new_trips = new.trips[direction, start : new.length[direction] - tail]
        replace_trips(times, movements, direction, old_trips, new_trips)


@kernel_helper
def _adopt_trial_prices(timetable: PairTimetable, buffers: MoveBuffers) -> None:
    """Makes `buffers.prices` those of the trial. If trips were added or dropped, the later trips' prices move along."""
    for direction in range(2):
        prices, trial_prices = buffers.prices[direction], buffers.trial_prices[direction]
        start, tail = buffers.affected[direction, 0], buffers.affected[direction, 1]
        length = buffers.trial.length[direction]
        added = length - timetable.length[direction]
        if added:
            for index in range(length - tail, length):
                for kind in range(3):
                    trial_prices[index, kind] = prices[index - added, kind]
        for index in range(start, length if added else length - tail):
            for kind in range(3):
                prices[index, kind] = trial_prices[index, kind]


@kernel_helper
def _copy_edits(source: PairTimetable, target: PairTimetable, trial: PairTimetable) -> None:
    """Makes the target equal the source where the trial was edited, and then marks the trial as unedited.

    The trial is one of the two: the source to accept a move, and the target to undo it.
    """
    for direction in range(2):
        target.length[direction] = source.length[direction]
        for index in range(trial.edited[direction, 0], trial.edited[direction, 1]):
            target.trips[direction, index] = source.trips[direction, index]
        trial.edited[direction, 0], trial.edited[direction, 1] = source.trips.shape[1], 0
    for stabling in range(len(source.overnight_trains)):
        target.overnight_trains[stabling] = source.overnight_trains[stabling]
