"""One line under a running timetable: the paper's problem for a surge on it, and shuttles put between its trains."""

from itertools import combinations

import numpy as np
import pandas as pd

from turnback.model import Instance, Plan
from turnback.model.schemas import LINE_SEGMENT
from turnback.planners.common.corridor import find_corridors
from turnback.planners.common.legs import between, passenger_legs
from turnback.planners.common.trips import path_trip, plan_of
from turnback.planners.surge.problem import Choice, Problem, Zone
from turnback.support.arrays import Floats
from turnback.support.files.values import format_clock


class SurgeLine:
    def __init__(self, name: str, running: Plan, instance: Instance, start_s: int) -> None:
        self.name, self.instance, self.start_s, self.limits = name, instance, start_s, instance.rules.limits
        self.corridor, paths = find_corridors(instance, [name])[name], instance.network.path_segments()
        own = [number for number, path in enumerate(paths) if path["line_id"].iloc[0] == name]
        legs = passenger_legs(instance, paths)
        self.legs = [legs[legs["path"] == number] for number in own]
        moves = running.moves()
        self.moves = [
            moves.merge(path.reset_index(names="at"), on=LINE_SEGMENT, suffixes=("", "_usual"))
            for path in self.corridor.paths
        ]

    def rides(self, length_s: float) -> list[Floats]:
        """By direction: the surge's passengers, by the first and last segments of their ride."""
        rides = [np.zeros((len(path), len(path))) for path in self.corridor.paths]
        for matrix, legs in zip(rides, self.legs, strict=True):
            own = between(legs, self.start_s - 1e-6, self.start_s + length_s)
            np.add.at(matrix, (own["board"].to_numpy(), own["alight"].to_numpy()), own["passengers"].to_numpy())
        return rides

    def busiest(self, length_s: float) -> tuple[int, int]:
        """The direction and the segment."""
        loads = list(map(_loads, self.rides(length_s)))
        direction = int(loads[1].max() > loads[0].max())
        return direction, int(loads[direction].argmax())

    def headway_s(self, length_s: float) -> float:
        """The mean gap on the busiest segment. Shuttles need it to be two shortest headways at least."""
        direction, at = self.busiest(length_s)
        times_s = np.sort(self.moves[direction]["leave_s"][self.moves[direction]["at"] == at].to_numpy())
        gaps_s = np.diff(times_s)[(times_s[1:] > self.start_s) & (times_s[:-1] < self.start_s + length_s)]
        return float(max(gaps_s.mean() if len(gaps_s) else length_s, 2 * self.limits.min_headway_s))

    def problem(self, length_s: float, reserve: int, objective: str) -> Problem:
        rides, headway_s, zones = self.rides(length_s), self.headway_s(length_s), []
        for ends in combinations(self.corridor.turning_points, 2):
            parts = [self.span(ends, direction) for direction in (0, 1)]
            loads = [_loads(matrix) * headway_s / length_s for matrix in rides]
            zones.append(
                Zone(
                    ends=ends,
                    cycle_s=sum(
                        int(path["arrive_s"].iloc[part.stop - 1] - path["leave_s"].iloc[part.start])
                        + self.limits.min_turn_s
                        for path, part in zip(self.corridor.paths, parts, strict=True)
                    ),
                    outside=max(np.delete(own, part).max(initial=0) for own, part in zip(loads, parts, strict=True)),
                    loads=np.concatenate([own[part] for own, part in zip(loads, parts, strict=True)]),
                    own_loads=np.concatenate(
                        [_loads(matrix[part, part]) for matrix, part in zip(rides, parts, strict=True)]
                    )
                    * headway_s
                    / length_s,
                    own_passengers=sum(matrix[part, part].sum() for matrix, part in zip(rides, parts, strict=True)),
                )
            )
        return Problem(zones, headway_s, self.limits.min_headway_s, self.limits.places, reserve, objective)

    def span(self, ends: tuple[str, str], direction: int) -> slice:
        return slice(*sorted(map(self.corridor.stations(direction).index, ends)))

    def shuttles(self, choice: Choice, length_s: float) -> Plan:
        """In each gap that ends after the surge starts and starts before it ends, as many each way."""
        direction = self.busiest(length_s)[0]
        source = self.corridor.stations(direction)[int(self.rides(length_s)[direction].sum(axis=1).argmax())]
        slots, counts = [], []
        for way, path in enumerate(self.corridor.paths):
            lag_s = np.r_[path["leave_s"], path["arrive_s"].iloc[-1]][self.corridor.stations(way).index(source)]
            after_s, slots_s = self.free_slots(choice, way, self.headway_s(length_s))
            is_after = slots_s + lag_s >= self.start_s
            slots.append(slots_s[is_after])
            counts.append(int((after_s[is_after] + lag_s < self.start_s + length_s).sum()))
        return self.trips(choice.zone.ends, [own[: min(max(counts), *map(len, slots))] for own in slots])

    def whole_trips(self, choice: Choice, shuttles: Plan, length_s: float) -> Plan:
        """As many trips from the ends of the line, whose trains are ready when the first shuttle's is."""
        ends = (self.corridor.turning_points[0], self.corridor.turning_points[-1])
        whole = choice._replace(zone=Zone(ends, 0, 0, np.zeros(0), np.zeros(0), 0))
        slots = [self.free_slots(whole, way, self.headway_s(length_s))[1] for way in (0, 1)]
        ready_s = shuttles.stop_times["leave_s"].min()
        return self.trips(ends, [own[own >= ready_s][: len(shuttles.trips) // 2] for own in slots])

    def free_slots(self, choice: Choice, way: int, headway_s: float) -> tuple[Floats, Floats]:
        """For each place that a shuttle could take: the slot of the regular train before it, and its own.

        A gap that is longer or shorter than the usual one is cut in the same proportions, as far as the headway allows.
        """
        part, moves, apart_s = self.span(choice.zone.ends, way), self.moves[way], self.limits.min_headway_s
        moves = moves[(moves["at"] >= part.start) & (moves["at"] < part.stop)]
        slots = pd.concat(
            [(moves[time] - moves[f"{time}_usual"]).set_axis(moves["trip_id"]) for time in ("leave_s", "arrive_s")]
        )
        trains = slots.groupby(level=0).agg(["min", "max"]).sort_values("min")
        found = []
        for after_s, before_s in zip(trains["max"].cummax(), trains["min"].iloc[1:], strict=False):
            gap_s = before_s - after_s
            count = min(choice.shuttles, gap_s // apart_s - 1)
            offset_s = np.clip(choice.offset_s * gap_s / headway_s, apart_s, gap_s - count * apart_s)
            step_s = min(gap_s // max(count, 1), (gap_s - round(offset_s) - apart_s) // max(count - 1, 1))
            found += [(after_s, before_s - round(offset_s) - earlier * step_s) for earlier in reversed(range(count))]
        return np.array(found).reshape(-1, 2)[:, 0], np.array(found).reshape(-1, 2)[:, 1]

    def trips(self, ends: tuple[str, str], slots: list[Floats]) -> Plan:
        return plan_of(
            path_trip(
                f"{self.name}-shuttle-{way}-{format_clock(slot_s % 864_000).replace(':', '')}",
                path[self.span(ends, way)],
                int(slot_s),
            )
            for way, path in enumerate(self.corridor.paths)
            for slot_s in slots[way]
        )


def _loads(rides: Floats) -> Floats:
    return np.asarray((rides.sum(axis=1) - np.r_[0, rides.sum(axis=0)[:-1]]).cumsum())
