"""The settings under `ingest` and `fit`: how to read the counts, and how to forecast demand from them."""

from typing import Annotated, Literal, Self, get_args
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from turnback.model.counts import Gate, Shape
from turnback.settings.base import (
    AnyCase,
    CalendarDate,
    ClockTime,
    Names,
    OneOrMore,
    Real,
    SecondsUpToAnHour,
    SettingsGroup,
    Share,
    Whole,
    setting,
)
from turnback.support.files.dates import DateOrder

ColumnRoleName = Literal[
    "origin", "destination", "station", "date", "time", "hour", "end", "count", "entries", "exits", "action", "card"
]
_ROLE_NAMES = ", ".join(get_args(ColumnRoleName))


def _valid_zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    if name.lower() not in zones:
        raise ValueError("it is no time zone. Write it as UTC or Europe/Rome")
    return zones[name.lower()]


def _divides_an_hour(seconds: int) -> int:
    if 3600 % seconds or seconds % 60:
        raise ValueError("it must be whole minutes that divide an hour, such as 300 or 900")
    return seconds


class TableSettings(SettingsGroup):
    """How to read one table of counts. Each setting can be given for all files, or under `ingest.files` for some."""

    shape: Annotated[Shape, AnyCase] | None = setting(
        None,
        "The kind of table that holds the counts: taps, journeys, gates, matrix or profile. Left out: recognised from "
        "the headings.",
    )
    columns: dict[ColumnRoleName, str] = setting(
        {},
        f"The heading of each column that is not recognised, by role, as {{origin: FROM_STN}}. The heading `none` "
        f"says that no column has the role. The roles are {_ROLE_NAMES}. Left out: recognised from the headings.",
    )
    time_is: Annotated[Gate, AnyCase] | None = setting(
        None,
        "Whether the time in a table of journeys is the time of entry or of exit. Left out: as the heading says, or "
        "else entry.",
    )
    gate: Annotated[Gate, AnyCase] | None = setting(
        None,
        "Whether a table of counts by station holds entries or exits: entry or exit. Left out: as the headings or "
        "titles say, or else entry.",
    )
    actions: dict[str, Annotated[Literal["entry", "exit", "other"], AnyCase]] = setting(
        {},
        "The meaning (entry, exit or other) of each word in the action column that is not recognised, as {T1: entry}. "
        "Left out: only the usual words are known.",
    )
    rows_are: Annotated[Literal["origins", "destinations"], AnyCase] | None = setting(
        None, "Whether the rows of a matrix are origins or destinations. Left out: as the labels say, or else origins."
    )
    day: Annotated[Literal["weekday", "saturday", "sunday", "any"], AnyCase] | CalendarDate | None = setting(
        None,
        "The day that a table without dates counts: a date, weekday, saturday, sunday or any. Left out: as the title "
        "or the name of the table says, or else any.",
    )
    bin_s: Annotated[Whole, Field(ge=1, le=86_400)] | None = setting(
        None,
        "The length of the period that one count covers, in seconds, where the table does not say. Left out: the step "
        "between the times in the table.",
    )
    date_order: Annotated[DateOrder, AnyCase] | None = setting(
        None,
        "How to read a date like 01/02/2025: day-first or month-first. Left out: worked out from the dates in the "
        "table, with an error if they do not settle it.",
    )
    decimal: Literal[".", ","] | None = setting(
        None,
        'The decimal mark, "." or ",", for a count like 1.234. Left out: worked out from the counts in the table, '
        "with an error if they do not settle it.",
    )
    time_zone: Annotated[str, AfterValidator(_valid_zone)] | None = setting(
        None,
        "The time zone of counted times that name no zone, as UTC or Europe/Rome. Left out: the time zone of the feed.",
    )


class FileSettings(TableSettings):
    """An entry of `ingest.files`."""

    skip: bool = setting(False, "Whether the files or sheets that match the pattern are left unread.")


class IngestSettings(TableSettings):
    """The settings under `ingest`."""

    files: dict[str, FileSettings] = setting(
        {},
        'Settings for only the files or sheets whose name matches a pattern, as {"*exits*": {gate: exit}}. An entry '
        "takes skip, and any ingest setting from shape to time_zone. Left out: the same settings hold for all files.",
    )
    aliases: dict[str, str] = setting(
        {},
        "The name or id in the feed of each station that the counts call otherwise, as {Centrl: Central}. Given the "
        "path of a table of two such columns, Turnback copies the table into params.yaml. Left out: no aliases.",
    )
    ignore: Names = setting(
        [],
        "Station names in the counts whose rows are dropped. Left out: a station that is not in the feed is an error.",
    )
    overlaps: Annotated[Literal["replace", "add"], AnyCase] = setting(
        "replace", "What a later file does to an earlier file that counts the same stations and hours: replace or add."
    )
    day_starts: ClockTime = setting(
        "03:00", "The time of day at which a service day starts. Counts before this time belong to the day before."
    )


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
        "The country or region whose public holidays are forecast like Sundays, as IN, IN-KA or none. Left out: the "
        "country of the feed's time zone.",
    )
    holidays: Annotated[list[CalendarDate], OneOrMore] = setting(
        [], "Dates to treat like a Sunday, besides the public holidays. Left out: none."
    )
    ordinary_days: Annotated[list[CalendarDate], OneOrMore] = setting(
        [], "Dates of public holidays on which people travel as on any other day. Left out: none."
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
