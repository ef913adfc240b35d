"""The `network` planner: the cheapest trips, train sizes and short turns for connecting lines (Blanco 2020).

The planned hours (the horizon) are cut into pieces. `horizon.py` makes a NetworkProblem for each piece,
`solve_pieces.py` solves those problems, and `to_plan.py` joins the pieces into a plan. `attempts.py` repeats all that
until the plan keeps the fleet.
"""

from turnback.model import Instance, Plan, Solution
from turnback.planners.common.planner import Planner
from turnback.planners.network.attempts import plan_in_attempts
from turnback.planners.network.fast.anneal import anneal_network
from turnback.planners.network.fleet import with_warning_on_fleet
from turnback.planners.network.horizon import PlanningHorizon
from turnback.planners.network.solve_pieces import METHODS
from turnback.settings import Settings, SolveSettings
from turnback.support.progress import Progress

__all__ = ["METHODS", "PLANNER"]


def plan_network(instance: Instance, settings: SolveSettings, progress: Progress) -> Solution:
    """Returns the feed's timetable with new trips in the horizon."""
    return plan_in_attempts(PlanningHorizon(instance, settings.network), settings, progress)


def _unplanned_rules(settings: Settings, base: Plan) -> tuple[str, ...]:
    """Returns the rules that the checker only reports. The paper's model has no fleet and no longest headway."""
    network, rules = settings.solve.network, settings.rules
    has_headway = rules.max_headway_s or any(line.max_headway_s for line in rules.lines.values())
    is_unplanned = {
        "fleet": network.objective == "paper" or not network.duties,
        "train_km": True,
        "depot_balance": True,
        "max_headway": network.objective == "paper" and not has_headway,
        "duties": not network.duties,
    }
    return tuple(rule for rule, is_so in is_unplanned.items() if is_so)


PLANNER = Planner(
    solve=plan_network,
    methods=tuple(METHODS),
    unplanned_rules=_unplanned_rules,
    may_keep_existing_timetable=lambda settings: settings.network.has_implied_price(),
    fits_fleet_to_feed=True,
    forewarn=with_warning_on_fleet,
    kernels=(anneal_network,),
)
