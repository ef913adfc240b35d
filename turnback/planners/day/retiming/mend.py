"""Mends a timetable that breaks rules, such as an edited one, by moving its trips as little as will do."""

import cvxpy as cp
import numpy as np
import pandas as pd

from turnback.model import Instance, Plan
from turnback.planners.common.highs import minimise
from turnback.planners.day.retiming.parts import CLOCK, cut_into_parts
from turnback.planners.day.retiming.room import find_room


def mended(plan: Plan, fixed_trips: "pd.Series[str]", instance: Instance) -> Plan | None:
    """Returns the plan with trips moved by the fewest seconds in all that keep the rules, or None if no moves do.

    Whole trips move, and keep their trains and their order on each segment. The rules are bounds in whole seconds on
    differences between two shifts, so the linear programme's solution is in whole seconds too.
    """
    parts = cut_into_parts(plan, pd.Series(dtype=float), fixed_trips)
    room = find_room(parts, instance, max_hold_s=0, keeps_breaches=False)
    shifts_s = cp.Variable(parts.count)
    has_room = shifts_s[room["earlier"].to_numpy()] - shifts_s[room["later"].to_numpy()] <= room["room_s"].to_numpy()
    if not minimise(cp.Problem(cp.Minimize(cp.norm1(shifts_s)), [shifts_s[CLOCK] == 0, has_room])):
        return None
    return parts.shifted(shifts_s.value.round().astype(np.int64))
