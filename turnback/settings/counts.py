"""The settings under `ingest`: how to read the counts.

`TableSettings` describes one table. Recognition fills in what the user leaves out, and the readers follow the result.
"""

from typing import Annotated, Literal, get_args
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field

from turnback.model.counts import Gate, Shape
from turnback.settings.base import (
    AnyCase,
    CalendarDate,
    ClockTime,
    Names,
    OneOrMore,
    Real,
    SettingsGroup,
    Whole,
    setting,
)
from turnback.support.files.dates import DateOrder
from turnback.support.files.values import parse_clock

ColumnRoleName = Literal[
    "origin", "destination", "station", "date", "time", "hour", "end", "count", "entries", "exits", "action", "card",
    "service_date", "day_type", "year", "month", "day_of_month",
]  # fmt: skip
DayKind = Literal[
    "weekday", "saturday", "sunday", "weekend", "holiday", "any", "monday", "tuesday", "wednesday", "thursday", "friday"
]
NO_COLUMN = "none"
"""The value in `ingest.columns` which says that the table has no column for a role."""
_ROLE_NAMES = ", ".join(get_args(ColumnRoleName))


def _valid_zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    if name.lower() not in zones:
        raise ValueError("it is no time zone. Write it as UTC or Europe/Rome")
    return zones[name.lower()]


TimeZone = Annotated[str, AfterValidator(_valid_zone)]


def _valid_period(text: str) -> str:
    times_s = [parse_clock(clock) for clock in text.split("-", 1)]
    if times_s[0] >= 30 * 3600 or times_s[-1] - times_s[0] > 24 * 3600:
        raise ValueError("a period must start before 30:00, and last at most a day")
    return text


PeriodText = Annotated[str, AfterValidator(_valid_period)]


class CountColumn(SettingsGroup):
    """An entry of `ingest.count_columns`: what one column counts, beyond what its rows say."""

    gate: Annotated[Literal["entry", "exit", "both"], AnyCase] | None = setting(
        None,
        "Whether the column counts entries or exits: entry, exit or both. Half of `both` are taken for entries. Left "
        "out: as for the whole table.",
    )
    period: PeriodText | None = setting(
        None, 'The period of the day that the column counts, as "07:00-09:30". Left out: the time in the row.'
    )
    day: Annotated[DayKind, AnyCase] | CalendarDate | None = setting(
        None, "The date, or the type of day, that the column counts. Left out: the day in the row."
    )
    day_of_month: Annotated[Whole, Field(ge=1, le=31)] | None = setting(
        None, "The day of the row's month that the column counts. Left out: the day in the row."
    )
    station: str | None = setting(
        None,
        "The station that the column counts. If the rows have one end of a journey, this is the other. Left out: the "
        "station in the row.",
    )


class TableSettings(SettingsGroup):
    """How to read one table of counts. Each setting can be given for all files, or under `ingest.files` for some."""

    shape: Annotated[Shape, AnyCase] | None = setting(
        None,
        "The kind of table that holds the counts: taps, journeys, gates, matrix or profile. Left out: recognised.",
    )
    columns: dict[ColumnRoleName, str] = setting(
        {},
        f"The heading of each column that is not recognised, by role, as {{origin: FROM_STN}}. The heading `none` "
        f"says that no column has the role. The roles are {_ROLE_NAMES}. Left out: recognised.",
    )
    header_rows: Annotated[list[Annotated[Whole, Field(ge=0, le=50)]], OneOrMore] = setting(
        [],
        "The number of the header's row, or of its first and last rows, as [3, 4]. 0 says that there is no header. "
        'Any setting may call a column by its number, as "column 3". Left out: recognised.',
    )
    keep_rows: dict[str, Names] = setting(
        {}, "Reads only the rows that have one of these values in a column, as {mode: [metro]}. Left out: all rows."
    )
    drop_rows: dict[str, Names] = setting(
        {}, "Leaves out the rows that have one of these values in a column, as {ticket: [All]}. Left out: no rows."
    )
    fill_down: Names = setting(
        [], "The columns in which an empty cell repeats the cell above, as merged cells do. Left out: recognised."
    )
    count_columns: dict[str, CountColumn] = setting(
        {},
        'What each column counts in a table that has several, as {am_in: {gate: entry, period: "05:00-09:30"}}. An '
        "entry takes gate, period, day, day_of_month and station. Columns that count the same are added. Left out: "
        "recognised.",
    )
    sum_over: Names = setting(
        [],
        "The columns that hold a class, such as the type of ticket. Rows that differ in a class are added. Left out: "
        "recognised.",
    )
    pass_over: Names = setting([], "The columns that have no bearing on the counts. Left out: recognised.")
    periods: dict[str, PeriodText] = setting(
        {},
        'The hours of each named period in the time column, as {AM peak: "05:00-09:30"}. Left out: only names that '
        "give their hours are known.",
    )
    day_types: dict[str, Annotated[Literal[DayKind, "other"], AnyCase]] = setting(
        {},
        "The meaning of each word in the day_type column, as {WD: weekday}: weekday, saturday, sunday, weekend, "
        "holiday, any, monday to friday, or other to leave those rows out. Left out: only the usual words are known.",
    )
    counts_are: Annotated[Literal["passengers", "counters", "percentages"], AnyCase] | None = setting(
        None,
        "What the figures are: passengers, the readings of running counters, or percentages of a day. Left out: "
        "recognised.",
    )
    unit: Annotated[Real, Field(gt=0, le=1e6)] | None = setting(
        None, "The passengers that a count of 1 stands for, such as 1000. Left out: as the headings say, or else 1."
    )
    days_summed: Annotated[Whole, Field(ge=1, le=3660)] | Annotated[Literal["month"], AnyCase] | None = setting(
        None,
        "The number of days that each count is the sum of, or `month` for the days of the row's month and type of day. "
        "1 says that the counts are of one day, or of an average day. Left out: recognised.",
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
    year: Annotated[Whole, Field(ge=1970, lt=2200)] | None = setting(
        None, "The year of a table that gives months without one. Left out: as the title or the name of the table says."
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
    time_zone: TimeZone | None = setting(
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
