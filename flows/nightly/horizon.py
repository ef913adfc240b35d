"""Chooses the days that a night plans, and says why it leaves the others alone."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, timedelta

from turnback.flows.history.in_force import is_planned_already
from turnback.flows.history.runs import published_for
from turnback.flows.nightly.closed_days import ClosedDays
from turnback.flows.workspace.state import workspace_chain
from turnback.gtfs import Feed
from turnback.pipeline.network import default_day
from turnback.settings import Settings
from turnback.stages import layout


@dataclass(frozen=True)
class Horizon:
    next_day: date
    """The next service day, with which the horizon starts."""
    days: list[date]
    """The days that have service and are not frozen, in order."""


def choose_horizon(settings: Settings, tonight: date, nights: Collection[date], warn: Callable[[str], None]) -> Horizon:
    """Returns the days to plan. `tonight` is this night's service day, and `nights` are those of all that have run."""
    nightly, days = settings.nightly, []
    with workspace_chain() as chain:
        if nightly.day == "after-counts":
            tonight, nights = default_day(Feed(layout.RAW_FEED), settings, chain.counts(settings).survey.dates), ()
        ahead = [tonight + timedelta(offset) for offset in range(nightly.days_ahead)]
        # A night that is made up late must not change what a later night has frozen.
        latest = max({tonight, *nights} & {*ahead}) if nightly.frozen_days else tonight
        closed = ClosedDays(settings, lambda: chain.counts(settings))
        for day in ahead:
            published = published_for(str(day))
            if reason := closed.reason(day):
                print(f"No trains are published for {day}. {reason}")
                if published:
                    warn(f"{reason} But run {published[-1].id} has published trains for it. Check which is right.")
            elif (day - latest).days < nightly.frozen_days:
                kept = f"run {published[-1].id}" if published else "the operator's trains"
                print(f"{day} is frozen, and keeps {kept}.")
            else:
                days.append(day)
    return Horizon(tonight, days)


def reason_to_keep(settings: Settings, day: date, horizon: Horizon) -> str | None:
    """Returns why the day's published plan stays as it is, or None if the day is to be planned.

    The last day always goes through the stages, where DVC redoes nothing, so that results/ ends up with its plan.
    """
    for run in published_for(str(day))[-1:]:
        if run.edited:
            return f"{day} is skipped, and keeps run {run.id}: a planner has edited that plan by hand."
        if day != horizon.days[-1] and is_planned_already(settings, day):
            return f"{day} keeps run {run.id}: its feed, counts and settings have not changed."
    return None
