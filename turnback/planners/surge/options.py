"""Lists the sets of extra trips that could carry the crowd, and says whether the line has enough trains for each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Plan
from turnback.planners.common.duties import with_duties
from turnback.planners.common.trips import joined
from turnback.planners.surge.depots import with_home_depots
from turnback.planners.surge.line import SurgeLine
from turnback.planners.surge.methods import choose_by_milp, choose_zone_by_zone
from turnback.planners.surge.problem import ShuttleChoice, SurgeProblem
from turnback.planners.surge.shuttles import shuttle_trips
from turnback.settings import SolveSettings

METHODS = {"fast": choose_zone_by_zone, "milp": choose_by_milp}
LONGEST_SURGE_S = 4 * 3600
"""A crowd is spread over no more than this time."""
SHORTEST_HEADWAY_SAMPLE_S = 1800
"""The step by which a crowd is spread is the regular headway, measured over at least this time."""


class SurgeOption(NamedTuple):
    """A choice of extra trips, with the problem that it solves."""

    problem: SurgeProblem
    choice: ShuttleChoice
    length_s: float
    """The time over which the problem spreads the crowd."""
    extra: Plan
    """The extra trips alone."""
    plan: Plan
    """The running timetable with the extra trips."""
    has_trains: bool
    """Whether the line has enough spare trains to work the extra trips."""


class SurgeOptions:
    """The options for one line. Depots are checked only if the running timetable came with duties."""

    def __init__(self, line: SurgeLine, running: Plan, settings: SolveSettings) -> None:
        self.line, self.settings, self._checks_depots = line, settings, running.has_duties()
        if not self._checks_depots:
            running = with_duties(replace(running, duties=pd.DataFrame()), line.instance.network, line.instance.rules)
        self._running = running
        self.reserve = settings.surge.reserve or _trains_not_in_use(running, line)

    def shuttles(self, length_s: int) -> list[SurgeOption]:
        """Returns the model's best option for each number of shuttles in a gap, fewest first, or raises NoPlanError.

        A crowd that cannot be carried as it comes is spread over one more headway, then two more, and so on.
        """
        line, surge = self.line, self.settings.surge
        headway_s = line.headway_s(max(length_s, SHORTEST_HEADWAY_SAMPLE_S))
        for spread_s in np.arange(length_s or headway_s, max(LONGEST_SURGE_S, length_s + 1), headway_s).tolist():
            problem = line.problem(spread_s, self.reserve, surge.objective)
            counts = [count for count in problem.shuttle_counts() if surge.shuttles in (None, count)]
            best = [next(self._zones_with_trains(problem, count, spread_s), None) for count in counts]
            if options := [option for option in best if option]:
                return options
        raise NoPlanError(
            f"solve.surge: no shuttles on {line.name} can carry the crowd within {LONGEST_SURGE_S // 3600} hours. "
            f"Shuttles need gaps of at least {2 * line.limits.min_headway_s} s between regular trains, and spare "
            f"trains. Raise rules.lines.{line.name}.trains, or solve.surge.reserve if you have set it."
        )

    def whole_trips_like(self, shuttles: SurgeOption) -> SurgeOption:
        """Returns full-length trips in the same gaps as the shuttles, with the model's best offset for such trips.

        Where the model finds some train over capacity at every offset, they keep the shuttles' offset.
        """
        whole_line, count = max(shuttles.problem.zones, key=lambda zone: zone.cycle_s), shuttles.choice.shuttles_per_gap
        trains = shuttles.problem.trains_needed(whole_line, count)
        problem = replace(shuttles.problem, zones=[whole_line], reserve_trains=trains)
        choice = METHODS[self.settings.method](problem, count) or shuttles.choice._replace(zone=whole_line)
        return self.option(problem, choice, shuttles.length_s)

    def _zones_with_trains(self, problem: SurgeProblem, count: int, length_s: float) -> Iterator[SurgeOption]:
        """Yields the options with this many shuttles in a gap for which there are trains, the model's best first."""
        left = problem
        while left.zones and (choice := METHODS[self.settings.method](left, count)):
            if (option := self.option(problem, choice, length_s)).has_trains:
                yield option
            left = replace(left, zones=[zone for zone in left.zones if zone is not choice.zone])

    def option(self, problem: SurgeProblem, choice: ShuttleChoice, length_s: float) -> SurgeOption:
        """Returns the running timetable with the trips of this choice, and whether the line has trains for them."""
        line, running = self.line, self._running
        if (extra := shuttle_trips(line, choice, length_s)).trips.empty:
            return SurgeOption(problem, choice, length_s, extra, running, has_trains=False)
        plan = with_duties(joined(running, extra), line.instance.network, line.instance.rules)
        # The model counts the trains of an endless surge. A short one may end before a train has come round.
        new_trains = plan.duties["train_id"][len(running.duties) :].nunique()
        has_trains = min(new_trains, problem.trains_needed(choice.zone, choice.shuttles_per_gap)) <= self.reserve
        if self._checks_depots:
            with_depots = with_home_depots(plan, running, line.instance, line.name)
            plan, has_trains = with_depots or plan, has_trains and with_depots is not None
        return SurgeOption(problem, choice, length_s, extra, plan, has_trains)


def _trains_not_in_use(running: Plan, line: SurgeLine) -> int:
    """Returns the number of the line's trains that are not in use as the surge starts."""
    trips = running.ends().query("line_id == @line.name")
    is_in_use = (trips["leave_s"] <= line.start_s) & (trips["arrive_s"] + line.limits.min_turn_s > line.start_s)
    return line.instance.rules.lines[line.name].trains - int(is_in_use.sum())
