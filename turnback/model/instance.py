"""The instance: everything that a planner needs to plan one day."""

from dataclasses import dataclass, field
from datetime import date

from turnback.model.demand import Demand
from turnback.model.network import Network
from turnback.model.plan import Plan
from turnback.model.rules import Rules
from turnback.model.storage import Stored


@dataclass(frozen=True)
class Costs:
    """What a plan is charged besides waiting. Each cost is in minutes of one passenger's waiting."""

    crowded_minute: float
    """The cost of a minute aboard, for each passenger above the comfortable load."""
    left_behind: float
    """The cost of a passenger whom a full train leaves behind."""
    train_km: float
    changed_trip: float = 0.0
    """The cost of a trip that the plan in force does not have."""
    place_km: float = 0.0
    """The cost of running one place of capacity for one km."""


@dataclass(frozen=True)
class Habits:
    """How passengers behave when a train is full or ends short of their station."""

    persistence: float = 1.0
    """The share of the passengers left behind by a full train who wait for the next train."""
    take_first_train: bool = False
    """Whether passengers board a train that ends short of their station, and change trains where it ends."""


@dataclass(frozen=True, eq=False)
class Instance(Stored):
    """One day's planning problem. Every planner takes an instance and returns a `Solution`."""

    day: date
    network: Network
    demand: Demand
    habits: Habits
    rules: Rules
    costs: Costs
    timetable: Plan
    """The feed's trips on the day, which the plan is compared with."""
    notes: list[str]
    """What was assumed in reading the feed and the counts, for the user to read."""
    in_force: Plan = field(default_factory=Plan.empty)
    """The published plan that a new plan starts from, adds to, or must beat. It has no trips if there is none."""
