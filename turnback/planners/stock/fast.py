"""The fast path. A tight relaxation gives the bound and, rounded in order of time, the timetable.

The whole model then gives those trips their trains, and shifts them a little where that pays.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from turnback.planners.common.deadline import Deadline
from turnback.planners.common.highs import Programme, minimise
from turnback.planners.stock.circulation import all_empty_moves
from turnback.planners.stock.model import Model, no_plan
from turnback.planners.stock.problem import Answer, Problem
from turnback.planners.stock.service import carry_passengers_tightly
from turnback.settings import SolveSettings
from turnback.support.arrays import Flags, Ints
from turnback.support.progress import Progress

WINDOW_S, LOOKAHEAD_S = 5400, 900
SHIFT_PERIODS, SHIFT_WINDOW_S = 2, 5400
NODES, NEAR_ENOUGH = 100, 2e-4
MAX_CANDIDATES_TO_PROVE = 150


def solve_fast(problem: Problem, settings: SolveSettings, deadline: Deadline, progress: Progress) -> Answer:
    """A small problem is solved whole."""
    moves = all_empty_moves(problem)
    if len(problem.candidates) <= MAX_CANDIDATES_TO_PROVE and not problem.is_fixed:
        model = Model(problem, moves, carry_passengers_tightly, by_kind=True)
        if not (solved := minimise(model.programme, settings.nodes, deadline, progress, problem.settings.gap)):
            raise no_plan(deadline)
        return model.answer(solved.bound)
    progress("bound", 0)
    relaxed = Model(problem, moves, carry_passengers_tightly, by_kind=False)
    programme, choices = _relaxed(relaxed, solver="ipm", run_crossover="off")
    if not (bound := programme.solve(deadline=deadline)):
        raise no_plan(deadline)
    is_chosen = np.ones(len(problem.candidates), dtype=bool)
    if not problem.is_fixed:
        is_chosen = _round(relaxed, programme, choices, deadline, progress)
    return _finish(problem, moves, is_chosen, bound.objective, settings, deadline, progress)


def _finish(
    problem: Problem,
    moves: pd.DataFrame,
    is_chosen: Flags,
    bound: float,
    settings: SolveSettings,
    deadline: Deadline,
    progress: Progress,
) -> Answer:
    progress("trains", 0)
    near = _near(problem.candidates, is_chosen)
    problem = _restricted(problem, near)
    model = Model(problem, _useful(moves, problem), carry_passengers_tightly, by_kind=True)
    programme = _give_trains(model, is_chosen[near], settings, deadline)
    if not problem.is_fixed:
        _shift(model, programme, bound / (1 - min(problem.settings.gap, 0.99)), deadline, progress)
    answer = model.answer(None)
    return replace(answer, bound=min(bound, answer.objective))


def _relaxed(model: Model, **options: str) -> tuple[Programme, Ints]:
    programme = Programme(model.programme, **options)
    choices = np.flatnonzero(programme.is_whole)
    programme.make_whole(choices, False)
    return programme, choices


def _round(model: Model, programme: Programme, choices: Ints, deadline: Deadline, progress: Progress) -> Flags:
    """The candidates that run. Each window is a small problem: the past is fixed, and so is the relaxed future."""
    problem, columns = model.problem, programme.columns(model.runs)
    candidates, period_s = problem.candidates, problem.settings.period_s
    middle, window = _middle(candidates), max(1, WINDOW_S // period_s)
    reach = int((candidates["arrive"] - candidates["leave"]).max() // 2 + LOOKAHEAD_S // period_s)
    runs, near_reach = programme.values(columns).clip(0, 1), problem.periods if len(choices) else reach
    for start in range(middle.min(), middle.max() + 1, window):
        progress("timetable", start / problem.periods)
        now, later = (middle >= start) & (middle < start + window), middle >= start + window
        for free in (now | (later & (middle < start + window + near_reach)), now | later):
            programme.bound(columns, runs * ~free[:, None], np.where(free[:, None], 1, runs))
            programme.start_afresh(solver="ipm", run_crossover="on")
            if programme.solve(deadline=deadline) and programme.dive(np.append(choices, columns[now]), deadline):
                break
        else:
            raise no_plan(deadline)
        runs, near_reach = programme.values(columns).clip(0, 1), reach
        runs[~later] = runs[~later].round()
    return np.asarray(runs.sum(axis=1) > 0.5)


def _give_trains(model: Model, is_chosen: Flags, settings: SolveSettings, deadline: Deadline) -> Programme:
    """Rounds the trips' kinds. Empty moves differ little by time, so at first only the relaxation's are tried."""
    (programme, choices), circulation = _relaxed(model), model.circulation
    runs, moved = programme.columns(model.runs), programme.columns(circulation.moved)
    programme.bound(runs, 0, is_chosen[:, None])
    attempts: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [(0, is_chosen[:, None], 1)]
    if programme.dive(runs, deadline):
        kinds, moves = programme.values(runs).round(), circulation.moves.assign(used=programme.values(moved))
        attempts.insert(0, (kinds, kinds, moves.groupby(["start", "end", "leave"])["used"].transform("sum") > 1e-6))
    programme.make_whole(choices)
    for least, most, may_move in attempts:
        programme.bound(runs, least, most)
        programme.bound(moved, 0, may_move)
        programme.start_afresh(solver="choose")
        if programme.solve(min(settings.nodes, NODES), deadline, gap=NEAR_ENOUGH):
            programme.give_values()
            return programme
    raise no_plan(deadline)


def _shift(model: Model, programme: Programme, enough: float, deadline: Deadline, progress: Progress) -> None:
    """Plans one window after another again, with all else as it is, until the cost is proven to be low enough."""
    problem, circulation = model.problem, model.circulation
    middle, window = _middle(problem.candidates), max(2, SHIFT_WINDOW_S // problem.settings.period_s)
    reach = int((problem.candidates["arrive"] - problem.candidates["leave"]).max() // 2)
    choices = (
        (model.runs, middle[:, None], 0, 1),
        (circulation.changed, circulation.changes["period"].to_numpy(), reach, 1 + len(problem.places)),
        (circulation.moved, _middle(circulation.moves), 0, 1),
    )
    for start in range(middle.min(), middle.max() + 1, window):
        if model.programme.value <= enough or deadline.cuts():
            return
        progress("shifting trips", start / problem.periods)
        for variable, period, margin, most in choices:
            values, free = variable.value.round(), (period >= start - margin) & (period <= start + window + margin)
            programme.bound(programme.columns(variable), values * ~free, np.where(free, most, values))
        programme.start_from_values()
        if programme.solve(1, deadline, gap=NEAR_ENOUGH):
            programme.give_values()


def _middle(candidates: pd.DataFrame) -> Ints:
    return np.asarray((candidates["leave"] + candidates["arrive"]) // 2)


def _near(candidates: pd.DataFrame, is_chosen: Flags) -> Ints:
    """The candidates of a pattern follow each other, one to a period."""
    by_pattern = pd.Series(is_chosen).groupby(candidates["pattern"].to_numpy())
    return np.flatnonzero(
        sum(by_pattern.shift(by, fill_value=False) for by in range(-SHIFT_PERIODS, SHIFT_PERIODS + 1))
    )


def _restricted(problem: Problem, kept: Ints) -> Problem:
    def of_kept(candidates: Ints, periods: Ints) -> tuple[Ints, Ints]:
        is_kept = np.isin(candidates, kept)
        return np.searchsorted(kept, candidates[is_kept]), periods[is_kept]

    return replace(
        problem,
        candidates=problem.candidates.iloc[kept].reset_index(drop=True),
        arcs=[
            arc._replace(candidates=own, periods=periods)
            for arc in problem.arcs
            for own, periods in [of_kept(*arc[:2])]
        ],
        conflicts=[(*of_kept(candidates, periods), apart) for candidates, periods, apart in problem.conflicts],
    )


def _useful(moves: pd.DataFrame, problem: Problem) -> pd.DataFrame:
    """The empty moves that leave as a train comes in, arrive in time for one, or meet a change of capacity or price."""
    trips, wanted = problem.candidates, np.zeros((2, len(problem.places), problem.periods), dtype=bool)
    wanted[0, trips["end"], trips["arrive"]] = True
    for needed in {problem.rotation, problem.coupling}:
        wanted[1, trips["start"], trips["leave"] - needed] = True
    changes = (problem.capacity[:, 1:] != problem.capacity[:, :-1]) | (np.diff(problem.rush_factor) != 0)
    wanted[0, :, :-1] |= changes
    wanted[0, :, 1:] |= changes
    return moves[wanted[0, moves["start"], moves["leave"]] | wanted[1, moves["end"], moves["arrive"]]]
