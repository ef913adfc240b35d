"""Sorts days into three kinds: working days, the lesser day of the weekend, and days of rest with public holidays.

The kinds are named as in most countries, where the last two are Saturday and Sunday. In Egypt they are Saturday and
Friday, in Israel Friday and Saturday, and in Iran Thursday and Friday.
"""

from calendar import FRIDAY
from calendar import SATURDAY as SATURDAY_WEEKDAY
from calendar import SUNDAY as SUNDAY_WEEKDAY
from datetime import date, timedelta
from functools import cache
from importlib import resources

import holidays

from turnback.errors import InputError, did_you_mean
from turnback.model.counts import DAY_TYPES
from turnback.settings import FitSettings

WORKING, SATURDAY, SUNDAY = 0, 1, 2
"""The kinds of day."""
NO_COUNTRY = "none"
_REST_ON_SATURDAY = ("IL",)
"""The countries whose weekend is Friday and Saturday, and whose day of rest is the Saturday."""
_ALIASES_OF_NO_ONE_COUNTRY = ("CET", "EET", "MET", "WET", "EST", "Iceland")
"""The time zone database links these to a city with the same clock, which may lie in another country."""


class HolidayCalendar:
    """The weekends and holidays of `fit.country`, or else of the time zone's country, with the user's changes."""

    def __init__(self, time_zone: str, settings: FitSettings) -> None:
        self.settings = settings
        self.country = settings.country or _country_of(time_zone)
        self.public = holidays.HolidayBase()
        try:
            if self.country.lower() != NO_COUNTRY:
                self.public = _public_holidays(self.country)
        except InputError:
            if settings.country:
                raise

    def holiday(self, day: date) -> str | None:
        """Returns the name of the day's holiday, or None if the day is no holiday."""
        if day in self.settings.ordinary_days:
            return None
        return "fit.holidays" if day in self.settings.holidays else self.public.get(day)

    def makes_up_for_holiday(self, day: date) -> bool:
        """Returns whether the day lies in a weekend, and is worked in exchange for a day off beside a holiday."""
        if day in self.settings.working_days:
            return True
        is_changed = day in self.settings.ordinary_days or self.holiday(day)
        return not is_changed and self.public.is_weekend(day) and self.public.is_working_day(day)

    def kind(self, day: date) -> int:
        """Returns WORKING, SATURDAY or SUNDAY."""
        if self.makes_up_for_holiday(day):
            return WORKING
        return SUNDAY if self.holiday(day) else self.usual_kind(day)

    def usual_kind(self, day: date) -> int:
        """Returns the kind that the day has by its day of the week alone."""
        # Countries have moved their weekends, so this asks about the days round this one.
        week = (day + timedelta(offset) for offset in range(-3, 4))
        weekend = {other.weekday() for other in week if self.public.is_weekend(other)}
        rest_day = next((one for one in (SUNDAY_WEEKDAY, FRIDAY) if one in weekend), SATURDAY_WEEKDAY)
        if self._rests_on_saturday:
            rest_day = SATURDAY_WEEKDAY
        if day.weekday() == rest_day:
            return SUNDAY
        # Where the weekend is one day, the day before it is unlike the other working days.
        return SATURDAY if day.weekday() in (weekend - {rest_day} or {rest_day - 1}) else WORKING

    def day_type(self, kind: int) -> str:
        """Returns the name under which an average day of this kind is stored: weekday, saturday or sunday."""
        return DAY_TYPES[SATURDAY + SUNDAY - kind if kind != WORKING and self._rests_on_saturday else kind]

    @property
    def _rests_on_saturday(self) -> bool:
        return getattr(self.public, "country", None) in _REST_ON_SATURDAY


def _public_holidays(place: str) -> holidays.HolidayBase:
    """Returns the holidays of a country such as GB, or of a part of one, such as GB-ENG or US-Texas, in any case."""
    country, _, part = (text.strip() for text in place.replace("_", "-").partition("-"))
    try:
        whole = holidays.country_holidays(country.upper(), language="en_US")
    except NotImplementedError:
        advice = f"Write it as IN, IN-KA or {NO_COUNTRY}."
        raise InputError(f'fit.country: no holidays are known for "{place}". {advice}') from None
    if not part:
        return whole
    names = [*whole.subdivisions, *whole.subdivisions_aliases]
    if known := next((name for name in names if name.casefold() == part.casefold()), None):
        return holidays.country_holidays(country.upper(), subdiv=known, language="en_US")
    choice = ", ".join([country.upper(), *(f"{country.upper()}-{code}" for code in whole.subdivisions)])
    raise InputError(f'fit.country: no part "{part}" is known.{did_you_mean(part, names)} Choose from {choice}.')


@cache
def _country_of(time_zone: str) -> str:
    """Returns the code of the country that a time zone lies in, or NO_COUNTRY. Asia/Calcutta is as good as Kolkata."""
    database = resources.files("tzdata.zoneinfo")
    rows = [line.split("\t") for line in database.joinpath("zone.tab").read_text("utf-8").splitlines()]
    countries = {row[2]: row[0] for row in rows if not row[0].startswith("#")}
    links = [
        line.split() for line in database.joinpath("tzdata.zi").read_text("utf-8").splitlines() if line[:2] == "L "
    ]
    zones = {alias: zone for _, zone, alias in links if alias not in _ALIASES_OF_NO_ONE_COUNTRY}
    return countries.get(time_zone) or countries.get(zones.get(time_zone, ""), NO_COUNTRY)
