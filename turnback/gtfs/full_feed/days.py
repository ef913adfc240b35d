"""Sets each day's plan beside the operator's trips of that day, and finds the trips that the plan left unchanged."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from pathlib import Path

import pandas as pd

from turnback.errors import InputError
from turnback.gtfs.calendar import only_day
from turnback.gtfs.feed import Feed
from turnback.gtfs.full_feed.timetables import FeedTrip, OperatorRoutes, Working, read_trips
from turnback.support.files.sheet import is_among


@dataclass(frozen=True)
class PlannedDay:
    """A day's plan beside the operator's timetable."""

    day: date
    operator: OperatorRoutes
    operator_trips: list[FeedTrip]
    """The operator's trips on the planned routes that day, or on the day that stands in for it."""
    running_services: set[str]
    """The service_ids of those routes that run on the very day. If there are none, another day stands in."""
    kept: frozenset[str]
    """The trip_ids of the operator's trips that the plan runs unchanged."""
    new_trips: list[FeedTrip]
    """The plan's other trips."""


def fits(feed: Feed, plan: Path) -> bool:
    """Returns whether an exported plan can go into the feed. An older plan may use stops or routes that are gone."""
    try:
        day = only_day(Feed(plan))
        return day is not None and any(read_planned_days(feed, {day: plan}))
    except InputError:
        return False


def read_planned_days(feed: Feed, plans: Mapping[date, Path]) -> Iterator[PlannedDay]:
    """Yields the days in order. Raises InputError if the feed lacks one of a plan's routes or stops."""
    operator_routes = cache(partial(OperatorRoutes, feed))
    for day in sorted(plans):
        plan = Feed(plans[day])
        routes = plan.sheet("routes").column("route_id")
        _require(routes, feed.sheet("routes").column("route_id"), "route", day)
        operator = operator_routes(tuple(routes))
        _require(plan.stop_times(operator.routes).column("stop_id"), operator.stops["stop_id"], "stop", day)
        yield _compare(day, read_trips(plan, operator.routes, day, operator.stops), operator)


def _compare(day: date, planned_trips: list[FeedTrip], operator: OperatorRoutes) -> PlannedDay:
    operator_trips, running = operator.trips_on(day), operator.calendar.services_on(day)
    # A trip of a stand-in day could overlap the trips that another route runs in its block on the planned day.
    may_stay = [trip for trip in operator_trips if running or trip.block_id not in operator.other_routes_blocks]
    kept = _unchanged(may_stay, planned_trips)
    new_trips = [trip for trip in planned_trips if trip.working not in kept]
    return PlannedDay(day, operator, operator_trips, running, frozenset(kept.values()), new_trips)


def _require(used: "pd.Series[str]", known: "pd.Series[str]", kind: str, day: date) -> None:
    if len(missing := used[~is_among(used, known)]):
        raise InputError(
            f'The plan for {day} uses the {kind} "{missing.iloc[0]}", which {kind}s.txt lacks. Plan that day again.'
        )


def _unchanged(operator_trips: list[FeedTrip], planned_trips: list[FeedTrip]) -> dict[Working, str]:
    """Returns the operator's trip_id for each working that the plan keeps. A repeated trip is kept whole or not."""
    planned = {trip.working for trip in planned_trips}
    changed = {trip.trip_id for trip in operator_trips if trip.working not in planned}
    return {trip.working: trip.trip_id for trip in operator_trips if trip.trip_id not in changed}
