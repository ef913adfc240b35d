"""Everything that a planner needs."""

from dataclasses import dataclass, field
from datetime import date

from turnback.model.demand import Demand
from turnback.model.network import Network
from turnback.model.plan import Plan
from turnback.model.rules import Rules
from turnback.model.storage import Stored


@dataclass(frozen=True)
class Costs:
    """Each in minutes of one passenger's waiting."""

    crowded_minute: float
    left_behind: float
    train_km: float
    changed_trip: float = 0.0
    place_km: float = 0.0


@dataclass(frozen=True)
class Habits:
    persistence: float = 1.0
    """The share of those whom a full train leaves behind who wait for the next."""
    take_first_train: bool = False
    """Whether passengers board a train that ends on their way, and go on from there."""


@dataclass(frozen=True, eq=False)
class Instance(Stored):
    day: date
    network: Network
    demand: Demand
    habits: Habits
    rules: Rules
    costs: Costs
    timetable: Plan
    """The feed's own, to compare with."""
    notes: list[str]
    """What was assumed on the way, for the user to read."""
    in_force: Plan = field(default_factory=Plan.empty)
    """The plan that is running, for planners that start from it. It may have no trips."""
