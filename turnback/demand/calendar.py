"""Sorts days into three kinds: working days, Saturdays, and days of rest (Sundays and public holidays)."""

from datetime import date
from importlib import resources

import holidays

from turnback.errors import InputError
from turnback.settings import FitSettings

WORKING, SATURDAY, SUNDAY = 0, 1, 2
"""The kinds of day, in the order of `DAY_TYPES`."""
SATURDAY_WEEKDAY = 5
"""What `date.weekday` returns for a Saturday."""
NO_COUNTRY = "none"


class HolidayCalendar:
    """The public holidays of `fit.country`, or else of the country of the time zone, with the user's changes."""

    def __init__(self, time_zone: str, settings: FitSettings) -> None:
        self.settings = settings
        self.country = settings.country or _country_of(time_zone)
        country, _, region = self.country.upper().partition("-")
        self.public = holidays.HolidayBase()
        try:
            if self.country.lower() != NO_COUNTRY:
                self.public = holidays.country_holidays(country, subdiv=region or None, language="en_US")
        except NotImplementedError as error:
            if settings.country:
                raise InputError(
                    f'fit.country: no holidays are known for "{self.country}". Write it as IN, IN-KA or {NO_COUNTRY}.'
                ) from error

    def holiday(self, day: date) -> str | None:
        """Returns the name of the day's holiday, or None if the day is no holiday."""
        if day in self.settings.ordinary_days:
            return None
        return "fit.holidays" if day in self.settings.holidays else self.public.get(day)

    def kind(self, day: date) -> int:
        """Returns WORKING, SATURDAY or SUNDAY.

        Saturday is a separate kind everywhere. A country's other weekend day, which may be Friday, counts as SUNDAY.
        """
        if self.holiday(day) or day.weekday() in self.public.weekend - {SATURDAY_WEEKDAY}:
            return SUNDAY
        return SATURDAY if day.weekday() == SATURDAY_WEEKDAY else WORKING


def _country_of(time_zone: str) -> str:
    """Returns the code of the country that a time zone lies in, or NO_COUNTRY."""
    zones = resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8")
    rows = [line.split("\t") for line in zones.splitlines() if not line.startswith("#")]
    return next((row[0] for row in rows if row[2] == time_zone), NO_COUNTRY)
