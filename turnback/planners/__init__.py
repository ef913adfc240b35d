"""The planners, a folder each. Code outside this package knows a planner only by its `Planner` record."""

from importlib import import_module

from turnback.errors import InputError
from turnback.model import Instance, Solution
from turnback.planners.common.planner import Planner
from turnback.settings import SolveSettings
from turnback.support.progress import Progress, silent

__all__ = ["Planner", "chosen_planner", "planner_named", "solve"]


def planner_named(name: str) -> Planner:
    """Returns the record in the folder of this name. Only that planner's code is imported."""
    planner: Planner = import_module(f"{__name__}.{name}").PLANNER
    return planner


def chosen_planner(settings: SolveSettings) -> Planner:
    """Returns the planner that the settings choose, or raises InputError if it lacks the chosen method."""
    planner = planner_named(settings.planner)
    if settings.method not in planner.methods:
        raise InputError(
            f'solve.method: the {settings.planner} planner has no method "{settings.method}". '
            f"Choose from {', '.join(planner.methods)}."
        )
    return planner


def solve(instance: Instance, settings: SolveSettings, progress: Progress = silent) -> Solution:
    """Returns the chosen planner's own solution, without comparing it with the timetables that exist."""
    return chosen_planner(settings).solve(instance, settings, progress)
