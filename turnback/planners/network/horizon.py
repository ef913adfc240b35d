"""Makes a NetworkProblem for each piece of the horizon, from an instance and the planner's settings."""

import numpy as np
import pandas as pd

from turnback.errors import InputError, NoPlanError
from turnback.model import Instance, Plan
from turnback.planners.common.corridor import find_corridors, paths_of
from turnback.planners.common.legs import passenger_legs, with_next_legs
from turnback.planners.network.arrival_curve import ArrivalCurve
from turnback.planners.network.pattern import PlannedPattern
from turnback.planners.network.piece_demand import PieceDemand
from turnback.planners.network.pieces import PatternWindow, cut_horizon
from turnback.planners.network.problem import NetworkPrices, NetworkProblem
from turnback.planners.network.spacing import spaced_for_trains
from turnback.planners.network.waiting_price import implied_waiting_price
from turnback.planners.network.zones import find_zones
from turnback.settings import NetworkPlannerSettings
from turnback.support.arrays import Floats, Ints

COST_PER_PLACE_MINUTE = 11.363 / 800
"""What the paper's case study pays for a minute's running, for each passenger that the train can hold."""


class PlanningHorizon:
    """The hours that are planned: their pieces, and what all pieces share.

    A stopping pattern is known by its `path`, which is its position in `paths`: twice its line's position, plus its
    direction.
    """

    def __init__(self, instance: Instance, settings: NetworkPlannerSettings) -> None:
        self.instance, self.settings = instance, settings
        corridors = find_corridors(instance)
        instance.network.require_lines(settings.lines, "solve.network.lines")
        self.paths = paths_of(corridors)
        """The segments of each pattern."""
        self.pieces, self.kept_trips = cut_horizon(self.paths, instance, settings)
        self.legs = with_next_legs(passenger_legs(instance, self.paths))
        riding = PieceDemand(self.legs, self._uncut_windows()).riding
        self.zones = [
            zone
            for number, (line, corridor) in enumerate(corridors.items())
            for zone in find_zones(line, corridor, riding[riding["path"] // 2 == number], instance, settings)
        ]
        """The first and last stations of each pattern's short turns."""
        self.waiting_minute = settings.waiting_minute
        """The price of waiting in the next problem. `attempts.py` adjusts an implied price."""
        if settings.has_implied_price():
            per_place = np.mean(np.divide(self._costs_per_train_minute(), instance.rules.limits.sizes))
            self.waiting_minute = implied_waiting_price(instance, settings, float(per_place))

    def kept_plan(self) -> Plan:
        """Returns the feed's trips outside the horizon, without duties."""
        kept = self.instance.timetable.only(pd.Series(self.kept_trips))
        return Plan(kept.trips, kept.stop_times, pd.DataFrame())

    def line_of(self, path: int) -> str:
        return str(self.paths[path]["line_id"].iloc[0])

    def problem(
        self, windows: dict[int, PatternWindow], queues: dict[int, Floats], trains: dict[str, int] | None = None
    ) -> NetworkProblem:
        """Returns the problem of the piece that has these windows.

        `queues` holds, by path and station, the passengers whom the previous piece left waiting (Remark 2).
        `trains` holds, by line, the trains for which trips are spaced. Without it, the fleet has no limit.
        """
        settings, persistence = self.settings, self.instance.habits.persistence
        demand = PieceDemand(self.legs, windows)
        refusal_price = persistence * settings.refused + (1 - persistence) * settings.lost
        if settings.objective == "service":
            refusal_price += self.waiting_minute * self.instance.costs.left_behind
        patterns = {path: self._pattern(path, window, demand, queues.get(path)) for path, window in windows.items()}
        if trains:
            turn_s = self.instance.rules.limits.min_turn_s
            patterns = {path: spaced_for_trains(patterns[path], trains[self.line_of(path)], turn_s) for path in windows}
        return NetworkProblem(
            patterns=list(patterns.values()),
            transfers=demand.transfers(),
            capacities=np.array(self.instance.rules.limits.sizes, dtype=np.int64),
            persistence=persistence,
            transfer_walk_s=self.instance.network.change_walk_s,
            prices=NetworkPrices(
                refused=refusal_price,
                refused_by_last_trip=refusal_price * settings.last_train_factor,
                waiting_per_s=self.waiting_minute / 60,
                retiming_per_s=settings.retiming_minute / 60,
            ),
            is_whole_horizon=len(self.pieces) == 1,
        )

    def _uncut_windows(self) -> dict[int, PatternWindow]:
        """Returns each pattern's window from the start of its first piece to the end of its last."""
        windows: dict[int, PatternWindow] = {}
        for piece in self.pieces:
            for path, window in piece.items():
                windows[path] = windows.get(path, window)._replace(last_start_s=window.last_start_s)
        return windows

    def _pattern(self, path: int, window: PatternWindow, demand: PieceDemand, queue: Floats | None) -> PlannedPattern:
        """Returns one pattern's part of a problem. `queue` holds the passengers already waiting at each station."""
        segments, settings = self.paths[path], self.settings
        first, last = self.zones[path]
        station_count = len(segments) + 1
        leave_s = np.r_[segments["leave_s"], segments["arrive_s"].iloc[-1]].astype(np.int64)
        lead_s = 0 if window.is_continued else int(leave_s[first])
        min_headway_s, max_trips = self._min_headway_and_max_trips(path, window, lead_s)
        max_headway_s = self._max_headway_s(path, window, lead_s, min_headway_s, max_trips)

        arrivals = []
        for station, flows in enumerate(demand.arrivals(path, station_count)):
            since_s = window.first_start_s + leave_s[station] - (lead_s if first <= station <= last else 0)
            until_s = window.last_start_s + leave_s[station]
            already_waiting = [since_s, since_s, 0 if queue is None else queue[station]]
            arrivals.append(ArrivalCurve.from_flows(np.vstack([flows, already_waiting]), since_s, until_s))
        rides = demand.rides(path, station_count)
        rides_within_zone = rides[first : last + 1, first : last + 1].sum()

        run_range_s = self._allowed_change_s(path, "run_s", segments["run_s"].to_numpy() * settings.slower)
        if last and max_headway_s < window.length_s:
            # The model bounds the headway of full-length trips out of the zone only at the next station. A fixed
            # running time makes that bound hold as they leave the zone too.
            run_range_s[:, last : last + 1] = 0
        inner_dwell_range_s = self._allowed_change_s(path, "dwell_s", settings.longer_stops_s)[:, 1:]
        running_min = np.r_[0, segments["run_s"].cumsum()] / 60
        trip_min_by_kind = [running_min[-1], running_min[last] - running_min[first]]
        return PlannedPattern(
            arrive_s=np.r_[0, segments["arrive_s"]].astype(np.int64),
            leave_s=leave_s,
            run_range_s=run_range_s,
            dwell_range_s=np.pad(inner_dwell_range_s, ((0, 0), (1, 1))),
            zone=(first, last),
            first_start_s=window.first_start_s,
            last_start_s=window.last_start_s,
            is_continued=window.is_continued,
            min_headway_s=min_headway_s,
            max_headway_s=max_headway_s,
            max_trips=max_trips,
            arrivals=arrivals,
            shares=_destination_shares(rides),
            fares=np.triu(settings.fare + settings.fare_minute * (running_min - running_min[:, None]), 1),
            trip_costs=np.outer(trip_min_by_kind, self._costs_per_train_minute()),
            arrival_rates=np.array([rides.sum() - rides_within_zone, rides_within_zone]) / window.length_s,
        )

    def _allowed_change_s(self, path: int, column: str, most_s: Floats | int) -> Ints:
        """Returns the least (row 0) and the most (row 1) that may be added to each segment's `run_s` or `dwell_s`."""
        segments = self.paths[path]
        least_s = np.zeros(len(segments))
        if self.settings.quicker:
            least_s = (segments[f"min_{column}"] - segments[column]).to_numpy()
        return np.array([least_s, np.broadcast_to(most_s, len(segments))]).astype(np.int64)

    def _costs_per_train_minute(self) -> list[float]:
        """Returns the cost of a minute's running for each size of train."""
        capacities, costs = self.instance.rules.limits.sizes, self.settings.train_minute
        if costs and set(costs) != set(capacities):
            raise InputError(f"solve.network.train_minute: give a cost for each of rules.sizes, {list(capacities)}.")
        return [costs.get(capacity, capacity * COST_PER_PLACE_MINUTE) for capacity in capacities]

    def _min_headway_and_max_trips(self, path: int, window: PatternWindow, lead_s: int) -> tuple[int, int]:
        """Returns the shortest headway and the most trips. Raises InputError if the trips do not fit the window."""
        line = self.line_of(path)
        line_settings = self.settings.line(line)
        min_headway_s = max(line_settings.safety_s or 0, self.instance.rules.limits.min_headway_s)
        fitting = window.length_s // min_headway_s + lead_s // min_headway_s + (0 if window.is_continued else 1)
        max_trips = line_settings.max_trips[path % 2] if line_settings.max_trips else fitting
        if window.length_s < min_headway_s or max_trips > fitting:
            or_fewer_trips = f", or lower max_trips to {fitting}" if fitting > 1 else ""
            raise InputError(
                f"solve.network.lines.{line}: a horizon of {window.length_s} s is too short for {max(max_trips, 2)} "
                f"trips that run {min_headway_s} s apart. Make solve.network.horizon and piece_s longer"
                f"{or_fewer_trips}."
            )
        return min_headway_s, max_trips

    def _max_headway_s(self, path: int, window: PatternWindow, lead_s: int, min_headway_s: int, max_trips: int) -> int:
        """Returns the longest headway. Raises NoPlanError if no timetable within the other two limits can keep it."""
        segments, rules, length_s = self.paths[path], self.instance.rules, window.length_s
        if "max_headway" in rules.report_only:
            return length_s + lead_s
        line = self.line_of(path)
        core_start_s, core_end_s = rules.limits.core_hours_s
        last_arrival_s = window.last_start_s + int(segments["arrive_s"].iloc[-1])
        if window.first_start_s < core_end_s and last_arrival_s > core_start_s:
            allowed_s = rules.lines[line].max_headway_s
        else:
            allowed_s = rules.lines[line].max_headway_early_and_late_s
        max_headway_s = min(allowed_s, length_s + lead_s)
        fewest_gaps = -(-length_s // max_headway_s)
        if fewest_gaps * min_headway_s > length_s:
            enough_s = -(-length_s // (length_s // min_headway_s))
            raise NoPlanError(
                f"rules.lines.{line}.max_headway_s: headways of {min_headway_s} to {max_headway_s} s cannot add up to "
                f"a horizon of {length_s} s. Raise the longest headway to {enough_s} s."
            )
        fewest_trips = fewest_gaps if window.is_continued else fewest_gaps + 1
        if fewest_trips > max_trips:
            raise NoPlanError(
                f"solve.network.lines.{line}.max_trips: {max_trips} trips are too few to keep the longest headway of "
                f"{max_headway_s} s. Allow {fewest_trips} trips."
            )
        return max_headway_s


def _destination_shares(rides: Floats) -> Floats:
    """Returns each row of `rides` as shares. Anyone who boards where nobody is expected rides to the last station."""
    is_unused = np.r_[rides.sum(axis=1)[:-1] == 0, 0]
    rides = rides + np.outer(is_unused, np.arange(len(rides)) == len(rides) - 1)
    return np.asarray(rides / rides.sum(axis=1, keepdims=True).clip(min=1e-300))
