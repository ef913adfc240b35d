"""The whole model (Cadarso 2012, section 4), as the list of its parts."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np
import pandas as pd

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.stock import service
from turnback.planners.stock.circulation import Circulation, all_empty_moves
from turnback.planners.stock.problem import Answer, Problem
from turnback.settings import SolveSettings
from turnback.support.progress import Progress


class Model:
    def __init__(
        self,
        problem: Problem,
        moves: pd.DataFrame,
        passengers: Callable[[Problem, cp.Variable], service.Priced],
        by_kind: bool,
    ) -> None:
        self.problem = problem
        self.runs = runs = cp.Variable((len(problem.candidates), len(problem.kinds)), bounds=[0, 1], integer=by_kind)
        self.circulation = Circulation(problem, runs, moves, by_kind)
        crowding, carried = passengers(problem, runs)
        constraints = [
            *service.choose_one_kind(problem, runs),
            *service.keep_frequencies(problem, runs),
            *service.keep_trains_apart(problem, runs),
            *service.keep_one_material_to_a_line(problem, runs),
            *carried,
            *self.circulation.constraints,
        ]
        self.programme = cp.Problem(cp.Minimize(crowding + sum(self.circulation.costs.values())), constraints)

    def answer(self, bound: float | None) -> Answer:
        circulation, (candidate, kind) = self.circulation, np.nonzero(self.runs.value > 0.5)

        def repeated(table: pd.DataFrame, counts: cp.Variable) -> pd.DataFrame:
            return table.loc[table.index.repeat(counts.value.round().astype(int))]

        costs = {name: float(cost.value) for name, cost in circulation.costs.items()}
        return Answer(
            trips=self.problem.candidates.iloc[candidate].assign(kind=kind),
            empty_moves=repeated(circulation.moves, circulation.moved),
            changes=repeated(circulation.changes, circulation.changed),
            stock=circulation.opening.value.round().astype(int),
            costs=costs | {"passengers": service.passenger_cost_of(self.problem, candidate, kind)},
            bound=bound,
        )


def solve_literally(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    model = Model(problem, all_empty_moves(problem), service.carry_passengers, by_kind=True)
    solved = minimise(model.programme, settings.nodes, deadline, progress, problem.settings.gap)
    if solved is None:
        raise no_plan(deadline, "Raise solve.nodes, or set solve.method to fast. ")
    return model.answer(solved.bound)


def no_plan(deadline: Deadline, advice: str = "") -> NoPlanError:
    if deadline.has_cut:
        return NoPlanError("HiGHS ended without a plan. Raise solve.time_limit_s.")
    return NoPlanError(
        f"HiGHS ended without a plan. {advice}If none exists, raise rules.depot_units or the tracks of the turn-backs, "
        "or loosen solve.stock.frequencies and the longest headway."
    )
