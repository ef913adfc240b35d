"""The textbook's timetable, as a yardstick: whole trips at even headways, in proportion to each hour's peak load."""

import numpy as np

from turnback.model import Plan
from turnback.model.schemas import SEGMENT
from turnback.planners.common.trips import joined, plan_of
from turnback.planners.day.line import Trips
from turnback.planners.day.metro import LOAD_STEP_S, Circuit, Metro
from turnback.planners.day.starts import turn_slots
from turnback.planners.day.timetable import calls_of
from turnback.planners.day.ways import HOUR_S, Way
from turnback.support.arrays import Floats, Int32s

HALVINGS = 30


def textbook_plan(metro: Metro, km: float) -> Plan:
    """One load factor holds everywhere: the lowest within the train-km. It has no duties, and is not checked."""
    needs = [(way, _Needs(way, circuit, metro)) for circuit in metro.circuits for way in circuit.ways]
    low, high = 1e-2, 1e6
    for _ in range(HALVINGS):
        load = (low * high) ** 0.5
        is_over = sum(len(own.trips(load)) * way.km[-1] for way, own in needs) > km
        low, high = (load, high) if is_over else (low, load)
    plan = plan_of(calls_of(way, own.trips(high), f"{way.line}-{way.number}") for way, own in needs)
    return joined(plan, metro.fixed.trips())


class _Needs:
    """One way's, by slot. Where ways share a segment, each takes an equal part of its load and of its headways."""

    def __init__(self, way: Way, circuit: Circuit, metro: Metro) -> None:
        own, step_s, self.sections = way.segments, circuit.line.step_s, circuit.line.sections
        users = [metro.board.users[segment] for segment in own[SEGMENT].itertuples(False, None)]
        siblings = np.array([sum(other.line == way.line for other, _ in there) for there in users])
        # A way that the line's longer ways cover runs only in the hours of the segments that it adds.
        is_own = np.array([all(o.line != way.line or o.number >= way.number for o, _ in there) for there in users])
        self.slots, self.peak = np.zeros(0, dtype=np.int64), np.zeros(0)
        self.least: Floats = self.peak
        self.most = 0.0
        if is_own.any():
            hours = [(way.leave_s[at], own["first_s"][at], own["last_s"][at]) for at in np.flatnonzero(is_own)]
            opens = min(times.searchsorted(first_s, "right") - 1 for times, first_s, _ in hours)
            self.slots = np.arange(opens, max(opens, *(times.searchsorted(last_s) for times, _, last_s in hours)) + 1)
            loads = [
                _hourly(metro.loads[segment], way.leave_s[at, self.slots]) / len(users[at])
                for at, segment in enumerate(own[SEGMENT].itertuples(False, None))
            ]
            self.peak = np.max(loads, axis=0) * step_s / HOUR_S
            self.least = np.full(len(self.slots), step_s / own["max_headway_s"][is_own].min())
            fleet = [one for one in metro.circuits if one.fleet is circuit.fleet]
            trains = metro.fixed.trains[circuit.fleet.name] / len({one.name for one in fleet}) / siblings.min()
            self.most = min(1 / circuit.line.min_gap / max(map(len, users)), trains / sum(turn_slots(circuit.line)))

    def trips(self, load: float) -> Trips:
        if not len(self.slots):
            return []
        so_far = np.maximum(np.minimum(self.peak / load, self.most), self.least).cumsum()
        marks = np.linspace(so_far[0], so_far[-1], int(np.ceil(so_far[-1] - so_far[0])) + 1)
        return [(int(slot), 0, self.sections) for slot in np.interp(marks, so_far, self.slots).round()]


def _hourly(loads: Floats, times_s: Int32s) -> Floats:
    """The passengers of the hour in which each time lies."""
    by_hour = np.bincount(np.arange(len(loads)) * LOAD_STEP_S // HOUR_S, loads)
    return np.asarray(by_hour[(times_s // HOUR_S).clip(0, len(by_hour) - 1)], dtype=float)
