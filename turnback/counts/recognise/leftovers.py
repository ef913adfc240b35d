"""Shows that each column without a role is harmless, or stops the reading with the settings that would settle it.

A column can do harm in two ways. Its figures may be passengers who would be lost. Or its values may tell apart rows
that must not be added: entries from exits, weekdays from Sundays, a total from its parts.

A function called `_settle_...` records what it finds in the draft, or raises the question for the user.
"""

import numpy as np
import pandas as pd

from turnback.counts.cells import is_date, is_timestamp
from turnback.counts.recognise.days import is_dated
from turnback.counts.recognise.draft import (
    DAY_ROLES,
    FEW_VALUES,
    LONGEST_LIST,
    PLACE_ROLES,
    TIME_ROLES,
    Choice,
    Draft,
    blanks_for,
    list_values,
)
from turnback.counts.recognise.figures import TOTAL_OF_ROW, is_sum_of, may_be_count
from turnback.counts.recognise.gates import filled_roles
from turnback.counts.recognise.headed import gate_in_heading
from turnback.counts.recognise.sample import SampleColumn, group_numbers
from turnback.counts.shapes import CountShape
from turnback.counts.words import UNKNOWN, day_kind, is_total, meanings

CONSTANT, LABEL_OF_STATION, NOT_NEEDED = "constant", "a label of the station", "not needed to tell the rows apart"
FEWEST_ROWS = 3
ROWS_FOR_A_LABEL = 1.5
"""A column is shown to be a label of the station only if a station has so many rows on average."""
FLAG_VALUES = 3
"""An unknown column with up to so many values may tell entries from exits."""
LONGEST_CODE = 4
RARE = 0.02
"""A column that tells apart a smaller share of the rows marks repeated readings, and no class."""


def account_for_leftovers(draft: Draft, shape: CountShape) -> None:
    """Puts each free column in `sum_over` or `pass_over`. Raises an InputError for one that may do harm."""
    for heading in [column.heading for column in draft.free]:
        _settle_rows_to_leave_out(draft.columns[heading], draft)
    for column in draft.free:
        if reason := why_redundant(column, draft):
            draft.pass_over[column.heading] = reason
    if not draft.counts or not shape.counts_periods:
        for column in draft.free:
            _settle_detail_of_event(column, draft)
        return
    # The known classes come first, since another column may be only a label of one of them.
    for column in sorted(draft.free, key=lambda column: (not _is_known_class(column), -len(column.values))):
        if _is_figure(column, draft):
            draft.pass_over[column.heading] = _why_no_count(column, draft)
        else:
            _settle_class(column, draft, shape)


def why_redundant(column: SampleColumn, draft: Draft) -> str | None:
    """Returns why a column says nothing that the table's other columns do not, or None.

    Such a column is empty, constant, the row's number, or a label of the station, the day or the time.
    """
    if not column.values:
        return "empty"
    # In a few rows, figures may be constant or rise by one by chance.
    has_enough_rows = len(draft.cells) >= FEWEST_ROWS
    is_constant = len(column.texts) == 1
    if is_constant and (has_enough_rows or not column.is_numeric or (not draft.counts and _is_known_code(column))):
        return CONSTANT
    if draft.counts and column.is_numeric and (may_be_count(column) or "period_name" in column.words):
        return None
    if has_enough_rows and column.is_numeric and (np.diff(column.numbers) == 1).mean() > 0.9:
        return "the number of the row"
    for what, roles in (("station", PLACE_ROLES), ("day", DAY_ROLES), ("time", (*DAY_ROLES, *TIME_ROLES))):
        keys = draft.columns_for(*roles)
        # With one row for each station, every column is a label of the station. That proves nothing about figures.
        keys_recur = len(draft.cells) >= ROWS_FOR_A_LABEL * (group_numbers(keys, len(draft.cells)).max() + 1)
        is_believable = keys_recur or (what == "station" and (_is_known_code(column) or not column.is_numeric))
        if keys and is_believable and column.is_label_of(keys):
            return f"a label of the {what}"
    return None


def _is_known_class(column: SampleColumn) -> bool:
    has_members = not column.is_numeric and column.mostly(lambda value: "class_member" in meanings(value))
    return bool(column.words & {"class", "card", "station"}) or has_members


def _is_known_code(column: SampleColumn) -> bool:
    """Returns whether the heading says that the column holds ids, classes or other things that are no passengers."""
    is_number_of_something = "number" in column.words and UNKNOWN not in column.words and not may_be_count(column)
    words = {"id", "class", "station", "detail", "date", "day_type", "month", "year", "long_period", "time"}
    return bool(column.words & words) or is_number_of_something


def _settle_rows_to_leave_out(column: SampleColumn, draft: Draft) -> None:
    """Drops the rows that a column marks as totals. Raises an InputError for rows that may be no rail passengers."""
    if column.is_numeric or not 1 < len(column.texts) <= LONGEST_LIST:
        return
    doubtful = [value for value in column.values if "doubtful" in meanings(value)]
    places = draft.columns_for(*PLACE_ROLES)
    if doubtful and column.heading not in draft.given.keep_rows and not (places and column.is_label_of(places)):
        shown = list(blanks_for(column, "", doubtful))
        raise draft.question(
            f"{column.name} has {list_values(column)}, and some of those rows may be no passengers of the railway.",
            ("To leave those rows out", {"drop_rows": {column.label: _with_dropped(shown, column, draft)}}),
            ("To add all rows", {"sum_over": [column.label]}),
        )
    totals = list(filter(is_total, column.values))
    if totals and draft.counts and not column.is_label_of(draft.keys):
        _settle_totals(column, totals, draft)


def _settle_totals(column: SampleColumn, totals: list[str], draft: Draft) -> None:
    """Drops the rows of totals if their parts add up to them, and else keeps only the totals if all rows have one."""
    is_of_total = column.cells.isin(totals).to_numpy()
    passengers = np.nansum([draft.columns[heading].numbers for heading in draft.counts], axis=0)
    rows = pd.DataFrame(
        {"total": passengers * is_of_total, "parts": passengers * ~is_of_total, "has_total": is_of_total}
    )
    groups = rows.groupby(group_numbers(draft.keys, len(rows))).sum()
    add_up = abs(groups["total"] - groups["parts"]) <= 0.02 * groups["total"] + 2
    has_total = groups["has_total"] > 0
    # The sample may end in the middle of one station's rows.
    if (has_total & ~add_up).sum() <= min(1, has_total.sum() - 1):
        draft.found["drop_rows"] = draft.setting("drop_rows") | {column.heading: _with_dropped(totals, column, draft)}
        draft.narrow(~is_of_total)
    elif len(totals) == 1 and (~has_total).sum() <= (len(draft.cells) >= 1000):
        draft.found["keep_rows"] = draft.setting("keep_rows") | {column.heading: totals}
        draft.assumptions.append(f"In {column.name} the totals are not the sums of the others, and only they are read.")
        draft.narrow(is_of_total)
    else:
        shown = list(blanks_for(column, "", totals))
        raise draft.question(
            f"{column.name} has {list_values(column)}, and the rows of totals are not the sums of the others.",
            ("To read the parts", {"drop_rows": {column.label: _with_dropped(shown, column, draft)}}),
            ("To read the totals", {"keep_rows": {column.label: shown}}),
            ("To add all rows", {"sum_over": [column.label]}),
        )


def _with_dropped(values: list[str], column: SampleColumn, draft: Draft) -> list[str]:
    """Returns the values after those of the column that are dropped already."""
    return [*draft.setting("drop_rows").get(column.heading, []), *values]


def _settle_detail_of_event(column: SampleColumn, draft: Draft) -> None:
    """Passes over a column of single passengers, unless it may tell entries from exits."""
    names_times = _holds_dates(column) or column.mostly(
        lambda value: day_kind(value) or "period_name" in meanings(value)
    )
    is_known = "detail" in column.words or _is_known_class(column) or names_times
    if _may_be_gate(column, draft) and not is_known:
        raise _ask_about_class(column, draft)
    draft.pass_over[column.heading] = "a detail of each passenger"


def _may_be_gate(column: SampleColumn, draft: Draft) -> bool:
    """Returns whether nothing else tells entries from exits, and the column has so few values that it could."""
    holds_codes = "flag" in column.words or (bool(draft.counts) and max(map(len, column.values)) <= LONGEST_CODE)
    return not draft.tells_gate and len(column.values) <= (FEW_VALUES if holds_codes else FLAG_VALUES)


def _holds_dates(column: SampleColumn) -> bool:
    return column.mostly(lambda value: is_date(value) or is_timestamp(value))


def _is_figure(column: SampleColumn, draft: Draft) -> bool:
    """Returns whether a column's numbers measure something, and are no codes."""
    if not column.is_numeric or may_be_count(column) or "detail" in column.words:
        return column.is_numeric
    is_short_list = len(column.values) <= FEW_VALUES and len(draft.cells) >= 2 * len(column.values)
    tells_rows_apart = is_short_list and not column.is_label_of(draft.keys)
    return not (
        _is_known_code(column) or "flag" in column.words or tells_rows_apart or _lies_within_station(column, draft)
    )


def _lies_within_station(column: SampleColumn, draft: Draft) -> bool:
    """Returns whether each value stands at one station only, and in several rows, as the number of a gate does."""
    places = draft.columns_for("station")
    recurs = len(draft.cells) >= 2 * len(column.values)
    return bool(places) and recurs and len(places[0].values) > 1 and places[0].is_label_of([column])


def _why_no_count(column: SampleColumn, draft: Draft) -> str:
    """Returns why a column of figures holds no more passengers. Raises an InputError if it may."""
    counts = [draft.columns[heading] for heading in draft.counts]
    if is_sum_of(column, counts):
        return TOTAL_OF_ROW
    if (
        column.words & {"detail", "share", "cumulative"}
        or "transactions" in column.heading.lower()
        or "%" in column.heading + "".join(column.tried)
    ):
        return "no count of passengers, by its heading"
    others = [other for other in draft.columns.values() if "period_name" in other.words and other not in counts]
    if column in others and _are_the_same_passengers(others, counts):
        return "a named period, whose passengers the other columns count"
    total = counts[0]
    if (
        len(counts) == 1
        and "total" in total.words
        and len(draft.cells) > 3
        and not (column.numbers > total.numbers).any()
    ):
        return f"a part of {total.name}"
    gates = {what.gate for what in draft.counts.values()}
    is_wide = len(counts) > 2
    if gates >= {"entry", "exit"} and not is_wide and not gate_in_heading(column.heading):
        return "another figure, beside both entries and exits"
    if draft.has_columns_by("station") and not draft.given.count_columns:
        # A misspelt station would lose its passengers. This raises an error, unless it is to be ignored.
        draft.stations.numbers_in_header(draft.table, draft.header_row, [column.heading])
        return "a station that is left out"
    figures = [other for other in draft.free if other.is_numeric and not _is_known_code(other)] or [column]
    known = {draft.labels[head]: what.model_dump(mode="json", exclude_none=True) for head, what in draft.counts.items()}
    blank = {"period": "HH:MM-HH:MM"} if draft.has_columns_by("period") else {"gate": "ENTRY_OR_EXIT"}
    raise draft.question(
        f"{column.name} holds figures, and nothing says whether they are passengers too.",
        ("If they are not", {"pass_over": [other.label for other in figures]}),
        ("If they are", {"count_columns": known | {other.label: blank for other in figures}}),
    )


def _are_the_same_passengers(columns: list[SampleColumn], counts: list[SampleColumn]) -> bool:
    ones, others = (np.nansum([column.numbers for column in group], axis=0) for group in (columns, counts))
    return bool(np.isclose(ones, others, rtol=0.01, atol=len(counts) / 2).all())


def _settle_class(column: SampleColumn, draft: Draft, shape: CountShape) -> None:
    """Sums over a column that tells rows apart, if nothing speaks against that, and passes over one that does not."""
    groups = group_numbers(draft.keys, len(draft.cells))
    split_rows = len(pd.unique(groups * len(column.texts) + column.codes)) - (groups.max() + 1)
    is_known = _is_known_class(column) or _lies_within_station(column, draft)
    may_be_gate = _may_be_gate(column, draft) and not is_known and "detail" not in column.words
    if may_be_gate and (split_rows or len(draft.cells) > 2 * FLAG_VALUES):
        raise _ask_about_class(column, draft)
    if not split_rows or ("detail" in column.words and split_rows < RARE * len(groups)):
        draft.pass_over[column.heading] = NOT_NEEDED
        return
    has_own_day = is_dated(draft) or draft.has("day_type")
    is_placed = has_own_day and "time" in filled_roles(draft) and bool(shape.station_roles) and not _holds_dates(column)
    is_id = "id" in column.words and len(column.values) > FEW_VALUES and bool(shape.station_roles)
    if not (is_known or is_placed or is_id):
        raise _ask_about_class(column, draft)
    draft.sum_over[column.heading] = "a class" if is_known else "taken for a class, as the rows have a day and a time"


def _ask_about_class(column: SampleColumn, draft: Draft) -> Exception:
    label = column.label
    choices: list[Choice] = []
    if not draft.tells_gate:
        settings = {"columns": {"action": label}, "actions": blanks_for(column, "ENTRY_OR_EXIT")}
        choices.append(("If it tells entries from exits", settings))
    if not filled_roles(draft) & set(PLACE_ROLES):
        choices.append(("If it names stations", {"columns": {"station": label}}))
    if not is_dated(draft) and not draft.has("day_type"):
        settings = {"columns": {"day_type": label}, "day_types": blanks_for(column, "WEEKDAY_SATURDAY_SUNDAY_OR_OTHER")}
        choices.append(("If it gives the type of day", settings))
    if "time" not in filled_roles(draft):
        settings = {"columns": {"time": label}, "periods": blanks_for(column, "HH:MM-HH:MM")}
        choices.append(("If it names periods of the day", settings))
    choices.append(("If its rows count different passengers, who add up", {"sum_over": [label]}))
    choices.append(("If only some of its rows are wanted", {"keep_rows": {label: ["VALUE"]}}))
    return draft.question(f"{column.name} has {list_values(column)}, and nothing says what they mean.", *choices)
