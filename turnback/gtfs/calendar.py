"""Says which of a feed's services run on a day, from calendar.txt and calendar_dates.txt."""

from collections.abc import Collection
from datetime import date, timedelta

import pandas as pd

from turnback.errors import InputError
from turnback.gtfs.feed import Feed
from turnback.support.files.dates import WEEKDAYS, date_order, parse_date
from turnback.support.files.sheet import Sheet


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
