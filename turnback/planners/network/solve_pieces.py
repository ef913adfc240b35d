"""Solves the pieces of the horizon in order of time, by one of METHODS."""

from collections import Counter

from turnback.model import SolveRecord
from turnback.planners.common.deadline import Deadline
from turnback.planners.network.fast import solve_fast
from turnback.planners.network.flows import PassengerFlows, carry_passengers
from turnback.planners.network.horizon import PlanningHorizon
from turnback.planners.network.matheuristic import solve_pattern_by_pattern
from turnback.planners.network.milp import solve_milp
from turnback.planners.network.problem import PieceResult
from turnback.settings import SolveSettings
from turnback.support.arrays import Floats
from turnback.support.progress import Progress, part_of

METHODS = {"fast": solve_fast, "milp": solve_milp, "matheuristic": solve_pattern_by_pattern}


def solve_pieces(
    horizon: PlanningHorizon, trains: dict[str, int], settings: SolveSettings, deadline: Deadline, progress: Progress
) -> tuple[list[tuple[int, PassengerFlows]], SolveRecord]:
    """Returns each pattern's trips in each piece, and the record. A piece starts with the queues that the last left."""
    results = []
    planned: list[tuple[int, PassengerFlows]] = []
    queues: dict[int, Floats] = {}
    costs = Counter[str]()
    for number, windows in enumerate(horizon.pieces):
        problem = horizon.problem(windows, queues, trains)
        result = METHODS[settings.method](problem, settings, deadline, part_of(progress, number, len(horizon.pieces)))
        results.append(result)
        rounded = [trips.in_whole_seconds() for trips in result.trips]
        for path, flows in zip(windows, carry_passengers(problem, rounded), strict=True):
            planned.append((path, flows))
            queues[path] = problem.persistence * flows.refused[-1]
            costs.update(flows.costs(problem))
    return planned, _record(results, costs, settings, deadline)


def _record(
    results: list[PieceResult], costs: Counter[str], settings: SolveSettings, deadline: Deadline
) -> SolveRecord:
    """Returns the record of the whole solve. `costs` holds the objective's terms if everyone boards who can.

    Pieces that are each optimal need not be optimal together, so only a horizon of one piece gets a bound.
    """
    objective = sum(result.objective for result in results)
    held_back = sum(result.held_back for result in results)
    as_run = float(sum(costs.values()))
    notes = []
    if held_back >= 1:
        notes.append(
            f"The model keeps a passenger off a train that has room {held_back:,.0f} times, but real passengers would "
            f"board. If everyone boards who can, the objective is {as_run:,.2f} instead of {objective:,.2f}."
        )
    is_one_piece = len(results) == 1
    return SolveRecord(
        planner="network",
        method=settings.method,
        status="optimal" if is_one_piece and results[0].is_optimal else "feasible",
        objective=objective,
        bound=results[0].bound if is_one_piece else None,
        stopped_by_clock=deadline.has_cut,
        estimates={f"as_run.{name}": round(float(cost), 2) for name, cost in costs.items()}
        | {"as_run.objective": round(as_run, 2), "passengers_held_back": round(held_back, 2)},
        notes=notes,
        log=[{"objective": round(result.objective, 2), "held_back": round(result.held_back, 2)} for result in results],
    )
