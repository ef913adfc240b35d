"""The plan."""

from turnback.in_force import no_worse_than_in_force
from turnback.model import Instance
from turnback.planners import solve
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import show_notes, shown_progress


def run() -> None:
    instance, settings = Instance.load(layout.INSTANCE), read_settings(layout.PARAMS).solve
    with shown_progress() as progress:
        solution = solve(instance, settings, progress)
    if settings.planner == "day":
        solution = no_worse_than_in_force(solution, instance, settings.seed)
    solution.save(layout.SOLUTION)
    show_notes(solution.record.summary())
