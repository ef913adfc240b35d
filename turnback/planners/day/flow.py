"""The flow model: how many trips of each pattern run in each period, as one linear programme for all lines.

A pattern is a first and a last section, like a class of passengers. The model takes headways to be even, so its
waiting is an estimate and not a bound.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.arrays import Floats, Ints
from turnback.errors import NoPlanError
from turnback.model import Instance
from turnback.planners.day.line import DEPOT, Line, place_of
from turnback.planners.day.needs import fewest_trips
from turnback.planners.highs import minimise

PERIOD_S = 1200
PIECES = 7
MISSED_KM_COST = 1e4
"""In passenger-minutes. The longest headway is elastic, so that the model always has a solution."""


@dataclass(frozen=True, eq=False)
class LineFlow:
    edges: Ints
    """The slots between the periods."""
    trips: Floats
    """By direction, section and period."""
    stock: Floats
    wait_s: float
    train_worth_s: float


@dataclass(frozen=True, eq=False)
class Flows:
    lines: dict[str, LineFlow]
    km_worth_s: float
    """What one more train-km of budget would save."""

    def estimates(self) -> dict[str, float]:
        figures = {"passenger_minutes_saved_by_a_train_km": self.km_worth_s / 60}
        for name, flow in self.lines.items():
            figures[f"{name}.passenger_hours_of_waiting_at_even_headways"] = flow.wait_s / 3600
            figures[f"{name}.passenger_hours_saved_by_a_train"] = flow.train_worth_s / 3600
        return {key: round(value, 2) for key, value in figures.items()}


class _Trips:
    """One line's variables. Costs here are in passenger-minutes, which keeps the model well scaled."""

    def __init__(self, line: Line) -> None:
        self.line = line
        period = max(min(PERIOD_S // line.step_s, line.slots // 40), 1)
        self.edges = np.arange(0, line.slots - 1, period)
        self.period, self.periods = period, len(self.edges) - 1
        self.first, self.last = np.triu_indices(line.sections)
        self.by_pattern = [cp.Variable((len(self.first), self.periods), nonneg=True) for _ in (0, 1)]
        self.stock = cp.Variable(line.sections + 1, bounds=[0, np.where(line.tracks == DEPOT, line.trains, 0)])
        self.missed = [cp.Variable((line.sections, self.periods), nonneg=True) for _ in (0, 1)]

    def serving(self, direction: int, first: Ints, last: Ints) -> cp.Expression:
        covers = (self.first <= first[:, None]) & (self.last >= last[:, None])
        return sparse.csr_array(covers * 1.0) @ self.by_pattern[direction]

    def by_section(self, direction: int) -> cp.Expression:
        return self.serving(direction, np.arange(self.line.sections), np.arange(self.line.sections))

    def passengers(self, direction: int, columns: Ints) -> Floats:
        so_far: Floats = self.line.arrived[direction][np.ix_(self.edges, columns)]
        return np.diff(so_far, axis=0).T.clip(min=0)

    def km(self, trips: list[cp.Expression]) -> cp.Expression:
        return sum(cp.sum(np.diff(self.line.km[direction]) @ trips[direction]) for direction in (0, 1))


def solve_flows(lines: dict[str, Line], instance: Instance) -> Flows:
    models = {name: _Trips(line) for name, line in lines.items()}
    waits, fleets, constraints, other_costs = {}, {}, [], []
    for name, trips in models.items():
        waits[name], frequencies = waiting(trips)
        fleets[name] = cp.sum(trips.stock) <= trips.line.trains
        constraints += [*frequencies, *keep_headways(trips), *circulate_trains(trips), fleets[name]]
        other_costs += [crowding(trips), MISSED_KM_COST * trips.km(trips.missed)]
    km: cp.Expression = sum(trips.km([trips.by_section(0), trips.by_section(1)]) for trips in models.values())
    budget = km <= instance.rules.limits.train_km
    cost = sum(waits.values()) + sum(other_costs) + instance.costs.train_km * km
    problem = cp.Problem(cp.Minimize(cost), [*constraints, budget])
    if not minimise(problem):
        raise NoPlanError("HiGHS could not solve the flow model. Check the sizes of the costs and rules.")
    flows = {
        name: LineFlow(
            edges=trips.edges,
            trips=np.array([trips.by_section(direction).value for direction in (0, 1)]).clip(min=0),
            stock=trips.stock.value,
            wait_s=60 * float(waits[name].value),
            train_worth_s=60 * abs(float(fleets[name].dual_value)),
        )
        for name, trips in models.items()
    }
    return Flows(flows, 60 * abs(float(budget.dual_value)))


def waiting(trips: _Trips) -> tuple[cp.Expression, list[cp.Constraint]]:
    """A class waits half the headway of the trips that serve it: convex in their number, and so cut into pieces."""
    line = trips.line
    most = trips.period / line.min_gap
    levels = np.geomspace(min(trips.period / line.max_gap_early_and_late, most) / 2, most, PIECES)
    wait_min = trips.period * line.step_s / 120 / levels
    levels, wait_min = np.r_[0, levels], np.r_[3 * wait_min[0], wait_min]
    total, constraints = cp.Constant(0), []
    for direction in (0, 1):
        passengers = trips.passengers(direction, line.column[trips.first, trips.last])
        if (some := np.nonzero(passengers > 1e-3))[0].size:
            pieces = cp.Variable((len(some[0]), PIECES), bounds=[0, np.tile(np.diff(levels), (len(some[0]), 1))])
            constraints.append(cp.sum(pieces, axis=1) <= trips.serving(direction, trips.first, trips.last)[some])
            total += passengers[some] @ (wait_min[0] + pieces @ (np.diff(wait_min) / np.diff(levels)))
    return total, constraints


def crowding(trips: _Trips) -> cp.Expression:
    """Passengers above the comfortable places cost their time aboard, and those above all places are left behind."""
    line, total = trips.line, cp.Constant(0)
    for direction in (0, 1):
        load = np.zeros((line.sections, trips.periods))
        for first, last in zip(trips.first, trips.last, strict=True):
            load[first : last + 1] += trips.passengers(
                direction, line.column[first, last] + 1 + np.arange(last - first + 1)
            )
        ride_min = np.diff(line.arrive_s[direction]) / 60
        for places, cost_min in (
            (line.comfortable_places, line.crowded_cost * ride_min),
            (line.places, np.full(line.sections, line.left_behind_cost / 60)),
        ):
            total += cp.sum(places * cost_min @ cp.pos(load / places - trips.by_section(direction)))
    return total


def keep_headways(trips: _Trips) -> list[cp.Constraint]:
    """Each section has its trains from the first to the last, neither too close nor too far apart."""
    line, constraints = trips.line, []

    def overlap(start: Floats, end: Floats) -> Floats:
        return np.diff(np.clip(trips.edges, start[:, None], np.maximum(start, end)[:, None]), axis=1)

    for direction in (0, 1):
        # Rounding puts a trip at the middle of its share of the flow, which so starts half a gap before the first.
        opens = line.first_train[direction] - line.max_gap_early_and_late / 2
        closes = line.last_train[direction] + line.max_gap_early_and_late / 2
        core = overlap(np.maximum(opens, line.core_opens[direction]), np.minimum(closes, line.core_closes[direction]))
        least = core / line.max_gap + (overlap(opens, closes) - core) / line.max_gap_early_and_late
        run, wanted = trips.by_section(direction), trips.by_section(direction) + trips.missed[direction]
        constraints += [
            run <= trips.period / line.min_gap,
            wanted >= least,
            cp.sum(wanted, axis=1) >= fewest_trips(line, direction),
        ]
    return constraints


def circulate_trains(trips: _Trips) -> list[cp.Constraint]:
    """A trip needs a train that has turned; a turn-back holds no more than its tracks; the day ends as it began."""
    line, constraints = trips.line, []
    period_s = trips.period * line.step_s
    steps = trips.periods + int(line.arrive_s.max() + line.turn_s) // period_s + 2

    def later(flow: cp.Expression, delay_s: int) -> cp.Expression:
        """A flow by period of slot, as a flow by period of the clock."""
        whole, part = divmod(delay_s / period_s, 1)
        spread = sparse.diags_array(
            [1 - part, part], offsets=[-int(whole), -int(whole) - 1], shape=(steps, trips.periods)
        )
        return spread @ flow

    for place, tracks in enumerate(line.tracks):
        leaving = arriving = turned = cp.Constant(np.zeros(steps))
        for direction, by_pattern in enumerate(trips.by_pattern):
            point = place_of(line, direction, place)
            ending = (trips.last + 1 == point) * 1.0 @ by_pattern
            leaving += later((trips.first == point) * 1.0 @ by_pattern, line.leave_s[direction, point])
            arriving += later(ending, line.arrive_s[direction, point])
            turned += later(ending, line.arrive_s[direction, point] + line.turn_s)
        ready = cp.Variable(steps + 1, nonneg=True)
        constraints += [cp.diff(ready) == turned - leaving, ready[0] == trips.stock[place], ready[-1] == ready[0]]
        if tracks != DEPOT:
            standing = cp.Variable(steps + 1, bounds=[None, tracks])
            constraints += [cp.diff(standing) == arriving - leaving, standing[0] == 0]
    return constraints
