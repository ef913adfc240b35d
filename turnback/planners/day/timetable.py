"""The search's services, as a plan with stop times and duties."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.corridor import Corridor
from turnback.planners.day.line import DEPOT, Line, Service


class _Trip(NamedTuple):
    trip_id: str
    stations: list[str]
    arrive_s: list[int]
    leave_s: list[int]


def write_plan(services: dict[str, Service], lines: dict[str, Line], corridors: dict[str, Corridor]) -> Plan:
    trips, calls, duties = [], [], []
    for name, line in lines.items():
        own = [trip for direction in (0, 1) for trip in _trips(name, line, services[name], corridors[name], direction)]
        trips += [(trip.trip_id, name) for trip in own]
        calls += [(trip.trip_id, *call) for trip in own for call in zip(*trip[1:], strict=True)]
        depots = {
            point for point, tracks in zip(corridors[name].turning_points, line.tracks, strict=True) if tracks == DEPOT
        }
        for number, duty in enumerate(_duties(own, line.turn_s, depots), 1):
            duties += [(f"{name}-train-{number:02}", trip_id) for trip_id in duty]
    return Plan(
        trips=pd.DataFrame(trips, columns=["trip_id", "line_id"]),
        stop_times=pd.DataFrame(calls, columns=["trip_id", "station_id", "arrive_s", "leave_s"]),
        duties=pd.DataFrame(duties, columns=["train_id", "trip_id"]),
    )


def _trips(name: str, line: Line, service: Service, corridor: Corridor, direction: int) -> list[_Trip]:
    path, cuts, stations = corridor.paths[direction], corridor.cuts(direction), corridor.stations(direction)
    trips = []
    for number, (slot, first, last) in enumerate(zip(*service.table(direction), strict=True), 1):
        start, end, slot_s = cuts[first], cuts[last], line.origin_s + slot * line.step_s
        leave_s, arrive_s = (np.asarray(slot_s + path[time][start:end]).tolist() for time in ("leave_s", "arrive_s"))
        trip_id = f"{name}-{direction}-{number:03}"
        trips.append(_Trip(trip_id, stations[start : end + 1], leave_s[:1] + arrive_s, leave_s + arrive_s[-1:]))
    return trips


def _duties(trips: list[_Trip], turn_s: int, depots: set[str]) -> list[list[str]]:
    """A turn-back sends out the train that came first. A depot sends the last, so that spare ones end their duty."""
    duties: list[list[str]] = []
    standing: dict[str, deque[list[str]]] = defaultdict(deque)
    duty_of: dict[str, list[str]] = {}
    turned = [(trip.arrive_s[-1] + turn_s, False, trip) for trip in trips]
    for _, leaves, trip in sorted(turned + [(trip.leave_s[0], True, trip) for trip in trips]):
        if not leaves:
            standing[trip.stations[-1]].append(duty_of[trip.trip_id])
            continue
        if not standing[trip.stations[0]]:
            duties.append([])
            standing[trip.stations[0]].append(duties[-1])
        here = standing[trip.stations[0]]
        duty_of[trip.trip_id] = here.pop() if trip.stations[0] in depots else here.popleft()
        duty_of[trip.trip_id].append(trip.trip_id)
    return duties
