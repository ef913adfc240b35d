"""Simulates one plan on several rough days, and sums the days up."""

from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from turnback.model import PUNCTUAL, Instance, Limits, Network, Plan, Roughness
from turnback.model.storage import Stored
from turnback.simulate.luck import DayOfSeed
from turnback.simulate.metrics import summarise, summarise_running
from turnback.simulate.passengers import Passengers
from turnback.simulate.simulation import Simulation, Simulator, sum_by_station_and_hour
from turnback.support.arrays import Floats
from turnback.support.threads import map_in_threads

DELAY_COLUMNS = ["late_s", "lost_s", "transfers", "missed"]
DAYS_TO_CHOOSE = 2
"""The most rough days on which plans are compared to choose among them. All meet the same days, so few are enough."""
FIRST_UNSCORED_DAY = 1000
"""A planner learns from days from this one on, so that it never sees the days on which its plan is scored."""


@dataclass(frozen=True, eq=False)
class RoughOutcome(Stored):
    """The tables that are kept from rough days: delays by trip and segment, and waits by station and hour."""

    delays: pd.DataFrame
    rough_waits: pd.DataFrame


@dataclass(frozen=True, eq=False)
class RoughDays:
    """What happened on one plan, as means over the days. The arrays are in the order of `passengers`."""

    passengers: Passengers
    wait_s: Floats
    left_behind: Floats
    """The share of the days on which each passenger met a full train."""
    stranded: Floats
    """The share of the days on which each passenger failed to arrive."""
    delays: pd.DataFrame
    daily_figures: list[dict[str, float]]

    def figures(self) -> dict[str, Any]:
        """Returns the entry `rough_day` of metrics.json: each figure's mean, and under `range` its least and most."""
        by_key = {key: [day[key] for day in self.daily_figures] for key in self.daily_figures[0]}
        means = {key: round(fmean(days), None if isinstance(days[0], int) else 4) for key, days in by_key.items()}
        ranges = {key: [min(days), max(days)] for key, days in by_key.items()}
        return means | {"days": len(self.daily_figures), "range": ranges}

    def outcome(self) -> RoughOutcome:
        people = {"wait_s": self.wait_s, "left_behind": self.left_behind, "stranded": self.stranded}
        return RoughOutcome(self.delays, sum_by_station_and_hour(self.passengers, pd.DataFrame(people)))


def simulate_rough_days(
    plan: Plan, network: Network, passengers: Passengers, limits: Limits, roughness: Roughness, seed: int
) -> RoughDays:
    """Carries the same passengers on the plan on each of `roughness.days` days."""
    simulator = Simulator(plan, network, passengers, limits.places, roughness)
    totals, delay_totals, daily_figures = np.zeros((3, len(passengers.start_s))), 0.0, []
    wait_s, left_behind, stranded = totals
    for day in map_in_threads(simulator.run, [DayOfSeed(seed, number) for number in range(roughness.days)]):
        wait_s += day.wait_s
        left_behind += day.left_behind
        stranded += day.stranded
        delay_totals += day.loads[DELAY_COLUMNS].to_numpy()
        daily_figures.append(summarise(day, limits) | summarise_running(day, limits))
    delays = day.loads.assign(**dict(zip(DELAY_COLUMNS, np.transpose(delay_totals) / roughness.days, strict=True)))
    wait_s, left_behind, stranded = totals / roughness.days
    return RoughDays(passengers, wait_s, left_behind, stranded, delays, daily_figures)


def roughness_to_choose(instance: Instance) -> Roughness:
    """Returns the instance's roughness, with only as many days as a choice among plans needs."""
    roughness = instance.roughness or PUNCTUAL
    return replace(roughness, days=min(roughness.days, DAYS_TO_CHOOSE))


def day_without_hold_ups(plan: Plan, instance: Instance, passengers: Passengers, seed: int) -> Simulation:
    """Simulates a day on which only walks and stops vary, so that no station's figures hang on one incident."""
    return simulator_without_hold_ups(plan, instance, passengers).run(DayOfSeed(seed, FIRST_UNSCORED_DAY))


def simulator_without_hold_ups(plan: Plan, instance: Instance, passengers: Passengers) -> Simulator:
    """Returns the simulator of `day_without_hold_ups`."""
    roughness = replace(instance.roughness or PUNCTUAL, hold_ups=0)
    return Simulator(plan, instance.network, passengers, instance.rules.limits.places, roughness)
