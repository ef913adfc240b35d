"""Measures how much of an older plan a new plan keeps: its trips, and the trains that work them."""

from turnback.model.plan import Plan
from turnback.model.schemas import LINE_SEGMENT

WITHIN_S = 60
"""A trip counts as unchanged if it leaves within this time of an old trip between the same stations."""


def match_unchanged_trips(old: Plan, new: Plan, within_s: int = WITHIN_S) -> dict[str, str]:
    """Returns the old trip's id for each unchanged trip of the new plan. Each old trip matches at most one new trip."""
    old_trips = dict(iter(old.ends().groupby(LINE_SEGMENT)))
    matches = {}
    for line_and_ends, new_trips in new.ends().groupby(LINE_SEGMENT):
        if line_and_ends not in old_trips:
            continue
        unmatched = old_trips[line_and_ends][["leave_s", "trip_id"]].to_numpy()[::-1].tolist()
        for leave_s, trip_id in new_trips[["leave_s", "trip_id"]].to_numpy():
            while unmatched and unmatched[-1][0] < leave_s - within_s:
                unmatched.pop()
            if unmatched and unmatched[-1][0] <= leave_s + within_s:
                matches[trip_id] = unmatched.pop()[1]
    return matches


def share_kept(old: Plan, new: Plan) -> float:
    """Returns the share of the new plan's trips that are unchanged."""
    return len(match_unchanged_trips(old, new)) / max(len(new.trips), 1)


def changed_trips(old: Plan, new: Plan) -> int:
    """Returns the number of the new plan's trips that the old plan does not have."""
    return len(new.trips) - len(match_unchanged_trips(old, new))


def share_of_blocks_kept(old: Plan, new: Plan) -> float:
    """Returns the share of the new plan's trips that are unchanged and have the same train id as in the old plan.

    A trip of coupled units must have all the same units. A trip without a train is not kept.
    """
    old_trains, new_trains = trains_by_trip(old), trains_by_trip(new)
    matches = match_unchanged_trips(old, new)
    kept = sum(trains == old_trains.get(matches[trip]) for trip, trains in new_trains.items() if trip in matches)
    return kept / max(len(new.trips), 1)


def change_figures(old: Plan, new: Plan) -> dict[str, float]:
    """Returns how much of the old plan the new plan keeps, as under `change` in metrics.json."""
    return {
        "trips_kept": round(share_kept(old, new), 4),
        "trips_changed": changed_trips(old, new),
        "blocks_kept": round(share_of_blocks_kept(old, new), 4),
    }


def trains_by_trip(plan: Plan) -> dict[str, set[str]]:
    """Returns the train of each trip that has one, or its coupled units."""
    trains: dict[str, set[str]] = {}
    for trip_id, train_id in plan.duties[["trip_id", "train_id"]].to_numpy():
        trains.setdefault(trip_id, set()).add(train_id)
    return trains
