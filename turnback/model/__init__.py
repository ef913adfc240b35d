"""What every stage speaks of. Times are whole seconds from the start of the service day, and may pass 24:00."""

from turnback.model.counts import CountedDay, Counts
from turnback.model.demand import Demand
from turnback.model.instance import Costs, Habits, Instance
from turnback.model.network import Network
from turnback.model.plan import Plan, Solution, SolveRecord
from turnback.model.rules import Closure, Limits, LineRules, Material, Pin, Rules

__all__ = [
    "Closure",
    "Costs",
    "CountedDay",
    "Counts",
    "Demand",
    "Habits",
    "Instance",
    "Limits",
    "LineRules",
    "Material",
    "Network",
    "Pin",
    "Plan",
    "Rules",
    "Solution",
    "SolveRecord",
]
