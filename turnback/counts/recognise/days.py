"""Finds the columns that give a row's day: a date, its parts, a month or a type of day."""

import re
from datetime import timedelta
from typing import get_args

import pandas as pd

from turnback.counts.cells import has_year, is_date, is_timestamp, month_of, time_of_day_s, written_s
from turnback.counts.periods import HOUR_S, period_of
from turnback.counts.recognise.draft import DAY_ROLES, FEW_VALUES, TIME_ROLES, Draft, blanks_for, list_values
from turnback.counts.recognise.sample import SampleColumn
from turnback.counts.words import day_kind, is_total, month_number, preference
from turnback.support.files.dates import EPOCH, YEARS, DateOrder, date_order, has_clock
from turnback.support.files.text import fold
from turnback.support.files.values import DAY_S

_YEAR_IN_TITLE = re.compile(r"(?<!\d)(20\d\d)(?:[01]\d(?:[0-3]\d)?)?(?!\d)")
_SPREADSHEET_DATES = (30_000, 69_999)


def find_days(draft: Draft) -> None:
    """Gives the roles that say on which day, or on which kind of day, a row was counted."""
    _find_date(draft)
    if not is_dated(draft):
        _find_parts_of_date(draft)
    if not is_dated(draft):
        _find_day_type(draft)
    for heading in [column.heading for column in draft.columns_for(*DAY_ROLES)]:
        if len(draft.columns[heading].values) <= 400:
            draft.narrow(draft.columns[heading].by_row(is_total) == 0)


def is_dated(draft: Draft) -> bool:
    """Returns whether the rows have dates."""
    has_timestamps = any(column.mostly(has_clock) for column in draft.columns_for(*TIME_ROLES))
    return has_timestamps or draft.has("date", "service_date", "day_of_month") or draft.has_columns_by("day_of_month")


def _find_date(draft: Draft) -> None:
    has_timestamps = is_dated(draft) and not draft.has("date", "service_date", "day_of_month")
    columns = [*draft.columns_for("date"), *filter(_holds_dates, draft.free)]
    of_service = [column for column in columns if _names_service_day(column)]
    if of_service and draft.wants("service_date") and draft.roles.get("date") in (None, of_service[0].heading):
        draft.roles.pop("date", None)
        draft.roles["service_date"] = of_service[0].heading
    if has_timestamps or not columns or not draft.wants("date", "service_date", "month", "day_of_month"):
        return
    starts = [column for column in columns if "end" not in column.words] or columns
    best = min(starts, key=lambda column: (preference(column.heading), "date" not in column.words, -len(column.values)))
    draft.roles["month" if _are_months(best) else "date"] = best.heading
    if draft.has("date") and _runs_past_midnight(best, draft):
        draft.roles["service_date"] = draft.roles.pop("date")
        draft.assumptions.append("Its small hours stand last, so they are taken to end the day of their date.")


def _names_service_day(column: SampleColumn) -> bool:
    return "service_date" in column.words or fold(column.heading).startswith("service")


def _holds_dates(column: SampleColumn) -> bool:
    if "detail" in column.words or not column.values:
        return False
    if column.mostly(is_date) or column.mostly(is_timestamp):
        return True
    if column.is_numeric:
        return bool(column.words & {"date", "service_date"}) and column.has_whole_numbers(*_SPREADSHEET_DATES)
    is_something_else = column.mostly(lambda value: month_of(value) or not any(map(str.isdigit, value)))
    return column.usual_role == "date" and not is_something_else


def _are_months(column: SampleColumn) -> bool:
    """Returns whether the dates stand for months: by the heading, or as all are the first or the last of a month."""
    shown = date_order(column.tried)
    for order in [shown] if shown else get_args(DateOrder):
        dates = [EPOCH + timedelta(seconds=at) for value in column.tried if (at := written_s(value, order)) is not None]
        are_firsts, are_lasts = (all((day + timedelta(days)).day == 1 for day in dates) for days in (0, 1))
        if (are_firsts or are_lasts) and len(dates) > (0 if "month" in column.words else 2):
            return True
    return False


def _runs_past_midnight(dates: SampleColumn, draft: Draft) -> bool:
    """Returns whether each date's times first stand in the order of a service day, as 5, ..., 23, 0, 1."""
    times = draft.columns_for("time", "hour")
    if not times or len(times[0].values) > 24 * 60:
        return False
    rows = pd.DataFrame({"date": dates.codes, "time_s": times[0].by_row(time_of_day_s)}).dropna().drop_duplicates()
    steps_s = rows.groupby("date")["time_s"].diff().dropna().to_numpy()
    falls = rows["time_s"][rows.groupby("date")["time_s"].diff() < 0]
    is_one_fall_a_date = 0 < len(falls) <= rows["date"].nunique() and len(steps_s) >= 6 * rows["date"].nunique()
    return bool(is_one_fall_a_date and (falls < 2 * HOUR_S).all() and (steps_s[steps_s < 0] < 3 * HOUR_S - DAY_S).all())


def _find_parts_of_date(draft: Draft) -> None:
    """Gives the roles month, year and day_of_month to their columns."""
    for column in draft.free:
        names_time = bool(column.words & {"month", "date", "time"}) and not period_of(column.heading)
        is_month = column.mostly(month_of) and (names_time or not column.is_numeric)
        is_month_alone = column.mostly(_is_month_name) or ("month" in column.words and column.has_whole_numbers(1, 12))
        if draft.wants("month") and (is_month or is_month_alone):
            draft.roles["month"] = column.heading
        elif draft.wants("year") and "year" in column.words and column.has_whole_numbers(YEARS[0], YEARS[-1]):
            draft.roles["year"] = column.heading
    for column in draft.free:
        is_day = column.words - {"month", "filler", "number", "id"} == {"date"} and column.has_whole_numbers(1, 31)
        if draft.has("month") and draft.wants("day_of_month") and is_day:
            draft.roles["day_of_month"] = column.heading
    for months in draft.columns_for("month"):
        if not draft.has("year") and not draft.given.year and not months.mostly(has_year):
            _find_year_in_titles(months, draft)


def _find_year_in_titles(months: SampleColumn, draft: Draft) -> None:
    """Sets `year`. Raises an InputError unless the titles and the file's name give exactly one."""
    years = {int(year) for title in draft.titles for year in _YEAR_IN_TITLE.findall(title)}
    if len(years) != 1:
        raise draft.question(
            f"{months.name} gives months, and nothing gives their year.", ("The year", {"year": "YEAR"})
        )
    draft.found["year"] = years.pop()
    draft.assumptions.append(f"Its months are taken to be of {draft.found['year']} (ingest.year).")


def _is_month_name(cell: str) -> bool:
    # In Portuguese, "out" is October.
    return month_number(cell) is not None and fold(cell) != "out"


def _find_day_type(draft: Draft) -> None:
    """Gives the role day_type to its column. Raises an InputError if a type of day is not known."""
    for column in draft.free:
        is_named = "day_type" in column.words or (
            column.words in ({"date"}, {"date", "flag"}) and not column.is_numeric
        )
        is_flag = bool(day_kind(column.heading)) and column.has_whole_numbers(0, 7) and len(column.words) < 3
        is_short_list = 1 < len(column.values) <= FEW_VALUES
        if draft.wants("day_type") and (column.mostly(day_kind) or ((is_named or is_flag) and is_short_list)):
            draft.roles["day_type"] = column.heading
    for column in draft.columns_for("day_type"):
        given = {fold(word): kind for word, kind in draft.given.day_types.items()}
        unknown = [value for value in column.values if not (fold(value) in given or day_kind(value) or is_total(value))]
        if unknown:
            settings = {"columns": {"day_type": column.label}, "day_types": blanks_for(column, "TYPE", unknown)}
            raise draft.question(
                f"{column.name} has {list_values(column)}, and nothing says which days each stands for.",
                ("For each TYPE write weekday, saturday, sunday, weekend, or other to leave its rows out", settings),
            )
        draft.narrow(
            ~column.cells.isin([word for word in column.values if given.get(fold(word)) == "other"]).to_numpy()
        )
