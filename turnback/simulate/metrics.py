"""Sums a simulation up in the figures of metrics.json."""

import numpy as np

from turnback.model import Costs, Limits
from turnback.simulate.simulation import Simulation


def summarise(simulation: Simulation, limits: Limits) -> dict[str, float]:
    """Returns the passengers' figures, which docs/scoring.md explains.

    Waits, passengers left behind and passengers stranded count the journeys that start in the core hours. Loads,
    crowding and the figures named `..._all_day` count the whole day.
    """
    core_start_s, core_end_s = limits.core_hours_s
    scored = slice(*np.searchsorted(simulation.passengers.start_s, [core_start_s, core_end_s]))
    wait_min = simulation.wait_s[scored] / 60
    loads = simulation.loads
    comfortable = loads["places"] * limits.comfortable_places / limits.places
    over_comfort_s = (loads["load"] - comfortable).clip(lower=0) * (loads["arrive_s"] - loads["leave_s"])
    return {
        "journeys": len(wait_min),
        "mean_wait_min": round(float(wait_min.mean()), 4) if len(wait_min) else 0.0,
        "p95_wait_min": round(float(np.quantile(wait_min, 0.95)), 2) if len(wait_min) else 0.0,
        "left_behind": int(simulation.left_behind[scored].sum()),
        "stranded": int(simulation.stranded[scored].sum()),
        "passenger_hours_over_comfort": round(float(over_comfort_s.sum()) / 3600, 1),
        "heaviest_load": int(loads["load"].max()),
        "journeys_all_day": len(simulation.wait_s),
        "stranded_all_day": int(simulation.stranded.sum()),
    }


def summarise_running(simulation: Simulation, limits: Limits) -> dict[str, float]:
    """Returns the figures that only rough days have: the wait outside the core hours, delays and missed connections.

    That wait leaves out the stranded, as it would otherwise mostly count journeys from before or after all trains.
    """
    start_s, loads = simulation.passengers.start_s, simulation.loads
    core_start_s, core_end_s = limits.core_hours_s
    wait_min = simulation.wait_s[((start_s < core_start_s) | (start_s >= core_end_s)) & ~simulation.stranded] / 60
    return {
        "mean_wait_early_and_late_min": round(float(wait_min.mean()), 4) if len(wait_min) else 0.0,
        "mean_lateness_s": round(float(loads["late_s"].mean()), 2),
        "share_within_2_min": round(float((loads["late_s"] <= 120).mean()), 4),
        "transfers": int(loads["transfers"].sum()),
        "missed_connections": int(loads["missed"].sum()),
    }


def weighed_minutes(figures: dict[str, float], costs: Costs) -> float:
    """Returns the mean wait plus the costs of crowding and of being left behind, in minutes for each journey."""
    other_costs_min = costs.left_behind * figures["left_behind"]
    other_costs_min += costs.crowded_minute * 60 * figures["passenger_hours_over_comfort"]
    return figures["mean_wait_min"] + other_costs_min / max(figures["journeys"], 1)
