"""The page on a day as it ran: what passengers got, why that differs from the promise, and the trains' paths."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from turnback.model import Network, Plan
from turnback.movements.measures import EARLY_S, LATE_S, REGULAR_WITHIN
from turnback.report.sheet import PageSection
from turnback.report.time_distance import with_trips_beneath


@dataclass(frozen=True, eq=False)
class DayAsRun:
    day: date
    network: Network
    figures: dict[str, Any]
    """The entry `as_run` of the history."""
    notes: list[str]
    planned_loads: pd.DataFrame
    trains: Plan
    """The trips as they ran."""
    loads: pd.DataFrame


def as_run_sentence(figures: dict[str, Any]) -> str:
    return (
        f"On the trains as they ran, the mean wait was {figures['mean_wait_min']:.2f} min, where "
        f"{figures['promised_min']:.2f} was expected. The forecast accounts for {figures['forecast_missed_min']:+.2f}, "
        f"and the running for {figures['running_lost_min']:+.2f}."
    )


def as_run_tables(day: DayAsRun) -> list[PageSection]:
    """Returns the page's sections that have no chart."""
    figures, names = day.figures, day.network.line_names()
    waits = [
        ("Expected: the forecast's passengers, on rough days", f"{figures['promised_min']:.2f}"),
        ("What the forecast missed: the counted passengers instead", f"{figures['forecast_missed_min']:+.2f}"),
        ("What the running lost: the recorded trains instead", f"{figures['running_lost_min']:+.2f}"),
        ("As it ran", f"{figures['mean_wait_min']:.2f}"),
        ("If every train had run to time", f"{figures['with_punctual_trains_min']:.2f}"),
    ]
    by_line = [*((names[line], measures) for line, measures in figures["lines"].items()), ("All lines", figures)]
    forms = {"punctuality": ".1%", "regularity": ".1%", "excess_wait_min": ".2f"}
    return [
        PageSection(
            "The mean wait",
            f"It is simulated for the {figures['journeys']:,} journeys of the core hours. Full trains left "
            f"{figures['left_behind']:,} behind, and {figures['stranded']:,} found no train.",
            ("", "min"),
            waits,
        ),
        PageSection(
            "The service",
            f"A planned departure is punctual if a train left from {EARLY_S} s before it to {LATE_S} s after it. A "
            f"headway is regular within {REGULAR_WITHIN:.0%} of the planned one. Excess wait is the wait for the next "
            "train beyond the planned wait, for each boarding. Unlike the mean wait, it leaves out slow rides, full "
            "trains and trips that end early.",
            ("Line", "Punctuality", "Regularity", "Excess wait, min"),
            [
                (name, *("-" if measures[key] is None else format(measures[key], form) for key, form in forms.items()))
                for name, measures in by_line
            ],
        ),
        PageSection("The records", " ".join(day.notes)),
    ]


def as_run_diagrams(day: DayAsRun) -> list[PageSection]:
    """Returns a time-distance diagram for each line, with the real trains over the planned ones."""
    text = "The planned trips are grey. The trains as they ran are coloured by their simulated load. Drag to zoom."
    return [
        PageSection(name, text, chart=with_trips_beneath(line, day.trains, day.loads, day.planned_loads, day.network))
        for line, name in day.network.line_names().items()
    ]
