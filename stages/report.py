"""The page that the planner reads."""

from turnback.model import Instance, Solution
from turnback.model.storage import read_json
from turnback.report.page import render_report
from turnback.stages import layout


def run() -> None:
    page = render_report(Instance.load(layout.INSTANCE), Solution.load(layout.SOLUTION), read_json(layout.SCORES))
    layout.REPORT.write_bytes(page.encode())
