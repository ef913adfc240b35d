"""Finds the columns that name stations, by their headings and by matching their values with the feed."""

import numpy as np

from turnback.counts.cells import is_clock, is_date, is_number
from turnback.counts.recognise.draft import PLACE_ROLES, Draft
from turnback.counts.recognise.sample import SampleColumn
from turnback.counts.shapes import SHAPES
from turnback.counts.stations import LEFT_OUT, MISSING, NOT_FOUND, TOTAL, Stations
from turnback.counts.words import gates_in, preference
from turnback.settings.counts import CountColumn

MOST_DISAGREEMENT = 0.2
"""Two columns that name different stations in a larger share of their rows do not say the same thing."""


def find_places(draft: Draft) -> None:
    """Gives the roles station, or origin and destination, to their columns, and finds a column for each station."""
    _find_station_columns(draft)
    by_role: dict[str, list[SampleColumn]] = {role: [] for role in PLACE_ROLES}
    for column in draft.free:
        if _may_hold_stations(column, draft):
            by_role[_role_by_heading(column)].append(column)
    if not draft.has("station") or draft.has("origin", "destination"):
        for role in ("origin", "destination"):
            if by_role[role] and draft.wants(role):
                draft.roles[role] = _best_column(by_role[role], draft).heading
    _place_plain_stations(by_role["station"], draft)
    _settle_lone_end(draft)
    for heading in [column.heading for column in draft.columns_for(*PLACE_ROLES)]:
        draft.narrow(~np.isin(draft.columns[heading].by_row(draft.stations.find), (TOTAL, LEFT_OUT, MISSING)))


def matched_share(column: SampleColumn, stations: Stations) -> float:
    """Returns the share of the column's rows that name a planned station, among those that are not left out."""
    return column.share(stations.knows) / (column.share(lambda word: stations.find(word) not in (TOTAL, LEFT_OUT)) or 1)


def _find_station_columns(draft: Draft) -> None:
    """Takes the columns whose headings are stations as counts. Numbers are stations only if no column holds any."""
    columns = [column for column in draft.free if column.is_numeric or not column.values]
    columns = [column for column in columns if draft.stations.knows(column.heading) and not column.usual_role]
    others = [column for column in draft.free if column not in columns]
    if draft.has(*PLACE_ROLES) or any(_may_hold_stations(column, draft) for column in others):
        columns = [column for column in columns if not is_number(column.heading)]
    if len(columns) > 1:
        draft.count_columns |= {column.heading: CountColumn(station=column.heading) for column in columns}


def _may_hold_stations(column: SampleColumn, draft: Draft) -> bool:
    if column.mostly(lambda value: is_clock(value) or is_date(value)) and not matched_share(column, draft.stations):
        # The corner of a wide table is often headed as its columns are.
        return False
    if column.usual_role in PLACE_ROLES:
        return True
    names_a_place = bool(column.words & {"station", "origin", "destination"})
    if column.is_numeric:
        # Small numbers match the ids of stations by chance, so the heading must speak for them.
        is_end_of_journey = column.usual_role in ("entries", "exits") and _has_entry_exit_and_count(draft)
        is_named = names_a_place and not column.words & {"count", "time", "detail", "total"}
        return (is_named or is_end_of_journey) and matched_share(column, draft.stations) > 0.5
    if column.words & {"class", "flag"} and not names_a_place:
        # A line or a direction is often called after a station.
        return False
    is_only_a_name = "station" in column.words and not column.words - {"station", "name", "origin", "destination"}
    return bool(column.values) and (is_only_a_name or matched_share(column, draft.stations) > 0.3)


def _has_entry_exit_and_count(draft: Draft) -> bool:
    """Returns whether the table is like entry,exit,count, in which the first two columns hold stations."""
    roles = {column.usual_role for column in draft.columns.values()}
    return roles >= {"entries", "exits", "count"} and not roles & {"station", "origin"}


def _role_by_heading(column: SampleColumn) -> str:
    if column.usual_role in PLACE_ROLES:
        return column.usual_role
    gates = gates_in(column.heading, is_short=True)
    is_origin = "origin" in column.words or "entry" in gates
    is_destination = bool(column.words & {"destination", "end"}) or "exit" in gates
    return "station" if is_origin == is_destination else "origin" if is_origin else "destination"


def _best_column(columns: list[SampleColumn], draft: Draft) -> SampleColumn:
    """Returns the column that names stations best, among several that should say the same.

    An operator's own numbers may happen to be the feed's ids of other stations. So names win where the two disagree.
    """
    stations = draft.stations
    best = max(columns, key=lambda column: (round(matched_share(column, stations), 2), -preference(column.heading)))
    for other in columns:
        if best.is_numeric and not other.is_numeric and other.is_label_of([best]) and _disagree(best, other, stations):
            return other
    return best


def _disagree(first: SampleColumn, second: SampleColumn, stations: Stations) -> bool:
    """Returns whether two columns often name different stations in the same row."""
    ones, others = first.by_row(stations.find), second.by_row(stations.find)
    both_match = (ones >= 0) & (others >= 0)
    is_as_fine = 2 * len(second.values) >= len(first.values)
    return bool(is_as_fine and both_match.any() and (ones != others)[both_match].mean() > MOST_DISAGREEMENT)


def _place_plain_stations(columns: list[SampleColumn], draft: Draft) -> None:
    """Gives a role to the columns of stations whose headings name no end of a journey."""
    ends = draft.columns_for("origin", "destination")
    if not columns or len(ends) == 2 or not draft.wants("station"):
        return
    best = _best_column(columns, draft)
    if ends:
        if not best.is_label_of(ends):
            draft.roles["destination" if draft.has("origin") else "origin"] = best.heading
        return
    draft.roles["station"] = best.heading
    for other in columns:
        is_as_fine = matched_share(other, draft.stations) > 0.5 and 2 * len(other.values) > len(best.values)
        is_label = other.is_label_of([best]) and len(draft.cells) > 2 * len(best.values)
        if other is not best and is_as_fine and not is_label and not other.is_numeric:
            first, second = sorted((best, other), key=columns.index)
            _settle_two_columns(first, second, draft)


def _settle_two_columns(first: SampleColumn, second: SampleColumn, draft: Draft) -> None:
    """Takes two columns that name different stations as the ends of journeys, if the table has no header."""
    ones, others = first.by_row(draft.stations.find), second.by_row(draft.stations.find)
    both_match = (ones != NOT_FOUND) & (others != NOT_FOUND)
    if not both_match.any() or (ones != others)[both_match].mean() <= MOST_DISAGREEMENT or not draft.has("station"):
        return
    if draft.setting("header_rows") != [0]:
        raise draft.question(
            f"both {first.name} and {second.name} name stations, and nothing says which is ingest.columns.origin.",
            (
                "If journeys go from the first to the second",
                {"columns": {"origin": first.label, "destination": second.label}},
            ),
            ("If they go the other way", {"columns": {"origin": second.label, "destination": first.label}}),
            ("If only the first is where passengers were counted", {"columns": {"station": first.label}}),
        )
    del draft.roles["station"]
    draft.roles |= {"origin": first.heading, "destination": second.heading}
    draft.assumptions.append(f"Journeys are taken to go from {first.name} to {second.name} (ingest.columns).")


def _settle_lone_end(draft: Draft) -> None:
    """Makes the only column of stations the station, or one end of journeys if the headings name the other."""
    lone = [role for role in PLACE_ROLES if role in draft.roles]
    if len(lone) != 1:
        return
    if not draft.has_columns_by("station"):
        is_half_given = lone != ["station"] and {"origin", "destination"} <= draft.given.columns.keys()
        needs_both_ends = draft.given.shape and "origin" in SHAPES[draft.given.shape].needed_roles
        if not is_half_given and not needs_both_ends:
            draft.roles["station"] = draft.roles.pop(lone[0])
    elif lone == ["station"]:
        draft.roles["origin"] = draft.roles.pop("station")
        draft.assumptions.append("Its rows are taken to be origins. If not, name them in ingest.columns.destination.")
