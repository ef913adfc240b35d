"""A simulation's headline figures."""

import numpy as np

from turnback.model import Costs, Limits
from turnback.simulate.simulation import Simulation


def summarise(simulation: Simulation, limits: Limits) -> dict[str, float]:
    """Of the passengers who set out in the core hours. Loads and crowding are of the whole day."""
    opens, closes = limits.core_hours_s
    scored = slice(*np.searchsorted(simulation.passengers.start_s, [opens, closes]))
    wait_min = simulation.wait_s[scored] / 60
    loads = simulation.loads
    comfortable = loads["places"] * limits.comfortable_places / limits.places
    over_comfort = (loads["load"] - comfortable).clip(lower=0) * (loads["arrive_s"] - loads["leave_s"])
    return {
        "journeys": len(wait_min),
        "mean_wait_min": round(float(wait_min.mean()), 4) if len(wait_min) else 0.0,
        "p95_wait_min": round(float(np.quantile(wait_min, 0.95)), 2) if len(wait_min) else 0.0,
        "left_behind": int(simulation.left_behind[scored].sum()),
        "stranded": int(simulation.stranded[scored].sum()),
        "passenger_hours_over_comfort": round(float(over_comfort.sum()) / 3600, 1),
        "heaviest_load": int(loads["load"].max()),
        "journeys_all_day": len(simulation.wait_s),
        "stranded_all_day": int(simulation.stranded.sum()),
    }


def weighed_minutes(figures: dict[str, float], costs: Costs) -> float:
    """A passenger's wait, with their share of the crowding and of those left behind."""
    others = costs.left_behind * figures["left_behind"]
    others += costs.crowded_minute * 60 * figures["passenger_hours_over_comfort"]
    return figures["mean_wait_min"] + others / max(figures["journeys"], 1)
