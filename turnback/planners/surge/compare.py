"""The day with shuttles, beside the other ways in which it could go. All are simulated."""

import numpy as np
import pandas as pd

from turnback.planners.surge.line import SurgeLine
from turnback.simulate import Simulation, summarise

BEFORE_S, AFTER_S = 1800, 3600


def figures_of(days: dict[str, Simulation], line: SurgeLine) -> tuple[dict[str, float], list[str]]:
    """As numbers, and in words."""
    figures, notes = dict[str, float](), []
    for name, day in days.items():
        scores = summarise(day, line.limits)
        wait_min, left_behind = scores["mean_wait_min"], scores["left_behind"]
        own = {"mean_wait_min": wait_min, "left_behind": left_behind} | _waits_by_direction(day, line)
        figures |= {f"{name}.{key}": value for key, value in own.items()}
        notes.append(f"{name.capitalize()}: a mean wait of {wait_min:.2f} min, and {left_behind:,} left behind.")
    return figures, notes


def loads_near_surge(days: dict[str, Simulation], line: SurgeLine, seconds: float) -> pd.DataFrame:
    loads = pd.concat(day.loads.assign(plan=name) for name, day in days.items())
    is_near = loads["leave_s"].between(line.start_s - BEFORE_S, line.start_s + seconds + AFTER_S)
    return loads[(loads["line_id"] == line.name) & is_near]


def _waits_by_direction(day: Simulation, line: SurgeLine) -> dict[str, float]:
    """Of those who keep to the line."""
    people, stations = day.passengers, line.corridor.stations(0)
    position = np.full(len(people.routes.stations), np.nan)
    position[people.routes.number(pd.Series(stations))] = range(len(stations))
    way = position[people.destination] - position[people.origin]
    ways = {"up": way > 0, "down": way < 0}
    return {f"{name}_wait_min": day.wait_s[own].sum() / max(own.sum(), 1) / 60 for name, own in ways.items()}
