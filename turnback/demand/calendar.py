"""The kind of each day: a working day, the first day of the weekend, or a day of rest, as public holidays are."""

from datetime import date
from importlib import resources

import holidays

from turnback.errors import InputError
from turnback.settings import FitSettings

WORKING, SATURDAY, SUNDAY = 0, 1, 2
NO_COUNTRY = "none"


class HolidayCalendar:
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
        if day in self.settings.ordinary_days:
            return None
        return "fit.holidays" if day in self.settings.holidays else self.public.get(day)

    def kind(self, day: date) -> int:
        """Some countries rest on Friday and Saturday."""
        is_holiday, weekend = self.holiday(day), self.public.weekend | {5}
        if is_holiday or day.weekday() in weekend - {5}:
            return SUNDAY
        return SATURDAY if day.weekday() == 5 else WORKING


def _country_of(time_zone: str) -> str:
    zones = resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8")
    rows = [line.split("\t") for line in zones.splitlines() if not line.startswith("#")]
    return next((row[0] for row in rows if row[2] == time_zone), NO_COUNTRY)
