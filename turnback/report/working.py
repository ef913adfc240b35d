"""The working timetable, as a workbook and as CSV: departures by station, and each train's trips and empty runs."""

import csv
import hashlib
import re
from datetime import date

import numpy as np
import pandas as pd

from turnback.check.duties import follow_trains
from turnback.model import Instance, Plan
from turnback.report.workbook import Sheets
from turnback.support.files.values import format_clock
from turnback.support.formats import FORMAT

RUN = ["train_id", "kind", "trip_id", "line_id", "from_station", "leave_s", "to_station", "arrive_s"]
EMPTY_RUN = "Empty run"
EDITING_HEADINGS = ["Editing", "This timetable"]
HOW_TO_EDIT = {
    "To move a trip": "In Duties, change its Leaves.",
    "To shorten or extend a trip": "In Duties, change its From or its To.",
    "To give a trip another train": "In Duties, change its Train. Leave the cell empty for any train.",
    "To cancel a trip": "In Duties, delete its row.",
    "To add a trip": "In Duties, add a row with its Line, From, Leaves and To.",
    "To change single departures": "In Departures, change Leaves.",
    "Then": "Save, and run `turnback evaluate` on this file. Keep this sheet: it says which plan you have edited.",
}
STARTS_A_FORMULA = r"^(?=\s*[=+\-@]|[\t\r])"


def list_runs(plan: Plan, instance: Instance) -> pd.DataFrame:
    """Returns each train's trips and empty runs in working order, with their `kind`.

    It adds the empty runs that the plan needs but does not list. Such a run to a trip leaves as late as it can, and a
    pull-in leaves at once.
    """
    if not len(plan.duties):
        return pd.DataFrame(columns=RUN)
    network = instance.network
    listed = follow_trains(plan, network, instance.rules)
    terminals = [(line, station) for line in instance.rules.lines for station in network.terminals(line)]
    starts_at_terminal = pd.MultiIndex.from_frame(listed[["line_id", "from_station"]]).isin(terminals)
    ends_at_terminal = pd.MultiIndex.from_frame(listed[["line_id", "to_station"]]).isin(terminals)
    is_full_length = starts_at_terminal & ends_at_terminal
    listed["kind"] = np.select([listed["is_empty"], is_full_length], [EMPTY_RUN, "Whole trip"], "Short trip")
    # Every run gets an empty run before it and one after it. Those that go nowhere, or have no track, are dropped.
    empty = listed.assign(kind=EMPTY_RUN, trip_id="")
    due_s = listed["leave_s"] - instance.rules.limits.min_turn_s * (~listed["is_first"] & ~listed["is_empty"])
    before = empty.assign(from_station=listed["came_from"], to_station=listed["from_station"], arrive_s=due_s)
    before["leave_s"] = due_s - listed["approach_s"]
    after = empty.assign(from_station=listed["to_station"], to_station=listed["goes_to"], leave_s=listed["arrive_s"])
    after["arrive_s"] = listed["arrive_s"] + listed["return_s"]
    runs = pd.concat([before, listed, after]).sort_index(kind="stable")[RUN]
    runs = runs[(runs["kind"] != EMPTY_RUN) | (runs["from_station"] != runs["to_station"])]
    return runs[(runs["arrive_s"] - runs["leave_s"]).abs() < np.inf].astype({"leave_s": int, "arrive_s": int})


def working_tables(plan: Plan, instance: Instance) -> dict[str, pd.DataFrame]:
    """Returns the tables `departures` and `duties` as text, with the names of stations and lines in place of ids."""
    stations, lines = instance.network.station_names(), instance.network.line_names()
    moves, runs = plan.moves(), list_runs(plan, instance)
    trains = plan.duties.groupby("trip_id")["train_id"].agg(" + ".join)
    departures = {
        "Station": moves["from_station"].map(stations),
        "Line": moves["line_id"].map(lines),
        "Next station": moves["to_station"].map(stations),
        "Leaves": moves["leave_s"].map(format_clock),
        "Ends at": moves.groupby("trip_id")["to_station"].transform("last").map(stations),
        "Trip": moves["trip_id"],
        "Train": trains.reindex(moves["trip_id"], fill_value="").to_numpy(),
    }
    duties = {
        "Train": runs["train_id"],
        "Kind": runs["kind"],
        "Trip": runs["trip_id"],
        "Line": runs["line_id"].map(lines),
        "From": runs["from_station"].map(stations),
        "Leaves": runs["leave_s"].clip(lower=0).map(format_clock),
        "To": runs["to_station"].map(stations),
        "Arrives": runs["arrive_s"].clip(lower=0).map(format_clock),
    }
    by_station = pd.DataFrame(departures).sort_values(["Station", "Line", "Next station", "Leaves"])
    return {"departures": by_station.astype(str), "duties": pd.DataFrame(duties).astype(str)}


def editing_table(plan: Plan, day: date) -> pd.DataFrame:
    """Returns the workbook's last sheet. It says how to edit the timetable, and lets the edits find their plan."""
    rows = HOW_TO_EDIT | {"Day": str(day), "Plan": fingerprint(plan), "Format": str(FORMAT)}
    return pd.DataFrame(rows.items(), columns=EDITING_HEADINGS)


def fingerprint(plan: Plan) -> str:
    """Returns a short word that differs between any two plans with other times or other trains."""
    tables = plan.stop_times[["trip_id", "station_id", "arrive_s", "leave_s"]], plan.duties, plan.empty_runs
    text = "".join(table.to_csv(index=False, header=False, lineterminator="\n") for table in tables)
    return f"plan-{hashlib.sha256(text.encode()).hexdigest()[:12]}"


def as_csv(table: pd.DataFrame) -> bytes:
    """Returns the table as CSV for a spreadsheet.

    A cell that looks like a formula gets a leading apostrophe, and a byte order mark tells the spreadsheet the
    encoding.
    """
    safe = table.astype(object)
    for heading in table.columns:
        if any(re.match(STARTS_A_FORMULA, cell) for cell in table[heading].dropna().unique()):
            safe[heading] = safe[heading].replace(STARTS_A_FORMULA, "'", regex=True)
    return safe.to_csv(index=False, lineterminator="\r\n", quoting=csv.QUOTE_ALL).encode("utf-8-sig")


def as_sheets(tables: dict[str, pd.DataFrame]) -> Sheets:
    """Returns the tables in the form that `as_workbook` takes."""
    return {name: {heading: table[heading].tolist() for heading in table.columns} for name, table in tables.items()}
