"""The constraints on which trips run (equations 1 to 4).

`runs` is the paper's x. By candidate and composition, it is 1 if the candidate runs with that composition.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.stock.problem import StockProblem


def choose_one_composition(problem: StockProblem, runs: cp.Variable) -> list[cp.Constraint]:
    """For each candidate: the sum of `runs` over the compositions <= 1, or = 1 if the timetable is fixed."""
    trains = cp.sum(runs, axis=1)
    return [trains == 1 if problem.is_timetable_fixed else trains <= 1]


def keep_frequencies(problem: StockProblem, runs: cp.Variable) -> list[cp.Constraint]:
    """On each segment: min_trains <= the day's trains <= max_trains (equations 1 and 2)."""
    trains, constraints = cp.sum(runs, axis=1), []
    for segment in problem.segments:
        if segment.min_trains:
            constraints.append(cp.sum(trains[segment.departures.candidates]) >= segment.min_trains)
        if np.isfinite(segment.max_trains):
            constraints.append(cp.sum(trains[segment.departures.candidates]) <= segment.max_trains)
    return constraints


def keep_gaps_short(problem: StockProblem, runs: cp.Variable) -> list[cp.Constraint]:
    """For each line and segment: the trains in each interval of one longest headway >= 1. The paper lacks this."""
    rows = {}
    for passings, first_steps, last_steps in problem.longest_headways:
        leaves_within = passings.between(first_steps, last_steps, runs.shape[0])
        # The segments of one section often give the same rows.
        rows[leaves_within.indptr.tobytes(), leaves_within.indices.tobytes()] = leaves_within
    return [sparse.vstack(list(rows.values())) @ cp.sum(runs, axis=1) >= 1] if rows else []


def keep_trains_apart(problem: StockProblem, runs: cp.Variable) -> list[cp.Constraint]:
    """At each conflict: the trains that pass in any interval of one shortest headway <= 1 (equations 3 and 4).

    The paper asks this at one central station only.
    """
    passes_within = []
    for passings, headway_steps in problem.conflicts:
        first_steps = np.unique(passings.steps)
        passes_within.append(passings.between(first_steps, first_steps + headway_steps - 1, runs.shape[0]))
    return [sparse.vstack(passes_within) @ cp.sum(runs, axis=1) <= 1] if passes_within else []


def keep_one_material_to_a_line(problem: StockProblem, runs: cp.Variable) -> list[cp.Constraint]:
    """Each line uses one material, and a candidate's `runs` with a material <= whether its line uses that material."""
    if len(problem.materials) == 1 or not problem.settings.one_material:
        return []
    line_of_candidate, lines = problem.candidates["line_id"].factorize()
    uses_material = cp.Variable((len(lines), len(problem.materials)), boolean=True)
    return [cp.sum(uses_material, axis=1) == 1, runs @ problem.is_of_material <= uses_material[line_of_candidate]]
