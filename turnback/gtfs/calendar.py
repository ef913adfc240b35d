"""Says which of a feed's services run on a day, from calendar.txt and calendar_dates.txt."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import pandas as pd

from turnback.errors import InputError
from turnback.gtfs.feed import Feed
from turnback.gtfs.feed_info import stated_period
from turnback.support.files.dates import WEEKDAYS, date_order, parse_date
from turnback.support.files.sheet import Sheet


@dataclass(frozen=True)
class ServiceGap:
    """Why a feed does not vouch for any trains on a day."""

    cause: Literal["no service", "weekday left out", "outside the feed"]
    """A feed that leaves out a day of the week may be that of a metro which is closed then, or may be partial."""
    reason: str
    """The cause in words, as a sentence without its full stop."""


class ServiceCalendar:
    """The days on which the given service_ids run."""

    def __init__(self, feed: Feed, services: Collection[str]) -> None:
        weeks = _rows_of_services(feed.sheet("calendar"), services)
        changes = _rows_of_services(feed.sheet("calendar_dates"), services)
        self.weeks = pd.DataFrame(
            {"service": weeks.column("service_id")}
            | _parse_dates(weeks, "start_date", "end_date")
            | {name: weeks.parse(name, _is_on) if len(weeks.cells) else [] for name in WEEKDAYS}
        )
        self.changes = pd.DataFrame(
            {"service": changes.column("service_id"), "added": changes.parse("exception_type", _is_added)}
            | _parse_dates(changes, "date")
        ).astype({"added": bool})
        self._feed = feed

    def services_on(self, day: date) -> set[str]:
        """Returns the service_ids that run on the day."""
        weeks, changes = self.weeks, self.changes[self.changes["date"] == day]
        usual = weeks[(weeks["start_date"] <= day) & (weeks["end_date"] >= day) & weeks[WEEKDAYS[day.weekday()]]]
        added, removed = changes["service"][changes["added"]], changes["service"][~changes["added"]]
        return (set(usual["service"]) - set(removed)) | set(added)

    def stand_in(self, day: date) -> date:
        """Returns the day if it has service, and else the nearest day that has, on the same weekday if possible."""
        if self.services_on(day):
            return day
        anchors = {day, *self.weeks["start_date"], *self.weeks["end_date"]}
        anchors = {anchor for anchor in anchors if date.min.year < anchor.year < date.max.year}
        candidates = {anchor + timedelta(days) for anchor in anchors for days in range(-14, 15)} | set(
            self.changes["date"]
        )
        for other in sorted(candidates, key=lambda other: (other.weekday() != day.weekday(), abs(other - day), other)):
            if self.services_on(other):
                return other
        raise InputError(
            "calendar.txt and calendar_dates.txt give the trips no day to run on. Check their service_ids."
        )

    def gap_on(self, day: date) -> ServiceGap | None:
        """Returns why the feed vouches for no trains on the day, or None if it runs some."""
        has_service, named = bool(self.services_on(day)), f"{day:%A} {day}"
        if not has_service and (self.changes["date"] == day).any():
            return ServiceGap("no service", f"The feed cancels all service on {named} (calendar_dates.txt)")
        (first, last), (stated_first, stated_last) = self._period(), stated_period(self._feed)
        if day > (end := min(last, stated_last)):
            file = "feed_info.txt" if stated_last < last else "its calendar"
            return ServiceGap("outside the feed", f"The feed has ended: by {file}, its last day is {end}")
        if day < (start := max(first, stated_first)):
            file = "feed_info.txt" if stated_first > first else "its calendar"
            return ServiceGap("outside the feed", f"The feed has not begun: by {file}, its first day is {start}")
        if has_service:
            return None
        if self._describes_weekday(day.weekday()):
            return ServiceGap("no service", f"The feed's calendar has no service on {named}")
        return ServiceGap("weekday left out", f"The feed's calendar has no service on {day:%A}s")

    def _period(self) -> tuple[date, date]:
        """Returns the first and the last day that the calendar covers. A week without any day covers nothing."""
        weeks = self.weeks[self.weeks[list(WEEKDAYS)].any(axis=1)]
        days = [*weeks["start_date"], *weeks["end_date"], *self._added_days()]
        return min(days, default=date.min), max(days, default=date.max)

    def _describes_weekday(self, weekday: int) -> bool:
        """Returns whether trains run on this day of the week as a rule, and not only on a few special dates."""
        first, last = self._period()
        dates = sum(day.weekday() == weekday for day in self._added_days())
        return bool(self.weeks[WEEKDAYS[weekday]].any()) or dates > (last - first).days / 7 / 2

    def _added_days(self) -> set[date]:
        return set(self.changes["date"][self.changes["added"]])


def calendar_of_routes(feed: Feed, routes: Sequence[str] | None) -> ServiceCalendar:
    """Returns the calendar of the chosen routes' trips, or by default of all rail routes'."""
    trips = feed.sheet("trips")
    return ServiceCalendar(feed, set(trips.column("service_id")[trips.column("route_id").isin(feed.route_ids(routes))]))


def _rows_of_services(sheet: Sheet, services: Collection[str]) -> Sheet:
    return sheet.where(sheet.column("service_id").isin(services))


def _parse_dates(sheet: Sheet, *headings: str) -> "dict[str, pd.Series[date]]":
    """Returns the columns as dates, by heading. All the columns are taken to be in one order of day and month."""
    order = date_order(text for heading in headings for text in sheet.column(heading))
    return {
        heading: sheet.parse(heading, lambda text: parse_date(text, order, "Write it as YYYYMMDD."))
        for heading in headings
    }


def _is_on(text: str) -> bool:
    return _parse_flag(text, "1", "0")


def _is_added(text: str) -> bool:
    return _parse_flag(text, "1", "2")


def _parse_flag(text: str, yes: str, no: str) -> bool:
    digit = text.removesuffix(".0")
    if digit not in (yes, no):
        raise ValueError(f'"{text}" is neither {yes} nor {no}. Correct it.')
    return digit == yes


def only_day(feed: Feed) -> date | None:
    """Returns the day of a feed that is for one day alone, as an exported plan is, and else None."""
    calendar = ServiceCalendar(feed, set(feed.sheet("trips").column("service_id")))
    days: set[date] = set(calendar.changes["date"][calendar.changes["added"]])
    return days.pop() if len(days) == 1 and calendar.weeks.empty else None


def runs_on(feed: Feed, day: date) -> bool:
    """Returns whether the feed has trips on this very day."""
    return ServiceCalendar(feed, set(feed.sheet("trips").column("service_id"))).stand_in(day) == day
