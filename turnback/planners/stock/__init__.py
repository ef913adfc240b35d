"""The `stock` planner: the timetable and the rolling stock together (Cadarso 2012)."""

from turnback.model import Instance, Plan, Solution, SolveRecord
from turnback.planners.common.deadline import Deadline, Solved
from turnback.planners.common.planner import Planner, max_headway_unless_set
from turnback.planners.stock.circulation import ROTATION
from turnback.planners.stock.describe import Description
from turnback.planners.stock.fast import solve_fast
from turnback.planners.stock.model import solve_literally
from turnback.planners.stock.problem import Answer, Problem
from turnback.planners.stock.units import write_plan
from turnback.settings import Settings, SolveSettings
from turnback.support.progress import Progress

METHODS = {"fast": solve_fast, "milp": solve_literally}


def plan_stock(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    description = Description(instance, settings.stock, instance.timetable if settings.stock.fixed_timetable else None)
    problem, deadline = description.problem(), Deadline(settings.time_limit_s)
    answer = METHODS[settings.method](problem, settings, deadline, progress)
    figures = tally(answer, problem)
    notes = [
        f"It has {figures['units']:.0f} units, {figures['composition_changes']:.0f} changes of composition and "
        f"{figures['empty_moves']:.0f} empty moves."
    ]
    if not instance.habits.take_first_train and not settings.stock.fixed_timetable:
        notes.append(
            "Its model lets passengers change at the end of any trip, and the simulated ones wait for a through train. "
            "Set passengers.take_first_train if yours change."
        )
    record = SolveRecord(
        planner="stock",
        method=settings.method,
        status="optimal" if Solved(answer.objective, answer.bound).is_optimal else "feasible",
        objective=answer.objective,
        bound=answer.bound,
        stopped_by_clock=deadline.has_cut,
        estimates={f"cost.{name}": round(cost, 2) for name, cost in answer.costs.items()} | figures,
        notes=notes,
        log=[],
    )
    return Solution(write_plan(answer, problem, description), record)


def tally(answer: Answer, problem: Problem) -> dict[str, float]:
    changes = answer.changes[answer.changes["step"] != ROTATION]
    return {
        "services": len(answer.trips),
        "units": int((answer.stock @ problem.units).sum()),
        "composition_changes": len(changes),
        "composition_changes_in_rush_hours": int(problem.is_rush[changes["period"]].sum()),
        "empty_moves": len(answer.empty_moves),
        "empty_moves_in_rush_hours": int(problem.is_rush[answer.empty_moves["leave"]].sum()),
    }


def _unplanned_rules(settings: Settings, running: Plan) -> tuple[str, ...]:
    return "fleet", "train_km", "first_train", "last_train", *max_headway_unless_set(settings)


PLANNER = Planner(plan_stock, tuple(METHODS), _unplanned_rules)
