"""The paper's problem for one piece of the horizon, which all three methods take, and the result that they return."""

from dataclasses import dataclass
from typing import NamedTuple

from turnback.planners.network.pattern import ChosenTrips, PlannedPattern
from turnback.support.arrays import Floats, Ints


class TransferShare(NamedTuple):
    """Passengers who change from one pattern (the source) to another (the target).

    Patterns are given by their positions in the problem, and stations by their positions on the pattern.
    """

    source: int
    source_station: int
    target: int
    target_station: int
    share: float
    """The share of the passengers alighting at `source_station` who make this transfer (tau)."""


@dataclass(frozen=True)
class NetworkPrices:
    """The prices in the objective that are the same on all patterns."""

    refused: float
    """The cost each time that a train leaves a passenger behind: alpha * mu1 + (1 - alpha) * mu2."""
    refused_by_last_trip: float
    """The cost of a passenger whom the piece's last trip leaves behind."""
    waiting_per_s: float
    """The cost of a second of one passenger's waiting."""
    retiming_per_s: float
    """The cost of a second by which a running time or a dwell differs from the usual one."""


@dataclass(frozen=True, eq=False)
class NetworkProblem:
    """The patterns that run in one piece of the horizon, with the transfers between them."""

    patterns: list[PlannedPattern]
    transfers: list[TransferShare]
    capacities: Ints
    """The capacity of each size of train, from the smallest to the largest (Q)."""
    persistence: float
    """The share of the passengers left behind by a train who wait for the next (alpha). The rest give up."""
    transfer_walk_s: int
    prices: NetworkPrices
    is_whole_horizon: bool = True
    """Whether this piece is the only one."""

    def changing_shares(self, transfer: TransferShare) -> Floats:
        """Returns, by station of the source, the share of the passengers boarding there who make this transfer."""
        return transfer.share * self.patterns[transfer.source].shares[:, transfer.source_station]

    def connection_offset_s(self, transfer: TransferShare) -> int:
        """Returns the time from a source trip's start to the start of a target trip that just connects with it."""
        ready_s = self.patterns[transfer.source].arrive_s[transfer.source_station] + self.transfer_walk_s
        return int(ready_s - self.patterns[transfer.target].leave_s[transfer.target_station])


@dataclass(frozen=True, eq=False)
class PieceResult:
    """What a method has found for one piece of the horizon."""

    trips: list[ChosenTrips]
    """By pattern."""
    objective: float
    """The model's objective: before times are rounded, and with the model choosing how many passengers board."""
    held_back: float
    """How often the model keeps a passenger off a train that has room."""
    bound: float | None = None
    """A proven lower bound on the objective, if the method gives one."""
    is_optimal: bool = False
