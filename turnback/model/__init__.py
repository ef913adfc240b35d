"""The objects that the stages hand to each other: network, counts, demand, rules, instance and plan.

Times are whole seconds from the start of the service day, and may pass 24:00. A field that holds a table is named after
the table's schema in `schemas.py`, and docs/tables.md lists the columns.
"""

from turnback.model.counts import CountedDay, Counts
from turnback.model.demand import Demand
from turnback.model.edits import Edits
from turnback.model.instance import PUNCTUAL, Costs, Habits, Instance, Roughness
from turnback.model.network import Network
from turnback.model.plan import Plan, Solution, SolveRecord
from turnback.model.rules import Closure, Limits, LineRules, Material, Pin, Repeat, Rules

__all__ = [
    "PUNCTUAL",
    "Closure",
    "Costs",
    "CountedDay",
    "Counts",
    "Demand",
    "Edits",
    "Habits",
    "Instance",
    "Limits",
    "LineRules",
    "Material",
    "Network",
    "Pin",
    "Plan",
    "Repeat",
    "Roughness",
    "Rules",
    "Solution",
    "SolveRecord",
]
