"""Writes the report and the working timetable."""

from turnback.model import Instance, Solution
from turnback.model.storage import read_json
from turnback.pipeline.report import REPORT, make_documents
from turnback.pipeline.simulate import SimulatedDay
from turnback.simulate import Outcome
from turnback.stages import layout


def run() -> None:
    instance, solution = Instance.load(layout.INSTANCE), Solution.load(layout.SOLUTION)
    outcomes = Outcome.load(layout.PLAN_OUTCOME), Outcome.load(layout.FEED_OUTCOME)
    layout.WORKING.mkdir(exist_ok=True)
    for name, content in make_documents(solution, instance, SimulatedDay(read_json(layout.SCORES), *outcomes)).items():
        (layout.REPORT if name == REPORT else layout.WORKING / name).write_bytes(content)
