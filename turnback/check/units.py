"""The rules for units that are coupled into trains. Each takes what `follow_trains` gives."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from turnback.check.fault import Fault, faults
from turnback.files.values import format_clock
from turnback.model import Rules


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
    """A train's units are coupled if they came on different runs, and uncoupled if it leaves first with fewer."""
    worked = worked.assign(
        came_on=worked.groupby("train_id")["trip_id"].shift().fillna(""), has_s=worked["leave_s"] - worked["free_s"]
    )
    is_coupled = worked.groupby("trip_id")["came_on"].transform("nunique") > 1
    by_arrival = worked[worked["came_on"] != ""].groupby("came_on")
    is_parted = (
        by_arrival["trip_id"].transform("size")
        < worked["came_on"].map(worked["trip_id"].value_counts())[worked["came_on"] != ""]
    )
    is_parted |= by_arrival["trip_id"].transform("nunique") > 1
    needs_s = np.maximum(
        is_coupled * rules.limits.coupling_s,
        is_parted.reindex(worked.index, fill_value=False) * rules.limits.uncoupling_s,
    )
    hurried = worked.assign(needs_s=needs_s)[worked["has_s"] < needs_s].drop_duplicates("trip_id")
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
