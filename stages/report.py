"""What the planner reads: the report, and the working timetable."""

from turnback.model import Instance, Solution
from turnback.model.storage import read_json
from turnback.report.page import render_report
from turnback.report.working import as_csv, as_workbook, working_tables
from turnback.simulate import Outcome
from turnback.stages import layout


def run() -> None:
    instance, solution = Instance.load(layout.INSTANCE), Solution.load(layout.SOLUTION)
    outcomes = (Outcome.load(layout.SIMULATION / side) for side in ("plan", "feed"))
    layout.REPORT.write_bytes(render_report(instance, solution, read_json(layout.SCORES), *outcomes).encode())
    tables = working_tables(solution.plan, instance)
    layout.WORKING.mkdir(exist_ok=True)
    (layout.WORKING / "timetable.xlsx").write_bytes(as_workbook(tables, instance))
    for name, table in tables.items():
        (layout.WORKING / f"{name}.csv").write_bytes(as_csv(table))
