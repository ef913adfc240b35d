"""Deals with stands: the time for which a trip's train is at the first stop before it leaves, or stays at the last.

Only trips that come from the feed have stands. In GTFS a stand is part of its trip, so it may not overlap another trip
of the same block.
"""

from dataclasses import replace

import pandas as pd

from turnback.model import Plan


def ends_with_stands(plan: Plan) -> pd.DataFrame:
    """Returns `Plan.ends` with `since_s`, when a trip's first stand begins, and `until_s`, when its last ends."""
    stands = plan.stop_times.groupby("trip_id").agg(since_s=("arrive_s", "first"), until_s=("leave_s", "last"))
    return plan.ends().join(stands, on="trip_id")


def without_overlapping_stands(plan: Plan) -> Plan:
    """Returns the plan with each stand shortened as far as needed, so that no two trips of a train overlap.

    This is for blocks that were made without regard to stands. No time changes at which a train moves.
    """
    trips = ends_with_stands(plan).merge(plan.duties)
    # A stand at a last stop gives way first, because passengers may be boarding at a first stop.
    trips["since_s"] = trips["since_s"].clip(trips.groupby("train_id")["arrive_s"].shift()).clip(upper=trips["leave_s"])
    trips["until_s"] = (
        trips["until_s"].clip(upper=trips.groupby("train_id")["since_s"].shift(-1)).clip(trips["arrive_s"])
    )
    stands = trips.groupby("trip_id").agg({"since_s": "max", "until_s": "min"})  # Coupled units share a trip.
    calls = plan.stop_times.join(stands, on="trip_id")
    is_first, is_last = ~calls.duplicated("trip_id"), ~calls.duplicated("trip_id", keep="last")
    calls["arrive_s"] = calls["since_s"].where(is_first).fillna(calls["arrive_s"])
    calls["leave_s"] = calls["until_s"].where(is_last).fillna(calls["leave_s"])
    return replace(plan, stop_times=calls)
