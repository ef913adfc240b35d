"""The `stock` planner, which chooses the timetable and the rolling stock together (Cadarso and Marín 2012).

`build` turns the instance into a problem, `model` or `fast` solves it, and `plan` turns the result into a plan.
`problem` explains the words that they use.
"""

from dataclasses import replace

from turnback.model import Instance, Plan, Solution, SolveRecord
from turnback.planners.common.deadline import Deadline, Solved
from turnback.planners.common.planner import Planner
from turnback.planners.stock.build import build_problem
from turnback.planners.stock.fast import solve_fast
from turnback.planners.stock.model import solve_milp
from turnback.planners.stock.plan import write_plan
from turnback.planners.stock.problem import ROTATION, StockProblem, StockResult
from turnback.settings import Settings, SolveSettings
from turnback.support.progress import Progress

METHODS = {"fast": solve_fast, "milp": solve_milp}


def plan_stock(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns the day's trips, empty runs and units' blocks, as planned by the method in `solve.method`."""
    problem = build_problem(instance, settings.stock)
    deadline = Deadline(settings.time_limit_s)
    result = METHODS[settings.method](problem, settings, deadline, progress)
    counts = count_operations(result, problem)
    notes = [
        f"The plan has {counts['units']:.0f} units, {counts['composition_changes']:.0f} couplings or uncouplings and "
        f"{counts['empty_moves']:.0f} empty runs."
    ]
    if not instance.habits.take_first_train and not settings.stock.fixed_timetable:
        notes.append(
            "The stock planner assumes that passengers change trains where a trip ends, but the simulated passengers "
            "wait for a through train. Set passengers.take_first_train if your passengers do change."
        )
    record = SolveRecord(
        planner="stock",
        method=settings.method,
        status="optimal" if Solved(result.objective, result.bound).is_optimal else "feasible",
        objective=result.objective,
        bound=result.bound,
        stopped_by_clock=deadline.has_cut,
        estimates={f"cost.{name}": round(cost, 2) for name, cost in result.costs.items()} | counts,
        notes=notes,
        log=[],
    )
    return Solution(write_plan(result, problem), record)


def count_operations(result: StockResult, problem: StockProblem) -> dict[str, float]:
    """Returns the numbers of trips, units, composition changes and empty runs, under their keys in `estimates`."""
    changes = result.preparations[result.preparations["units_added"] != ROTATION]
    return {
        "services": len(result.trips),
        "units": int((result.overnight_trains @ problem.units).sum()),
        "composition_changes": len(changes),
        "composition_changes_in_rush_hours": int(problem.is_rush[changes["leave_step"]].sum()),
        "empty_moves": len(result.empty_runs),
        "empty_moves_in_rush_hours": int(problem.is_rush[result.empty_runs["leave_step"]].sum()),
    }


def _unplanned_rules(settings: Settings, base: Plan) -> tuple[str, ...]:
    return "fleet", "train_km", "first_train", "last_train"


def _with_warning_if_unsuited(instance: Instance, settings: SolveSettings) -> Instance:
    """Returns the instance with a warning if the planner is to choose a timetable, but has no units to couple."""
    if instance.rules.materials or settings.stock.fixed_timetable:
        return instance
    warning = (
        "Warning: the stock planner does not suit this network. Its gain comes from coupling units, and "
        "rules.materials lists none. Its model has no price on waiting and leases trains beyond the fleet, so the plan "
        "may wait longer and need more trains than the feed's. It may search for an hour. Set solve.planner to day."
    )
    return replace(instance, notes=[*instance.notes, warning])


PLANNER = Planner(plan_stock, tuple(METHODS), _unplanned_rules, forewarn=_with_warning_if_unsuited)
