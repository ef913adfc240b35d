"""The line that gets shuttles: its passengers and regular trains during the surge, and the paper's problem for it."""

from itertools import combinations

import numpy as np

from turnback.model import Instance, Plan
from turnback.model.schemas import LINE_SEGMENT
from turnback.planners.common.corridor import find_corridors
from turnback.planners.common.legs import between, passenger_legs
from turnback.planners.surge.problem import ShuttleZone, SurgeProblem
from turnback.support.arrays import Floats


class SurgeLine:
    """One line under a running timetable, with a surge that starts at `start_s`.

    The methods take the surge's length, `length_s`, because the planner tries longer and longer ones.
    """

    def __init__(self, name: str, running: Plan, instance: Instance, start_s: int) -> None:
        self.name, self.instance, self.start_s = name, instance, start_s
        self.limits = instance.rules.limits
        self.corridor = find_corridors(instance, [name])[name]
        paths = instance.network.path_segments()
        legs = passenger_legs(instance, paths)
        self.legs = [
            legs[legs["path"] == number] for number, path in enumerate(paths) if path["line_id"].iloc[0] == name
        ]
        """By direction: the passengers' legs on the line, over the whole day."""
        moves = running.moves()
        self.moves = [
            moves.merge(path.reset_index(names="segment"), on=LINE_SEGMENT, suffixes=("", "_usual"))
            for path in self.corridor.paths
        ]
        """By direction: a row for each regular trip on each segment, with the segment's number and usual times."""

    def rides(self, length_s: float) -> list[Floats]:
        """Returns, for each direction, the passengers during the surge by the first and last segments of their ride."""
        rides = [np.zeros((len(path), len(path))) for path in self.corridor.paths]
        for matrix, all_legs in zip(rides, self.legs, strict=True):
            legs = between(all_legs, self.start_s - 1e-6, self.start_s + length_s)
            np.add.at(matrix, (legs["board"].to_numpy(), legs["alight"].to_numpy()), legs["passengers"].to_numpy())
        return rides

    def busiest_segment(self, length_s: float) -> tuple[int, int]:
        """Returns the direction and the number of the segment that most passengers ride during the surge."""
        loads = list(map(_segment_loads, self.rides(length_s)))
        direction = int(loads[1].max() > loads[0].max())
        return direction, int(loads[direction].argmax())

    def most_on_a_segment(self, length_s: float) -> float:
        """Returns the passengers who ride the busiest segment during the surge."""
        return float(max(_segment_loads(rides).max() for rides in self.rides(length_s)))

    def headway_s(self, length_s: float) -> float:
        """Returns the regular trains' mean headway on the busiest segment during the surge.

        The result is at least two minimum headways, since a shuttle fits in no shorter gap.
        """
        direction, segment = self.busiest_segment(length_s)
        moves = self.moves[direction]
        times_s = np.sort(moves["leave_s"][moves["segment"] == segment].to_numpy())
        gaps_s = np.diff(times_s)[(times_s[1:] > self.start_s) & (times_s[:-1] < self.start_s + length_s)]
        return float(max(gaps_s.mean() if len(gaps_s) else length_s, 2 * self.limits.min_headway_s))

    def segments_between(self, ends: tuple[str, str], direction: int) -> slice:
        """Returns the numbers of one direction's segments between two stations."""
        return slice(*sorted(map(self.corridor.stations(direction).index, ends)))

    def problem(self, length_s: float, reserve_trains: int, objective: str) -> SurgeProblem:
        """Returns the paper's problem, with a zone for each pair of the line's turning points."""
        rides, headway_s = self.rides(length_s), self.headway_s(length_s)
        zones = [self._zone(ends, rides, headway_s, length_s) for ends in combinations(self.corridor.turning_points, 2)]
        return SurgeProblem(zones, headway_s, self.limits.min_headway_s, self.limits.places, reserve_trains, objective)

    def _zone(self, ends: tuple[str, str], rides: list[Floats], headway_s: float, length_s: float) -> ShuttleZone:
        """Returns the zone between two turning points, with the surge's passengers spread evenly over its headways."""
        cycle_s, local_passengers = 0, 0.0
        outside_loads, loads, local_loads = [], [], []
        for direction, (path, direction_rides) in enumerate(zip(self.corridor.paths, rides, strict=True)):
            inside = self.segments_between(ends, direction)
            trip_s = int(path["arrive_s"].iloc[inside.stop - 1] - path["leave_s"].iloc[inside.start])
            cycle_s += trip_s + self.limits.min_turn_s
            line_loads = _segment_loads(direction_rides) * headway_s / length_s
            outside_loads.append(np.delete(line_loads, inside).max(initial=0))
            loads.append(line_loads[inside])
            local_rides = direction_rides[inside, inside]
            local_loads.append(_segment_loads(local_rides) * headway_s / length_s)
            local_passengers += local_rides.sum()
        return ShuttleZone(
            ends=ends,
            cycle_s=cycle_s,
            heaviest_load_outside=max(outside_loads),
            loads=np.concatenate(loads),
            local_loads=np.concatenate(local_loads),
            local_passengers=local_passengers,
        )


def _segment_loads(rides: Floats) -> Floats:
    """Returns the passengers on each segment, given the passengers by the first and last segments of their ride."""
    return np.asarray((rides.sum(axis=1) - np.r_[0, rides.sum(axis=0)[:-1]]).cumsum())
