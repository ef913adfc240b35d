"""Writes the search's trips as a plan, with stop times and blocks."""

from turnback.model import Plan
from turnback.planners.common.stands import without_overlapping_stands
from turnback.planners.common.trips import joined
from turnback.planners.day.output.blocks import with_blocks
from turnback.planners.day.output.train_sizes import with_train_sizes
from turnback.planners.day.problem import DayProblem
from turnback.planners.day.trips.pair_timetable import DayTrips
from turnback.planners.day.trips.stop_times import plan_without_blocks


def write_plan(trips: DayTrips, problem: DayProblem) -> Plan:
    """Returns the plan of these trips, with the pinned trips and the kept lines."""
    rules, fixed = problem.rules, problem.fixed
    plan = joined(plan_without_blocks(trips, problem.pattern_set), fixed.pinned)
    plan = with_blocks(plan, rules, fixed.kept, problem.instance.in_force)
    if len(rules.limits.sizes) > 1 or rules.trains_of_size:
        plan = with_blocks(with_train_sizes(plan, problem), rules, fixed.kept, problem.instance.in_force)
    return without_overlapping_stands(joined(plan, fixed.kept))
