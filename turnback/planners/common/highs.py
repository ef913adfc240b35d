"""Solves a CVXPY problem in HiGHS, once or many times over."""

import time
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import highspy
import numpy as np
from numpy.typing import ArrayLike

from turnback.planners.common.cvxpy_internals import MatrixForm
from turnback.planners.common.deadline import PROVEN_GAP, Deadline, Solved, without_rounding_error
from turnback.support.arrays import Floats, Ints
from turnback.support.progress import Progress, silent

WHOLE_WITHIN = 1e-6
DIVE_SHARE = 10
"""A dive rounds up to one in this many of the fractional columns at a time."""
NO_LIMIT = highspy.kHighsIInf


def minimise(
    problem: cp.Problem,
    nodes: int = NO_LIMIT,
    deadline: Deadline | None = None,
    progress: Progress = silent,
    gap: float = PROVEN_GAP,
    start: Sequence[cp.Constraint] = (),
) -> Solved | None:
    """Solves the problem and gives its variables their values. Returns None if HiGHS ends without a solution.

    `start` holds equalities. The best solution that meets them is the one that HiGHS starts from.
    """
    programme = Programme(cp.Problem(problem.objective, [*start, *problem.constraints]))
    if start:
        programme.start_from(sum(equality.size for equality in start), gap)
    solved = programme.solve(nodes, deadline, progress, gap)
    if solved:
        programme.give_values()
    return solved


class Programme:
    """A problem inside HiGHS, which can be solved again and again with other bounds."""

    def __init__(self, problem: cp.Problem, **options: object) -> None:
        self._form, self.highs = MatrixForm(problem), highspy.Highs()
        for name, value in ({"output_flag": False, "threads": 1} | options).items():
            self.highs.setOptionValue(name, value)
        self.highs.passModel(self._form.for_highs())
        self.is_whole = self._form.is_integer()

    def columns(self, variable: cp.Variable) -> Ints:
        """Returns the column of each element of the variable, in the variable's shape."""
        return self._form.columns(variable)

    def bound(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        ends = (np.broadcast_to(end, columns.shape).ravel().astype(float) for end in (lower, upper))
        self.highs.changeColsBounds(columns.size, columns.ravel().astype(np.int32), *ends)

    def bounds(self, columns: Ints) -> tuple[Floats, Floats]:
        lp = self.highs.getLp()
        return np.array(lp.col_lower_)[columns], np.array(lp.col_upper_)[columns]

    def make_whole(self, columns: Ints, is_whole: bool = True) -> None:
        self.is_whole[columns] = is_whole
        kinds = np.full(columns.size, int(is_whole), dtype=np.uint8)
        self.highs.changeColsIntegrality(columns.size, columns.ravel().astype(np.int32), kinds)

    def values(self, columns: Ints) -> Floats:
        return np.asarray(np.asarray(self.highs.getSolution().col_value)[columns])

    def reduced_costs(self, columns: Ints) -> Floats:
        return np.asarray(np.asarray(self.highs.getSolution().col_dual)[columns])

    def start_afresh(self, **options: object) -> None:
        """Forgets the last solution, so that presolve takes out what has been fixed since."""
        self.highs.clearSolver()
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def start_from_values(self) -> None:
        """The next solve starts from the values that were last given to the variables."""
        self.highs.setSolution(self.given)

    def start_from(self, rows: int, gap: float) -> None:
        """Solves with the first `rows` constraints, then drops them. The next solve starts from that solution."""
        solved, solution = self.solve(gap=gap), self.highs.getSolution()
        self.highs.changeRowsBounds(
            rows, np.arange(rows, dtype=np.int32), np.full(rows, -np.inf), np.full(rows, np.inf)
        )
        if solved:
            self.highs.setSolution(solution)

    def solve(
        self,
        nodes: int = NO_LIMIT,
        deadline: Deadline | None = None,
        progress: Progress = silent,
        gap: float = PROVEN_GAP,
    ) -> Solved | None:
        """Solves within a number of nodes, a deadline and a relative gap. Returns None if there is no solution."""
        highs, seconds = self.highs, np.inf

        def watch(event: Any) -> None:
            share = max(event.data_out.mip_node_count / nodes, deadline.share_used() if deadline else 0)
            progress("branch and bound", min(share, 1))
            found = Solved(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
            if deadline and deadline.reports[-1:] != [found]:
                deadline.reports.append(found)
            event.interrupt(bool(deadline and deadline.cuts()))

        if deadline:
            # HiGHS does not call back during presolve or within one linear programme. Its own limit is by the wall
            # clock, which on a busy machine runs ahead of a processor's clock.
            left_s = max(0.0, 1 - deadline.share_used()) * deadline.seconds
            seconds = highs.getRunTime() + left_s * (1 if deadline.clock is time.monotonic else 2)
        for name, value in {"mip_max_nodes": nodes, "mip_rel_gap": gap, "time_limit": seconds}.items():
            highs.setOptionValue(name, value)
        highs.cbMipInterrupt.subscribe(watch)
        _run_on_one_thread(highs)
        highs.cbMipInterrupt.unsubscribe(watch)
        info, status, is_mixed = highs.getInfo(), highs.getModelStatus(), self.is_whole.any()
        if deadline and status == highspy.HighsModelStatus.kTimeLimit:
            deadline.has_cut = True
        # An optimum may miss the tolerance by a hair once it is unscaled, and HiGHS then does not call it feasible.
        is_incumbent = is_mixed and info.primal_solution_status == highspy.kSolutionStatusFeasible
        if not is_incumbent and status != highspy.HighsModelStatus.kOptimal:
            return None
        objective = float(info.objective_function_value)
        bound = without_rounding_error(float(info.mip_dual_bound), objective) if is_mixed else objective
        return Solved(objective, bound if np.isfinite(bound) else None)

    def dive(self, columns: Ints, deadline: Deadline, progress: Progress = silent) -> Solved | None:
        """Makes these columns whole by raising the nearest to their next whole number, and solving again from there.

        If that leaves no solution, it takes half as many, and at last lowers one instead.
        """
        columns = columns.ravel()
        lower, upper = self.bounds(columns)
        self.highs.setOptionValue("solver", "simplex")
        solved, most = self.solve(deadline=deadline), 1
        while solved:
            values = self.values(columns)
            part = (values + WHOLE_WITHIN) % 1
            broken = np.flatnonzero(part > 2 * WHOLE_WITHIN)
            if not len(broken):
                break
            most = max(most, len(broken))
            progress("rounding", 1 - len(broken) / most)
            chosen = broken[np.argsort(-part[broken].round(6), kind="stable")[: 1 + len(broken) // DIVE_SHARE]]
            chosen = chosen[: max(1, int((part[chosen] > 0.51).sum()))]
            while len(chosen):
                self.bound(columns[chosen], np.ceil(values[chosen]), upper[chosen])
                if solved := self.solve(deadline=deadline):
                    lower[chosen] = np.ceil(values[chosen])
                    break
                if len(chosen) == 1:
                    upper[chosen] = np.floor(values[chosen])
                self.bound(columns[chosen], lower[chosen], upper[chosen])
                chosen = chosen[: len(chosen) // 2]
            solved = solved or self.solve(deadline=deadline)
        return solved

    def round_in_order(self, columns: Ints) -> bool:
        """Fixes each column at the better of its two whole neighbours, and returns whether a solution remains."""
        self.highs.setOptionValue("solver", "simplex")
        if not self.solve():
            return False
        for column in columns[:, None]:
            value, costs = float(self.values(column)[0]), {}
            for whole in {np.floor(value + WHOLE_WITHIN), np.ceil(value - WHOLE_WITHIN)}:
                self.bound(column, whole, whole)
                costs[whole] = solved.objective if (solved := self.solve()) else np.inf
            best = min(costs, key=lambda whole: (costs[whole], whole))
            self.bound(column, best, best)
            if not self.solve():
                return False
        return True

    def give_values(self) -> None:
        """Gives the problem's variables their values, after a solve that found a solution."""
        self.given = self.highs.getSolution()
        self._form.give_values(self.given, self.highs.getInfo())


def _run_on_one_thread(highs: highspy.Highs) -> None:
    """Runs HiGHS in a new pool of threads, and removes that pool afterwards.

    HiGHS keeps its pool from one solve to the next, and refuses a solve that asks for another number of threads. A
    notebook may well have solved something before, or do so later. One thread makes every solve repeatable.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
