"""The scores of the plan and of the feed's timetable, on the same passengers."""

from turnback.model import Instance, Solution
from turnback.model.storage import write_json
from turnback.score import score_solution
from turnback.settings.file import read_settings
from turnback.stages import layout


def run() -> None:
    instance, seed = Instance.load(layout.INSTANCE), read_settings(layout.PARAMS).simulate.seed
    metrics, plan, feed = score_solution(Solution.load(layout.SOLUTION), instance, seed)
    plan.save(layout.SIMULATION / "plan")
    feed.save(layout.SIMULATION / "feed")
    write_json(metrics, layout.SCORES)
