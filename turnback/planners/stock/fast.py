"""The stock planner's fast method, in four stages.

1. A tight relaxation of the model gives a lower bound.
2. The relaxation is rounded to a timetable, one stretch of the day after another.
3. The exact model gives those trips their compositions, preparations and empty runs.
4. The exact model shifts trips by a few steps where that lowers the cost, again one stretch after another.

A trip or an empty run belongs to the stretch in which it is halfway.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from turnback.planners.common.deadline import Deadline, without_rounding_error
from turnback.planners.common.highs import Programme, minimise
from turnback.planners.stock.circulation import all_empty_runs
from turnback.planners.stock.model import StockModel, no_plan_error
from turnback.planners.stock.passengers import carry_passengers_tightly
from turnback.planners.stock.problem import COUPLING, ROTATION, StockProblem, StockResult
from turnback.settings import SolveSettings
from turnback.support.arrays import Flags, Ints
from turnback.support.progress import Progress

MAX_CANDIDATES_TO_PROVE = 150
"""A problem with no more candidates than this is solved as one MILP, unless its timetable is fixed."""
ROUNDING_STRETCH_S, SHIFTING_STRETCH_S = 5400, 5400
LOOKAHEAD_S = 900
"""While a stretch is rounded, the trips within half a trip and this long after it may still change."""
MAX_SHIFT_STEPS = 2
NODES, GAP = 100, 2e-4
"""The most nodes in stage 3, and the relative gap at which the MILPs of stages 3 and 4 stop."""


def solve_fast(problem: StockProblem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> StockResult:
    """Returns a good solution with a proven bound, or raises NoPlanError."""
    empty_runs = all_empty_runs(problem)
    if len(problem.candidates) <= MAX_CANDIDATES_TO_PROVE and not problem.is_timetable_fixed:
        model = StockModel(problem, empty_runs, carry_passengers_tightly, is_relaxed=False)
        if not (solved := minimise(model.programme, settings.nodes, deadline, progress, problem.settings.gap)):
            raise no_plan_error(deadline)
        return model.result(solved.bound)

    progress("bound", 0)
    relaxed = StockModel(problem, empty_runs, carry_passengers_tightly, is_relaxed=True)
    # The relaxed model's only whole numbers are those that choose each line's material.
    programme, material_columns = _as_linear_programme(relaxed, solver="ipm", run_crossover="off")
    if not (relaxation := programme.solve(deadline=deadline)):
        raise no_plan_error(deadline)
    if problem.is_timetable_fixed:
        is_chosen = np.ones(len(problem.candidates), dtype=bool)
    else:
        is_chosen = _round_timetable(relaxed, programme, material_columns, deadline, progress)

    progress("trains", 0)
    kept = _candidates_near_chosen(problem.candidates, is_chosen)
    problem = _with_only_candidates(problem, kept)
    model = StockModel(problem, _useful_empty_runs(empty_runs, problem), carry_passengers_tightly, is_relaxed=False)
    programme = _give_trains(model, is_chosen[kept], settings, deadline)
    if not problem.is_timetable_fixed:
        target_cost = relaxation.objective / (1 - min(problem.settings.gap, 0.99))
        _shift_trips(model, programme, target_cost, deadline, progress)
    result = model.result(None)
    return replace(result, bound=without_rounding_error(relaxation.objective, result.objective))


def _as_linear_programme(model: StockModel, **options: str) -> tuple[Programme, Ints]:
    """Returns the model in HiGHS with every column continuous, and the columns that were whole numbers."""
    programme = Programme(model.programme, **options)
    whole_columns = np.flatnonzero(programme.is_whole)
    programme.make_whole(whole_columns, False)
    return programme, whole_columns


def _round_timetable(
    model: StockModel, programme: Programme, material_columns: Ints, deadline: Deadline, progress: Progress
) -> Flags:
    """Returns, by candidate, whether it runs. `programme` holds the solved relaxation.

    Each stretch is a small problem, because the earlier trips are fixed at their rounded values, and the trips beyond
    the lookahead at their fractional values. If that has no solution, the whole rest of the day is freed.
    """
    problem, columns = model.problem, programme.columns(model.runs)
    halfway, stretch_steps = _halfway_steps(problem.candidates), max(1, ROUNDING_STRETCH_S // problem.grid.step_s)
    usual_lookahead = _half_the_longest_trip_steps(problem) + LOOKAHEAD_S // problem.grid.step_s
    # The first stretch also settles the lines' materials, which changes the whole day.
    lookahead = problem.grid.steps if len(material_columns) else usual_lookahead
    runs = programme.values(columns).clip(0, 1)
    for start in range(halfway.min(), halfway.max() + 1, stretch_steps):
        progress("timetable", start / problem.grid.steps)
        end = start + stretch_steps
        is_in_stretch = (halfway >= start) & (halfway < end)
        to_round = np.append(material_columns, columns[is_in_stretch])
        for is_free in ((halfway >= start) & (halfway < end + lookahead), halfway >= start):
            programme.bound(columns, runs * ~is_free[:, None], np.where(is_free[:, None], 1, runs))
            programme.start_afresh(solver="ipm", run_crossover="on")
            if programme.solve(deadline=deadline) and programme.dive(to_round, deadline):
                break
        else:
            raise no_plan_error(deadline)
        runs = programme.values(columns).clip(0, 1)
        runs[halfway < end] = runs[halfway < end].round()
        lookahead = usual_lookahead
    return np.asarray(runs.sum(axis=1) > 0.5)


def _give_trains(model: StockModel, is_chosen: Flags, settings: SolveSettings, deadline: Deadline) -> Programme:
    """Solves the exact model with only the chosen candidates, and returns its programme for further solves.

    The first attempt fixes the compositions by rounding, and allows only the empty runs that the rounding used, since
    many others differ from those just in their time. The second attempt leaves compositions and empty runs free.
    """
    programme, whole_columns = _as_linear_programme(model)
    run_columns, empty_columns = programme.columns(model.runs), programme.columns(model.circulation.empty_trains)
    programme.bound(run_columns, 0, is_chosen[:, None])
    attempts: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = []
    if programme.dive(run_columns, deadline):
        rounded_runs = programme.values(run_columns).round()
        empty_runs = model.circulation.empty_runs.assign(trains=programme.values(empty_columns))
        is_used = empty_runs.groupby(["start_point", "end_point", "leave_step"])["trains"].transform("sum") > 1e-6
        attempts.append((rounded_runs, rounded_runs, is_used))
    attempts.append((0, is_chosen[:, None], 1))
    programme.make_whole(whole_columns)
    for least_runs, most_runs, most_empty_trains in attempts:
        programme.bound(run_columns, least_runs, most_runs)
        programme.bound(empty_columns, 0, most_empty_trains)
        programme.start_afresh(solver="choose")
        if programme.solve(min(settings.nodes, NODES), deadline, gap=GAP):
            programme.give_values()
            return programme
    raise no_plan_error(deadline)


def _shift_trips(
    model: StockModel, programme: Programme, target_cost: float, deadline: Deadline, progress: Progress
) -> None:
    """Solves each stretch again with the rest of the day fixed, and stops early once the cost meets the target."""
    problem, circulation = model.problem, model.circulation
    halfway, stretch_steps = _halfway_steps(problem.candidates), max(2, SHIFTING_STRETCH_S // problem.grid.step_s)
    preparation_steps = circulation.preparations["leave_step"].to_numpy()
    # Each variable, with its elements' steps, how far outside a stretch they are still free, and their upper bound.
    decisions = (
        (model.runs, halfway[:, None], 0, 1),
        (
            circulation.prepared_trains,
            preparation_steps,
            _half_the_longest_trip_steps(problem),
            1 + len(problem.points),
        ),
        (circulation.empty_trains, _halfway_steps(circulation.empty_runs), 0, 1),
    )
    for start in range(halfway.min(), halfway.max() + 1, stretch_steps):
        if model.programme.value <= target_cost or deadline.cuts():
            return
        progress("shifting trips", start / problem.grid.steps)
        for variable, steps, margin_steps, most in decisions:
            values = variable.value.round()
            is_free = (steps >= start - margin_steps) & (steps <= start + stretch_steps + margin_steps)
            programme.bound(programme.columns(variable), values * ~is_free, np.where(is_free, most, values))
        programme.start_from_values()
        if programme.solve(nodes=1, deadline=deadline, gap=GAP):
            programme.give_values()


def _halfway_steps(runs: pd.DataFrame) -> Ints:
    return np.asarray((runs["leave_step"] + runs["arrive_step"]) // 2)


def _half_the_longest_trip_steps(problem: StockProblem) -> int:
    return int((problem.candidates["arrive_step"] - problem.candidates["leave_step"]).max() // 2)


def _candidates_near_chosen(candidates: pd.DataFrame, is_chosen: Flags) -> Ints:
    """Returns the candidates that leave within MAX_SHIFT_STEPS of a chosen candidate of the same pattern."""
    by_pattern = pd.Series(is_chosen).groupby(candidates["pattern"].to_numpy())
    shifts = range(-MAX_SHIFT_STEPS, MAX_SHIFT_STEPS + 1)
    return np.flatnonzero(sum(by_pattern.shift(steps, fill_value=False) for steps in shifts))


def _with_only_candidates(problem: StockProblem, kept: Ints) -> StockProblem:
    return replace(
        problem,
        candidates=problem.candidates.iloc[kept].reset_index(drop=True),
        segments=[segment._replace(departures=segment.departures.only(kept)) for segment in problem.segments],
        conflicts=[conflict._replace(passings=conflict.passings.only(kept)) for conflict in problem.conflicts],
        longest_headways=[each._replace(passings=each.passings.only(kept)) for each in problem.longest_headways],
    )


def _useful_empty_runs(empty_runs: pd.DataFrame, problem: StockProblem) -> pd.DataFrame:
    """Returns the empty runs that are worth trying.

    Such a run leaves as a trip arrives, or just before or after a change in the point's room or in the rush-hour
    factor. Or it arrives just in time for the rotation or the coupling before a trip.
    """
    trips = problem.candidates
    may_leave, may_arrive = np.zeros((2, len(problem.points), problem.grid.steps), dtype=bool)
    may_leave[trips["end_point"], trips["arrive_step"]] = True
    for preparation in (ROTATION, COUPLING):
        may_arrive[trips["start_point"], trips["leave_step"] - problem.preparation_steps[preparation]] = True
    changes = (problem.room_units[:, 1:] != problem.room_units[:, :-1]) | (np.diff(problem.rush_factor) != 0)
    may_leave[:, :-1] |= changes
    may_leave[:, 1:] |= changes
    leaves_usefully = may_leave[empty_runs["start_point"], empty_runs["leave_step"]]
    arrives_usefully = may_arrive[empty_runs["end_point"], empty_runs["arrive_step"]]
    return pd.DataFrame(empty_runs[leaves_usefully | arrives_usefully])
