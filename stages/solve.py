"""Makes the plan, and writes it with the planner's record."""

from turnback.model import Instance
from turnback.pipeline.solve import make_plan
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import show_notes, shown_progress


def run() -> None:
    instance, settings = Instance.load(layout.INSTANCE), read_settings(layout.PARAMS).solve
    with shown_progress() as progress:
        solution = make_plan(instance, settings, progress)
    solution.save(layout.SOLUTION)
    show_notes(solution.record.summary())
