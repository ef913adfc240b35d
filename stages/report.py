"""Writes the report and the working timetable."""

from turnback.model import Instance, Solution
from turnback.model.storage import read_json
from turnback.pipeline.report import REPORT, make_documents
from turnback.pipeline.simulate import SimulatedDay
from turnback.simulate import Outcome
from turnback.simulate.rough_days import RoughOutcome
from turnback.stages import layout
from turnback.stages.stored import stored_running


def run() -> None:
    instance, solution = Instance.load(layout.INSTANCE), Solution.load(layout.SOLUTION)
    layout.WORKING.mkdir(exist_ok=True)
    for name, content in make_documents(solution, instance, _simulated_day(), stored_running()).items():
        (layout.REPORT if name == REPORT else layout.WORKING / name).write_bytes(content)


def _simulated_day() -> SimulatedDay:
    metrics, plan, feed = read_json(layout.SCORES), layout.PLAN_OUTCOME, layout.FEED_OUTCOME
    rough = (RoughOutcome.load(plan), RoughOutcome.load(feed)) if "rough_day" in metrics["plan"] else None
    return SimulatedDay(metrics, Outcome.load(plan), Outcome.load(feed), rough)
