"""The best zone and offset for a number of shuttles: by the paper's model, or zone by zone."""

import cvxpy as cp
import numpy as np

from turnback.planners.common.highs import minimise
from turnback.planners.surge.problem import Choice, Problem, Zone

HALVINGS = 50


def choose_by_milp(problem: Problem, shuttles: int) -> Choice | None:
    """The disjunctive model (Canca 2016, 4 to 16). Once the number of shuttles is given, it is linear."""
    zones, headway_s = problem.zones, problem.headway_s
    chosen, offset_s = cp.Variable(len(zones), boolean=True), cp.Variable(bounds=list(problem.offsets_s(shuttles)))
    heaviest, lightest, share = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Variable(len(zones), nonneg=True)
    taken, most = 1 - offset_s / headway_s, max(max(zone.loads.max(), zone.outside) for zone in zones)
    trains = np.array([problem.trains(zone, shuttles) for zone in zones])
    constraints = [
        cp.sum(chosen) == 1,
        trains @ chosen <= problem.reserve,
        heaviest <= problem.places,
        share <= taken,
        share <= chosen,
    ]
    for zone, is_chosen in zip(zones, chosen, strict=True):
        loads, slack = (
            cp.hstack([zone.loads - taken * zone.own_loads, taken * zone.own_loads / shuttles]),
            most * (1 - is_chosen),
        )
        constraints += [zone.outside <= heaviest + slack, loads <= heaviest + slack, loads >= lightest - slack]
    passengers = np.array([zone.own_passengers for zone in zones]) / (
        trains if problem.objective == "passengers-per-train" else 1
    )
    cost = heaviest - lightest if problem.objective == "balance" else -passengers @ share
    if not minimise(cp.Problem(cp.Minimize(cost), constraints)):
        return None
    return Choice(zones[int(chosen.value.argmax())], shuttles, float(offset_s.value))


def choose_directly(problem: Problem, shuttles: int) -> Choice | None:
    """In a given zone the loads are linear in the offset, so the cost is convex in it."""
    choices = [
        _best_offset(problem, zone, shuttles)
        for zone in problem.zones
        if problem.trains(zone, shuttles) <= problem.reserve
    ]
    return min(filter(None, choices), key=problem.cost, default=None)


def _best_offset(problem: Problem, zone: Zone, shuttles: int) -> Choice | None:
    low_s, high_s = problem.offsets_s(shuttles)
    own = zone.own_loads.clip(min=1e-9)
    low_s = max(low_s, problem.headway_s * (1 - shuttles * problem.places / own.max()))
    high_s = min(high_s, problem.headway_s * (1 - ((zone.loads - problem.places) / own).max()))
    if zone.outside > problem.places or low_s > high_s + 1e-9:
        return None
    for _ in range(HALVINGS if problem.objective == "balance" else 0):
        middle_s, step_s = (low_s + high_s) / 2, (high_s - low_s) / 100
        earlier, later = (problem.cost(Choice(zone, shuttles, middle_s + away_s)) for away_s in (-step_s, step_s))
        low_s, high_s = (low_s, middle_s + step_s) if earlier <= later else (middle_s - step_s, high_s)
    return Choice(zone, shuttles, low_s)
