"""Finds the columns that hold counts, and tells them from their own totals and parts."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from turnback.counts.layout import COUNT_ROLES
from turnback.counts.periods import HOUR_S, WHOLE_DAY, period_of
from turnback.counts.recognise.draft import TIME_ROLES, Draft, in_words
from turnback.counts.recognise.headed import gate_in_heading, read_headings
from turnback.counts.recognise.sample import SampleColumn
from turnback.counts.recognise.times import is_timed_to_the_event
from turnback.counts.words import is_total
from turnback.settings.counts import NO_COLUMN, CountColumn
from turnback.support.arrays import Floats
from turnback.support.files.values import decimal_mark

TOTAL_OF_ROW = "the total of the row's counts"
_NOT_COUNTS = {"id", "flag", "detail"}
_NOT_COUNTS_UNLESS_SAID = {"class", "station", "time", "date", "month", "year", "name"}


def find_figures(draft: Draft) -> None:
    """Fills the roles count, entries and exits, or else `count_columns`. None is filled if a row is one passenger."""
    if draft.given.columns.get("count") == NO_COLUMN or draft.given.count_columns:
        return
    if draft.has("card") or (is_timed_to_the_event(draft) and not any(map(_is_usual_for_gate, draft.free))):
        usual = [column for column in draft.free if column.usual_role == "count"]
        if usual and draft.wants("count"):
            draft.roles["count"] = usual[0].heading
        return
    figures = [column for column in draft.free if _holds_figures(column)]
    counted = read_headings(figures, draft)
    if draft.has(*COUNT_ROLES):
        _add_to_given(figures, draft)
        return
    _take_wide_columns(figures, counted, draft)
    candidates = [column for column in draft.free if column in figures and may_be_count(column)]
    if draft.count_columns:
        _settle_totals_of_wide(candidates, counted, draft)
    else:
        _take_plain_columns(_strongest(candidates, figures) or _sum_of_the_others(figures), counted, draft)


def may_be_count(column: SampleColumn) -> bool:
    """Returns whether the heading of a column of figures speaks of passengers."""
    words = column.words
    if column.usual_role in COUNT_ROLES:
        return True
    if words & _NOT_COUNTS:
        return False
    if words & {"count", "share", "weak_count", "total", "average"}:
        return True
    return bool(gate_in_heading(column.heading) or "class_member" in words) and not words & _NOT_COUNTS_UNLESS_SAID


def is_sum_of(total: SampleColumn, parts: Sequence[SampleColumn]) -> bool:
    """Returns whether a column is the sum of others in nearly all rows, give or take their rounding."""
    sums = _sums(parts)
    return bool(parts and sums.any() and (abs(np.nan_to_num(total.numbers) - sums) <= len(parts) / 2).mean() >= 0.9)


def _sums(columns: Sequence[SampleColumn]) -> Floats:
    return np.asarray(np.nansum([column.numbers for column in columns], axis=0))


def _is_usual_for_gate(column: SampleColumn) -> bool:
    return column.usual_role in ("entries", "exits") and column.is_numeric


def _holds_figures(column: SampleColumn) -> bool:
    """Returns whether the values are numbers. Under a usual heading a few will do, so an error names a row."""
    is_usual = column.usual_role in COUNT_ROLES and any(map(str.isdigit, "".join(column.tried)))
    return column.is_numeric or not column.values or is_usual or column.usual_role == "count"


def _add_to_given(figures: list[SampleColumn], draft: Draft) -> None:
    """Finds the counts of the other gate, if the user has named only those of one."""
    gate = gate_in_heading(draft.roles.get("count", ""))
    if gate in ("entry", "exit") and not draft.given.gate and not draft.has("entries", "exits", "origin"):
        draft.roles["entries" if gate == "entry" else "exits"] = draft.roles.pop("count")
    for column in figures:
        role = column.usual_role
        if role in ("entries", "exits") and draft.wants(role, "count"):
            draft.roles[role] = column.heading
        elif gate_in_heading(column.heading) not in (None, *(what.gate for what in draft.counts.values())):
            continue
        elif may_be_count(column) or (column.values and draft.has("count") and len(column.values) > 3):
            draft.pass_over[column.heading] = "not the count that the settings name"


def _take_wide_columns(figures: list[SampleColumn], counted: dict[str, CountColumn], draft: Draft) -> None:
    """Takes the columns whose headings give a period or a day."""
    for axis in ("period", "day", "day_of_month"):
        columns = [column for column in figures if getattr(counted[column.heading], axis)]
        columns = [column for column in columns if not column.words & _NOT_COUNTS]
        if any("share" not in column.words for column in columns):
            columns = [column for column in columns if "share" not in column.words]
        for same in _by_what_is_counted(columns, counted).values():
            draft.count_columns |= {column.heading: counted[column.heading] for column in _without_repeats(same, draft)}
        if columns:
            return


def _settle_totals_of_wide(others: list[SampleColumn], counted: dict[str, CountColumn], draft: Draft) -> None:
    """Passes over a total of the wide columns, unless it holds passengers of hours that have no column."""
    for column in others:
        gate = counted[column.heading].gate
        parts = {
            head: part
            for head, part in draft.count_columns.items()
            if gate in (None, "both") or part.gate in (gate, None)
        }
        periods = {period_of(part.period) for part in parts.values() if part.period}
        part_columns = [draft.columns[heading] for heading in parts]
        leave_gaps = sum(period.span_s or HOUR_S for period in periods if period) < 16 * HOUR_S
        is_larger = bool(parts) and (column.numbers > 1.02 * _sums(part_columns) + 1).mean() > 0.5
        if is_sum_of(column, part_columns):
            draft.pass_over[column.heading] = TOTAL_OF_ROW
        elif "total" not in column.words and not is_total(column.heading):
            continue
        elif periods and leave_gaps and is_larger and len(gates := {part.gate for part in parts.values()}) == 1:
            draft.count_columns[column.heading] = CountColumn(gate=gates.pop(), period=WHOLE_DAY.as_setting())
        else:
            draft.pass_over[column.heading] = "a total"


def _strongest(candidates: list[SampleColumn], figures: list[SampleColumn]) -> list[SampleColumn]:
    """Returns the candidates without those that are counts only for want of better, such as shares."""
    if any(len(column.values) > 3 for column in figures if not column.words & _NOT_COUNTS):
        # A figure that is the same in all rows is about the whole table, as its number of rows is.
        candidates = [column for column in candidates if len(column.values) != 1 or column.usual_role]
    candidates = [column for column in candidates if column.values] or candidates
    for weak_word in ("share", "weak_count", "cumulative"):
        candidates = [column for column in candidates if weak_word not in column.words] or candidates
    return candidates


def _sum_of_the_others(figures: list[SampleColumn]) -> list[SampleColumn]:
    """Returns the column that is the sum of several others, as a list of one, or an empty list."""
    unknown = [column for column in figures if column.values and not column.words & _NOT_COUNTS]
    if len(unknown) < 3:
        return []
    largest = max(unknown, key=lambda column: np.nansum(column.numbers))
    return [largest] if is_sum_of(largest, [column for column in unknown if column is not largest]) else []


def _take_plain_columns(candidates: list[SampleColumn], counted: dict[str, CountColumn], draft: Draft) -> None:
    """Takes the counts of a table that is not wide. A gate with just one column gets a role, such as entries."""
    by_gate = {what.gate: same for what, same in _by_what_is_counted(candidates, counted).items()}
    if draft.has("origin") and None in by_gate:
        by_gate = {None: by_gate[None]}
    elif by_gate.keys() & {"entry", "exit"}:
        by_gate = {gate: same for gate, same in by_gate.items() if gate in ("entry", "exit")}
    for gate, same in by_gate.items():
        columns = _without_repeats(same, draft)
        role = next((role for role, what in COUNT_ROLES.items() if what.gate == gate), None)
        if role and len(columns) == 1:
            if draft.wants(role):
                draft.roles[role] = columns[0].heading
        else:
            draft.count_columns |= {column.heading: CountColumn(gate=gate) for column in columns}
    if len(draft.counts) == 1:
        _pass_over_parts(draft.columns[next(iter(draft.counts))], draft)


def _pass_over_parts(total: SampleColumn, draft: Draft) -> None:
    """Passes over the other figures if they add up to the count, as the periods of a day or kinds of ticket do."""
    parts = [column for column in draft.free if column.is_numeric and not column.words & (_NOT_COUNTS | {"number"})]
    if len(parts) > 1 and is_sum_of(total, parts):
        draft.pass_over |= {column.heading: f"a part of {total.name}" for column in parts}
        texts = [text for column in (total, *parts) for text in column.tried]
        if not draft.given.decimal and not decimal_mark(total.tried) and (mark := decimal_mark(texts)):
            draft.found["decimal"] = mark
        if any("period_name" in column.words for column in parts) and not draft.has(*TIME_ROLES):
            draft.assumptions.append("Its periods have no hours, so only their sum is read (ingest.count_columns).")


def _by_what_is_counted(
    columns: list[SampleColumn], counted: dict[str, CountColumn]
) -> dict[CountColumn, list[SampleColumn]]:
    groups = defaultdict(list)
    for column in columns:
        groups[counted[column.heading]].append(column)
    return groups


def _without_repeats(same: list[SampleColumn], draft: Draft) -> list[SampleColumn]:
    """Returns those of several columns for one gate, period and day that together count each passenger once.

    Raises an InputError if nothing says whether they are parts of one count, or different measures of it.
    """
    if len(same) == 1:
        return same
    largest = max(same, key=lambda column: (np.nansum(column.numbers), bool(column.usual_role)))
    others = [column for column in same if column is not largest]
    averages = [column for column in same if "average" in column.words]
    holds_the_others = "total" in largest.words and all(
        (~(column.numbers > largest.numbers)).all() for column in others
    )
    if is_sum_of(largest, others) or all(is_sum_of(largest, [column]) for column in others):
        chosen, reason = largest, f"a part of {largest.name}"
    elif len(averages) == 1 and not draft.has("date", "service_date"):
        chosen, reason = averages[0], f"not the average, which {averages[0].name} has"
    elif holds_the_others:
        chosen, reason = largest, f"a part of {largest.name}"
    elif all(column.words & {"class_member", "card"} for column in same):
        return same
    else:
        gate = {"gate": gate} if (gate := gate_in_heading(same[0].heading)) else {}
        raise draft.question(
            f"{in_words(column.name for column in same[:6])} could each be the count (ingest.columns.count).",
            *((f"If {column.name} counts the passengers", {"columns": {"count": column.label}}) for column in same[:6]),
            (
                "If they count different passengers, who add up",
                {"count_columns": {column.label: gate for column in same}},
            ),
        )
    draft.pass_over |= {column.heading: reason for column in same if column is not chosen}
    return [chosen]
