"""The stage `report`: the documents that people read."""

from concurrent.futures import ThreadPoolExecutor

from turnback.model import Instance, Solution
from turnback.pipeline.simulate import SimulatedDay
from turnback.report.page import render_report
from turnback.report.workbook import as_workbook
from turnback.report.working import as_csv, as_sheets, working_tables

REPORT = "report.html"


def make_documents(solution: Solution, instance: Instance, simulated: SimulatedDay) -> dict[str, bytes]:
    """Returns the report and the working timetable, as a workbook and as CSV tables, by file name."""
    tables = working_tables(solution.plan, instance)
    with ThreadPoolExecutor(1) as meanwhile:
        workbook = meanwhile.submit(as_workbook, as_sheets(tables), instance.day)
        page = render_report(instance, solution, simulated.metrics, simulated.plan, simulated.feed)
        documents = {REPORT: page.encode()} | {f"{name}.csv": as_csv(table) for name, table in tables.items()}
    return documents | {"timetable.xlsx": workbook.result()}
