"""Writes the scores of the plan and of the feed's timetable, on the same passengers."""

from turnback.model import Instance, Solution
from turnback.model.storage import write_json
from turnback.pipeline.simulate import score_solution
from turnback.settings.file import read_settings
from turnback.stages import layout


def run() -> None:
    instance, seed = Instance.load(layout.INSTANCE), read_settings(layout.PARAMS).simulate.seed
    simulated = score_solution(Solution.load(layout.SOLUTION), instance, seed)
    simulated.plan.save(layout.PLAN_OUTCOME)
    simulated.feed.save(layout.FEED_OUTCOME)
    if simulated.rough:
        for outcome, folder in zip(simulated.rough, (layout.PLAN_OUTCOME, layout.FEED_OUTCOME), strict=True):
            outcome.save(folder)
    write_json(simulated.metrics, layout.SCORES)
