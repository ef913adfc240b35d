"""Simulates the day with extra trips and the days without them, and compares those days."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.surge.line import SurgeLine
from turnback.simulate import Passengers, Simulation, simulate, summarise

SHOWN_BEFORE_S, SHOWN_AFTER_S = 1800, 3600
"""The report shows loads from this long before the surge to this long after it."""


class SurgeDay(NamedTuple):
    """A punctual day on one timetable."""

    simulation: Simulation
    cleared_min: float
    """The time from the surge's start until all who entered the line's stations during the surge have boarded."""


def simulate_day(plan: Plan, passengers: Passengers, line: SurgeLine, length_s: int) -> SurgeDay:
    """Carries the passengers on the plan. The surge lasts `length_s`."""
    simulation = simulate(plan, line.instance.network, passengers, line.limits.places, lists_legs=True)
    is_on_line = np.isin(passengers.origin, passengers.routes.number(pd.Series(line.corridor.stations(0))))
    is_in_surge = is_on_line & (passengers.start_s >= line.start_s) & (passengers.start_s <= line.start_s + length_s)
    first_legs = simulation.legs.drop_duplicates("passenger")
    boards = first_legs["boards"].to_numpy()[is_in_surge[first_legs["passenger"]]]
    cleared_s = plan.stop_times["leave_s"].to_numpy()[boards].max(initial=line.start_s)
    return SurgeDay(simulation, (cleared_s - line.start_s) / 60)


def compare_days(days: dict[str, SurgeDay], line: SurgeLine) -> tuple[dict[str, float], list[str]]:
    """Returns the days' figures, keyed as "name of the day.figure", and a sentence about each day."""
    figures: dict[str, float] = {}
    notes = []
    for name, (simulation, cleared_min) in days.items():
        scores = summarise(simulation, line.limits)
        wait_min, left_behind = scores["mean_wait_min"], scores["left_behind"]
        day_figures = {"mean_wait_min": wait_min, "left_behind": left_behind, "cleared_min": cleared_min}
        figures |= {f"{name}.{key}": value for key, value in (day_figures | _by_direction(simulation, line)).items()}
        notes.append(
            f"{name.capitalize()}: the mean wait is {wait_min:.2f} min, {left_behind:,} passengers are left behind, "
            f"and the platforms are clear {cleared_min:.0f} min after the surge starts."
        )
    return figures, notes


def limit_of_the_track(line: SurgeLine, length_s: int) -> list[str]:
    """Returns a note for the user if the crowd comes faster than trains at the shortest headway could carry it."""
    passengers, places, headway_s = line.most_on_a_segment(length_s), line.limits.places, line.limits.min_headway_s
    trains_in_surge = length_s // headway_s + 2
    if passengers <= trains_in_surge * places:
        return []
    return [
        f"The surge brings {passengers:,.0f} passengers for the busiest segment. Even empty trains {headway_s} s apart "
        f"would need {(math.ceil(passengers / places) - 1) * headway_s / 60:.0f} min for them, and leave about "
        f"{passengers - trains_in_surge * places:,.0f} behind at least once. So extra trains shorten the queue's "
        "wait, but cannot prevent the queue."
    ]


def loads_near_surge(days: dict[str, SurgeDay], line: SurgeLine, length_s: float) -> pd.DataFrame:
    """Returns the loads of the line's trains around the surge. The column `plan` holds the name of each row's day."""
    loads = pd.concat(day.simulation.loads.assign(plan=name) for name, day in days.items())
    is_near = loads["leave_s"].between(line.start_s - SHOWN_BEFORE_S, line.start_s + length_s + SHOWN_AFTER_S)
    return loads[(loads["line_id"] == line.name) & is_near]


def _by_direction(day: Simulation, line: SurgeLine) -> dict[str, float]:
    """Returns the mean wait of the journeys that start and end on the line. "Up" is the line's first direction."""
    passengers, stations = day.passengers, line.corridor.stations(0)
    position = np.full(len(passengers.routes.stations), np.nan)
    position[passengers.routes.number(pd.Series(stations))] = range(len(stations))
    stations_up = position[passengers.destination] - position[passengers.origin]
    return {
        f"{direction}_wait_min": day.wait_s[travels].sum() / max(travels.sum(), 1) / 60
        for direction, travels in (("up", stations_up > 0), ("down", stations_up < 0))
    }
