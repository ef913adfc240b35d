"""Reads a working timetable that a person has edited in a spreadsheet.

The workbook lists each trip twice: as one row in Duties, and as a row for each station in Departures. People change
only one of the two, so each sheet is compared with the plan that it was written from. The differences are the edits.

| File | Job |
| --- | --- |
| workbook.py | opens the file, and finds its sheets and the plan that it was written from |
| rows.py | sets each row beside the row that the plan had, and so finds the edited cells |
| trip_times.py | works out one trip's stations and times from its edited rows |
| plan.py | puts the edited trips, their trains and the empty runs together |
| fault_rows.py | finds the sheet and the row of each broken rule |
| around.py | turns the edits into rules, so that the rest can be planned around them |
"""

from turnback.edits.around import describe_edits
from turnback.edits.fault_rows import faults_by_row
from turnback.edits.plan import EditedPlan, apply_edits
from turnback.edits.workbook import WorkingTimetable, is_working_timetable, open_working_timetable

__all__ = [
    "EditedPlan",
    "WorkingTimetable",
    "apply_edits",
    "describe_edits",
    "faults_by_row",
    "is_working_timetable",
    "open_working_timetable",
]
