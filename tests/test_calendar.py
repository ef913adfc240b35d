"""Kinds of day round the world, against the countries' published calendars."""

from datetime import date, timedelta

import pytest

from turnback.demand.calendar import SATURDAY, SUNDAY, WORKING, HolidayCalendar
from turnback.errors import InputError
from turnback.settings import FitSettings


def calendar(zone, **settings):
    return HolidayCalendar(zone, FitSettings(**settings))


@pytest.mark.parametrize(
    ("zone", "country"),
    [
        ("Asia/Calcutta", "IN"),
        ("Europe/Kiev", "UA"),
        ("US/Eastern", "US"),
        ("PRC", "CN"),
        ("CET", "none"),
        ("UTC", "none"),
    ],
)
def test_an_alias_of_a_time_zone_has_the_zones_country(zone, country):
    assert calendar(zone).country == country


@pytest.mark.parametrize(
    ("zone", "monday", "kinds", "day_types"),
    [
        ("Europe/Rome", date(2025, 2, 3), "WWWWWAU", "saturday sunday"),
        ("Africa/Cairo", date(2025, 2, 3), "WWWWUAW", "sunday saturday"),
        ("Asia/Jerusalem", date(2025, 2, 3), "WWWWAUW", "sunday saturday"),
        ("Asia/Tehran", date(2025, 2, 17), "WWWAUWW", "saturday sunday"),
        # The Emirates moved their weekend in 2022.
        ("Asia/Dubai", date(2021, 2, 1), "WWWWUAW", "sunday saturday"),
        ("Asia/Dubai", date(2025, 2, 3), "WWWWWAU", "saturday sunday"),
    ],
)
def test_each_country_has_its_weekend(zone, monday, kinds, day_types):
    days = calendar(zone)
    week = [days.kind(monday + timedelta(offset)) for offset in range(7)]
    assert week == [{"W": WORKING, "A": SATURDAY, "U": SUNDAY}[letter] for letter in kinds]
    assert [days.day_type(kind) for kind in week if kind != WORKING] == day_types.split()


def test_a_sunday_that_makes_up_for_a_holiday_is_a_working_day():
    """China worked on Sunday 28 September 2025, for the week of its National Day."""
    sunday = date(2025, 9, 28)
    assert [calendar("Asia/Shanghai").kind(sunday - timedelta(back)) for back in (0, 7)] == [WORKING, SUNDAY]
    assert calendar("Asia/Shanghai", ordinary_days=[sunday]).kind(sunday) == SUNDAY
    assert calendar("Europe/Rome", working_days=[sunday]).kind(sunday) == WORKING


def test_a_part_of_a_country_has_its_own_holidays():
    """England's summer bank holiday is the last Monday of August, and Scotland's the first."""
    kinds = [
        calendar("Europe/London", country=part).kind(date(2025, 8, 25)) for part in ("GB-ENG", "gb-england", "GB-SCT")
    ]
    assert kinds == [SUNDAY, SUNDAY, WORKING]
    with pytest.raises(InputError, match=r'no part "LON" .* GB-ENG'):
        calendar("Europe/London", country="GB-LON")
