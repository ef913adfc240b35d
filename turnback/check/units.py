"""The rules for units that are coupled into trains. Each takes what `follow_trains` gives."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from turnback.check.fault import Fault, faults
from turnback.model import Rules
from turnback.support.files.values import format_clock


def units_make_up_their_trains(worked: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    units = worked[worked["material"].notna()]
    trains = units.groupby("trip_id", as_index=False).agg(
        count=("train_id", "size"),
        materials=("material", "nunique"),
        material=("material", "first"),
        places=("places", "first"),
    )
    most = (
        trains["material"].map({name: own.max_coupled for name, own in rules.materials.items()}).astype(float).fillna(1)
    )
    each = (
        trains["material"]
        .map({name: own.places for name, own in rules.materials.items()})
        .astype(float)
        .fillna(rules.limits.places)
    )
    wrong = trains[(trains["materials"] > 1) | (trains["count"] > most)]
    yield from faults("composition", wrong, "{trip_id} has {count} units that cannot be coupled")
    overstated = trains[trains["places"] > trains["count"] * each]
    yield from faults("composition", overstated, "{trip_id} has {places:.0f} places, which its {count} units do not")


def couplings_have_their_time(worked: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """Units are coupled if they came on different runs, and uncoupled if those of one run do not all go on as one."""
    worked = worked.assign(
        units=worked.groupby("trip_id")["train_id"].transform("size"), has_s=worked["leave_s"] - worked["free_s"]
    )
    before = worked.groupby("train_id")[["trip_id", "units"]].shift()
    worked = worked.assign(came_on=before["trip_id"].fillna(""), came_with=before["units"].fillna(0))
    together = worked.groupby(["came_on", "trip_id"])["train_id"].transform("size")
    coupling_s = (together < worked["units"]) * rules.limits.coupling_s
    worked["needs_s"] = np.maximum(coupling_s, (together < worked["came_with"]) * rules.limits.uncoupling_s)
    hurried = worked[worked["has_s"] < worked["needs_s"]].drop_duplicates("trip_id")
    return faults("coupling", hurried, "{trip_id} has {has_s:.0f} s to be made up, not {needs_s:.0f}")


def depots_have_room(worked: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    for depot, limits in rules.depot_units.items():
        coming = worked[worked["to_station"] == depot]["arrive_s"].sort_values().to_numpy()
        going = worked[worked["from_station"] == depot]["leave_s"].sort_values().to_numpy()
        since_s, units = np.array(limits).T
        times_s = np.unique(np.r_[0, coming, since_s])
        standing = np.searchsorted(coming, times_s, "right") - np.searchsorted(going, times_s, "right")
        standing += (worked["is_first"] & (worked["from_station"] == depot)).sum()
        room = units[(np.searchsorted(since_s, times_s, "right") - 1).clip(min=0)]
        for at in np.flatnonzero(standing > room):
            yield Fault(
                "depot_units",
                f"{standing[at]} units stand at {depot} at {format_clock(times_s[at])}, which has room for {room[at]}",
            )
