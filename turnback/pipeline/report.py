"""The stage `report`: the documents that people read."""

from turnback.model import Instance, Solution
from turnback.pipeline.simulate import SimulatedDay
from turnback.report.page import render_report
from turnback.report.working import as_csv, as_workbook, working_tables

REPORT = "report.html"


def make_documents(solution: Solution, instance: Instance, simulated: SimulatedDay) -> dict[str, bytes]:
    """Returns the report and the working timetable, as a workbook and as CSV tables, by file name."""
    page = render_report(instance, solution, simulated.metrics, simulated.plan, simulated.feed)
    tables = working_tables(solution.plan, instance)
    documents = {REPORT: page.encode(), "timetable.xlsx": as_workbook(tables, instance)}
    return documents | {f"{name}.csv": as_csv(table) for name, table in tables.items()}
