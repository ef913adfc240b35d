"""What a plan must pass before a night publishes it. The export stage has already had it pass the checker."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from statistics import median
from typing import Any

from turnback.check import check_plan
from turnback.demand.calendar import Calendar
from turnback.errors import HeldBackError, InputError
from turnback.model import Counts, Instance, Plan
from turnback.model.routing import find_routes
from turnback.model.storage import read_json
from turnback.score import score
from turnback.settings import Settings
from turnback.simulate import draw_passengers
from turnback.stages import layout

USUAL_DAYS = 28


def check_before_publishing(settings: Settings) -> None:
    instance = Instance.load(layout.INSTANCE)
    reasons = [*_doubts_about_counts(Counts.load(layout.COUNTS), instance, settings), *_worse(instance, settings)]
    if reasons:
        raise HeldBackError(
            " ".join([f"The plan for {instance.day} is held back, and the last good plan stays.", *reasons])
        )


def _doubts_about_counts(counts: Counts, instance: Instance, settings: Settings) -> Iterator[str]:
    nightly, calendar = settings.nightly, Calendar(instance.network.agencies["timezone"].iloc[0], settings.fit)
    entries: dict[date, float] = {}
    for day in [day for day in counts.dates if day < instance.day][-USUAL_DAYS:]:
        # An export that starts at midnight holds the last trains of the day before.
        if (hours := counts.day(str(day)).hours)["hour"].lt(24).any():
            entries[day] = hours["passengers"].sum()
    if not entries:
        yield "The counts have no date before it. Put dated counts in the inbox."
        return
    *earlier, latest = entries
    if (age := (instance.day - latest).days) > nightly.max_age_days:
        yield (
            f"The latest counts are of {latest}, {age} days before it, which is past nightly.max_age_days. "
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
    """Than the published plan, if that keeps this day's rules. Else than the feed's timetable, if it is in budget."""
    metrics = read_json(layout.SCORES)
    name, rival = "the feed's timetable", metrics["feed"]
    if published := _published(instance):
        flows, routes = instance.demand.flows(), find_routes(instance.network)
        passengers = draw_passengers(flows, routes, settings.simulate.seed, instance.habits)
        name, rival = "the plan in force", score(published, instance.network, instance.rules, passengers).figures
    elif rival["train_km"] > instance.rules.limits.train_km + 1:
        return
    own, other = _minutes(metrics["plan"], instance), _minutes(rival, instance)
    if own > other * (1 + settings.nightly.tolerance):
        yield (
            f"It costs a passenger {own:.2f} minutes, and {name} {other:.2f}. Check the settings, or raise "
            "nightly.tolerance. `turnback run` publishes it all the same."
        )


def _published(instance: Instance) -> Plan | None:
    with suppress(InputError):
        plan, network = Plan.load(layout.RESULTS / "tables"), instance.network
        is_known = plan.stop_times["station_id"].isin(network.stations["station_id"]).all()
        if is_known and set(plan.trips["line_id"]) <= set(instance.rules.lines):
            return None if check_plan(plan, network, instance.rules).faults else plan
    return None


def _minutes(figures: dict[str, Any], instance: Instance) -> float:
    """A passenger's waiting, with their share of all else that `costs` weighs against it."""
    costs = instance.costs
    others = costs.left_behind * figures["left_behind"] + costs.train_km * figures["train_km"]
    others += costs.crowded_minute * 60 * figures["passenger_hours_over_comfort"]
    return float(figures["mean_wait_min"] + others / max(figures["journeys"], 1))
