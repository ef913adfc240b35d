"""The record by which a planner tells the rest of Turnback all that it needs to know."""

from collections.abc import Callable
from dataclasses import dataclass

from turnback.model import Instance, Plan, Solution
from turnback.settings import Settings, SolveSettings
from turnback.support.progress import Progress


@dataclass(frozen=True)
class Planner:
    """A planner. The folder of each one has such a record, under the name PLANNER."""

    solve: Callable[[Instance, SolveSettings, Progress], Solution]
    methods: tuple[str, ...] = ("fast",)
    """The values that `solve.method` may have."""
    unplanned_rules: Callable[[Settings, Plan], tuple[str, ...]] = lambda settings, base: ()
    """Returns the rules that the planner does not plan for, given the settings and the base timetable.

    The base timetable is the plan in force, or else the feed's. The checker only reports the returned rules, unless
    the user sets `rules.report_only`.
    """
    stays_near_plan_in_force: Callable[[Settings], bool] = lambda settings: False
    """Returns whether the planner needs the latest plan for a day with the same service, to change it little."""
    adds_to_plan_in_force: bool = False
    """Whether the planner adds trips to the plan that was published for the same day."""
    may_keep_existing_timetable: Callable[[SolveSettings], bool] = lambda settings: False
    """Returns whether the feed's timetable or the plan in force is kept when that is better than the planner's plan."""
    fits_fleet_to_feed: bool = False
    """Whether an inferred fleet is corrected to the number of trains that the feed's trips really need."""
    plans_around_edits: bool = False
    """Whether the planner keeps pinned trips and closures, and so can plan around edits that were made by hand."""
    gets_trains_for_crowds: bool = False
    """Whether the surge planner adds trips to the plan afterwards, if the day has a large crowd."""
    gets_compositions: bool = False
    """Whether the plan's trips get units afterwards, if trains are made of units."""
    forewarn: Callable[[Instance, SolveSettings], Instance] = lambda instance, settings: instance
    """Returns the instance with a warning in its notes if the planner does not suit it, to show before the solve."""
    kernels: tuple[object, ...] = ()
    """The planner's compiled functions, which a run loads while it waits for Prefect's server."""
