"""Turns counts by month or by type of day into the counts of an average weekday, Saturday, Sunday or any day.

A month's sum is divided by its days. Where several rows speak of one type of day, such as Monday and Tuesday, or March
and April, the result is their mean.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from turnback.counts.cells import has_year, month_of, parse_month
from turnback.counts.layout import TableLayout
from turnback.counts.notation import TableNotation
from turnback.counts.reader import ReadContext
from turnback.counts.records import Records, day_number
from turnback.counts.words import day_kind, meanings, month_number
from turnback.demand.calendar import SUNDAY, WORKING, HolidayCalendar
from turnback.errors import InputError
from turnback.settings import FitSettings
from turnback.settings.counts import CountColumn
from turnback.support.arrays import Flags, Ints
from turnback.support.files.dates import WEEKDAYS, YEARS
from turnback.support.files.quoting import BadValueError
from turnback.support.files.sheet import Sheet
from turnback.support.files.text import fold
from turnback.support.files.values import parse_whole

_A_MONDAY = date(2025, 1, 6)
"""Starts a week in which each country has the weekend that it has today."""


class _Occasion(NamedTuple):
    """The days that one figure is the sum or the mean of."""

    when: Any
    """A month, the text of a date at which some days start, or an empty text."""
    word: str
    """The table's word for the type of day, or an empty text."""
    kind: str


class AverageDays:
    """Gives each row of one table its weight in each type of day. Call `learn` on all blocks before `spread`."""

    def __init__(self, layout: TableLayout, notation: TableNotation, context: ReadContext) -> None:
        self._layout, self._roles, self._description = layout, layout.roles, layout.description
        self._notation = notation
        self._calendar = HolidayCalendar(context.zone.key, FitSettings())
        self._given_kinds = {fold(word): kind for word, kind in self._description.day_types.items()}
        has_months = "month" in self._roles and not layout.has_days_of_month
        has_kinds = "day_type" in self._roles or any(isinstance(one.day, str) for one in layout.count_columns.values())
        self.are_needed = has_months or has_kinds or self._description.days_summed not in (None, 1)
        self._occasions: set[_Occasion] = set()
        self._divisors: dict[str, float] = {}
        if self._description.days_summed == "month" and not has_months:
            raise InputError(
                f"{layout.table.name}: ingest.days_summed is month, and no column gives the month. Name one in "
                "ingest.columns.month, or give the number of days."
            )

    def is_left_out(self, sheet: Sheet) -> Flags:
        """Returns whether each row's type of day is one that the user has set to `other`."""
        return np.asarray(sheet.parse(self._roles["day_type"], self._kind_of).to_numpy() == "other")

    def learn(self, sheet: Sheet) -> None:
        """Takes note of the months and the types of day in a block of rows."""
        one_for_each_day = {column.day: column for column in self._layout.count_columns.values()}
        for column in one_for_each_day.values() or [CountColumn()]:
            self._occasions.update(self._read_occasions(sheet, column)[1])

    def spread(
        self, sheet: Sheet, column: CountColumn, days: Ints, records: Records
    ) -> Iterator[tuple[Ints, Records, Flags | bool]]:
        """Yields the day numbers and the weighted records for each type of day, and which rows are of that type."""
        if not self.are_needed:
            yield days, records, True
            return
        self._divisors = self._divisors or self._find_divisors()
        codes, occasions = self._read_occasions(sheet, column)
        for day_type, divisor in self._divisors.items():
            weighted = records.copy()
            weighted["count"] *= np.array([self._weight(occasion) for occasion in occasions])[codes] / divisor
            is_of_type = np.array([day_type in day_types_of(occasion.kind, self._calendar) for occasion in occasions])[
                codes
            ]
            yield np.full(len(records), day_number(day_type)), weighted, is_of_type

    def notes(self) -> list[str]:
        """Returns a sentence that says over how many months or periods the mean is taken, if there are several."""
        times = sorted({occasion.when for occasion in self._occasions})
        if len(times) < 2:
            return []
        over = f"months from {times[0]:%Y-%m} to {times[-1]:%Y-%m}" if isinstance(times[0], date) else "periods"
        return [f"The average day is the mean of its {len(times)} {over}. ingest.keep_rows can choose some."]

    def _read_occasions(self, sheet: Sheet, column: CountColumn) -> tuple[Ints, list[_Occasion]]:
        """Returns each row's position among the block's distinct occasions, and those occasions."""
        rows = pd.DataFrame({"when": column.day if isinstance(column.day, date) else "", "word": ""}, sheet.cells.index)
        if "month" in self._roles:
            rows["when"] = read_months(sheet, self._layout, self._notation).astype(date)
        elif heading := self._roles.get("date") or self._roles.get("service_date"):
            rows["when"] = sheet.column(heading)
        if "day_type" in self._roles:
            rows["word"] = sheet.column(self._roles["day_type"])
        codes, distinct = pd.MultiIndex.from_frame(rows).factorize()
        of_table = next((day for day in (column.day, self._description.day) if isinstance(day, str)), "any")
        return codes, [_Occasion(when, word, self._kind_of(word) if word else of_table) for when, word in distinct]

    def _kind_of(self, word: str) -> str:
        if kind := self._given_kinds.get(fold(word)) or day_kind(word):
            return kind
        raise BadValueError("{} is no known type of day. Give its meaning in ingest.day_types.", word)

    def _weight(self, occasion: _Occasion) -> int:
        """Returns how many days of the week an average stands for. Beside one for Friday, a weekday stands for four."""
        if self._description.days_summed not in (None, 1) or occasion.kind != "weekday":
            return 1
        named_days = {other.kind for other in self._occasions} & set(WEEKDAYS)
        working = [day for day in named_days if day_types_of(day, self._calendar) == ("weekday",)]
        return max(5 - len(working), 1) if working else 1

    def _find_divisors(self) -> dict[str, float]:
        """Returns, for each type of day, the number of days that the table's weighted rows add up."""
        days_summed = self._description.days_summed or 1
        occasions_of = defaultdict(list)
        for occasion in self._occasions:
            for day_type in day_types_of(occasion.kind, self._calendar):
                occasions_of[day_type].append(occasion)
        by_type = sorted(occasions_of.items())
        if days_summed == "month":
            # Two words may cover the same dates, as "Mon-Thu" and "Fri" do when the first is read as weekday.
            return {day_type: len(set().union(*map(self._dates, occasions))) for day_type, occasions in by_type}
        if days_summed > 1 and len({day_types_of(occasion.kind, self._calendar) for occasion in self._occasions}) > 1:
            raise InputError(
                f"{self._layout.table.name}: ingest.days_summed is one number, and the table has several types of day. "
                "Set all but one to other in ingest.day_types, or give the file once for each type, under other names."
            )
        return {day_type: days_summed * sum(map(self._weight, occasions)) for day_type, occasions in by_type}

    def _dates(self, occasion: _Occasion) -> set[date]:
        """Returns the dates of a month that are of its kind. Holidays stand apart if the table has a word for them."""
        words = [*self._layout.count_columns, *(text for other in self._occasions for text in (other.word, other.kind))]
        sets_holidays_apart = any("holiday" in meanings(text) for text in words)
        dates = set()
        for day in pd.date_range(occasion.when, periods=pd.Timestamp(occasion.when).days_in_month).date:
            usual = self._calendar.usual_kind(day)
            kinds = {"any", "weekday" if usual == WORKING else "weekend", WEEKDAYS[day.weekday()]}
            if sets_holidays_apart and self._calendar.holiday(day):
                kinds = {"any", "weekend", "holiday"}
            elif usual == SUNDAY:
                # "Sundays and holidays" is of the kind holiday, so that kind takes in the days of rest.
                kinds.add("holiday")
            if occasion.kind in kinds:
                dates.add(day)
        return dates


def day_types_of(kind: str, calendar: HolidayCalendar) -> tuple[str, ...]:
    """Returns the stored types of day that a table's kind of day stands for. In Cairo, Sunday is a weekday."""
    if kind in WEEKDAYS:
        return (calendar.day_type(calendar.usual_kind(_A_MONDAY + timedelta(WEEKDAYS.index(kind)))),)
    return {"weekend": ("saturday", "sunday"), "holiday": (calendar.day_type(SUNDAY),)}.get(kind, (kind,))


def read_months(sheet: Sheet, layout: TableLayout, notation: TableNotation) -> Any:
    """Returns each row's month as a NumPy date, from its column of months and any column of years."""
    heading = layout.roles.get("month")
    if heading is None:
        raise InputError(f"{layout.table.name}: no column for the month. Name it in ingest.columns.month.")
    years: Any = layout.description.year
    if "year" in layout.roles:
        years = sheet.parse(layout.roles["year"], _parse_year).to_numpy(dtype=np.int64)
    if "year" in layout.roles or (years and not has_year(sheet.column(heading).iloc[0])):
        return (12 * (years - 1970) + sheet.parse(heading, _parse_month_of_year).to_numpy(np.int64) - 1).astype("M8[M]")
    texts = sheet.column(heading).unique()
    # In a column of firsts, such as 02/01/2025 and 03/01/2025, the part that changes is the month.
    starts_with_one = all(re.match(r"0?1\D", text) for text in texts)
    order = notation.date_order(texts, heading) or ("day-first" if starts_with_one else "month-first")
    return sheet.parse(heading, lambda text: parse_month(text, order)).to_numpy().astype("M8[M]")


def _parse_year(text: str) -> int:
    if (year := parse_whole(text)) not in YEARS:
        raise BadValueError(f"{{}} is not between the years {YEARS[0]} and {YEARS[-1]}. Correct it.", text)
    return year


def _parse_month_of_year(text: str) -> int:
    number = month_number(text) or (month.month if (month := month_of(text)) else parse_whole(text))
    if not 1 <= number <= 12:
        raise BadValueError("{} is not a month. Write it as a number from 1 to 12.", text)
    return number
