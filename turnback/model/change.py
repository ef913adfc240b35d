"""Measures how many trips of a new plan an older plan already had."""

from turnback.model.plan import Plan
from turnback.model.schemas import LINE_SEGMENT

WITHIN_S = 60
"""A trip counts as unchanged if it leaves within this time of an old trip between the same stations."""


def share_kept(old: Plan, new: Plan) -> float:
    """Returns the share of the new plan's trips that are unchanged. Each old trip matches at most one new trip."""
    old_departures_s = dict(iter(old.ends().groupby(LINE_SEGMENT)["leave_s"]))
    kept = 0
    for line_and_ends, departures_s in new.ends().groupby(LINE_SEGMENT)["leave_s"]:
        unmatched_s = sorted(old_departures_s.get(line_and_ends, ()), reverse=True)
        for leave_s in departures_s:
            while unmatched_s and unmatched_s[-1] < leave_s - WITHIN_S:
                unmatched_s.pop()
            if unmatched_s and unmatched_s[-1] <= leave_s + WITHIN_S:
                kept += 1
                unmatched_s.pop()
    return kept / max(len(new.trips), 1)
