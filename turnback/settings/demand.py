"""The settings of reading counts, and of turning them into demand."""

from typing import Annotated, Literal, Self, get_args
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from turnback.model.counts import Gate, Shape
from turnback.settings.base import Clock, Day, Lower, Names, OneOrMore, Pause, Real, Section, Share, Whole, setting
from turnback.support.files.dates import DateOrder

Role = Literal[
    "origin", "destination", "station", "date", "time", "hour", "end", "count", "entries", "exits", "action", "card"
]


def _valid_zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    if name.lower() not in zones:
        raise ValueError("it is no time zone. Write it as UTC or Europe/Rome")
    return zones[name.lower()]


def _divides_an_hour(seconds: int) -> int:
    if 3600 % seconds or seconds % 60:
        raise ValueError("it must be whole minutes that divide an hour, such as 300 or 900")
    return seconds


class TableSettings(Section):
    shape: Annotated[Shape, Lower] | None = setting(
        None, "taps, journeys, gates, matrix or profile. Left out: as the columns show."
    )
    columns: dict[Role, str] = setting(
        {}, f"The heading for a role that is not recognised, or none. The roles: {', '.join(get_args(Role))}."
    )
    time_is: Annotated[Gate, Lower] | None = setting(
        None, "For journeys: whether their time is that of entry or of exit. Left out: as its heading says, else entry."
    )
    gate: Annotated[Gate, Lower] | None = setting(
        None, "For counts by station: entry or exit. Left out: as the headings or titles say, else entry."
    )
    actions: dict[str, Annotated[Literal["entry", "exit", "other"], Lower]] = setting(
        {}, "What the words of the action column mean, where they are not recognised: entry, exit or other."
    )
    rows_are: Annotated[Literal["origins", "destinations"], Lower] | None = setting(
        None, "For a matrix: origins or destinations. Left out: as its labels say, else origins."
    )
    day: Annotated[Literal["weekday", "saturday", "sunday", "any"], Lower] | Day | None = setting(
        None,
        "For a table without dates: a date, weekday, saturday, sunday or any. Left out: as its title or name says.",
    )
    bin_s: Annotated[Whole, Field(ge=1, le=86_400)] | None = setting(
        None, "The period that a count covers, where the table does not say. Left out: the step between its times."
    )
    date_order: Annotated[DateOrder, Lower] | None = setting(
        None, "day-first or month-first, for dates like 01/02/2025."
    )
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark, for counts like 1.234.")
    time_zone: Annotated[str, AfterValidator(_valid_zone)] | None = setting(
        None, "That of times which name none. Left out: the feed's."
    )


class FileSettings(TableSettings):
    skip: bool = setting(False, "Whether it is passed over.")


class IngestSettings(TableSettings):
    files: dict[str, FileSettings] = setting(
        {}, 'Any of the above, or skip, for some files or sheets alone, as {"*exits*": {gate: exit}}.'
    )
    aliases: dict[str, str] = setting(
        {}, "Station names in the counts, each with its name or id in the feed. The path of a list of them is read in."
    )
    ignore: Names = setting([], "Station names in the counts that are left out.")
    overlaps: Annotated[Literal["replace", "add"], Lower] = setting(
        "replace", "Where two files count the same stations and hours, the later may replace the earlier, or add to it."
    )
    day_starts: Clock = setting("03:00", "Counts before this time belong to the service day before.")


class Event(Section):
    station: str = setting(..., "Where the crowd enters.")
    time: Clock = setting(..., "When it starts to.")
    passengers: Annotated[Real, Field(gt=0, le=1e6)] = setting(..., "Its size.")
    over_s: Annotated[Whole, Field(ge=0, le=86_400)] = setting(0, "How long it takes to reach the platforms.")
    date: Day | None = setting(None, "Its day. Left out: every day.")
    destinations: dict[str, Share] = setting({}, "Shares by station. Left out: the station's usual ones.")

    @model_validator(mode="after")
    def _shares_are_whole(self) -> Self:
        if self.destinations and abs((total := sum(self.destinations.values())) - 1) > 1e-6:
            raise ValueError(f"the shares of its destinations sum to {total:.6g}. Make them sum to 1")
        return self


class FitSettings(Section):
    history_days: Annotated[Whole, Field(ge=1, le=3660)] = setting(56, "How many of the latest counted days are used.")
    half_life_days: Annotated[Real, Field(ge=0.1)] = setting(28, "A day this much older has half the weight.")
    country: str | None = setting(
        None, "Whose public holidays hold, as IN, IN-KA or none. Left out: by the feed's time zone."
    )
    holidays: Annotated[list[Day], OneOrMore] = setting([], "More dates that are like a Sunday.")
    ordinary_days: Annotated[list[Day], OneOrMore] = setting([], "Public holidays on which people travel as usual.")
    events: Annotated[list[Event], OneOrMore] = setting(
        [], 'Known crowds, as [{station: Stadium, date: 2030-03-18, time: "21:00", passengers: 30000}].'
    )
    scale: Annotated[Real, Field(gt=0, le=100)] = setting(1, "Multiplies the forecast, to try another level of demand.")
    penalty: Annotated[Real, Field(ge=0, le=1e6)] = setting(
        1, "The price of a piece of the arrival rates. More gives fewer."
    )
    max_pieces: Annotated[Whole, Field(ge=1, le=2000)] | None = setting(None, "The most pieces for one station.")
    period_s: Annotated[Whole, Field(ge=60), AfterValidator(_divides_an_hour)] = setting(
        900, "Destinations change this often, and longer counts are smoothed into steps of this length."
    )
    gate_s: Pause = setting(180, "The time from a journey's last train to the gate of exit.")
    usual_wait_s: Pause = setting(240, "The time that counted passengers waited for each train.")
