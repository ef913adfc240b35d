"""Finds the columns that give a row's time of day, and the length of the period that the row counts."""

import math
import re
from collections import Counter

import numpy as np

from turnback.counts.cells import is_clock, is_date, is_timestamp, month_of, time_of_day_s
from turnback.counts.periods import HOUR_S, WHOLE_DAY, period_of
from turnback.counts.recognise.draft import FEW_VALUES, LONGEST_LIST, TIME_ROLES, Draft, blanks_for, list_values
from turnback.counts.recognise.sample import SampleColumn, group_numbers
from turnback.counts.words import day_kind, gates_in, is_total, meanings, preference
from turnback.support.files.dates import has_clock
from turnback.support.files.text import fold

SHORTEST_COUNTED_DAY_S = 15 * HOUR_S
"""Times that lie hours apart are the starts of long periods only if those periods cover so much of a day."""


def find_times(draft: Draft) -> None:
    """Gives the roles time or hour, and end, to their columns."""
    given_dates = draft.columns_for("date")
    candidates = [column for column in (*draft.free, *given_dates) if _holds_times(column)]
    if any(not _holds_timestamps(column) for column in candidates):
        # Beside a column of times, timestamps that are all at one time of day are dates.
        candidates = [column for column in candidates if not _holds_timestamps(column) or len(times_of_day(column)) > 1]
    ends = [column for column in candidates if column.usual_role == "end" or column.words & {"end", "destination"}]
    starts = [column for column in candidates if column not in ends]
    if starts and draft.wants("time", "hour"):
        start = _choose_start(starts, draft)
        if start in given_dates:
            del draft.roles["date"]
        draft.roles["hour" if start.usual_role == "hour" else "time"] = start.heading
    if ends and draft.wants("end"):
        draft.roles["end"] = min(ends, key=lambda column: preference(column.heading)).heading
    if any("utc" in column.words for column in draft.columns_for(*TIME_ROLES)) and not draft.given.time_zone:
        draft.found["time_zone"] = "UTC"


def find_named_periods(draft: Draft) -> None:
    """Gives the role time to a column that no other role fits, if its heading or its values speak of periods."""
    for column in draft.free:
        names_periods = column.mostly(lambda value: meanings(value) & {"period_name", "all_day"})
        is_usual = column.usual_role in ("time", "hour") and len(column.values) != 1
        is_short_list = len(column.values) <= FEW_VALUES and "class" not in column.words
        if draft.wants("time", *TIME_ROLES) and (is_usual or (names_periods and is_short_list)):
            draft.roles[column.usual_role if is_usual and column.usual_role else "time"] = column.heading


def settle_periods(draft: Draft) -> None:
    """Makes sure that the hours of each row's period are known. This is for tables with counts."""
    for column in draft.columns_for("time", "hour"):
        _settle_totals_and_names(column, draft)
    for column in draft.columns_for("time", "hour"):
        _refuse_hours_from_one(column, draft)
        periods = [period_of(value) for value in column.tried]
        if open_ended := [period.as_setting() for period in periods if period and period.has_assumed_end]:
            draft.assumptions += [] if draft.given.periods else [about_open_periods(open_ended, "periods")]


def about_open_periods(periods: list[str], setting: str) -> str:
    """Returns the sentence on the hours that were assumed for periods such as "before 06:00"."""
    hours = " and ".join(dict.fromkeys(periods))
    return f"Periods from the opening or to the close are taken to be {hours} (ingest.{setting})."


def times_of_day(column: SampleColumn) -> set[int]:
    """Returns the times of day of some of a column's values."""
    return {time_s for value in column.tried if (time_s := time_of_day_s(value)) is not None}


def is_timed_to_the_event(draft: Draft) -> bool:
    """Returns whether the rows' times are those of single events, and not of round periods."""
    for column in draft.columns_for("time"):
        times_s = times_of_day(column)
        return sum(time_s % 60 not in (0, 59) for time_s in times_s) > len(times_s) / 4
    return False


def _holds_timestamps(column: SampleColumn) -> bool:
    """Returns whether the values have both a date and a time. Bare numbers do only if the heading says so."""
    return column.mostly(has_clock if column.words & {"time", "date"} and "id" not in column.words else is_timestamp)


def _holds_times(column: SampleColumn) -> bool:
    is_range = column.mostly(lambda value: ":" in value and (period := period_of(value)) and period.span_s)
    if not column.values or (column.words & {"detail", "service_date"} and not is_range):
        return False
    if _holds_timestamps(column):
        return times_of_day(column) != {0}
    if column.mostly(lambda value: is_date(value) or month_of(value) or day_kind(value)):
        return False
    if not column.is_numeric:
        # A range of small numbers, such as 18-25, may be anything.
        return column.mostly(is_clock) and (
            "time" in column.words or re.search(r"[^\d\s-]", "".join(column.tried)) is not None or _tiles_a_day(column)
        )
    is_named = "time" in column.words and not column.words & {
        "count",
        "total",
        "average",
        "share",
        "class",
        "id",
        "number",
    }
    is_hour = column.usual_role in TIME_ROLES or (is_named and not period_of(column.heading))
    return is_hour and column.mostly(period_of)


def _tiles_a_day(column: SampleColumn) -> bool:
    spans = Counter(period.span_s for value in column.tried if (period := period_of(value)))
    return spans.most_common(1)[0][0] <= 2 * HOUR_S and len(column.values) > 2


def _choose_start(columns: list[SampleColumn], draft: Draft) -> SampleColumn:
    """Returns the column that times the rows. Raises an InputError if two could, and they say different things."""
    if usual := [column for column in columns if column.usual_role in ("time", "hour")]:
        return min(usual, key=lambda column: (column.usual_role == "hour", preference(column.heading)))
    columns = [column for column in columns if not column.is_numeric] or columns
    if draft.has("origin") and len(columns) == 2:
        # Of a journey's two times, the earlier is that of entry.
        is_later = np.sign(columns[0].by_row(time_of_day_s) - columns[1].by_row(time_of_day_s))
        if abs(np.nanmean(is_later)) > 0.7:
            draft.found["time_is"] = draft.given.time_is or "entry"
            return columns[int(np.nanmean(is_later) > 0)]
    at_entry = [column for column in columns if gates_in(column.heading, is_short=True) != {"exit"}] or columns
    finest = max(at_entry, key=lambda column: len(column.values))
    for other in at_entry:
        if not other.is_label_of([finest]) or (other is not finest and _are_apart(finest, other)):
            raise draft.question(
                f"both {finest.name} and {other.name} hold times.",
                *(
                    (f"If {one.name} has the time of the count", {"columns": {"time": one.label}})
                    for one in (finest, other)
                ),
            )
    return finest


def _are_apart(fine: SampleColumn, coarse: SampleColumn) -> bool:
    """Returns whether a column's times are not just those of a finer column, rounded down to an hour or less."""
    pairs = zip(fine.cells.iloc[:FEW_VALUES], coarse.cells.iloc[:FEW_VALUES], strict=True)
    gaps_s = [(time_of_day_s(one) or 0) - (time_of_day_s(other) or 0) for one, other in pairs]
    return not all(0 <= gap_s < HOUR_S for gap_s in gaps_s)


def _settle_totals_and_names(column: SampleColumn, draft: Draft) -> None:
    """Settles the rows of totals in the time column, and raises an InputError for a period whose hours are unknown."""
    if len(column.values) > LONGEST_LIST:
        return
    given = {fold(name) for name in draft.given.periods}
    values = [value for value in column.values if fold(value) not in given]
    totals = [value for value in values if is_total(value) or period_of(value) == WHOLE_DAY]
    names = [value for value in values if value not in totals and not any(map(str.isdigit, value))]
    names = [name for name in names if not period_of(name)]
    if names and not totals:
        raise draft.question(
            f"{column.name} has {list_values(column)}, and nothing gives the hours of each period.",
            ("Write each period's hours, as 07:00-09:30", {"periods": blanks_for(column, "HH:MM-HH:MM", names)}),
        )
    if not totals:
        return
    is_of_day = column.cells.isin(totals).to_numpy()
    passengers = sum(np.nan_to_num(draft.columns[heading].numbers) for heading in draft.counts) + 0 * is_of_day
    if names:
        draft.found["drop_rows"] = draft.setting("drop_rows") | {column.heading: names}
        draft.assumptions.append("Named periods without hours are left to the day's totals (ingest.periods).")
    groups = group_numbers([key for key in draft.keys if key is not column], len(draft.cells))
    of_day, of_periods = (np.bincount(groups, passengers * rows) for rows in (is_of_day, ~is_of_day))
    if names or (of_day > 1.02 * of_periods + 2).any():
        draft.found["periods"] = draft.given.periods | dict.fromkeys(totals, WHOLE_DAY.as_setting())
    draft.narrow(is_of_day if names else ~is_of_day)


def _refuse_hours_from_one(column: SampleColumn, draft: Draft) -> None:
    is_given = column.heading in draft.given.columns.values()
    if not is_given and column.is_numeric and set(column.numbers.tolist()) == set(range(1, 25)):
        raise draft.question(
            f"{column.name} numbers the hours from 1 to 24.",
            ("If hour 8 is from 07:00 to 08:00", {"columns": {"end": column.label, "time": "none"}}),
            ("If hour 8 is from 08:00 to 09:00", {"columns": {"hour": column.label}}),
        )


def find_step(draft: Draft) -> None:
    """Sets `bin_s` if the periods last several hours, or if the rows give only the ends of their periods."""
    columns = draft.columns_for(*TIME_ROLES)
    if draft.given.bin_s or len(columns) > 1:
        return
    periods = [period_of(value) for column in columns for value in column.tried]
    periods += [period_of(column.period) for column in draft.counts.values() if column.period]
    starts_s = sorted(
        {*(period.start_s for period in periods if period), *(times_of_day(columns[0]) if columns else ())}
    )
    if not starts_s or any(period and period.span_s for period in periods):
        return
    step_s = math.gcd(*(start_s - starts_s[0] for start_s in starts_s))
    is_long = step_s > HOUR_S and len(starts_s) > 3 and step_s * len(starts_s) >= SHORTEST_COUNTED_DAY_S
    if is_long or draft.has("end"):
        draft.found["bin_s"] = step_s if is_long else math.gcd(HOUR_S, *starts_s)
        side = "up to" if draft.has("end") else "from"
        draft.assumptions.append(
            f"A count is taken to cover {draft.found['bin_s'] / 60:.4g} min {side} its time (ingest.bin_s)."
        )
