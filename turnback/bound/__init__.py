"""A proven lower bound on the day's mean wait. docs/bound.md gives the proof, and what it assumes.

| File | Job |
| --- | --- |
| journeys.py, patterns.py | the passengers who are scored, and the sections that trips run over |
| least_times.py | how quickly a passenger could get to and from each segment |
| checkpoints.py, service.py | the places that each journey must pass, and the rules on the departures there |
| relaxation.py | puts those together, as a small problem for each checkpoint |
| shares.py, tuning.py | choose how journeys and train-km are shared out among the checkpoints |
| departures.py, proof.py | solve each checkpoint's problem exactly, and add the results up |
"""

import math

from turnback.bound.journeys import scored_journeys
from turnback.bound.proof import proven_wait_s
from turnback.bound.relaxation import relax
from turnback.bound.tuning import tuned_multipliers
from turnback.model import Instance
from turnback.simulate.simulation import STRANDED_WAIT_S

__all__ = ["least_mean_wait_min"]

NEEDED_RULES = {"track", "run_time", "dwell", "min_headway", "turnback"}
"""The proof cannot do without these rules."""


def least_mean_wait_min(instance: Instance) -> float | None:
    """Returns a mean wait that no timetable within the rules can beat, on a punctual day with the forecast's demand.

    The bound is on the expected `mean_wait_min` of timetables whose trips follow the network's stopping patterns. It is
    None if nobody sets out in the core hours, if one of `NEEDED_RULES` is only reported, or if the proof shows that no
    timetable keeps the rules.
    """
    if NEEDED_RULES & set(instance.rules.report_only) or (journeys := scored_journeys(instance)) is None:
        return None
    relaxation = relax(instance, journeys)
    wait_s = proven_wait_s(relaxation, tuned_multipliers(relaxation)) / journeys.divisor
    if wait_s > STRANDED_WAIT_S:  # The proof counts no wait for longer, so only rules that cannot be kept give more.
        return None
    return math.floor(max(wait_s, 0) * (1 - instance.habits.timed_share) / 60 * 1000) / 1000
