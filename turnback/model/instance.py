"""The instance: everything that a planner needs to plan one day."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Self

from turnback.model.demand import Demand
from turnback.model.edits import Edits
from turnback.model.network import Network
from turnback.model.plan import Plan
from turnback.model.rules import Rules
from turnback.model.storage import Stored, read_json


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
    """How passengers choose their route and their train, and what they do when it is full."""

    persistence: float = 1.0
    """The share of the passengers left behind by a full train who wait for the next train."""
    take_first_train: bool = False
    """Whether passengers board a train that ends short of their station, and change trains where it ends."""
    timed_share: float = 0.0
    """The share of the passengers who time their arrival at the first platform to the timetable."""
    timed_margin_s: int = 300
    """How long before their train those passengers come."""
    follow_service: bool = True
    """Whether passengers leave their usual route when the timetable offers a better one."""


@dataclass(frozen=True)
class Roughness:
    """How far a real day departs from the timetable. The fields are the settings under `rough_day`.

    With the defaults, every train runs to time and every walk takes its set time.
    """

    days: int = 1
    walk_spread: float = 0.0
    shortest_stop_s: float = 0.0
    stop_s_per_passenger: float = 0.0
    stop_noise_s: float = 0.0
    unlisted_stop_s: float = 0.0
    hold_ups: int = 0
    hold_up_s: int = 0
    hold_up_hours_s: tuple[int, int] = (0, 0)
    """The times between which hold-ups begin."""
    run_reserve: float = 0.0
    closest_s: int = 0
    quickest_turn_s: int = 0


PUNCTUAL = Roughness()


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
    roughness: Roughness | None = None
    """The rough days to plan for and to score on. An instance that release 0.1.0 stored has none."""
    edits: Edits | None = None
    """What was changed by hand, if `in_force` is a plan that was edited in a spreadsheet."""

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Returns the stored instance. In one of release 0.1.0, passengers keep one route, so its scores repeat."""
        instance = super().load(folder)
        if "follow_service" in read_json(folder / "info.json")["habits"]:
            return instance
        return replace(instance, habits=replace(instance.habits, follow_service=False))
