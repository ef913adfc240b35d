"""Puts the stock planner's model together from its parts (section 4), and solves it as one MILP."""

import cvxpy as cp
import numpy as np
import pandas as pd

from turnback.errors import NoPlanError
from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import minimise
from turnback.planners.stock import timetable
from turnback.planners.stock.circulation import UnitCirculation, all_empty_runs
from turnback.planners.stock.passengers import PassengerCostForm, carry_passengers, passenger_cost_of
from turnback.planners.stock.problem import StockProblem, StockResult
from turnback.settings import SolveSettings
from turnback.support.progress import Progress


class StockModel:
    """Minimises the passengers' and the operator's costs, over the candidates and the given empty runs.

    `runs` is the paper's x: by candidate and composition, whether the candidate runs with that composition. A relaxed
    model allows fractions of trains and counts only units, so its optimum is a lower bound.
    """

    def __init__(
        self, problem: StockProblem, empty_runs: pd.DataFrame, price_passengers: PassengerCostForm, is_relaxed: bool
    ) -> None:
        self.problem = problem
        shape = len(problem.candidates), len(problem.compositions)
        self.runs = runs = cp.Variable(shape, bounds=[0, 1], integer=not is_relaxed)
        self.circulation = UnitCirculation(problem, runs, empty_runs, is_relaxed)
        passenger_cost, passenger_constraints = price_passengers(problem, runs)
        constraints = [
            *timetable.choose_one_composition(problem, runs),
            *timetable.keep_frequencies(problem, runs),
            *timetable.keep_gaps_short(problem, runs),
            *timetable.keep_trains_apart(problem, runs),
            *timetable.keep_one_material_to_a_line(problem, runs),
            *passenger_constraints,
            *self.circulation.constraints,
        ]
        self.programme = cp.Problem(cp.Minimize(passenger_cost + sum(self.circulation.costs.values())), constraints)

    def result(self, bound: float | None) -> StockResult:
        """Returns the solution that the variables hold. The model must have been solved, and must not be relaxed."""
        circulation = self.circulation
        candidates, compositions = np.nonzero(self.runs.value > 0.5)
        costs = {name: float(cost.value) for name, cost in circulation.costs.items()}
        return StockResult(
            trips=self.problem.candidates.iloc[candidates].assign(composition=compositions),
            empty_runs=_row_for_each_train(circulation.empty_runs, circulation.empty_trains),
            preparations=_row_for_each_train(circulation.preparations, circulation.prepared_trains),
            overnight_trains=circulation.overnight.value.round().astype(int),
            costs=costs | {"passengers": passenger_cost_of(self.problem, candidates, compositions)},
            bound=bound,
        )


def solve_milp(problem: StockProblem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> StockResult:
    """Returns the best solution that HiGHS finds for the model in the paper's form, or raises NoPlanError.

    HiGHS starts from the feed's trips with the best units for them, if those trips keep the model's rules.
    """
    model = StockModel(problem, all_empty_runs(problem), carry_passengers, is_relaxed=False)
    start = (
        []
        if problem.is_timetable_fixed
        else [cp.sum(model.runs, axis=1) == problem.candidates["is_in_feed"].to_numpy(float)]
    )
    solved = minimise(model.programme, settings.nodes, deadline, progress, problem.settings.gap, start)
    if solved is None:
        raise no_plan_error(deadline, "Raise solve.nodes, or set solve.method to fast. ")
    return model.result(solved.bound)


def no_plan_error(deadline: Deadline, advice: str = "") -> NoPlanError:
    """Returns the error for a solve that ended without a solution. `advice` is left out if the time was up."""
    if deadline.has_cut:
        return NoPlanError("The stock planner found no plan in the time allowed. Raise solve.time_limit_s.")
    return NoPlanError(
        f"The stock planner found no plan. {advice}The rules may allow none: raise rules.depot_units or the tracks of "
        "the turn-backs, or loosen solve.stock.frequencies and the longest headway."
    )


def _row_for_each_train(table: pd.DataFrame, trains: cp.Variable) -> pd.DataFrame:
    """Returns the table with each row repeated as often as its variable's value says."""
    return table.loc[table.index.repeat(trains.value.round().astype(int))]
