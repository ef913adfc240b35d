"""The rules that a plan must keep: the user's settings, completed from the feed and tied to the network's ids."""

from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from turnback.model.schemas import HEADWAYS
from turnback.model.storage import Stored


@dataclass(frozen=True)
class LineRules:
    """The rules of one line."""

    trains: int
    """The number of trains that the line has."""
    max_headway_s: int
    """The longest headway in the core hours."""
    max_headway_early_and_late_s: int
    """The longest headway outside the core hours."""
    depots: tuple[str, ...]
    """The stations at which the line's trains start and end the day. Any number of trains can reverse there."""
    turnbacks: dict[str, int]
    """The stations without a depot at which trains can reverse, each with the number that can stand there at once."""


@dataclass(frozen=True)
class Material:
    """A type of unit. Units of one type can be coupled into a train."""

    places: int
    """The capacity of one unit."""
    comfortable_places: int
    """The load that one unit holds in comfort."""
    crowded_places: int
    """The load above which one unit counts as packed."""
    units: int
    """The number of units in the fleet."""
    max_coupled: int
    """The most units in one train."""


@dataclass(frozen=True)
class Limits:
    """The rules that hold on every line."""

    places: int
    """The capacity of a train of the usual size."""
    comfortable_places: int
    """The load that a train of the usual size holds in comfort. For other sizes it is in proportion to capacity."""
    sizes: tuple[int, ...]
    """The capacities that a planner may choose from, smallest first."""
    min_headway_s: int
    min_turn_s: int
    """The shortest layover between two trips of a train."""
    coupling_s: int
    uncoupling_s: int
    train_km: float
    """The day's budget of train-km, on all lines together."""
    core_hours_s: tuple[int, int]
    """The start and the end of the core hours.

    `max_headway_s` holds in these hours, and a plan is scored on the passengers who set out in them.
    """


@dataclass(frozen=True)
class Pin:
    """A trip that must run: on this line, between these stations, and leaving at exactly this second."""

    line_id: str
    from_station: str
    to_station: str
    leave_s: int


@dataclass(frozen=True)
class Closure:
    """Track that no train may use from `start_s` to `end_s`."""

    segments: tuple[tuple[str, str], ...]
    """The closed segments, each as its two stations."""
    start_s: int
    end_s: int
    excused_s: dict[str, tuple[int, int]]
    """For each line that uses the closed track, the start and the end of the time in which the line is excused from its
    longest headway and from its first and last trains.
    """


@dataclass(frozen=True)
class Repeat:
    """A period in which a line's trips repeat: each trip that starts in it runs again `every_s`, until it ends."""

    line_id: str
    start_s: int
    end_s: int
    every_s: int

    def covers(self, times_s: "pd.Series[int]") -> "pd.Series[bool]":
        """Returns whether each time lies in the period."""
        return times_s.between(self.start_s, self.end_s, inclusive="left")


@dataclass(frozen=True, eq=False)
class Rules(Stored):
    """All the rules of one day. `turnback.check` tests a plan against them."""

    limits: Limits
    lines: dict[str, LineRules]
    service_hours: pd.DataFrame
    """For each segment of each line: its first and last trains, and any headways that hold only there."""
    report_only: tuple[str, ...]
    """The names of the rules that a plan may break. A breach of these is reported, and does not stop the export."""
    inferred: dict[str, str]
    """The settings that the user left out, each with the value that was inferred and its source, in words."""
    materials: dict[str, Material] = field(default_factory=dict)
    depot_units: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """The room in each depot, as pairs: a time, and the most units that may stand there from that time on.

    The first pair also holds before its time.
    """
    shared_fleets: tuple[tuple[str, ...], ...] = ()
    """Groups of lines that pool their trains."""
    trains_of_size: dict[int, int] = field(default_factory=dict)
    """The most trains of each capacity, on all lines together. A capacity that is not listed has no such limit."""
    pins: tuple[Pin, ...] = ()
    closures: tuple[Closure, ...] = ()
    evidence: dict[str, str] = field(default_factory=dict)
    """Why each setting in `inferred` has its value, in words. Rules that release 0.1.0 stored have none."""
    joined_by_blocks: tuple[tuple[str, ...], ...] | None = None
    """Groups of lines that the feed's blocks join. A train may change between these, whatever `shared_fleets` says.

    It is None in rules that release 0.1.0 stored, under which a train may work any line.
    """
    repeats: tuple[Repeat, ...] = ()

    def noting_inferred(self, key: str, shown: str, evidence: str) -> Self:
        """Returns the rules with a record that the setting `key` was inferred, as the value `shown`."""
        return replace(
            self, inferred=self.inferred | {key: f"{shown} ({evidence})"}, evidence=self.evidence | {key: evidence}
        )

    def fleet_of(self, line: str) -> str:
        """Returns the name of a line's fleet: the line's id, or a name like "blue+red" if lines pool their trains."""
        return "+".join(next((lines for lines in self.shared_fleets if line in lines), (line,)))

    def fleets(self) -> dict[str, list[LineRules]]:
        """Returns the rules of the lines in each fleet, by the fleet's name."""
        fleets: dict[str, list[LineRules]] = {}
        for line, line_rules in self.lines.items():
            fleets.setdefault(self.fleet_of(line), []).append(line_rules)
        return fleets

    def trains(self) -> dict[str, int]:
        """Returns the number of trains in each fleet."""
        return {fleet: sum(line_rules.trains for line_rules in lines) for fleet, lines in self.fleets().items()}

    def repeats_of(self, line: str) -> list[Repeat]:
        """Returns the periods in which a line's trips repeat, in order."""
        return [repeat for repeat in self.repeats if repeat.line_id == line]

    def by_segment(self) -> pd.DataFrame:
        """Returns `service_hours` with every headway filled in, from the line's rules where a segment has none."""
        table = self.service_hours
        usual = {
            name: table["line_id"].map({line: getattr(line_rules, name) for line, line_rules in self.lines.items()})
            for name in HEADWAYS[1:]
        }
        table = table.fillna({"min_headway_s": self.limits.min_headway_s, **usual})
        return table.astype(dict.fromkeys(HEADWAYS, int))

    def inferences(self) -> list[str]:
        """Returns a line of text for each rule that was inferred."""
        return [f"Inferred {key}: {value}" for key, value in self.inferred.items()]
