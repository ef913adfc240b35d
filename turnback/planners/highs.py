"""Solves a CVXPY problem in HiGHS. Unlike `Problem.solve`, it never passes off an empty solution as one."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import highspy
import numpy as np

from turnback.progress import Progress, silent

PROVEN_GAP = 1e-7


class Deadline:
    """The safety net. A search that it cuts short may not repeat, so it remembers that it has."""

    def __init__(self, seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.clock, self.start, self.seconds, self.has_cut = clock, clock(), seconds, False

    def share_used(self) -> float:
        return (self.clock() - self.start) / self.seconds

    def cuts(self) -> bool:
        self.has_cut = self.has_cut or self.share_used() >= 1
        return self.has_cut


@dataclass(frozen=True)
class Solved:
    objective: float
    bound: float | None
    is_optimal: bool


def minimise(
    problem: cp.Problem,
    nodes: int = highspy.kHighsIInf,
    deadline: Deadline | None = None,
    progress: Progress = silent,
    gap: float = PROVEN_GAP,
    start: Sequence[cp.Constraint] = (),
) -> Solved | None:
    """Gives the variables their values, or returns None if HiGHS ends without a solution.

    `start` holds equalities. The best solution that meets them is the one that HiGHS starts from.
    """
    problem = cp.Problem(problem.objective, [*start, *problem.constraints])
    data, chain, inverse = problem.get_problem_data(cp.HIGHS)
    offset, highs = float(inverse[-1]["offset"]), highspy.Highs()
    for name, value in {"output_flag": False, "mip_max_nodes": nodes, "mip_rel_gap": gap, "threads": 1}.items():
        highs.setOptionValue(name, value)
    highs.passModel(_programme(data, offset))

    def watch(event: Any) -> None:
        share = max(event.data_out.mip_node_count / nodes, deadline.share_used() if deadline else 0)
        progress("branch and bound", min(share, 1))
        event.interrupt(bool(deadline and deadline.cuts()))

    if start:
        _start_from(highs, sum(equality.size for equality in start))
    if deadline and deadline.clock is time.monotonic:
        # HiGHS does not call back during presolve or within one linear programme.
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, 1 - deadline.share_used()) * deadline.seconds)
    highs.cbMipInterrupt.subscribe(watch)
    highs.run()
    if deadline and highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
        deadline.has_cut = True
    info, is_mixed = highs.getInfo(), inverse[-1]["is_mip"]
    has_ended = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if info.primal_solution_status != highspy.kSolutionStatusFeasible or not (is_mixed or has_ended):
        return None
    results = {"solution": highs.getSolution(), "info": info, "model_status": "kOptimal", "run_time": 0.0}
    problem.unpack_results(results, chain, inverse)
    objective = float(info.objective_function_value)
    bound = min(float(info.mip_dual_bound), objective) if is_mixed else objective
    return Solved(objective, bound if np.isfinite(bound) else None, has_ended and (gap <= PROVEN_GAP or not is_mixed))


def _start_from(highs: highspy.Highs, rows: int) -> None:
    """Solves with the first rows, then frees them."""
    highs.run()
    solution, is_found = highs.getSolution(), highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    highs.changeRowsBounds(rows, np.arange(rows, dtype=np.int32), np.full(rows, -np.inf), np.full(rows, np.inf))
    if is_found:
        highs.setSolution(solution)


def _programme(data: dict[str, Any], offset: float) -> highspy.HighsLp:
    matrix, programme = data["A"].tocsc(), highspy.HighsLp()
    rows, columns = programme.num_row_, programme.num_col_ = matrix.shape
    programme.offset_, programme.col_cost_ = offset, data["c"]
    programme.row_lower_ = np.where(np.arange(rows) < data["dims"].zero, data["b"], -np.inf)
    programme.row_upper_ = data["b"]
    programme.a_matrix_.start_, programme.a_matrix_.index_ = matrix.indptr, matrix.indices
    programme.a_matrix_.value_ = matrix.data
    lower, upper = (
        np.full(columns, default) if data[side] is None else data[side].copy()
        for side, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    binary, integer = data["bool_vars_idx"], data["int_vars_idx"]
    lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
    programme.col_lower_, programme.col_upper_ = lower, upper
    if binary or integer:
        kinds = np.full(columns, highspy.HighsVarType.kContinuous)
        kinds[binary + integer] = highspy.HighsVarType.kInteger
        programme.integrality_ = list(kinds)
    return programme
