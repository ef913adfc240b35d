"""The choice of shuttles as Canca, Barrena, Laporte and Ortega (2016) model it. Numbers in brackets are equations.

Regular trains run at one headway, and passengers come evenly. A local passenger is one whose ride lies within the zone,
and who can therefore take a shuttle. Local passengers take the first train that comes, so the shuttles carry the share
1 - offset / headway of them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from turnback.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class ShuttleZone:
    """A part of the line on which shuttles could run. Its arrays list one direction's segments, then the other's."""

    ends: tuple[str, str]
    """The two turning points between which it lies."""
    cycle_s: int
    """A shuttle's round trip, with the shortest layover at each end (C in 3)."""
    heaviest_load_outside: float
    """The heaviest load of a regular train outside the zone."""
    loads: Floats
    """By segment: the load of a regular train if no shuttle runs."""
    local_loads: Floats
    """By segment: the local passengers in that regular train."""
    local_passengers: float
    """The number of local passengers during the whole surge."""


class ShuttleChoice(NamedTuple):
    """A solution of the problem: where shuttles run, how many, and when."""

    zone: ShuttleZone
    shuttles_per_gap: int
    """The number of shuttles between two regular trains (N)."""
    offset_s: float
    """The time from a gap's last shuttle to the regular train behind it (f)."""


@dataclass(frozen=True, eq=False)
class SurgeProblem:
    """The zones to choose from, and the limits on shuttles."""

    zones: list[ShuttleZone]
    headway_s: float
    """The headway of the regular trains (h)."""
    min_headway_s: int
    capacity: int
    reserve_trains: int
    """The most trains that the shuttles may use."""
    objective: str
    """The value of `solve.surge.objective`."""

    def shuttle_counts(self) -> range:
        """Returns each N that fits a gap: (N + 1) * min_headway <= headway. This is (15) without the dwell."""
        return range(1, int(self.headway_s / self.min_headway_s + 1e-9))

    def offset_range_s(self, shuttles_per_gap: int) -> tuple[float, float]:
        """Returns the bounds in min_headway <= offset <= headway / N - min_headway.

        The paper's upper bound is headway / N (14). Ours keeps the first shuttle clear of the regular train ahead.
        """
        return self.min_headway_s, self.headway_s / shuttles_per_gap - self.min_headway_s

    def trains_needed(self, zone: ShuttleZone, shuttles_per_gap: int) -> int:
        """Returns the trains that the shuttles need: cycle * N / headway, rounded up. The reserve bounds it in (16)."""
        return math.ceil(zone.cycle_s * shuttles_per_gap / self.headway_s - 1e-9)

    def shuttle_share(self, choice: ShuttleChoice) -> float:
        """Returns the share of the local passengers who take a shuttle."""
        return 1 - choice.offset_s / self.headway_s

    def loads(self, choice: ShuttleChoice) -> tuple[Floats, Floats]:
        """Returns, by segment of the zone, the load of a regular train (6) and the load of one shuttle (7)."""
        on_shuttles = self.shuttle_share(choice) * choice.zone.local_loads
        return choice.zone.loads - on_shuttles, on_shuttles / choice.shuttles_per_gap

    def extreme_loads(self, choice: ShuttleChoice) -> tuple[float, float]:
        """Returns the heaviest load anywhere on the line (U), and the lightest load in the zone (L)."""
        regular, shuttle = self.loads(choice)
        return max(choice.zone.heaviest_load_outside, regular.max(), shuttle.max()), min(regular.min(), shuttle.min())

    def cost(self, choice: ShuttleChoice) -> float:
        """Returns the objective: U - L (OF2), or minus the shuttles' passengers in all (OF1) or per train (OF1')."""
        if self.objective == "balance":
            heaviest, lightest = self.extreme_loads(choice)
            return heaviest - lightest
        passengers = self.shuttle_share(choice) * choice.zone.local_passengers
        if self.objective == "passengers-per-train":
            return -passengers / self.trains_needed(choice.zone, choice.shuttles_per_gap)
        return -passengers
