"""Settles what a table's figures mean: passengers, counters or percentages, in which unit, and of how many days."""

import re

import numpy as np
import pandas as pd

from turnback.counts.cells import time_of_day_s, written_s
from turnback.counts.recognise.days import is_dated
from turnback.counts.recognise.draft import DAY_ROLES, PLACE_ROLES, Draft, list_values
from turnback.counts.recognise.leftovers import CONSTANT, LABEL_OF_STATION, NOT_NEEDED, RARE
from turnback.counts.recognise.sample import SampleColumn, group_numbers
from turnback.counts.words import LONGER_THAN_A_DAY, UNKNOWN, meanings
from turnback.support.arrays import Floats
from turnback.support.files.dates import date_order, has_clock
from turnback.support.files.values import DAY_S

UNITS = {"thousands": 1e3, "ten_thousands": 1e4, "millions": 1e6}
COUNTER_OVER_RISE = 20
"""A running counter stands at more than this many times its usual rise."""
_THOUSANDS_IN_FIGURES = re.compile(r"(?<![\d,.])(?:1[,. ]?000s?\)|'000|000s)")


def find_percentages(draft: Draft) -> None:
    """Sets `counts_are` if each station's figures are shares of its day."""
    columns = [column for column in _count_columns(draft) if column.values]
    if draft.given.counts_are or not columns or not (draft.has(*PLACE_ROLES) or draft.has_columns_by("station")):
        return
    if all("share" in column.words or "%" in column.heading + "".join(column.tried) for column in columns):
        draft.found["counts_are"] = "percentages"
        return
    groups = group_numbers(draft.columns_for(*PLACE_ROLES, *DAY_ROLES, "action"), len(draft.cells))
    figures = np.nan_to_num([column.numbers for column in columns])
    sums = np.bincount(groups, figures.sum(axis=0))
    is_timed = draft.has("time", "hour") or draft.has_columns_by("period")
    add_up_to_a_whole = len(sums) > 2 and any((abs(sums / whole - 1) < 0.015).mean() > 0.8 for whole in (1, 100))
    if is_timed and add_up_to_a_whole and figures.size >= 4 * len(sums) and (figures % 1).any():
        draft.found["counts_are"] = "percentages"


def find_counters(draft: Draft) -> None:
    """Sets `counts_are` if the figures are the readings of running counters.

    Raises an InputError if they only rise all through each day, since they may then be sums from the day's start.
    """
    times, columns = draft.columns_for("time", "hour", "date", "service_date"), _count_columns(draft)
    if draft.setting("counts_are") or not columns or not times or draft.has_columns_by("period"):
        return
    series = [*draft.columns_for(*PLACE_ROLES, "action"), *(draft.columns[heading] for heading in draft.sum_over)]
    rows = pd.DataFrame({"series": group_numbers(series, len(draft.cells)), "reading": columns[0].numbers})
    rows["at_s"] = sum(map(_seconds, times[:1] if times[0].mostly(has_clock) else times))
    rows = rows.dropna().sort_values(["series", "at_s"])
    rises = rows.groupby("series")["reading"].diff().dropna()
    moves = rises[rises != 0]
    is_named = "cumulative" in columns[0].words
    if len(moves) < max(4, len(rises) / 4):
        return
    # Some counters run backwards.
    directions = np.sign(moves).groupby(rows["series"]).agg(["sum", "size"])
    is_steady = directions["sum"].abs().sum() > 0.8 * directions["size"].sum()
    if is_steady and rows["reading"].median() > COUNTER_OVER_RISE * moves.abs().median():
        draft.found["counts_are"] = "counters"
        draft.assumptions.append("Its figures are taken to be running counters, as they only rise (ingest.counts_are).")
        return
    within_day = rows.groupby(["series", rows["at_s"] // DAY_S])["reading"].diff().dropna()
    hours = (rows["at_s"] % DAY_S).max() - (rows["at_s"] % DAY_S).min()
    if is_named or (len(within_day) > 10 and (within_day >= 0).mean() > 0.98 and hours >= DAY_S / 2):
        raise draft.question(
            f"the figures in {columns[0].name} rise all through the day.",
            ("If each is a running total, read at the row's time", {"counts_are": "counters"}),
            ("If each counts only its own period", {"counts_are": "passengers"}),
        )


def name_counters(draft: Draft) -> None:
    """Leaves in `sum_over` the columns that tell one counter from another, and moves the others to `pass_over`.

    A column that changes from one reading to the next would cut a counter in pieces. One that never does is kept,
    even if the sample does not need it, since later rows may.
    """
    row_count = len(draft.cells)
    for heading in reversed([heading for heading in draft.sum_over if heading not in draft.given.sum_over]):
        without = [column for column in draft.keys if column.heading != heading]
        if group_numbers(draft.keys, row_count).max() - group_numbers(without, row_count).max() < RARE * row_count:
            del draft.sum_over[heading]
            draft.pass_over[heading] = NOT_NEEDED
    name = [*draft.columns_for(*PLACE_ROLES), *(draft.columns[heading] for heading in draft.sum_over)]
    for heading, reason in list(draft.pass_over.items()):
        column = draft.columns[heading]
        is_code = reason in (LABEL_OF_STATION, NOT_NEEDED, CONSTANT) and "detail" not in column.words
        if is_code and column.is_label_of(name):
            draft.sum_over[heading] = "a part of a counter's name"
            del draft.pass_over[heading]


def _seconds(column: SampleColumn) -> Floats:
    """Returns each row's date or timestamp in seconds since 1970, or its time of day."""
    order = date_order(column.tried)
    return column.by_row(lambda cell: time_of_day_s(cell) if (at := written_s(cell, order)) is None else at)


def find_unit(draft: Draft) -> None:
    """Sets `unit` if a heading or a title says that the figures are in thousands or millions."""
    if draft.given.unit or not draft.counts:
        return
    for text in _clues(draft):
        words = meanings(text) | ({"thousands"} if _THOUSANDS_IN_FIGURES.search(text) else set())
        units = [unit for word, unit in UNITS.items() if word in words]
        # A title such as "3 million passengers" gives a figure, and no unit.
        if units and not re.search(r"\d ?(?:mil|thou|万|萬)", text):
            draft.found["unit"] = units[0]
            draft.assumptions.append(f"A count of 1 is taken to be {units[0]:,.0f} passengers (ingest.unit).")
            return


def find_days_summed(draft: Draft) -> None:
    """Sets `days_summed` for the sums of months. Raises an InputError for sums over a time that is not known."""
    if draft.given.days_summed or not draft.counts or draft.setting("counts_are") == "percentages":
        return
    if is_dated(draft) or any(not isinstance(column.day, str | None) for column in draft.counts.values()):
        _refuse_dates_that_span_days(draft)
        return
    in_headings = frozenset().union(*(column.words for column in _count_columns(draft)))
    said = in_headings.union(*map(meanings, _clues(draft)))
    is_average = "average" in in_headings or ("average" in said and "total" not in in_headings)
    has_day_types = draft.has("day_type") or draft.has_columns_by("day")
    if not draft.has("month") and draft.has("year") and len((years := draft.columns_for("year")[0]).values) > 1:
        raise draft.question(
            f"{years.name} has several years.", ("Choose the one to plan from", {"keep_rows": {years.label: ["YEAR"]}})
        )
    if draft.has("month") and not is_average:
        if has_day_types and "total" not in said:
            raise _ask_days_summed("its counts are by month and type of day, and may be sums or averages.", draft)
        draft.found["days_summed"] = "month"
        draft.assumptions.append("A count is taken to be the sum of its month's days (ingest.days_summed).")
        return
    speaks_of_longer = draft.has("year") or said & LONGER_THAN_A_DAY or _names_long_periods(draft)
    if speaks_of_longer and not (is_average or has_day_types or draft.given.day):
        raise _ask_days_summed("it has no dates, and its counts may be sums over a week, a month or a year.", draft)


def _names_long_periods(draft: Draft) -> bool:
    """Returns whether a column that has no role is headed as one of weeks, quarters, months or years."""
    return any(column.words & LONGER_THAN_A_DAY and UNKNOWN not in column.words for column in draft.free)


def _refuse_dates_that_span_days(draft: Draft) -> None:
    """Raises an InputError if the rows are weeks, or run from one date to another."""
    for dates in draft.columns_for("date", "service_date"):
        days = np.unique(_seconds(dates) // DAY_S)
        are_weeks = "long_period" in dates.words.union(*(column.words for column in _count_columns(draft)))
        ends = [column for column in draft.free if column.words & {"end", "destination"} and column.mostly(written_s)]
        spans_days = any(np.nanmedian(_seconds(end) - _seconds(dates)) > DAY_S for end in ends)
        if spans_days or (are_weeks and (np.diff(days) >= 7).all()):
            raise _ask_days_summed(f"{dates.name} has {list_values(dates)}, which seem to start longer periods.", draft)


def _ask_days_summed(problem: str, draft: Draft) -> Exception:
    sums = (
        ("If each is a month's sum", "month")
        if draft.has("month")
        else ("If each is a sum, give its number of days", "DAYS")
    )
    return draft.question(
        problem,
        (sums[0], {"days_summed": sums[1]}),
        ("If each is of one day, or of an average day", {"days_summed": 1}),
    )


def _count_columns(draft: Draft) -> list[SampleColumn]:
    return [draft.columns[heading] for heading in draft.counts]


def _clues(draft: Draft) -> list[str]:
    """Returns the texts that may say what the figures are: their headings, the titles, and constant columns."""
    headings = [heading for heading, column in draft.counts.items() if not column.station]
    constants = [column.values[0] for column in draft.free if len(column.texts) == len(column.values) == 1]
    return [*headings, *constants, *draft.titles[:-1], draft.titles[-1].rpartition("/")[2]]
