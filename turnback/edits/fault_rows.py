"""Finds the rows of the edited workbook in which each broken rule can be mended."""

from turnback.check import Fault
from turnback.edits.plan import EditedPlan
from turnback.edits.rows import EditedRow
from turnback.model import Network

RULES_ON_DEPARTURES = ("run_time", "dwell", "min_headway", "max_headway", "closure")
ROWS_NAMED = 3


def faults_by_row(faults: list[Fault], edited: EditedPlan, network: Network) -> list[dict[str, str]]:
    """Returns each fault's `rule`, `what` is wrong, and `where`: the sheets and rows, the edited ones first.

    A rule on the whole day, such as the fleet, has no row of its own, and gets the edited rows.
    """
    names = network.station_names()
    edited_rows = [
        row
        for sheet in (edited.duties, edited.departures)
        for trip_id, rows in sheet.rows.items()
        if trip_id and sheet.has_edits(trip_id)
        for row in rows
        if _is_edited(row)
    ]
    found = []
    for fault in faults:
        station = names.get(fault.station or "", "").strip()
        rows = [row for trip_id in fault.trips for row in _rows_of(trip_id, fault.rule, station, edited)]
        rows = sorted(rows, key=lambda row: not _is_edited(row)) or edited_rows
        found.append({"rule": fault.rule, "what": fault.what, "where": _places(rows)})
    return found


def _rows_of(trip_id: str, rule: str, station: str, edited: EditedPlan) -> list[EditedRow]:
    """Returns the trip's row in Departures at the station if the rule is on departures, and else its row in Duties.

    A trip that was edited only in Duties is mended there, whatever the rule.
    """
    duties = edited.duties.rows.get(trip_id, [])[:1]
    departures = edited.departures.rows.get(trip_id, [])
    at_station = [row for row in departures if row.cells["Station"] == station][:1]
    is_moved_in_duties = edited.duties.has_edits(trip_id) and not edited.departures.has_edits(trip_id)
    if rule not in RULES_ON_DEPARTURES or is_moved_in_duties:
        return duties or at_station or departures[:1]
    next_edited = [row for row in departures if row.cells["Station"] != station and _is_edited(row)]
    is_cause_elsewhere = rule in ("run_time", "dwell") and not any(map(_is_edited, at_station))
    following = [row for row in next_edited if row.cells["Station"] in {r.cells["Next station"] for r in at_station}]
    return [*(following[:1] if is_cause_elsewhere else []), *at_station] or duties


def _is_edited(row: EditedRow) -> bool:
    return any(map(row.is_edited, row.cells))


def _places(rows: list[EditedRow]) -> str:
    """Returns words such as "timetable.xlsx, sheet Duties, row 12 and row 40"."""
    places: list[str] = []
    last_sheet = ""
    for row in rows[:ROWS_NAMED]:
        sheet, _, number = row.place.rpartition(", ")
        places.append(number if sheet == last_sheet else row.place if not places else row.place.partition(", ")[2])
        last_sheet = sheet
    more = [f"{len(rows) - ROWS_NAMED:,} more"] if len(rows) > ROWS_NAMED else []
    return " and ".join([*places, *more]) or "The whole timetable"
