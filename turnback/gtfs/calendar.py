"""Which of a feed's services run on a day."""

from collections.abc import Collection
from datetime import date, timedelta

import pandas as pd

from turnback.errors import InputError
from turnback.gtfs.feed import Feed
from turnback.support.files.dates import WEEKDAYS, date_order, parse_date
from turnback.support.files.sheet import Sheet


class ServiceCalendar:
    def __init__(self, feed: Feed, services: Collection[str]) -> None:
        weeks, changes = (_of_services(feed.sheet(name), services) for name in ("calendar", "calendar_dates"))
        self.weeks = pd.DataFrame(
            {"service": weeks.column("service_id")}
            | _dates(weeks, "start_date", "end_date")
            | {name: weeks.parse(name, _is_on) if len(weeks.cells) else [] for name in WEEKDAYS}
        )
        self.changes = pd.DataFrame(
            {"service": changes.column("service_id"), "added": changes.parse("exception_type", _is_added)}
            | _dates(changes, "date")
        ).astype({"added": bool})

    def services_on(self, day: date) -> set[str]:
        weeks, changes = self.weeks, self.changes[self.changes["date"] == day]
        usual = weeks[(weeks["start_date"] <= day) & (weeks["end_date"] >= day) & weeks[WEEKDAYS[day.weekday()]]]
        added, removed = changes["service"][changes["added"]], changes["service"][~changes["added"]]
        return (set(usual["service"]) - set(removed)) | set(added)

    def stand_in(self, day: date) -> date:
        """The day itself if it has service. Else the nearest that has, on the same weekday if there is one."""
        if self.services_on(day):
            return day
        anchors = {day, *self.weeks["start_date"], *self.weeks["end_date"]}
        anchors = {anchor for anchor in anchors if date.min.year < anchor.year < date.max.year}
        near = {anchor + timedelta(days) for anchor in anchors for days in range(-14, 15)} | set(self.changes["date"])
        for other in sorted(near, key=lambda other: (other.weekday() != day.weekday(), abs(other - day), other)):
            if self.services_on(other):
                return other
        raise InputError(
            "calendar.txt and calendar_dates.txt give the trips no day to run on. Check their service_ids."
        )


def _of_services(sheet: Sheet, services: Collection[str]) -> Sheet:
    return sheet.where(sheet.column("service_id").isin(services))


def _dates(sheet: Sheet, *headings: str) -> "dict[str, pd.Series[date]]":
    order = date_order(text for heading in headings for text in sheet.column(heading))
    return {
        heading: sheet.parse(heading, lambda text: parse_date(text, order, "Write it as YYYYMMDD."))
        for heading in headings
    }


def _is_on(text: str) -> bool:
    return _either(text, "1", "0")


def _is_added(text: str) -> bool:
    return _either(text, "1", "2")


def _either(text: str, yes: str, no: str) -> bool:
    digit = text.removesuffix(".0")
    if digit not in (yes, no):
        raise ValueError(f'"{text}" is neither {yes} nor {no}. Correct it.')
    return digit == yes
