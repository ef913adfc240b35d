"""An instance and its settings, as one problem for each piece of the horizon."""

import numpy as np

from turnback.errors import InputError, NoPlanError
from turnback.model import Instance
from turnback.planners.common.corridor import find_corridors, paths_of
from turnback.planners.common.legs import passenger_legs
from turnback.planners.network.curve import Curve
from turnback.planners.network.horizon import Window, cut_horizon
from turnback.planners.network.passengers import Passengers
from turnback.planners.network.problem import Line, Prices, Problem
from turnback.planners.network.zones import find_zones
from turnback.settings import NetworkPlannerSettings
from turnback.support.arrays import Floats, Ints

PLACE_MINUTE = 11.363 / 800
"""What the paper's case pays for a place that runs for a minute."""


class Horizon:
    """Its paths are the network's lines, one way each: twice a line's number, plus the direction."""

    def __init__(self, instance: Instance, settings: NetworkPlannerSettings) -> None:
        self.instance, self.settings = instance, settings
        corridors = find_corridors(instance)
        instance.network.require_lines(settings.lines, "solve.network.lines")
        self.paths = paths_of(corridors)
        self.pieces, self.kept_trips = cut_horizon(self.paths, instance, settings)
        self.legs = passenger_legs(instance, self.paths)
        whole = {path: window for piece in reversed(self.pieces) for path, window in piece.items()}
        whole = {path: whole[path]._replace(end_s=last.end_s) for piece in self.pieces for path, last in piece.items()}
        riding = Passengers(self.legs, whole).riding
        self.zones = [
            zone
            for number, (name, corridor) in enumerate(corridors.items())
            for zone in find_zones(name, corridor, riding[riding["path"] // 2 == number], instance, settings)
        ]

    def problem(self, windows: dict[int, Window], queues: dict[int, Floats]) -> Problem:
        """`queues` holds the passengers whom the piece before left on each path's platforms (Remark 2)."""
        settings, persistence = self.settings, self.instance.habits.persistence
        passengers = Passengers(self.legs, windows)
        refused = persistence * settings.refused + (1 - persistence) * settings.lost
        return Problem(
            lines=[self._line(path, window, passengers, queues.get(path)) for path, window in windows.items()],
            transfers=passengers.transfers(),
            sizes=np.array(self.instance.rules.limits.sizes, dtype=np.int64),
            persistence=persistence,
            walk_s=self.instance.network.change_walk_s,
            prices=Prices(
                refused,
                refused * settings.last_train_factor,
                settings.waiting_minute / 60,
                settings.retiming_minute / 60,
            ),
        )

    def _line(self, number: int, window: Window, passengers: Passengers, queue: Floats | None) -> Line:
        path, settings, (first, last) = self.paths[number], self.settings, self.zones[number]
        stations, length_s = len(path) + 1, window.end_s - window.start_s
        leave_s = np.r_[path["leave_s"], path["arrive_s"].iloc[-1]].astype(np.int64)
        lead_s = 0 if window.is_continued else int(leave_s[first])
        arrivals = []
        for station, flows in enumerate(passengers.arrivals(number, stations)):
            since_s = window.start_s + leave_s[station] - lead_s * (first <= station <= last)
            waiting = [since_s, since_s, 0 if queue is None else queue[station]]
            arrivals.append(Curve.of(np.vstack([flows, waiting]), since_s, window.end_s + leave_s[station]))
        rides = passengers.rides(number, stations)
        within_zone = rides[first : last + 1, first : last + 1].sum()
        # Where nobody is expected, those who do change here ride to the end.
        shares = rides + np.outer(np.r_[rides.sum(axis=1)[:-1] == 0, 0], np.arange(stations) == stations - 1)
        run_min = np.r_[0, path["run_s"].cumsum()] / 60
        safety_s, longest_s, max_trips = self._limits(number, window, int(leave_s[-1]), lead_s)
        run_range_s = self._range_s(number, "run_s", path["run_s"].to_numpy() * settings.slower)
        if last and longest_s < length_s:
            # The model sees the gaps between whole trips on leaving the zone only at the next station.
            run_range_s[:, last : last + 1] = 0
        return Line(
            arrive_s=np.r_[0, path["arrive_s"]].astype(np.int64),
            leave_s=leave_s,
            run_range_s=run_range_s,
            dwell_range_s=np.pad(self._range_s(number, "dwell_s", settings.longer_stops_s)[:, 1:], ((0, 0), (1, 1))),
            zone=(first, last),
            start_s=window.start_s,
            end_s=window.end_s,
            is_continued=window.is_continued,
            safety_s=safety_s,
            longest_s=longest_s,
            max_trips=max_trips,
            arrivals=arrivals,
            shares=shares / shares.sum(axis=1, keepdims=True).clip(min=1e-300),
            fares=np.triu(settings.fare + settings.fare_minute * (run_min - run_min[:, None]), 1),
            trip_costs=np.outer([run_min[-1], run_min[last] - run_min[first]], self._train_minute()),
            waiting_rates=np.array([rides.sum() - within_zone, within_zone]) / length_s,
        )

    def _range_s(self, number: int, column: str, longer_s: Floats | int) -> Ints:
        path = self.paths[number]
        shorter_s = (path[f"min_{column}"] - path[column]).to_numpy() * self.settings.quicker
        return np.array([shorter_s, np.broadcast_to(longer_s, len(path))]).astype(np.int64)

    def _train_minute(self) -> list[float]:
        sizes, costs = self.instance.rules.limits.sizes, self.settings.train_minute
        if costs and set(costs) != set(sizes):
            raise InputError(f"solve.network.train_minute: give a cost for each of rules.sizes, {list(sizes)}.")
        return [costs.get(size, size * PLACE_MINUTE) for size in sizes]

    def _limits(self, number: int, window: Window, ride_s: int, lead_s: int) -> tuple[int, int, int]:
        """The safety interval, the longest gap, and the most trips."""
        name, rules = self.paths[number]["line_id"].iloc[0], self.instance.rules
        given, key, length_s = self.settings.line(name), f"solve.network.lines.{name}", window.end_s - window.start_s
        safety_s = max(given.safety_s or 0, rules.limits.min_headway_s)
        fitting = length_s // safety_s + lead_s // safety_s + (not window.is_continued)
        max_trips = given.max_trips[number % 2] if given.max_trips else fitting
        if length_s < safety_s or max_trips > fitting:
            fewer = f", or lower max_trips to {fitting}" if fitting > 1 else ""
            raise InputError(
                f"{key}: a horizon of {length_s} s is too short for {max(max_trips, 2)} trips that run {safety_s} s "
                f"apart. Make solve.network.horizon and piece_s longer{fewer}."
            )
        if "max_headway" in rules.report_only:
            return safety_s, length_s + lead_s, max_trips
        own, (opens_s, closes_s) = rules.lines[name], rules.limits.core_hours_s
        in_core = window.start_s < closes_s and window.end_s + ride_s > opens_s
        longest_s = min(own.max_headway_s if in_core else own.max_headway_early_and_late_s, length_s + lead_s)
        gaps = -(-length_s // longest_s)
        if gaps * safety_s > length_s:
            raise NoPlanError(
                f"rules.lines.{name}.max_headway_s: gaps of {safety_s} to {longest_s} s cannot fill a horizon of "
                f"{length_s} s. Raise it to {-(-length_s // (length_s // safety_s))}."
            )
        if (needed := gaps + (not window.is_continued)) > max_trips:
            raise NoPlanError(f"{key}.max_trips: {max_trips} trips cannot keep the longest headway. Allow {needed}.")
        return safety_s, longest_s, max_trips
