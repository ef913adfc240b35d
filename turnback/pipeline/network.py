"""The stage `network`: from the feed to the planned day's network, timetable and rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from turnback.gtfs import Feed, complete_rules, read_network
from turnback.gtfs.blocks import with_workable_blocks
from turnback.gtfs.calendar import calendar_of_routes
from turnback.model import Network, Plan, Rules
from turnback.settings import Settings

A_TUESDAY = date(1970, 1, 6)


@dataclass(frozen=True, eq=False)
class ServiceDay:
    """What the feed and the settings say about the planned day."""

    day: date
    network: Network
    timetable: Plan
    """The feed's trips on that day."""
    rules: Rules
    """The user's rules, completed with rules that are inferred from the feed."""
    notes: list[str]


def read_service_day(feed: Feed, settings: Settings, day: date | None, counted_dates: Sequence[str]) -> ServiceDay:
    """Reads the feed for `day`, or by default for the day after the last of the counted dates."""
    day = day or default_day(feed, settings, counted_dates)
    network, timetable, notes = read_network(feed, day, settings.network)
    if gap := calendar_of_routes(feed, settings.network.routes).gap_on(day):
        notes = [*notes, f"Warning: {gap.reason}."]
    timetable, block_notes = with_workable_blocks(timetable, network)
    return ServiceDay(day, network, timetable, complete_rules(settings.rules, network, timetable), notes + block_notes)


def default_day(feed: Feed, settings: Settings, counted_dates: Sequence[str]) -> date:
    """Returns the day after the last count, or the feed's first Tuesday if the counts have no dates."""
    if counted_dates:
        return date.fromisoformat(counted_dates[-1]) + timedelta(days=1)
    return calendar_of_routes(feed, settings.network.routes).stand_in(A_TUESDAY)
