"""Translates between a CVXPY problem and HiGHS's matrices. This is the only module that uses CVXPY's internals.

`Problem.solve` cannot keep a problem inside HiGHS to solve it again with other bounds, and it passes off an empty
solution as a real one when a limit is reached. CVXPY documents `get_problem_data` and `unpack_results`, but not the
content of what they exchange. pyproject.toml bounds CVXPY's version, and tests/test_internals.py fails if that changes.
"""

import cvxpy as cp
import highspy
import numpy as np

from turnback.support.arrays import Flags, Ints


class MatrixForm:
    """A problem as: minimise c x + offset, where A x = b in the first rows and A x <= b in the others."""

    def __init__(self, problem: cp.Problem) -> None:
        self._problem = problem
        self._data, self._chain, self._inverse = problem.get_problem_data(cp.HIGHS)

    def is_integer(self) -> Flags:
        """Returns, for each column, whether it must be a whole number."""
        flags = np.zeros(len(self._data["c"]), dtype=bool)
        flags[self._data["bool_vars_idx"] + self._data["int_vars_idx"]] = True
        return flags

    def columns(self, variable: cp.Variable) -> Ints:
        """Returns the column of each element of the variable, in the variable's shape."""
        (reduced_id,) = self._chain.compose_var_id_map().get(variable.id, [variable.id])
        first = self._data["param_prob"].var_id_to_col[reduced_id]
        return np.asarray(first + np.arange(variable.size).reshape(variable.shape, order="F"))

    def for_highs(self) -> highspy.HighsLp:
        data, matrix, model = self._data, self._data["A"].tocsc(), highspy.HighsLp()
        rows, columns = model.num_row_, model.num_col_ = matrix.shape
        model.offset_, model.col_cost_ = float(self._inverse[-1]["offset"]), data["c"]
        model.row_lower_ = np.where(np.arange(rows) < data["dims"].zero, data["b"], -np.inf)
        model.row_upper_ = data["b"]
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        lower, upper = (
            np.full(columns, default) if data[side] is None else data[side].copy()
            for side, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        )
        binary = data["bool_vars_idx"]
        lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
        model.col_lower_, model.col_upper_ = lower, upper
        if (is_integer := self.is_integer()).any():
            kinds = np.full(columns, highspy.HighsVarType.kContinuous)
            kinds[is_integer] = highspy.HighsVarType.kInteger
            model.integrality_ = list(kinds)
        return model

    def give_values(self, solution: highspy.HighsSolution, info: highspy.HighsInfo) -> None:
        """Sets the problem's value, its variables' values and its constraints' duals from a feasible solution."""
        results = {"solution": solution, "info": info, "run_time": 0.0, "model_status": "kOptimal"}
        self._problem.unpack_results(results, self._chain, self._inverse)
