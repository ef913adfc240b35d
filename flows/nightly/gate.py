"""What a plan must pass before a night publishes it. The export stage has already had it pass the checker."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import islice
from statistics import median

from turnback.demand.calendar import HolidayCalendar
from turnback.errors import HeldBackError
from turnback.flows.history.in_force import published_plan
from turnback.flows.nightly.closed_days import ClosedDays
from turnback.model import Counts, Instance, Plan
from turnback.model.storage import read_json
from turnback.settings import Settings
from turnback.simulate.score import passenger_minutes
from turnback.stages import layout

USUAL_DAYS = 28


def check_before_publishing(settings: Settings, next_day: date) -> None:
    """Raises HeldBackError, with every reason, if the plan in the workspace is not fit to be published.

    The counts' age is taken on `next_day`, the next service day, however far ahead the plan's day is.
    """
    instance, counts = Instance.load(layout.INSTANCE), Counts.load(layout.COUNTS)
    closed = ClosedDays(settings, lambda: counts)
    reasons = [
        *_outside_the_feed(instance.day, closed),
        *_doubts_about_counts(counts, instance, settings, next_day, closed),
        *_worse(instance, settings),
    ]
    if reasons:
        raise HeldBackError(
            " ".join([f"The plan for {instance.day} is held back, and the last good plan stays.", *reasons])
        )


def _outside_the_feed(day: date, closed: ClosedDays) -> Iterator[str]:
    """Yields a reason if the day lies before the feed's first day, or after its last."""
    if (gap := closed.calendar.gap_on(day)) and gap.cause == "outside the feed":
        yield f"{gap.reason}. Put a feed that covers {day} in {layout.RAW_FEED}."


def _doubts_about_counts(
    counts: Counts, instance: Instance, settings: Settings, next_day: date, closed: ClosedDays
) -> Iterator[str]:
    """Yields a reason if the latest counts are too old, or far from those of like days.

    A day without service has no counts to wait for, and the few that it may have say nothing about the export.
    """
    nightly, calendar = settings.nightly, HolidayCalendar(instance.network.agencies["timezone"].iloc[0], settings.fit)
    entries: dict[date, float] = {}
    for day in [day for day in counts.dates if day < instance.day][-USUAL_DAYS:]:
        # An export that starts at midnight holds the last trains of the day before.
        if (hours := counts.day(str(day)).hours)["hour"].lt(24).any() and not closed.reason(day):
            entries[day] = hours["passengers"].sum()
    if not entries:
        yield "The counts have no date before it. Put dated counts in the inbox."
        return
    *earlier, latest = entries
    age = (next_day - latest).days
    uncounted = (day for day in (latest + timedelta(days) for days in range(1, age)) if not closed.reason(day))
    if next(islice(uncounted, nightly.max_age_days - 1, None), None):
        before = "it" if next_day == instance.day else next_day
        yield (
            f"The latest counts are of {latest}, {age} days before {before}, which is past nightly.max_age_days. "
            "Put newer ones in the inbox. To replay past days, set nightly.day to after-counts."
        )
    like = [entries[day] for day in earlier if calendar.kind(day) == calendar.kind(latest)]
    share = entries[latest] / max(median(like or [entries[latest]]), 1e-9)
    if share < nightly.least_share or share * nightly.least_share > 1:
        yield (
            f"{latest} has {share:.0%} of the entries of like days, which is past nightly.least_share. "
            "Check that its export is whole, and counted once."
        )


def _worse(instance: Instance, settings: Settings) -> Iterator[str]:
    """Yields a reason if the new plan costs passengers more on rough days than the plan in force does.

    Without a plan in force, the feed's timetable stands in, unless the user has asked for fewer train-km than it runs.
    A plan that `turnback run` has already published is itself in force, and so passes.
    """
    gtfs, results = layout.GTFS.read_bytes(), layout.RESULTS / layout.GTFS.name
    if (results.exists() and results.read_bytes() == gtfs) or published_plan(instance.day) == gtfs:
        return
    name, rival = "the plan in force", instance.in_force
    if not len(rival.trips):
        name, rival = "the feed's timetable", instance.timetable
        if (settings.rules.train_km or math.inf) < read_json(layout.SCORES)["feed"]["train_km"]:
            return
    new, old = passenger_minutes([Plan.load(layout.PLAN), rival], instance, settings.solve.seed)
    if new > old * (1 + settings.nightly.tolerance):
        yield (
            f"On rough days it costs a passenger {new:.2f} minutes, and {name} {old:.2f}. Check the settings, or "
            "raise nightly.tolerance. `turnback run` publishes it all the same."
        )
