"""Refuses a table that lacks a column which its shape needs, and takes the only spare column where that is safe."""

from turnback.counts.recognise.days import is_dated
from turnback.counts.recognise.draft import PLACE_ROLES, TIME_ROLES, Choice, Draft
from turnback.counts.recognise.gates import filled_roles
from turnback.counts.recognise.leftovers import why_redundant
from turnback.counts.recognise.sample import SampleColumn, group_numbers
from turnback.counts.recognise.times import is_timed_to_the_event, times_of_day
from turnback.counts.shapes import CountShape
from turnback.errors import InputError, NotATableError, did_you_mean
from turnback.settings.counts import NO_COLUMN
from turnback.support.files.quoting import is_card_heading, quote
from turnback.support.files.text import fold

_CARD_HEADINGS_THAT_MAY_BE_COUNTS = ("token", "card", "ticket")
"""A table may count passengers by their means of payment, under these headings."""
_FEWEST_ROWS_TO_JUDGE = 10


def take_spare_figures(draft: Draft) -> None:
    """Takes the only figures as the count, if they can be nothing else, and finds the hours of a table without header.

    That is so in a table without stations or without a header, and in one whose rows say entry or exit.
    """
    has_header = draft.setting("header_rows") != [0]
    has_places = draft.has(*PLACE_ROLES)
    if (
        draft.counts
        or draft.has("card")
        or is_timed_to_the_event(draft)
        or (has_header and has_places and not draft.has("action"))
    ):
        return
    spare = _spare_figures(draft)
    hours = [column for column in spare if column.has_whole_numbers(0, 29)]
    if not has_header and len(spare) == 2 and len(hours) == 1 and draft.wants("hour", *TIME_ROLES):
        draft.roles["hour"] = hours[0].heading
        spare.remove(hours[0])
    if len(spare) == 1 and draft.wants("count") and (has_places or draft.has(*TIME_ROLES)):
        draft.roles["count"] = spare[0].heading


def refuse_if_lacking(draft: Draft, shape: CountShape) -> None:
    """Raises an InputError that names the first role which the table needs and has no column for."""
    roles = filled_roles(draft)
    needed = list(shape.needed_roles)
    has_unknown_columns = any(not why_redundant(column, draft) for column in draft.free)
    is_guess = not shape.station_roles and not draft.given.shape and not roles & set(PLACE_ROLES)
    if is_guess and (not roles >= set(needed) or (has_unknown_columns and not draft.has("day_type"))):
        needed = ["station"]
    if (
        draft.has_columns_by("station")
        and not draft.has("origin", "destination")
        and not draft.keys
        and len(draft.cells) > 1
    ):
        needed.append("time")
    if not _may_be_one_passenger_per_row(draft):
        needed.insert(len(needed) - ("time" in needed), "count")
    for role in needed:
        if role not in roles:
            raise _missing_role_error(role, draft)
    for heading in draft.counts:
        if is_card_heading(heading) and fold(heading) not in _CARD_HEADINGS_THAT_MAY_BE_COUNTS:
            raise InputError(
                f"{draft.table.name}: {quote(heading)} holds card numbers, not counts. Correct ingest.columns.count."
            )


def _spare_figures(draft: Draft) -> list[SampleColumn]:
    figures = [column for column in draft.free if column.is_numeric and not column.words & {"id", "detail", "class"}]
    return [column for column in figures if len(column.texts) == 1 or not why_redundant(column, draft)]


def _may_be_one_passenger_per_row(draft: Draft) -> bool:
    """Returns whether it is safe to read the table without a count: not if a free column could be the count."""
    if draft.has("card") or draft.given.columns.get("count") == NO_COLUMN or is_timed_to_the_event(draft):
        return True
    if any(column.is_numeric and not column.words & {"id", "detail", "class"} for column in draft.free):
        return False
    # Passengers do not come exactly one to a station and quarter of an hour.
    is_one_row_each = group_numbers(draft.keys, len(draft.cells)).max(initial=0) + 1 == len(draft.cells)
    times_s = {time_s for column in draft.columns_for(*TIME_ROLES) for time_s in times_of_day(column)}
    return not (is_one_row_each and len(draft.cells) >= _FEWEST_ROWS_TO_JUDGE and not any(at % 900 for at in times_s))


def _missing_role_error(role: str, draft: Draft) -> InputError:
    name = draft.table.name
    chosen = draft.given.columns.get(role)  # type: ignore[call-overload]
    if chosen and chosen != NO_COLUMN:
        quotable = [heading for heading, label in draft.labels.items() if label == heading]
        advice = did_you_mean(chosen, quotable) or " Correct it."
        return InputError(f"{name}: no column {quote(chosen)}, which ingest.columns.{role} names.{advice}")
    problem = f"no column for the {role} among {draft.list_headings()}. Name it in ingest.columns.{role}."
    choices: list[Choice] = [(f"Write the heading of the {role}'s column", {"columns": {role: "HEADING"}})]
    if role == "station":
        choices.append(("If the rows are journeys", {"columns": {"origin": "HEADING", "destination": "HEADING"}}))
    if role == "count":
        figures = _spare_figures(draft)
        choices = [
            (f"If {one.name} counts the passengers", {"columns": {role: one.label}}) for one in figures[:3]
        ] or choices
        blank = {"period": "HH:MM-HH:MM"} if "time" not in filled_roles(draft) else {"gate": "ENTRY_OR_EXIT"}
        if len(figures) > 1:
            choices.append(
                ("If several columns do", {"count_columns": {column.label: blank for column in figures[:40]}})
            )
        choices.append(("If each row is one passenger", {"columns": {role: NO_COLUMN}}))
    error = draft.question(problem, *choices)
    has_times = "time" in filled_roles(draft) or is_dated(draft)
    has_figures = bool(draft.counts or _spare_figures(draft))
    has_places = bool(filled_roles(draft) & set(PLACE_ROLES))
    could_be_counts = has_times + has_figures + has_places >= 2
    return error if could_be_counts else NotATableError(error)
