"""Rounds a timetable to whole seconds.

Rounding each departure by itself would make even headways ragged. So departures are rounded in order of service, and
after each one a linear programme adapts the later ones.
"""

from dataclasses import replace

import numpy as np

from turnback.planners.common.highs import Programme
from turnback.planners.regular.loads import linearised_loads
from turnback.planners.regular.model import RegularModel
from turnback.planners.regular.problem import RegularProblem
from turnback.support.arrays import Floats

ROUNDING_REACH_S = 30
"""The most that a departure may move away from its plainly rounded time."""
NEARLY_HALF_S = 0.4937
"""Plain rounding adds this and rounds down. A solver's times often end in a half, give or take a tiny error."""
MARGINS = (0, 0.02, 0.1)
"""Rounding may pass a limit that the times just meet. It is then tried again with limits tighter by each share."""


def in_whole_seconds(problem: RegularProblem, times_s: Floats) -> Floats:
    """Returns the cheapest rounding of the timetable that is found. It keeps the timetable's links."""
    # When all times are rounded alike, they keep every bound in whole seconds on a difference between two of them.
    plain_s = np.floor(times_s + NEARLY_HALF_S)
    if np.allclose(plain_s, times_s, rtol=0, atol=1e-6):
        return plain_s
    best_s = plain_s
    for margin in MARGINS:
        model = RegularModel(_tightened(problem, margin))
        model.keep_within_the_fleet()
        model.keep_links(problem.links(times_s))
        model.even_out_loads_and_headways(linearised_loads(times_s))
        model.stay_near(plain_s, ROUNDING_REACH_S)
        programme = Programme(model.programme())
        if programme.round_in_order(programme.columns(model.offsets_s).ravel(order="F")):
            programme.give_values()
            best_s = min(best_s, model.times_s.value.round(), key=lambda timetable: problem.score(timetable).total)
        if not problem.score(best_s).penalty:
            break
    return best_s


def _tightened(problem: RegularProblem, margin: float) -> RegularProblem:
    """Returns the problem with both variations' bounds lower by this share, and the load limit by a tenth of it."""
    *variation_bounds, exits_bound = problem.settings.at_most
    tighter_bounds = [None if bound is None else bound * (1 - margin) for bound in variation_bounds]
    changes = {"at_most": (*tighter_bounds, exits_bound), "max_load": problem.settings.max_load * (1 - margin / 10)}
    return replace(problem, settings=problem.settings.model_copy(update=changes))
