"""Two ways to find the best zone and offset for a given number of shuttles in each gap."""

import cvxpy as cp
import numpy as np

from turnback.planners.common.highs import minimise
from turnback.planners.surge.problem import ShuttleChoice, ShuttleZone, SurgeProblem

BISECTIONS = 50


def choose_by_milp(problem: SurgeProblem, shuttles_per_gap: int) -> ShuttleChoice | None:
    """Returns the optimum of the paper's disjunctive model, or None if that has no solution (Canca 2016, 4 to 16).

    one zone is chosen                                                 (4)
    the chosen zone's trains <= the reserve                            (16)
    min_headway <= offset <= headway / N - min_headway                 (14)
    heaviest <= capacity                                               (5 to 7)
    each load outside the chosen zone <= heaviest                      (9)
    lightest <= each regular train's load in that zone <= heaviest     (10)
    lightest <= each shuttle's load <= heaviest                        (11)

    The number of shuttles in a gap, N, is given, so the model is linear.
    """
    zones = problem.zones
    is_chosen = cp.Variable(len(zones), boolean=True)
    offset_s = cp.Variable(bounds=list(problem.offset_range_s(shuttles_per_gap)))
    heaviest, lightest = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    shuttle_share = 1 - offset_s / problem.headway_s
    # shuttle_share * is_chosen, for the objectives that count passengers.
    share_by_zone = cp.Variable(len(zones), nonneg=True)
    trains = np.array([problem.trains_needed(zone, shuttles_per_gap) for zone in zones])
    constraints = [
        cp.sum(is_chosen) == 1,
        trains @ is_chosen <= problem.reserve_trains,
        heaviest <= problem.capacity,
        share_by_zone <= shuttle_share,
        share_by_zone <= is_chosen,
    ]
    big_m = max(max(zone.loads.max(), zone.heaviest_load_outside) for zone in zones)
    for zone, is_this_zone in zip(zones, is_chosen, strict=True):
        on_shuttles = shuttle_share * zone.local_loads
        loads = cp.hstack([zone.loads - on_shuttles, on_shuttles / shuttles_per_gap])
        slack = big_m * (1 - is_this_zone)
        constraints += [
            zone.heaviest_load_outside <= heaviest + slack,
            loads <= heaviest + slack,
            loads >= lightest - slack,
        ]
    passengers = np.array([zone.local_passengers for zone in zones])
    if problem.objective == "passengers-per-train":
        passengers = passengers / trains
    cost = heaviest - lightest if problem.objective == "balance" else -passengers @ share_by_zone
    if not minimise(cp.Problem(cp.Minimize(cost), constraints)):
        return None
    return ShuttleChoice(zones[int(is_chosen.value.argmax())], shuttles_per_gap, float(offset_s.value))


def choose_zone_by_zone(problem: SurgeProblem, shuttles_per_gap: int) -> ShuttleChoice | None:
    """Returns the same optimum as the MILP without a solver, by finding the best offset in each zone."""
    choices = [
        _best_offset(problem, zone, shuttles_per_gap)
        for zone in problem.zones
        if problem.trains_needed(zone, shuttles_per_gap) <= problem.reserve_trains
    ]
    return min(filter(None, choices), key=problem.cost, default=None)


def _best_offset(problem: SurgeProblem, zone: ShuttleZone, shuttles_per_gap: int) -> ShuttleChoice | None:
    """Returns the zone with its best offset, or None if some train is over capacity at every offset."""
    low_s, high_s = problem.offset_range_s(shuttles_per_gap)
    local_loads = zone.local_loads.clip(min=1e-9)
    # Too short an offset overloads the shuttles (7), and too long an offset overloads the regular trains (6).
    low_s = max(low_s, problem.headway_s * (1 - shuttles_per_gap * problem.capacity / local_loads.max()))
    high_s = min(high_s, problem.headway_s * (1 - ((zone.loads - problem.capacity) / local_loads).max()))
    if zone.heaviest_load_outside > problem.capacity or low_s > high_s + 1e-9:
        return None
    if problem.objective != "balance":
        # The shortest offset puts the most passengers on the shuttles.
        return ShuttleChoice(zone, shuttles_per_gap, low_s)
    # Loads are linear in the offset, so the cost is convex. Its slope at the middle says which half to keep.
    for _ in range(BISECTIONS):
        middle_s, step_s = (low_s + high_s) / 2, (high_s - low_s) / 100
        shorter = ShuttleChoice(zone, shuttles_per_gap, middle_s - step_s)
        longer = ShuttleChoice(zone, shuttles_per_gap, middle_s + step_s)
        if problem.cost(shorter) <= problem.cost(longer):
            high_s = longer.offset_s
        else:
            low_s = shorter.offset_s
    return ShuttleChoice(zone, shuttles_per_gap, low_s)
