"""The stage `instance`: gathers everything that a planner needs into one object."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from turnback.errors import InputError
from turnback.gtfs import Feed, read_plan
from turnback.gtfs.calendar import only_day, runs_on
from turnback.model import Costs, Edits, Habits, Instance, Plan, Rules
from turnback.model.movements import Running
from turnback.pipeline.edits import with_edits
from turnback.pipeline.fit import FittedDemand
from turnback.pipeline.network import ServiceDay
from turnback.pipeline.running import roughness_of, service_with_fitted_times
from turnback.planners import chosen_planner
from turnback.planners.common.feed_fleet import fitted_to_feed
from turnback.settings import Settings
from turnback.simulate import forecast_passengers, simulate, summarise

AUTO_SHARE_OF_WAITING = 0.03
"""With `costs.changed_trip: auto`, changing every trip of the plan in force costs this share of the day's waiting."""


def build_instance(
    service: ServiceDay,
    fitted: FittedDemand,
    settings: Settings,
    in_force: Path | None,
    edits: Edits | None = None,
    running: Running | None = None,
) -> Instance:
    """Returns the instance. `in_force` is the GTFS feed of the plan in force, which with `edits` is the edited plan."""
    service = service_with_fitted_times(service, running, settings)
    plan_in_force: Plan | None
    if edits and in_force:
        plan_in_force, notes = read_plan(Feed(in_force), service.day, service.network)
    else:
        plan_in_force, notes = read_plan_in_force(in_force, service, settings)
    price = settings.costs.changed_trip
    instance = Instance(
        day=service.day,
        network=service.network,
        demand=fitted.demand,
        habits=Habits(**settings.passengers.model_dump()),
        rules=rules_for_planner(service, settings, plan_in_force),
        costs=Costs(**settings.costs.model_dump() | {"changed_trip": 0.0 if price == "auto" else price}),
        timetable=service.timetable,
        notes=service.notes + fitted.notes + (running.notes if running else []) + notes,
        in_force=plan_in_force or Plan.empty(),
        roughness=roughness_of(service, settings, running),
    )
    instance = chosen_planner(settings.solve).forewarn(instance, settings.solve)
    if edits:
        # The rest of an edited plan changes only where that pays, also in a workspace without a price on change.
        costs = replace(instance.costs, changed_trip=instance.costs.changed_trip or auto_price(instance))
        return with_edits(replace(instance, costs=costs), edits, settings.solve)
    if in_force and plan_in_force and has_auto_price(settings):
        return _with_auto_price(instance, only_day(Feed(in_force)))
    return instance


def has_auto_price(settings: Settings) -> bool:
    """Returns whether `costs.changed_trip` is auto, and the chosen planner pays that price."""
    return settings.costs.changed_trip == "auto" and chosen_planner(settings.solve).stays_near_plan_in_force(settings)


def auto_price(instance: Instance) -> float:
    """Returns the price of a changed trip that suits the size of the city, in minutes of waiting, to three digits.

    The day's waiting is that of the forecast's passengers on the feed's timetable. Every journey counts with the mean
    wait of the core hours, so that passengers who come after the last train do not raise the price.
    """
    limits = instance.rules.limits
    simulation = simulate(instance.timetable, instance.network, forecast_passengers(instance, 0), limits.places)
    figures = summarise(simulation, limits)
    waiting_min = figures["mean_wait_min"] * figures["journeys_all_day"]
    return float(f"{AUTO_SHARE_OF_WAITING * waiting_min / len(instance.in_force.trips):.3g}")


def _with_auto_price(instance: Instance, day_in_force: date | None) -> Instance:
    """Returns the instance with the automatic price on changed trips, and with a note that tells the user of it."""
    price = auto_price(instance)
    which = f"that of {day_in_force:%A} {day_in_force}" if day_in_force else "the timetable that was given"
    note = (
        f"The plan in force is {which}. Changing a trip costs {price:g} minutes of waiting (costs.changed_trip: auto)."
    )
    return replace(instance, costs=replace(instance.costs, changed_trip=price), notes=[*instance.notes, note])


def read_plan_in_force(path: Path | None, service: ServiceDay, settings: Settings) -> tuple[Plan | None, list[str]]:
    """Returns the plan in force, if the chosen planner can use that plan, and notes for the user."""
    planner = chosen_planner(settings.solve)
    if planner.adds_to_plan_in_force:
        if path and runs_on(feed := Feed(path), service.day):
            plan = read_plan(feed, service.day, service.network)[0]
            return plan, ["Trips are added to the plan that was made for this day."]
        return None, ["No plan was made for this day, so trips are added to the feed's timetable."]
    if not path:
        is_wanted = planner.stays_near_plan_in_force(settings) and not has_auto_price(settings)
        return None, ["There is no plan in force yet, so costs.changed_trip has no effect."] if is_wanted else []
    feed = Feed(path)
    try:
        return read_plan(feed, service.day, service.network)[0], []
    except InputError as error:
        return None, [f"The plan in force is not used, because it does not fit this day's network: {error}"]


def rules_for_planner(service: ServiceDay, settings: Settings, in_force: Plan | None = None) -> Rules:
    """Returns the rules that the chosen planner is held to.

    Unless the user sets `rules.report_only`, the rules that the planner does not plan for are only reported.
    """
    planner, rules = chosen_planner(settings.solve), service.rules
    is_users_choice = settings.rules.report_only is not None
    if planner.fits_fleet_to_feed:
        rules = fitted_to_feed(rules, service.network, service.timetable, may_report=not is_users_choice)
    if is_users_choice or not (unplanned := planner.unplanned_rules(settings, in_force or service.timetable)):
        return rules
    unplanned = tuple(dict.fromkeys((*rules.report_only, *unplanned)))
    evidence = f"the {settings.solve.planner} planner does not plan for these"
    return replace(rules, report_only=unplanned).noting_inferred("rules.report_only", ", ".join(unplanned), evidence)
