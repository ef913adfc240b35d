"""The stage `report`: the documents that people read."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd

from turnback.model import Instance, Solution
from turnback.model.movements import Running
from turnback.pipeline.simulate import SimulatedDay
from turnback.report import inferred
from turnback.report.figures import HEADINGS, figure_rows
from turnback.report.page import render_report
from turnback.report.workbook import as_workbook
from turnback.report.working import as_csv, as_sheets, editing_table, working_tables

REPORT = "report.html"


def make_documents(
    solution: Solution, instance: Instance, simulated: SimulatedDay, running: Running | None = None
) -> dict[str, bytes]:
    """Returns the report and the working timetable, as a workbook and as CSV tables, by file name."""
    tables = working_tables(solution.plan, instance)
    # These sheets come last, as a program that names no sheet reads the first.
    last_sheets = {
        "inferred": pd.DataFrame(inferred.inferred_rows(instance.rules, instance.network), columns=inferred.HEADINGS),
        "figures": pd.DataFrame(figure_rows(simulated.metrics), columns=list(HEADINGS)),
        "editing": editing_table(solution.plan, instance.day),
    }
    sheets = as_sheets(tables | last_sheets)
    with ThreadPoolExecutor(1) as meanwhile:
        workbook = meanwhile.submit(as_workbook, sheets, instance.day)
        page = render_report(
            instance, solution, simulated.metrics, simulated.plan, simulated.feed, simulated.rough, running
        )
        documents = {REPORT: page.encode()} | {f"{name}.csv": as_csv(table) for name, table in tables.items()}
    return documents | {"timetable.xlsx": workbook.result()}
