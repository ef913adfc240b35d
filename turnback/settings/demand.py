"""The settings under `fit`: how to forecast demand from the counts."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from turnback.settings.base import (
    CalendarDate,
    ClockTime,
    OneOrMore,
    Real,
    SecondsUpToAnHour,
    SettingsGroup,
    Share,
    Whole,
    setting,
)


def _divides_an_hour(seconds: int) -> int:
    if 3600 % seconds or seconds % 60:
        raise ValueError("it must be whole minutes that divide an hour, such as 300 or 900")
    return seconds


class Event(SettingsGroup):
    """An entry of `fit.events`: a crowd that the user knows of in advance."""

    station: str = setting(..., "The station at which the crowd enters.")
    time: ClockTime = setting(..., 'The time of day at which the crowd starts to reach the platforms, as "21:00".')
    passengers: Annotated[Real, Field(gt=0, le=1e6)] = setting(..., "The number of passengers in the crowd.")
    over_s: Annotated[Whole, Field(ge=0, le=86_400)] = setting(
        0, "The time over which the crowd reaches the platforms, in seconds. At 0 the whole crowd comes at once."
    )
    date: CalendarDate | None = setting(None, "The date of the event. Left out: the crowd comes on every planned day.")
    destinations: dict[str, Share] = setting(
        {},
        "The share of the crowd that goes to each station, as {Central: 0.7, Harbour: 0.3}. The shares must sum to 1. "
        "Left out: the crowd goes where passengers from that station usually go at that time.",
    )

    @model_validator(mode="after")
    def _shares_sum_to_one(self) -> Self:
        if self.destinations and abs((total := sum(self.destinations.values())) - 1) > 1e-6:
            raise ValueError(f"the shares of its destinations sum to {total:.6g}. Make them sum to 1")
        return self


class FitSettings(SettingsGroup):
    """The settings under `fit`."""

    history_days: Annotated[Whole, Field(ge=1, le=3660)] = setting(
        56, "The number of counted days that the forecast uses, taking the latest before the planned day."
    )
    half_life_days: Annotated[Real, Field(ge=0.1)] = setting(
        28, "How fast old counts fade from the forecast: a day that is this many days older has half the weight."
    )
    country: str | None = setting(
        None,
        "The country or region whose weekends and public holidays the forecast follows, as IN, GB-ENG or none. Left "
        "out: the country of the feed's time zone.",
    )
    holidays: Annotated[list[CalendarDate], OneOrMore] = setting(
        [], "Dates to treat like a Sunday, besides the public holidays. Left out: none."
    )
    ordinary_days: Annotated[list[CalendarDate], OneOrMore] = setting(
        [], "Dates of public holidays on which people travel as on any other day. Left out: none."
    )
    working_days: Annotated[list[CalendarDate], OneOrMore] = setting(
        [], "Dates in a weekend that are worked, besides those that officially make up for a holiday. Left out: none."
    )
    events: Annotated[list[Event], OneOrMore] = setting(
        [],
        'Known crowds to add to the forecast, as [{station: Stadium, date: 2030-03-18, time: "21:00", passengers: '
        "30000}]. Left out: none.",
    )
    scale: Annotated[Real, Field(gt=0, le=100)] = setting(
        1, "A factor on the whole forecast except fit.events, to try another level of demand. 1.2 adds 20%."
    )
    penalty: Annotated[Real, Field(ge=0, le=1e6)] = setting(
        1,
        "The forecast cuts each station's day into pieces with a constant arrival rate, and this is the price of one "
        "more piece. A higher price gives fewer pieces. At 0 the rates follow every step of the counts, and no sudden "
        "crowds (bulks) are picked out.",
    )
    max_pieces: Annotated[Whole, Field(ge=1, le=2000)] | None = setting(
        None, "The most pieces with a constant arrival rate in one station's day. Left out: no limit."
    )
    period_s: Annotated[Whole, Field(ge=60), AfterValidator(_divides_an_hour)] = setting(
        900,
        "The length of the periods in which the shares of destinations are constant, in seconds. Counts of longer "
        "periods are smoothed into steps of this length. It must be whole minutes that divide an hour.",
    )
    gate_s: SecondsUpToAnHour = setting(
        180,
        "The time from leaving a journey's last train to passing the exit gate, in seconds. It helps to work out when "
        "passengers who were counted at the exit set out.",
    )
    usual_wait_s: SecondsUpToAnHour = setting(
        240,
        "The time that counted passengers are taken to have waited for each train, in seconds. It helps to work out "
        "when passengers who were counted at the exit set out.",
    )
