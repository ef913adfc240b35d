"""The transfers in the model of `totals_bound.py`.

A passenger who rides too late for the next pattern's last trip needs no place there, which saves cost. That model knows
no times, so these constraints limit how many passengers it may take to be too late.

Passengers change from a source pattern to a target pattern. A feeder is an earlier transfer, onto the source.
"""

import cvxpy as cp
import numpy as np

from turnback.planners.network.pattern import FULL, SHORT
from turnback.planners.network.pattern_totals import PatternTotals
from turnback.planners.network.problem import NetworkProblem, TransferShare
from turnback.support.arrays import Floats

NEXT_TRIPS = 5
"""How many late trips `_waiting` tells apart. The last stands for all later ones, and holds any load."""


class TransferTotals:
    """The passengers who make each transfer. Making this object adds them to each target pattern's `from_trains`."""

    def __init__(self, all_totals: list[PatternTotals], problem: NetworkProblem) -> None:
        self.all_totals, self.problem = all_totals, problem
        self.changed = {transfer: cp.Variable(nonneg=True) for transfer in problem.transfers}
        self.constraints: list[cp.Constraint] = []
        for transfer, changed in self.changed.items():
            all_totals[transfer.target].from_trains += changed * self._at_target_station(transfer)

    def pass_passengers_on(self) -> list[cp.Constraint]:
        """All passengers who make a transfer reach the target pattern, unless they ride too late or too early.

        A late trip misses the target's last trip. An early trip meets the target's inherited trip, which is fixed.
        """
        for transfer, changed in self.changed.items():
            source, target = self.all_totals[transfer.source], self.problem.patterns[transfer.target]
            shares, in_zone = self.problem.changing_shares(transfer), source.pattern.in_zone[transfer.source_station]
            sent = (source.boarded[FULL] + in_zone * source.boarded[SHORT]) @ shares
            lost = self._most_changing_after(target.last_start_s, transfer, limits_feeders=True)
            if target.is_continued:
                early_s = target.first_start_s - self.problem.connection_offset_s(transfer) + 1
                lost += (source.arrived_by(early_s) + source.from_trains) @ shares
            self.constraints += [changed <= sent, changed >= sent - lost]
        return self.constraints

    def _most_changing_after(self, target_start_s: int, transfer: TransferShare, limits_feeders: bool) -> cp.Expression:
        """Returns the most passengers who can make this transfer too late for the target's trip with this start time.

        Such a passenger boards a late trip of the source, and so comes late to its platform or is already waiting.
        With `limits_feeders`, the same limit holds for each feeder. Without it, all a feeder's passengers may be late.
        """
        totals, shares = self.all_totals[transfer.source], self.problem.changing_shares(transfer)
        start_s, pattern = target_start_s - self.problem.connection_offset_s(transfer), totals.pattern
        if start_s >= pattern.last_start_s:
            return cp.Constant(0)
        if start_s < pattern.first_start_s:
            return cp.sum(totals.boarded, axis=0) @ shares
        come_late = totals.arrived_by(pattern.last_start_s) - totals.arrived_by(start_s) + totals.from_trains
        change_early: cp.Expression = cp.Constant(np.zeros(pattern.station_count))
        for feeder, changed in self.changed.items():
            if limits_feeders and feeder.target == transfer.source and shares[feeder.target_station]:
                early = cp.Variable(nonneg=True)
                most_late = self._most_changing_after(start_s, feeder, limits_feeders=False)
                self.constraints += [early <= changed, changed - early <= most_late]
                change_early += early * self._at_target_station(feeder)
        return (come_late - change_early + self._waiting(totals, change_early)) @ shares

    def _waiting(self, totals: PatternTotals, changed_so_far: cp.Expression) -> cp.Expression:
        """Returns, by station, the passengers who are waiting at some moment, and who board a later trip.

        They have come since the trip before, or from another pattern, or were refused by that trip. Each later trip
        takes one trainload of them, and refuses the rest.
        """
        pattern, problem = totals.pattern, self.problem
        on_next_trips = cp.Variable((NEXT_TRIPS, pattern.station_count), nonneg=True)
        waiting, refused_before = cp.sum(on_next_trips, axis=0), cp.Variable(pattern.station_count, nonneg=True)
        never_board = (1 - problem.persistence) * totals.refused + totals.refused_by_last_trip
        self.constraints.append(refused_before + np.arange(NEXT_TRIPS) @ on_next_trips <= totals.refused)
        for kind, at_stations in ((FULL, ~pattern.picks_up[SHORT]), (SHORT, pattern.picks_up[SHORT])):
            fewest_new, most_new = totals.arrivals_within(cp.Variable(nonneg=True))
            self.constraints += [
                cp.multiply(at_stations, waiting - most_new - changed_so_far - refused_before) <= 0,
                cp.multiply(at_stations, waiting + never_board - fewest_new) >= 0,
                on_next_trips[:-1] @ (at_stations[:, None] * pattern.aboard_shares[kind]) <= problem.capacities.max(),
            ]
        return waiting

    def _at_target_station(self, transfer: TransferShare) -> Floats:
        """Returns, by station of the target, 1 where this transfer's passengers board, and else 0."""
        return np.asarray(np.eye(self.problem.patterns[transfer.target].station_count)[transfer.target_station])
