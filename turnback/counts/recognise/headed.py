"""Reads from the heading of a column of figures what the column counts: a gate, a period and a day."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Literal

from turnback.counts.cells import is_date, is_timestamp, month_of, written_s
from turnback.counts.periods import HOUR_S, DayPeriod, period_of
from turnback.counts.recognise.days import is_dated
from turnback.counts.recognise.draft import TIME_ROLES, Draft
from turnback.counts.recognise.sample import SampleColumn
from turnback.counts.recognise.times import about_open_periods
from turnback.counts.words import day_kind, gates_in
from turnback.settings.counts import CountColumn, DayKind
from turnback.support.files.dates import EPOCH, date_order, needs_date_order
from turnback.support.files.values import DAY_S

_YEARS_AS_CLOCKS = re.compile(r"(?:19|20)\d\d")


def read_headings(columns: Sequence[SampleColumn], draft: Draft) -> dict[str, CountColumn]:
    """Returns what each column would count. A heading gives a period or a day only if the rows do not."""
    dates = _dates(columns, draft) if not is_dated(draft) else {}
    days_of_month = _days_of_month(columns) if draft.has("month") and not is_dated(draft) else {}
    undated = [column for column in columns if column.heading not in dates | days_of_month]
    periods = _periods(undated, draft) if not draft.has(*TIME_ROLES) else {}
    if len({seconds % DAY_S for seconds in dates.values()}) > 1:
        periods |= {heading: DayPeriod(seconds % DAY_S, 0) for heading, seconds in dates.items()}
    days: dict[str, date | DayKind | None] = {}
    if not is_dated(draft) and not draft.has("day_type"):
        days = {column.heading: day_kind(column.heading) for column in undated}
    days |= {heading: (EPOCH + timedelta(seconds=seconds)).date() for heading, seconds in dates.items()}
    return {
        heading: CountColumn(
            gate=gate_in_heading(heading),
            period=periods[heading].as_setting() if heading in periods else None,
            day=days.get(heading),
            day_of_month=days_of_month.get(heading),
        )
        for heading in (column.heading for column in columns)
    }


def gate_in_heading(heading: str) -> Literal["entry", "exit", "both"] | None:
    """Returns the gate that the heading names, or None."""
    gates = gates_in(heading, is_short=True)
    return "both" if len(gates) > 1 else next(iter(gates), None)


def _dates(columns: Sequence[SampleColumn], draft: Draft) -> dict[str, int]:
    """Returns the seconds since 1970 of each heading that is a date or a timestamp, with or without a gate's word."""
    texts = {}
    for column in columns:
        without_gate = " ".join(word for word in column.heading.split() if not gates_in(word, is_short=True))
        if is_date(without_gate) or is_timestamp(without_gate):
            texts[column.heading] = without_gate
    order = draft.given.date_order or date_order(texts.values())
    if not order and any(map(needs_date_order, texts.values())):
        raise draft.question(
            "the dates in its header could have the day or the month first.",
            *((f"If the {first} is first", {"date_order": f"{first}-first"}) for first in ("day", "month")),
        )
    return {heading: seconds for heading, text in texts.items() if (seconds := written_s(text, order)) is not None}


def _days_of_month(columns: Sequence[SampleColumn]) -> dict[str, int]:
    """Returns the day of each heading such as 7 or day_7, if the headings run from the first day to a month's last."""
    days = {
        column.heading: int(numbers[0])
        for column in columns
        if column.words <= {"date"} and len(numbers := re.findall("[0-9]{1,9}", column.heading)) == 1
    }
    return days if len(days) >= 28 and sorted(days.values()) == list(range(1, min(len(days), 31) + 1)) else {}


def _periods(columns: Sequence[SampleColumn], draft: Draft) -> dict[str, DayPeriod]:
    """Returns the period of each heading that is one. Bare numbers that are years or the days of a month are none."""
    periods = {
        column.heading: period
        for column in columns
        if (period := period_of(column.heading)) and not (column.heading.isdigit() and month_of(column.heading))
    }
    bare = {int(heading) for heading in periods if heading.isdecimal()}
    are_days = bare >= set(range(1, 25)) and 0 not in bare
    are_years = all(_YEARS_AS_CLOCKS.search(heading) for heading in periods)
    if are_days or are_years or (len(periods) < 2 and not any(period.span_s for period in periods.values())):
        return {}
    if open_ended := [period.as_setting() for period in periods.values() if period.has_assumed_end]:
        draft.assumptions.append(about_open_periods(open_ended, "count_columns"))
    return _with_small_hours_last(periods)


def _with_small_hours_last(periods: dict[str, DayPeriod]) -> dict[str, DayPeriod]:
    """Returns the periods, with 00:00 as 24:00 and so on if the columns run from the morning on past midnight."""
    starts_s = [period.start_s for period in periods.values()]
    if not starts_s or starts_s[0] == 0 or max(starts_s) < 22 * HOUR_S:
        return periods
    latest = starts_s.index(max(starts_s))
    is_in_order = starts_s[: latest + 1] == sorted(starts_s[: latest + 1])
    return {
        heading: period._replace(start_s=period.start_s + DAY_S)
        if is_in_order and at > latest and period.start_s < min(starts_s[0], 6 * HOUR_S) and period.span_s < DAY_S
        else period
        for at, (heading, period) in enumerate(periods.items())
    }
