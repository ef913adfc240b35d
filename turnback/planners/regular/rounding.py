"""Times in whole seconds. Rounding each by itself would make even headways ragged, so the later ones adapt to each."""

from dataclasses import replace

import numpy as np

from turnback.planners.common.highs import Programme
from turnback.planners.regular.loads import linear_loads
from turnback.planners.regular.model import Model
from turnback.planners.regular.problem import Problem
from turnback.support.arrays import Floats

REACH_S = 30
MARGINS = (0, 0.02, 0.1)
"""Rounding may pass a bound that the times just meet. It is then tried again with the bounds this much lower."""


def in_whole_seconds(problem: Problem, times_s: Floats) -> Floats:
    # Rounded alike, the times keep every rule that is about a difference in whole seconds.
    best_s = plain_s = np.floor(times_s + 0.4937)
    for margin in () if np.allclose(plain_s, times_s, rtol=0, atol=1e-6) else MARGINS:
        model = Model(_tightened(problem, margin))
        model.keep_within_the_fleet()
        model.keep_links(problem.connect(times_s))
        model.even_out(linear_loads(times_s))
        model.stay_near(plain_s, REACH_S)
        programme = Programme(model.programme())
        if programme.round_in_order(programme.columns(model.offsets_s).ravel(order="F")):
            programme.give_values()
            best_s = min(best_s, model.times_s.value.round(), key=lambda own: problem.score(own).total)
        if not problem.score(best_s).breach:
            break
    return best_s


def _tightened(problem: Problem, margin: float) -> Problem:
    *variations, exits = problem.settings.at_most
    at_most = (*(bound and bound * (1 - margin) for bound in variations), exits)
    changes = {"at_most": at_most, "max_load": problem.settings.max_load * (1 - margin / 10)}
    return replace(problem, settings=problem.settings.model_copy(update=changes))
