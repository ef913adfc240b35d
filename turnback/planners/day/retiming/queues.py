"""Turns the legs that passengers rode on a simulated day into queues, which the retiming prices.

Legs that the same parts serve, at much the same gaps, are of one kind. The passengers of one kind form a queue,
which is timed at the stations of the kind's busiest leg. The largest streams of transfers are timed: they get queues
of their own, whose wait for the next train depends on the train that brings them. Other transfers come evenly.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.model.routing import Routes
from turnback.planners.day.retiming.parts import TripParts
from turnback.simulate import Simulation
from turnback.support.arrays import Flags, Floats, Floats2D, Ints, spread_ranges

BIN_S = 900
"""A queue's passengers are taken to come evenly within bins of this length."""
SIMILAR_GAPS = 0.05
"""Legs are of one kind only if the sums of their squared gaps differ by less than about this share."""
TIMED_RIDES_PER_PART = 60
"""Limits the work on timed transfers. The trains that feed them may make this many rides for each part in the plan."""
UNTIMED = -1


@dataclass(frozen=True, eq=False)
class LegRides:
    """The rides that passengers would take, in order of leg and then of time. A leg is here * stations + there."""

    boards: Ints
    alights: Ints
    """The rows of `Plan.stop_times` at which each ride starts and ends."""
    first: Ints
    """By leg: where its rides start. They stop where those of the next leg start."""

    def of(self, legs: Ints) -> tuple[Ints, Ints]:
        """Returns two arrays with an entry for each ride of each of these legs: the leg's index, and the ride."""
        return spread_ranges(self.first[legs], self.first[legs + 1])


@dataclass(frozen=True, eq=False)
class Queues:
    """The queues. Every array is indexed by queue."""

    rides: LegRides
    leg: Ints
    arrived: Floats2D
    """The passengers so far, each with its weight, at the start of each bin from midnight."""
    waits_here: Flags
    """Whether the wait for this leg counts here. It does not after a timed transfer, whose queue has counted it."""
    onward_leg: Ints
    """The leg after a timed transfer, or UNTIMED."""
    walk_s: Ints

    def arrived_by(self, queue: Ints, time_s: Ints) -> Floats:
        """Returns the passengers who have joined each of these queues by each of these times."""
        place = (time_s / BIN_S).clip(0, self.arrived.shape[1] - 1.000001)
        start = place.astype(np.int64)
        before = self.arrived[queue, start]
        return np.asarray(before + (place - start) * (self.arrived[queue, start + 1] - before))


def find_queues(
    day: Simulation, all_rides: tuple[Ints, Ints], parts: TripParts, shifts_s: Ints, weights: Floats
) -> Queues:
    """Returns the queues of a day that lists its legs. `all_rides` is `Simulator.rides`, and `weights` by passenger."""
    routes, (arrive_s, leave_s) = day.passengers.routes, parts.times_s(shifts_s)
    station = routes.number(parts.plan.stop_times["station_id"])
    rides = _by_leg(*all_rides, station, leave_s, routes)
    kind, mean_leave_s = _kinds_of_legs(rides, parts, leave_s)

    ridden = day.legs.to_numpy()[np.argsort(day.legs["passenger"].to_numpy(), kind="stable")]
    passenger, boards, alights, due_s = ridden.T
    leg, weight = station[boards] * len(routes.stations) + station[alights], weights[passenger]
    before = np.flatnonzero(passenger[:-1] == passenger[1:])
    ready_s = day.passengers.start_s[passenger]
    ready_s[before + 1] = np.minimum(due_s, leave_s[boards])[before + 1]

    stream = np.full(len(leg), UNTIMED)
    keys = kind[leg[before]], station[alights[before]], station[boards[before + 1]], kind[leg[before + 1]]
    stream[before] = _timed_streams(keys, weight[before], np.diff(rides.first)[leg[before]], parts.count)
    waits_here = np.roll(stream, 1) == UNTIMED
    counted = np.flatnonzero(waits_here | (stream != UNTIMED))
    queue = _numbered(kind[leg[counted]], stream[counted], waits_here[counted])
    busiest = counted[_member_of_largest_subgroup(queue, _numbered(queue, leg[counted]))]

    time_s = ready_s[counted] + mean_leave_s[leg[busiest]][queue] - mean_leave_s[leg[counted]]
    bins = int(leave_s.max()) // BIN_S + 1
    cell = queue * bins + (time_s // BIN_S).astype(np.int64).clip(0, bins - 1)
    by_bin = np.bincount(cell, weight[counted], len(busiest) * bins).reshape(-1, bins)
    following = (busiest + 1).clip(max=len(leg) - 1)
    is_timed = stream[busiest] != UNTIMED
    return Queues(
        rides=rides,
        leg=leg[busiest],
        arrived=np.pad(by_bin.cumsum(axis=1), ((0, 0), (1, 0))),
        waits_here=waits_here[busiest],
        onward_leg=np.where(is_timed, leg[following], UNTIMED),
        walk_s=np.where(is_timed, (ready_s[following] - arrive_s[alights[busiest]]).clip(0, 3600), UNTIMED).astype(int),
    )


def leg_and_time(leg: Ints, time_s: Ints) -> Ints:
    """Returns numbers that sort by leg, and then by time."""
    return leg << 20 | time_s


def _by_leg(boards: Ints, alights: Ints, station: Ints, leave_s: Ints, routes: Routes) -> LegRides:
    leg = station[boards] * len(routes.stations) + station[alights]
    order = np.argsort(leg_and_time(leg, leave_s[boards]), kind="stable")
    return LegRides(boards[order], alights[order], np.r_[0, np.bincount(leg, minlength=routes.legs.size).cumsum()])


def _kinds_of_legs(rides: LegRides, parts: TripParts, leave_s: Ints) -> tuple[Ints, Floats]:
    """Returns, by leg, the number of its kind, and the mean of its departures, by which legs of a kind line up."""
    counts = np.diff(rides.first)
    leg = np.repeat(np.arange(len(counts)), counts)
    # Sums of random whole numbers tell sets of parts apart, and are exact as floats.
    marks = np.random.default_rng(0).integers(2**32, size=(2, parts.count))
    mark = marks[0, parts.leaves_with[rides.boards]] ^ marks[1, parts.arrives_with[rides.alights]]
    gap_s = np.diff(leave_s[rides.boards], prepend=0) * (np.diff(leg, prepend=-1) == 0)
    total_mark, squared_gaps, total_s = (
        np.bincount(leg, values, len(counts)) for values in (mark, gap_s**2, leave_s[rides.boards])
    )
    return _numbered(total_mark, np.log1p(squared_gaps) // SIMILAR_GAPS), total_s / counts.clip(min=1)


def _timed_streams(keys: tuple[Ints, ...], weight: Floats, feeder_rides: Ints, parts: int) -> Ints:
    """Returns the number of each transfer's stream, or UNTIMED if that stream is too small to be timed."""
    stream = _numbered(*keys)
    passengers = np.bincount(stream, weight)
    rides = np.zeros(len(passengers))
    rides[stream] = feeder_rides
    order = np.argsort(-passengers / rides.clip(min=1), kind="stable")
    is_timed = np.zeros(len(passengers), dtype=bool)
    is_timed[order] = rides[order].cumsum() <= TIMED_RIDES_PER_PART * parts
    return np.where(is_timed[stream], stream, UNTIMED)


def _member_of_largest_subgroup(group: Ints, subgroup: Ints) -> Ints:
    """Returns, by group, the index of a member of its largest subgroup."""
    size = pd.Series(np.bincount(subgroup)[subgroup])
    return size.groupby(group).idxmax().to_numpy(np.int64)


def _numbered(*columns: Ints | Floats | Flags) -> Ints:
    """Returns a number from 0 for each row, which rows share if all their values are equal."""
    number = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column)
        number = pd.factorize(number * len(values) + codes)[0]
    return number
