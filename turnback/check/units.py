"""The rules on units that are coupled into trains. Each takes `runs`, the table from `duties.follow_trains`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from turnback.check.fault import Fault, faults
from turnback.model import Rules
from turnback.support.files.values import format_clock


def units_make_up_their_trains(runs: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """The units of each run are of one type, with units <= max_coupled, and places <= units * a unit's capacity."""
    units = runs[runs["material"].notna()]
    trains = units.groupby("trip_id", as_index=False).agg(
        count=("train_id", "size"),
        materials=("material", "nunique"),
        material=("material", "first"),
        places=("places", "first"),
    )
    max_coupled = {name: material.max_coupled for name, material in rules.materials.items()}
    capacities = {name: material.places for name, material in rules.materials.items()}
    most_units = trains["material"].map(max_coupled).astype(float).fillna(1)
    unit_capacity = trains["material"].map(capacities).astype(float).fillna(rules.limits.places)
    wrong = trains[(trains["materials"] > 1) | (trains["count"] > most_units)]
    yield from faults("composition", wrong, "{trip_id} has {count} units that cannot be coupled")
    overstated = trains[trains["places"] > trains["count"] * unit_capacity]
    yield from faults("composition", overstated, "{trip_id} has {places:.0f} places, which its {count} units do not")


def couplings_have_their_time(runs: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """Each unit has time to be coupled or uncoupled before its next run.

    leave_s - free_s >= coupling_s    if the run's units did not all arrive on one run
    leave_s - free_s >= uncoupling_s  if the units that arrived with this unit do not all leave with it
    """
    runs = runs.assign(
        units=runs.groupby("trip_id")["train_id"].transform("size"), has_s=runs["leave_s"] - runs["free_s"]
    )
    before = runs.groupby("train_id")[["trip_id", "units"]].shift()
    runs = runs.assign(came_on=before["trip_id"].fillna(""), came_with=before["units"].fillna(0))
    together = runs.groupby(["came_on", "trip_id"])["train_id"].transform("size")
    coupling_s = (together < runs["units"]) * rules.limits.coupling_s
    runs["needs_s"] = np.maximum(coupling_s, (together < runs["came_with"]) * rules.limits.uncoupling_s)
    hurried = runs[runs["has_s"] < runs["needs_s"]].drop_duplicates("trip_id")
    return faults("coupling", hurried, "{trip_id} has {has_s:.0f} s to be made up, not {needs_s:.0f}")


def depots_have_room(runs: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """At every moment: units at the start + arrivals so far - departures so far <= the depot's room at that time."""
    for depot, limits in rules.depot_units.items():
        arrivals_s = runs[runs["to_station"] == depot]["arrive_s"].sort_values().to_numpy()
        departures_s = runs[runs["from_station"] == depot]["leave_s"].sort_values().to_numpy()
        since_s, units = np.array(limits).T
        times_s = np.unique(np.r_[0, arrivals_s, since_s])
        standing = np.searchsorted(arrivals_s, times_s, "right") - np.searchsorted(departures_s, times_s, "right")
        standing += (runs["is_first"] & (runs["from_station"] == depot)).sum()
        room = units[(np.searchsorted(since_s, times_s, "right") - 1).clip(min=0)]
        for moment in np.flatnonzero(standing > room):
            yield Fault(
                "depot_units",
                f"{standing[moment]} units stand at {depot} at {format_clock(times_s[moment])}, which has room for "
                f"{room[moment]}",
            )
