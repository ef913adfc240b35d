"""The plan."""

from turnback.model import Instance
from turnback.planners import solve
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import show_notes, shown_progress


def run() -> None:
    with shown_progress() as progress:
        solution = solve(Instance.load(layout.INSTANCE), read_settings(layout.PARAMS).solve, progress)
    solution.save(layout.SOLUTION)
    show_notes(solution.record.summary())
