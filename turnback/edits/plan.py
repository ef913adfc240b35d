"""Makes the edited plan: its trips, the trains that work them, and its empty runs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from turnback.edits.rows import EditedRow, SheetEdits, compare_sheet
from turnback.edits.trip_times import TripRows, TripTimer
from turnback.edits.workbook import WorkingTimetable
from turnback.errors import InputError
from turnback.model import Instance, Plan
from turnback.planners.common.duties import with_duties
from turnback.planners.common.trips import joined, time_in_trip_id
from turnback.report.working import EMPTY_RUN, working_tables
from turnback.support.files.text import fold


@dataclass(frozen=True, eq=False)
class EditedPlan:
    """A plan with a person's edits, and the rows that they came from."""

    plan: Plan
    before: Plan
    duties: SheetEdits
    departures: SheetEdits
    notes: list[str]
    """A sentence on each edit that has no effect."""


def apply_edits(timetable: WorkingTimetable, before: Plan, instance: Instance) -> EditedPlan:
    """Returns the plan with the working timetable's edits. Raises InputError for an edit without a clear meaning."""
    tables, timer = working_tables(before, instance), TripTimer(before, instance.network)
    duties = _with_named_trips(compare_sheet(timetable.duties, tables["duties"], ["Trip"]), before, timer)
    departures = compare_sheet(timetable.departures, tables["departures"], ["Trip", "Station", "Next station"])
    ids = {*duties.rows, *duties.deleted, *departures.rows, *departures.deleted} - {""}
    edited = sorted(trip_id for trip_id in ids if duties.has_edits(trip_id) or departures.has_edits(trip_id))
    _refuse_empty_cells(departures)

    plan = before.only(pd.Series(sorted({*before.trips["trip_id"], *before.empty_runs["trip_id"]} - {*edited})))
    for run_id in edited:
        old = before.only(pd.Series([run_id]))
        if len(old.empty_runs):
            plan = joined(plan, _edited_empty_run(old, duties.rows.get(run_id, []), instance, timer))
        elif trip := _rows_of_trip(run_id, old, duties, departures):
            calls = timer.calls(trip)
            plan = joined(plan, Plan(calls[:1], calls, _duties(run_id, old, duties.rows.get(run_id), before)))
    if not len(plan.trips):
        raise InputError("The edited timetable has no trip left. To cancel a whole day, do so in the operator's feed.")
    plan = with_duties(_in_working_order(plan), instance.network, instance.rules) if edited else before
    result = working_tables(plan, instance)
    _refuse_unused_cells([row for trip_id in edited for row in departures.rows.get(trip_id, ())], result["departures"])
    return EditedPlan(plan, before, duties, departures, list(_notes_on_empty_runs(duties, result["duties"])))


def _refuse_empty_cells(departures: SheetEdits) -> None:
    for row in (row for rows in departures.rows.values() for row in rows):
        if not row.cells["Trip"]:
            row.fail("Trip: it is empty. To add a trip, add one row in Duties.")
        if not row.cells["Leaves"]:
            row.fail("Leaves: it is empty. Give a time, or delete the row to end the trip sooner.")


def _with_named_trips(duties: SheetEdits, before: Plan, timer: TripTimer) -> SheetEdits:
    """Returns the sheet with an id for each added trip whose Trip is empty. Only empty runs then have none."""
    rows = duties.rows | {"": [row for row in duties.rows.get("", ()) if _is_empty_run(row)]}
    taken = {*duties.rows, *before.trips["trip_id"]}
    for row in duties.rows.get("", ()):
        if not _is_empty_run(row):
            trip_id = f"added-{time_in_trip_id(timer.time_s(row, 'Leaves'))}"
            while trip_id in taken:
                trip_id += "x"
            taken.add(trip_id)
            rows[trip_id] = [row]
    return replace(duties, rows=rows)


def _is_empty_run(row: EditedRow) -> bool:
    return fold(row.cells["Kind"]) == fold(EMPTY_RUN)


def _rows_of_trip(trip_id: str, old: Plan, duties: SheetEdits, departures: SheetEdits) -> TripRows | None:
    """Returns what the sheets say about a trip, or None if one of them cancels the trip."""
    rows = [row for row in duties.rows.get(trip_id, ()) if not _is_empty_run(row)]
    timed = departures.rows.get(trip_id, [])
    if not len(old.trips):
        if not rows:
            (timed or duties.rows[trip_id])[0].fail(f'Trip: there is no trip "{trip_id}". Add its row in Duties.')
        for heading in ("Line", "From", "Leaves", "To"):
            if not rows[0].cells[heading]:
                rows[0].fail(f"{heading}: it is empty, and a new trip needs it. Fill it in.")
    elif (not rows and duties.has_edits(trip_id)) or (not timed and departures.has_edits(trip_id)):
        for row in (*rows, *timed):
            if any(map(row.is_edited, row.cells)):
                row.fail(f"{trip_id} is edited here, and cancelled in the other sheet. Undo one of the two.")
        return None
    if len(rows) > 1 and old.duties["material"].isna().all():
        copy = next(row for row in reversed(rows) if row.was is None)
        copy.fail(f'Trip: another row has "{trip_id}" too. If this is a new trip, empty this cell.')
    return TripRows(trip_id, _row_for_all_units(rows), timed, departures.deleted.get(trip_id, []))


def _row_for_all_units(rows: list[EditedRow]) -> EditedRow | None:
    """Returns the row that says where and when a run goes. Each coupled unit has a row, and any may be edited."""
    headings = ("Line", "From", "Leaves", "To", "Arrives")
    edited = [row for row in rows if row.was and any(map(row.is_edited, headings))]
    for row in edited:
        if any(row.cells[heading] != edited[0].cells[heading] for heading in headings):
            row.fail(f"this unit's run differs from that in {edited[0].place}. Make the two rows agree.")
    return next(iter([*edited, *(row for row in rows if row.was), *rows]), None)


def _duties(run_id: str, old: Plan, rows: list[EditedRow] | None, before: Plan) -> pd.DataFrame:
    """Returns a run's trains. A trip whose Train is empty gets one later. A new unit is of the run's type."""
    if rows is None:
        return old.duties
    trains = pd.Series(sorted({row.cells["Train"] for row in rows} - {""}), dtype=str)
    materials = trains.map(before.duties.groupby("train_id")["material"].first())
    if old.duties["material"].notna().any():
        materials = materials.astype(object).fillna(old.duties["material"].iloc[0])
    return pd.DataFrame({"train_id": trains, "trip_id": run_id, "material": materials})


def _edited_empty_run(old: Plan, rows: list[EditedRow], instance: Instance, timer: TripTimer) -> Plan:
    """Returns an empty run that the plan lists by name, as its rows have it. A new Leaves moves its arrival too."""
    if not (row := _row_for_all_units(rows)):
        return Plan.empty()
    run = old.empty_runs.copy()
    if row.is_edited("Leaves"):
        run[["leave_s", "arrive_s"]] += timer.time_s(row, "Leaves") - run["leave_s"].iloc[0]
    if row.is_edited("Arrives"):
        run["arrive_s"] = timer.time_s(row, "Arrives")
    for heading, column in (("From", "from_station"), ("To", "to_station")):
        if row.is_edited(heading):
            run[column] = instance.network.station_on(None, row.cells[heading], f"{row.place}, {heading}")
    return replace(old, empty_runs=run, duties=_duties(run["trip_id"].iloc[0], old, rows, old))


def _in_working_order(plan: Plan) -> Plan:
    leave_s = pd.concat([plan.ends(), plan.empty_runs]).set_index("trip_id")["leave_s"]
    duties = plan.duties.assign(leave_s=plan.duties["trip_id"].map(leave_s))
    return replace(plan, duties=duties.sort_values(["train_id", "leave_s"]))


def _refuse_unused_cells(rows: list[EditedRow], departures: pd.DataFrame) -> None:
    """Raises InputError for a cell of Departures that is edited in vain, because Duties decides what it says."""
    by_trip = departures.drop_duplicates("Trip").set_index("Trip")
    for row in rows:
        for heading, in_duties in (("Line", "Line"), ("Ends at", "To"), ("Train", "Train")):
            if (
                row.was
                and row.is_edited(heading)
                and fold(row.cells[heading]) != fold(str(by_trip[heading][row.cells["Trip"]]))
            ):
                row.fail(f"{heading}: this follows from Duties. Change the trip's {in_duties} there.")


def _notes_on_empty_runs(duties: SheetEdits, result: pd.DataFrame) -> Iterator[str]:
    """Yields a note on each edited or added empty run without a name, unless the edited plan has just that run."""
    runs = result[result["Trip"] == ""].to_dict("records")
    for row in duties.rows.get("", ()):
        if row.was is None and row.cells not in runs:
            yield f"{row.place}: an empty run follows from the trips before and after it, so this edit has no effect."
