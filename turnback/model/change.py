"""How much of one plan is still there in another."""

from turnback.model.plan import Plan
from turnback.model.schemas import LINE_SEGMENT

WITHIN_S = 60


def share_kept(old: Plan, new: Plan) -> float:
    """Of the new plan's trips: those with an old trip of their own, between the same ends and within a minute."""
    before, kept = dict(iter(old.ends().groupby(LINE_SEGMENT)["leave_s"])), 0
    for ends, times_s in new.ends().groupby(LINE_SEGMENT)["leave_s"]:
        free = sorted(before.get(ends, ()), reverse=True)
        for time_s in times_s:
            while free and free[-1] < time_s - WITHIN_S:
                free.pop()
            if free and free[-1] <= time_s + WITHIN_S:
                kept += 1
                free.pop()
    return kept / max(len(new.trips), 1)
