"""Moves a timetable's parts in ever smaller steps, and keeps each round of steps that the simulator confirms."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.model import Instance, Plan
from turnback.planners.common.deadline import Deadline
from turnback.planners.day.passengers.delays import UsualDelays
from turnback.planners.day.passengers.weights import JourneyWeights, WorseOff
from turnback.planners.day.retiming.cut import StepCost
from turnback.planners.day.retiming.parts import CLOCK, cut_into_parts
from turnback.planners.day.retiming.queues import find_queues
from turnback.planners.day.retiming.room import find_room
from turnback.planners.day.retiming.step_costs import StepPricing, add_layovers, change_costs_s
from turnback.settings import SolveSettings
from turnback.simulate import Passengers, Simulation, forecast_passengers, summarise
from turnback.simulate.luck import DayOfSeed
from turnback.simulate.rough_days import FIRST_UNSCORED_DAY, simulator_without_hold_ups
from turnback.simulate.station_hours import OVER_LIMIT_WEIGHT
from turnback.support.arrays import Floats, Ints
from turnback.support.progress import Progress

STEPS_S = (240, 120, 60, 30, 10)
STEPS_PER_ROUND = 4
"""A round has this many steps of one size, later and earlier in turn."""
MOVES_PER_ROUND = 300
"""Each size of step gets a round for this many of `solve.moves_per_trip`, and at least 2."""
ROUNDS_PER_PASS = 4
"""The search goes through all sizes once for this many rounds that a size may get, as small steps open the way for
large ones."""
WORTH_REPEATING = 0.001
"""A size of step is tried again if its last round gained this share of the cost."""


@dataclass(frozen=True, eq=False)
class _JudgedShifts:
    """One set of shifts, with what the simulator made of it."""

    shifts_s: Ints
    day: Simulation
    rides: tuple[Ints, Ints]
    worse_off: WorseOff
    cost_s: float


class Retiming:
    """Improves one timetable. Every timetable on the way keeps the rules that the first keeps."""

    def __init__(
        self, start: Plan, fixed_trips: "pd.Series[str]", is_in_force: bool, instance: Instance, settings: SolveSettings
    ) -> None:
        """Every trip of `start` has a train. If it `is_in_force`, moving a trip costs `costs.changed_trip`."""
        self._instance, self._settings = instance, settings
        self._passengers = _after_first_trains(forecast_passengers(instance, settings.seed), instance.timetable)
        self._delays = UsualDelays(instance, self._passengers, settings.seed)
        self._weights = JourneyWeights(instance, self._passengers, settings)
        day, rides = self._simulate(start)
        transfers = day.loads.groupby("from_station")["transfers"].sum() * bool(settings.max_hold_s)
        self._parts = cut_into_parts(start, transfers, fixed_trips)
        self._room = find_room(self._parts, instance, settings.max_hold_s)
        self._turns = self._priced_turns()
        self._first_parts = self._parts.leaves_with[~start.stop_times.duplicated("trip_id")]
        self._change_price_s = instance.costs.changed_trip * 60.0 * is_in_force
        self._best = self._judge(np.zeros(self._parts.count, dtype=np.int64), day, rides)
        self._train_km = round(day.loads.merge(instance.network.segments)["length_km"].sum(), 1)
        self.log: list[dict[str, float]] = []
        self.notes: list[str] = []

    def run(self, deadline: Deadline, progress: Progress) -> Plan:
        """Returns the best timetable found, which is the first one if no round improves on it."""
        grid_s = self._settings.step_s
        sizes_s = sorted({max(1, round(size_s / grid_s)) * grid_s for size_s in STEPS_S}, reverse=True)
        rounds = max(2, self._settings.moves(len(self._first_parts)) // MOVES_PER_ROUND)
        schedule = sizes_s * math.ceil(rounds / ROUNDS_PER_PASS)
        self._add_to_log()
        for number, size_s in enumerate(schedule):
            for repeat in range(rounds):
                progress("retiming", (number + repeat / rounds) / len(schedule))
                if deadline.cuts() or not self._run_round(size_s):
                    break
        self.notes = self._weights.notes(self._best.worse_off)
        if not self._best.shifts_s.any() and not deadline.has_cut:
            self.notes.append(self._what_stood_in_the_way(sizes_s[len(sizes_s) // 2]))
        return self._parts.shifted(self._best.shifts_s)

    def _run_round(self, size_s: int) -> bool:
        """Takes some steps from the best timetable, and keeps them if they gain. Returns whether to repeat the size."""
        best, pricing = self._best, self._pricing()
        shifts_s = best.shifts_s.copy()
        for step_s in (size_s, -size_s) * (STEPS_PER_ROUND // 2):
            moves, _ = self._step_cost(pricing, shifts_s, step_s).cheapest(tight_pairs(self._room, shifts_s, step_s))
            shifts_s += step_s * moves
        if (shifts_s == best.shifts_s).all():
            return False
        trial = self._judge(shifts_s, *self._simulate(self._parts.shifted(shifts_s)))
        more_over_limit_s = trial.worse_off.over_limit_s - best.worse_off.over_limit_s
        is_less_fair = more_over_limit_s * OVER_LIMIT_WEIGHT > WORTH_REPEATING * best.cost_s
        has_raised_weights = is_less_fair and self._weights.raise_for(trial.worse_off)
        if trial.cost_s >= best.cost_s:
            return has_raised_weights
        self._best = trial
        self._add_to_log()
        return trial.cost_s < (1 - WORTH_REPEATING) * best.cost_s

    def _pricing(self) -> StepPricing:
        best, passengers = self._best, self._passengers
        weights = self._weights.of(passengers.origin, passengers.start_s)
        queues = find_queues(best.day, best.rides, self._parts, best.shifts_s, weights)
        return StepPricing(self._parts, queues, best.day, self._delays, self._instance)

    def _step_cost(self, pricing: StepPricing, shifts_s: Ints, step_s: int) -> StepCost:
        cost = pricing.passengers_cost(shifts_s, step_s)
        add_layovers(cost, self._turns, shifts_s, step_s)
        cost.add_alone(self._first_parts, self._change_costs_s(shifts_s + step_s) - self._change_costs_s(shifts_s))
        return cost

    def _change_costs_s(self, shifts_s: Ints) -> Floats:
        return change_costs_s(shifts_s[self._first_parts], self._change_price_s)

    def _priced_turns(self) -> pd.DataFrame:
        """Returns the layovers that can pass a delay on, as rows of `find_room` with their fleet's SlackPrice."""
        plan, rules = self._parts.plan, self._instance.rules
        line = plan.stop_times.merge(plan.trips)["line_id"].groupby(self._parts.leaves_with).first()
        prices = pd.DataFrame([self._delays.slack_price(rules.fleet_of(name)) for name in rules.lines], [*rules.lines])
        turns = self._room.query(f"rule == 'turn_time' and later != {CLOCK}")
        return turns.assign(line=turns["later"].map(line)).join(prices, on="line").query("enough_s > 0")

    def _simulate(self, plan: Plan) -> tuple[Simulation, tuple[Ints, Ints]]:
        simulator = simulator_without_hold_ups(plan, self._instance, self._passengers)
        return simulator.run(DayOfSeed(self._settings.seed, FIRST_UNSCORED_DAY), lists_legs=True), simulator.rides()

    def _judge(self, shifts_s: Ints, day: Simulation, rides: tuple[Ints, Ints]) -> _JudgedShifts:
        """Returns the shifts with their cost: `WorseOff.cost_s`, plus crowding, being left behind and change."""
        costs, worse_off = self._instance.costs, self._weights.compare(day)
        crowded_s = 3600 * summarise(day, self._instance.rules.limits)["passenger_hours_over_comfort"]
        cost_s = worse_off.cost_s + costs.crowded_minute * crowded_s + costs.left_behind * 60 * day.left_behind.sum()
        return _JudgedShifts(shifts_s, day, rides, worse_off, cost_s + self._change_costs_s(shifts_s).sum())

    def _add_to_log(self) -> None:
        hours = round(self._best.cost_s / 3600, 1)
        self.log.append({"passenger_hours": hours, "train_km": self._train_km, "broken_s": 0})

    def _what_stood_in_the_way(self, size_s: int) -> str:
        """Returns a note that names the rule without which one step would gain most."""
        shifts_s, pricing = self._best.shifts_s, self._pricing()
        costs = {step_s: self._step_cost(pricing, shifts_s, step_s) for step_s in (size_s, -size_s)}

        def gain_s(without: str) -> float:
            room = self._room[self._room["rule"] != without]
            return max(cost.cheapest(tight_pairs(room, shifts_s, step_s))[1] for step_s, cost in costs.items())

        gains_s = {rule: gain_s(rule) for rule in self._room["rule"].unique()}
        rule = max(gains_s, key=gains_s.__getitem__, default="")
        if rule and gains_s[rule] > 2 * gain_s("") + WORTH_REPEATING * self._best.cost_s:
            return f"No better times were found for the trips. The rule that stands most in the way is {rule}."
        return "No better times were found for the trips, and no single rule stands in the way."


def _after_first_trains(passengers: Passengers, timetable: Plan) -> Passengers:
    """Returns the passengers who come after their station's first train.

    Counts in long bins spill into the night, which is no reason to start a line earlier.
    """
    first_s = timetable.stop_times.groupby("station_id")["leave_s"].min().reindex(passengers.routes.stations)
    return passengers.only(passengers.start_s >= first_s.to_numpy()[passengers.origin])


def tight_pairs(room: pd.DataFrame, shifts_s: Ints, step_s: int) -> pd.DataFrame:
    """Returns the pairs with too little room for a step: the part in `pushes` can move only with that in `pushed`."""
    tight = room[room["room_s"] + shifts_s[room["later"]] - shifts_s[room["earlier"]] < abs(step_s)]
    pushes, pushed = ("earlier", "later") if step_s > 0 else ("later", "earlier")
    return pd.DataFrame({"pushes": tight[pushes], "pushed": tight[pushed]})
