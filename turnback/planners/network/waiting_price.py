"""The price of waiting that the feed's timetable implies, which the planner starts from if the user gives none."""

import numpy as np

from turnback.model import Instance
from turnback.settings import NetworkPlannerSettings
from turnback.simulate import forecast_passengers, simulate
from turnback.support.files.values import parse_clock


def implied_waiting_price(instance: Instance, settings: NetworkPlannerSettings, cost_per_place_minute: float) -> float:
    """Returns the feed's running cost in the horizon, divided by the minutes that its passengers wait.

    Twice the trips cost twice as much and halve the wait, so at the best frequency the two costs are equal. At this
    price, then, the feed has about the right number of trips, and the planner gains by moving them.
    """
    start_s, end_s = map(parse_clock, settings.horizon) if settings.horizon else (-np.inf, np.inf)
    passengers = forecast_passengers(instance, 0)
    day = simulate(instance.timetable, instance.network, passengers, instance.rules.limits.places)
    counts = (start_s <= passengers.start_s) & (passengers.start_s < end_s) & ~day.stranded
    moves = day.loads[day.loads["leave_s"].between(start_s, end_s)]
    place_minutes = (moves["places"] * (moves["arrive_s"] - moves["leave_s"])).sum() / 60
    return float(f"{cost_per_place_minute * place_minutes / max(day.wait_s[counts].sum() / 60, 1):.3g}")
