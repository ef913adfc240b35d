"""The scores of the plan and of the feed's timetable, on the same passengers."""

from turnback.model import Instance, Plan
from turnback.model.storage import write_json
from turnback.score import compare
from turnback.settings.file import read_settings
from turnback.stages import layout


def run() -> None:
    instance, seed = Instance.load(layout.INSTANCE), read_settings(layout.PARAMS).simulate.seed
    plan, flows = Plan.load(layout.PLAN), instance.demand.flows()
    comparison = compare(plan, instance.timetable, instance.network, instance.rules, flows, instance.habits, seed)
    comparison.plan.simulation.outcome().save(layout.SIMULATION / "plan")
    comparison.feed.simulation.outcome().save(layout.SIMULATION / "feed")
    write_json({"date": str(instance.day), "demand": "forecast"} | comparison.metrics(), layout.SCORES)
