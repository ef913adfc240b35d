"""The `network` planner: trips, sizes and short-turns on lines that feed each other, at least cost (Blanco 2020)."""

from collections import Counter

from turnback.model import Instance, Plan, Solution, SolveRecord
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.duties import with_duties
from turnback.planners.common.planner import Planner, max_headway_unless_set
from turnback.planners.network.describe import Horizon
from turnback.planners.network.fast import solve_fast
from turnback.planners.network.fast.anneal import anneal_network
from turnback.planners.network.flows import Flows, carry_passengers
from turnback.planners.network.matheuristic import solve_line_by_line
from turnback.planners.network.milp import solve_milp
from turnback.planners.network.problem import Answer
from turnback.planners.network.timetable import write_plan
from turnback.settings import Settings, SolveSettings
from turnback.support.arrays import Floats
from turnback.support.progress import Progress, part_of

METHODS = {"fast": solve_fast, "milp": solve_milp, "matheuristic": solve_line_by_line}


def plan_network(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    horizon, deadline = Horizon(instance, settings.network), Deadline(settings.time_limit_s)
    answers, planned, queues, costs = [], list[tuple[int, Flows]](), dict[int, Floats](), Counter[str]()
    for number, windows in enumerate(horizon.pieces):
        problem = horizon.problem(windows, queues)
        answer = METHODS[settings.method](problem, settings, deadline, part_of(progress, number, len(horizon.pieces)))
        answers.append(answer)
        flows = carry_passengers(problem, [service.in_whole_seconds() for service in answer.services])
        for path, own in zip(windows, flows, strict=True):
            planned.append((path, own))
            queues[path] = problem.persistence * own.refused[-1]
            costs.update(own.costs(problem))
    plan = write_plan(horizon, planned)
    if settings.network.duties:
        progress("duties", 0)
        plan = with_duties(plan, instance.network, instance.rules)
    return Solution(plan, _record(answers, costs, settings, deadline))


def _record(answers: list[Answer], costs: Counter[str], settings: SolveSettings, deadline: Deadline) -> SolveRecord:
    """Pieces that are each optimal need not be so together, so a chain of them has no bound."""
    objective, held_back = sum(answer.objective for answer in answers), sum(answer.held_back for answer in answers)
    as_run = float(sum(costs.values()))
    note = (
        f"The model's flows hold passengers back from a train with room {held_back:,.0f} times, which people would not "
        f"let happen. If all board who can, its objective is {as_run:,.2f} and not {objective:,.2f}."
    )
    return SolveRecord(
        planner="network",
        method=settings.method,
        status="optimal" if len(answers) == 1 and answers[0].is_optimal else "feasible",
        objective=objective,
        bound=answers[0].bound if len(answers) == 1 else None,
        stopped_by_clock=deadline.has_cut,
        estimates={f"as_run.{name}": round(float(cost), 2) for name, cost in costs.items()}
        | {"as_run.objective": round(as_run, 2), "passengers_held_back": round(held_back, 2)},
        notes=[note] * (held_back >= 1),
        log=[{"objective": round(answer.objective, 2), "held_back": round(answer.held_back, 2)} for answer in answers],
    )


def _unplanned_rules(settings: Settings, running: Plan) -> tuple[str, ...]:
    duties = () if settings.solve.network.duties else ("duties",)
    return "fleet", "train_km", "depot_balance", *max_headway_unless_set(settings), *duties


PLANNER = Planner(plan_network, tuple(METHODS), _unplanned_rules, kernels=(anneal_network,))
