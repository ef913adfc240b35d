"""Compares the simulated day with shuttles and the simulated days without them."""

import numpy as np
import pandas as pd

from turnback.planners.surge.line import SurgeLine
from turnback.simulate import Simulation, summarise

SHOWN_BEFORE_S, SHOWN_AFTER_S = 1800, 3600
"""The report shows loads from this long before the surge to this long after it."""


def compare_days(days: dict[str, Simulation], line: SurgeLine) -> tuple[dict[str, float], list[str]]:
    """Returns the days' figures, keyed as "name of the day.figure", and a sentence about each day."""
    figures: dict[str, float] = {}
    notes = []
    for name, day in days.items():
        scores = summarise(day, line.limits)
        wait_min, left_behind = scores["mean_wait_min"], scores["left_behind"]
        day_figures = {"mean_wait_min": wait_min, "left_behind": left_behind} | _waits_by_direction(day, line)
        figures |= {f"{name}.{key}": value for key, value in day_figures.items()}
        notes.append(
            f"{name.capitalize()}: the mean wait is {wait_min:.2f} min, and {left_behind:,} passengers are left behind."
        )
    return figures, notes


def loads_near_surge(days: dict[str, Simulation], line: SurgeLine, length_s: float) -> pd.DataFrame:
    """Returns the loads of the line's trains around the surge. The column `plan` holds the name of each row's day."""
    loads = pd.concat(day.loads.assign(plan=name) for name, day in days.items())
    is_near = loads["leave_s"].between(line.start_s - SHOWN_BEFORE_S, line.start_s + length_s + SHOWN_AFTER_S)
    return loads[(loads["line_id"] == line.name) & is_near]


def _waits_by_direction(day: Simulation, line: SurgeLine) -> dict[str, float]:
    """Returns the mean wait of the journeys that start and end on the line. "Up" is the line's first direction."""
    passengers, stations = day.passengers, line.corridor.stations(0)
    position = np.full(len(passengers.routes.stations), np.nan)
    position[passengers.routes.number(pd.Series(stations))] = range(len(stations))
    stations_up = position[passengers.destination] - position[passengers.origin]
    return {
        f"{direction}_wait_min": day.wait_s[travels].sum() / max(travels.sum(), 1) / 60
        for direction, travels in (("up", stations_up > 0), ("down", stations_up < 0))
    }
