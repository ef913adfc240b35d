"""The costs and constraints of the flow model. Costs are in passenger-minutes, which keeps it well scaled."""

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from turnback.planners.day.circulation import DEPOT
from turnback.planners.day.fleet import Fleet
from turnback.planners.day.metro import LOAD_STEP_S, Metro
from turnback.planners.day.needs import fewest_trips
from turnback.planners.day.patterns import Patterns, Ride
from turnback.planners.day.tables import UNIT
from turnback.planners.day.ways import Way
from turnback.support.arrays import Floats, Ints

PIECES = 7
LEEWAY = 0.08
"""Trains that fit between others, or whose running times vary, cannot all keep just the longest headway."""
FEW = 0.01
"""A class with less than this share of the mean passengers in a period gets no variables for it."""


def find_stretches(patterns: Patterns, metro: Metro) -> list[list[list[Ride]]]:
    """Segments that the same trips run over, each as its users."""
    stretches: dict[tuple[tuple[int, int], ...], list[list[Ride]]] = {}
    for users in metro.board.users.values():
        if users[0][0].number in patterns.column:
            key = tuple((way.number, int(way.section_of(at))) for way, at in users)
            stretches.setdefault(key, []).append([(way, at, at) for way, at in users])
    return list(stretches.values())


def _rows(rides: list[Ride]) -> pd.DataFrame:
    return rides[0][0].segments.iloc[[at for _, at, _ in rides]]


def _has_varying_times(way: Way) -> bool:
    return bool(np.ptp(way.arrive_s[-1] - way.leave_s[0]))


def train_km(patterns: Patterns, metro: Metro) -> Floats:
    km = np.zeros(patterns.trips.size + 1)
    for way in patterns.ways:
        first, last = patterns.first[way.number], patterns.last[way.number]
        km[patterns.column[way.number]] = (way.km[last + 1] - way.km[first])[:, None]
    return km[:-1]


def waiting(patterns: Patterns, metro: Metro) -> tuple[dict[str, cp.Expression], list[cp.Constraint]]:
    """A class waits half the headway of the trips that serve it: convex in their number, and so cut into pieces."""
    classes, ways, columns = metro.passengers.classes, metro.layout.ways, metro.passengers.columns
    timed = columns.drop_duplicates("class")
    steps = (patterns.edges + timed["lag_s"].to_numpy()[:, None] // classes.step_s).clip(max=classes.even.shape[1] - 1)
    by_class = np.diff(np.take_along_axis(classes.even, steps, axis=1)) / UNIT
    by_signature = pd.DataFrame(by_class).groupby(timed["signature"].to_numpy()).sum().to_numpy()
    rides: list[list[Ride]] = [[] for _ in by_signature]
    for own, way, board, alight in columns[["class", "way", "board", "alight"]].to_numpy().tolist():
        if own < len(rides):
            rides[own].append((ways[way], board, alight))
    lines = [[way.line for way, _, _ in own if way.number in patterns.column] for own in rides]
    own_lines = list(dict.fromkeys(way.line for way in patterns.ways))
    planned = [own for own in range(len(rides)) if lines[own]]
    matrix, fixed = patterns.stacked(rides[own] for own in planned)
    passengers = by_signature[planned].ravel()
    cells = np.flatnonzero(passengers > max(1e-3, FEW * passengers.mean()))
    if not len(cells):
        return dict.fromkeys(own_lines, cp.Constant(0)), []
    loosest_s = np.array([metro.rules.lines[lines[own][0]].max_headway_early_and_late_s for own in planned])
    most = patterns.period_s / metro.rules.limits.min_headway_s
    levels = np.geomspace(np.minimum(patterns.period_s / loosest_s, most) / 2, most, PIECES, axis=1)
    levels = levels[cells // patterns.periods]
    wait_min = patterns.period_s / 120 / levels
    widths, savings = np.diff(levels, prepend=0), np.diff(wait_min, prepend=3 * wait_min[:, :1])
    pieces = cp.Variable(widths.shape, bounds=[0, widths])
    waits = 3 * wait_min[:, 0] + cp.sum(cp.multiply(savings / widths, pieces), axis=1)
    shares = {
        line: np.array([lines[own].count(line) / len(lines[own]) for own in planned])[cells // patterns.periods]
        for line in own_lines
    }
    by_line = {line: (share * passengers[cells]) @ waits for line, share in shares.items()}
    return by_line, [cp.sum(pieces, axis=1) <= matrix[cells] @ patterns.trips + fixed[cells]]


def share_the_track(
    patterns: Patterns, stretches: list[list[list[Ride]]], metro: Metro
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """All lines together keep the shortest headway. Passengers above the places are crowded, or left behind."""
    limits, costs = metro.rules.limits, metro.instance.costs
    matrix, fixed = patterns.stacked(stretch[0] for stretch in stretches)
    loads, ride_min, most = np.zeros((3, len(stretches), patterns.periods))
    for number, stretch in enumerate(stretches):
        own = _rows([users[0] for users in stretch])
        ride_min[number] = own["run_s"].sum() / 60
        most[number] = patterns.period_s / max(own["min_headway_s"].max(), min(60, limits.min_headway_s))
        for users, *ends in zip(stretch, own["from_station"], own["to_station"], strict=True):
            so_far = np.r_[0, metro.loads[ends[0], ends[1]].cumsum()]
            load = np.diff(np.interp(patterns.times_s(users[0]) / LOAD_STEP_S, np.arange(len(so_far)), so_far))
            loads[number] = np.maximum(loads[number], load)
    total = cp.Constant(0)
    for places, cost_min in (
        (limits.comfortable_places, costs.crowded_minute * ride_min.ravel()),
        (limits.places, np.full(loads.size, costs.left_behind)),
    ):
        if len(cells := np.flatnonzero((short := loads.ravel() / places - fixed) > 0.01)):
            total += places * cost_min[cells] @ cp.pos(short[cells] - matrix[cells] @ patterns.trips)
    return total, [matrix @ patterns.trips <= (most.ravel() - fixed).clip(min=0)]


def keep_gaps_short(
    patterns: Patterns, stretches: list[list[list[Ride]]], metro: Metro
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Each line has its trains on each stretch, from the first to the last."""
    groups, least, totals, km = [], [], [], []
    for stretch in stretches:
        for line in dict.fromkeys(way.line for way, _, _ in stretch[0] if not way.is_fixed):
            rides = [[ride for ride in users if ride[0].line == line] for users in stretch]
            own, edges_s = _rows([users[0] for users in rides]), patterns.times_s(rides[0][0])
            tight_s, loose_s = own["max_headway_s"].min(), own["max_headway_early_and_late_s"].min()
            # Rounding puts a trip at the middle of its share of the flow, which so starts half a gap before the first.
            hours_s = own["first_s"].iloc[0] - loose_s / 2, own["last_s"].iloc[0] + loose_s / 2
            open_s = edges_s.clip(hours_s[0], max(hours_s))
            core_s = np.diff(open_s.clip(*metro.rules.limits.core_hours_s))
            wanted = core_s / tight_s + (np.diff(open_s) - core_s) / loose_s
            wanted *= 1 + LEEWAY * (len(stretch[0]) > 1 or _has_varying_times(rides[0][0][0]))
            excused = [one.excused_s[line] for one in metro.rules.closures if line in one.excused_s]
            for start_s, end_s in excused:
                wanted *= 1 - np.diff(edges_s.clip(start_s, end_s)) / patterns.period_s
            groups.append(rides[0])
            least.append(wanted)
            totals.append(0 if excused else fewest_trips(next(own.itertuples()), metro.rules))
            km.append(own["length_km"].sum())
    matrix, fixed = patterns.stacked(groups)
    missed = cp.Variable(len(fixed), nonneg=True)
    run, by_day = matrix @ patterns.trips + fixed + missed, sparse.kron(sparse.eye(len(km)), np.ones(patterns.periods))
    cells = np.flatnonzero(np.ravel(least) > 0)
    return np.repeat(km, patterns.periods) @ missed, [run[cells] >= np.ravel(least)[cells], by_day @ run >= totals]


def come_back(patterns: Patterns, metro: Metro) -> list[cp.Constraint]:
    """A circuit runs as many trips one way as the other, on each section."""
    rows = [
        patterns.serving([(there, out, out)])[0].sum(axis=0) - patterns.serving([(back[0], home, home)])[0].sum(axis=0)
        for there, *back in metro.layout.circuits
        if back and there.number in patterns.column
        for out, home in zip(there.cuts[:-1], back[0].cuts[-2::-1], strict=True)
    ]
    return [sparse.vstack([sparse.csr_array(row[None]) for row in rows]) @ patterns.trips == 0] if rows else []


def circulate_trains(patterns: Patterns, fleet: Fleet, stock: cp.Variable, metro: Metro) -> list[cp.Constraint]:
    """A trip needs a train that has turned; a turn-back holds no more than its tracks; the day ends as it began."""
    ways, turn_s = (
        [way for way in patterns.ways if metro.rules.fleet_of(way.line) == fleet.name],
        metro.rules.limits.min_turn_s,
    )
    steps = patterns.periods + (max(way.segments["arrive_s"].max() for way in ways) + turn_s) // patterns.period_s + 2

    def net_arrivals(pause_s: int) -> cp.Expression:
        """By place and period of the clock."""
        terms: list[list[tuple[Way, Ints, float, float]]] = [[] for _ in fleet.places]
        for way in ways:
            leave_s, arrive_s = (way.segments[time].to_numpy() for time in ("leave_s", "arrive_s"))
            for point, (station, cut) in enumerate(zip(way.points, way.cuts, strict=True)):
                own = terms[fleet.number(way.line, station)]
                if point:
                    ending = np.flatnonzero(patterns.last[way.number] == point - 1)
                    own.append((way, ending, 1, (arrive_s[cut - 1] + pause_s) / patterns.period_s))
                if cut < len(leave_s):
                    starting = np.flatnonzero(patterns.first[way.number] == point)
                    own.append((way, starting, -1, leave_s[cut] / patterns.period_s))
        matrix = sparse.vstack([patterns.rows(own, steps) for own in terms], format="csr")
        return cp.reshape(matrix @ patterns.trips, (len(terms), steps), order="C")

    ready, turnbacks = cp.Variable((len(fleet.places), steps + 1), nonneg=True), np.flatnonzero(fleet.tracks != DEPOT)
    constraints = [cp.diff(ready, axis=1) == net_arrivals(turn_s), ready[:, 0] == stock, ready[:, -1] == stock]
    if len(turnbacks):
        standing = cp.Variable(
            (len(turnbacks), steps + 1), bounds=[None, np.tile(fleet.tracks[turnbacks, None], steps + 1)]
        )
        constraints += [
            cp.diff(standing, axis=1) == net_arrivals(0)[turnbacks],
            standing[:, 0] == 0,
            stock[turnbacks] == 0,
        ]
    return constraints
