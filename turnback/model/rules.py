"""What a plan must keep to."""

from dataclasses import dataclass, field

import pandas as pd

from turnback.model.schemas import HEADWAYS
from turnback.model.storage import Stored


@dataclass(frozen=True)
class LineRules:
    trains: int
    max_headway_s: int
    max_headway_early_and_late_s: int
    depots: tuple[str, ...]
    turnbacks: dict[str, int]
    """The number of tracks on which a train can stand to turn, at stations that have no depot."""


@dataclass(frozen=True)
class Material:
    """A type of unit that can be coupled to its like. The places are those of one unit."""

    places: int
    comfortable_places: int
    crowded_places: int
    units: int
    max_coupled: int


@dataclass(frozen=True)
class Limits:
    """The rules that hold on every line."""

    places: int
    comfortable_places: int
    """In a train of the usual size. Other sizes have theirs in proportion."""
    sizes: tuple[int, ...]
    min_headway_s: int
    min_turn_s: int
    coupling_s: int
    uncoupling_s: int
    train_km: float
    core_hours_s: tuple[int, int]
    """The longest headway holds in these hours, and the passengers who set out in them are scored."""


@dataclass(frozen=True)
class Pin:
    """A trip that must run."""

    line_id: str
    from_station: str
    to_station: str
    leave_s: int


@dataclass(frozen=True)
class Closure:
    segments: tuple[tuple[str, str], ...]
    start_s: int
    end_s: int
    excused_s: dict[str, tuple[int, int]]
    """By line that uses them: the time in which it need not keep its longest headway or its first and last trains."""


@dataclass(frozen=True, eq=False)
class Rules(Stored):
    limits: Limits
    lines: dict[str, LineRules]
    service_hours: pd.DataFrame
    report_only: tuple[str, ...]
    """The rules that a plan may break."""
    inferred: dict[str, str]
    """The settings that the user left out, and the value that each was given."""
    materials: dict[str, Material] = field(default_factory=dict)
    depot_units: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """By depot: from each time on, the most units that may stand there. The first holds from the start of the day."""

    shared_fleets: tuple[tuple[str, ...], ...] = ()
    """Lines that pool their trains."""
    trains_of_size: dict[int, int] = field(default_factory=dict)
    pins: tuple[Pin, ...] = ()
    closures: tuple[Closure, ...] = ()

    def fleet_of(self, line: str) -> str:
        return "+".join(next((lines for lines in self.shared_fleets if line in lines), (line,)))

    def fleets(self) -> dict[str, list[LineRules]]:
        fleets: dict[str, list[LineRules]] = {}
        for line, own in self.lines.items():
            fleets.setdefault(self.fleet_of(line), []).append(own)
        return fleets

    def trains(self) -> dict[str, int]:
        return {fleet: sum(own.trains for own in lines) for fleet, lines in self.fleets().items()}

    def by_segment(self) -> pd.DataFrame:
        """The service hours, with the headways that hold on each segment."""
        table = self.service_hours
        usual = {
            name: table["line_id"].map({line: getattr(own, name) for line, own in self.lines.items()})
            for name in HEADWAYS[1:]
        }
        table = table.fillna({"min_headway_s": self.limits.min_headway_s, **usual})
        return table.astype(dict.fromkeys(HEADWAYS, int))

    def inferences(self) -> list[str]:
        return [f"Inferred {key}: {value}" for key, value in self.inferred.items()]
