"""The stage `handover`: the whole feed for journey planners, and the notice of change for the control room."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from turnback.errors import InputError
from turnback.gtfs import Feed, read_plan
from turnback.gtfs.calendar import only_day
from turnback.gtfs.full_feed import fits, write_full_feed
from turnback.model import Instance, Plan
from turnback.report.notice import render_notice


def write_whole_feed(feed: Feed, day: date, gtfs: Path, other_days: Mapping[date, Path], path: Path) -> list[str]:
    """Writes the operator's feed with the plans of this day and the other days put in, and returns notes for the user.

    Another day's plan may be from before the operator changed the feed. If it no longer fits, it is left out.
    """
    kept = {other: plan for other, plan in other_days.items() if fits(feed, plan)}
    notes = [
        f"The plan for {other} has stops or routes that the feed has lost, so that day has the operator's trains."
        for other in sorted(other_days.keys() - kept)
    ]
    plans = dict(sorted((kept | {day: gtfs}).items()))
    return [
        f"The whole feed has the plans for {', '.join(map(str, plans))}.",
        *notes,
        *write_full_feed(feed, plans, path),
    ]


def make_notice(plan: Plan, instance: Instance, superseded: Path | None) -> str:
    """Returns the notice of change against the superseded plan, or else against the operator's timetable."""
    old, name = instance.timetable, "the operator's timetable"
    if superseded:
        try:
            old = read_plan(feed := Feed(superseded), instance.day, instance.network)[0]
            day = only_day(feed)
            name = "the earlier plan for this day" if day == instance.day else f"the plan for {day:%A} {day}"
        except InputError:
            name += ", as the plan in force does not fit this day's network"
    return render_notice(plan, instance.day, old, name, instance.network)
