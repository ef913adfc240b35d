"""Measures whether a fleet's trains can work its trips.

A stabling is where trains stand between trips: a depot of the fleet, or a turn-back of one of its lines. Trains leave a
stabling in the order in which they came, so the sorted times of its arrivals and departures tell all that is needed.
"""

from typing import NamedTuple

from turnback.planners.day.trips.pair_timetable import PairTimes, hold_of, unpack_trip
from turnback.planners.day.trips.sorted_times import first_at_or_after
from turnback.support.arrays import Int32s3D, Ints, Ints2D
from turnback.support.compiled import kernel_helper

ARRIVALS, DEPARTURES = 0, 1
DEPOT = -1
"""Stands for a depot's number of tracks, which has no limit."""
UNBALANCED_TRAIN_S = 100_000
"""The fault for each train by which a stabling's arrivals and departures differ over the day."""


class FleetMovements(NamedTuple):
    """When a fleet's trips end and start at each of its stablings."""

    tracks: Ints
    """By stabling: how many trains can stand there, or DEPOT."""
    times_s: Int32s3D
    """By stabling, and ARRIVALS or DEPARTURES: the sorted times."""
    counts: Ints2D
    """By stabling, and ARRIVALS or DEPARTURES: how many entries of `times_s` are in use."""


@kernel_helper
def circulation_fault_s(movements: FleetMovements, overnight_trains: Ints, min_layover_s: int) -> int:
    """Returns the seconds by which the fleet's trips break these rules, summed over its stablings:

    - as many trains arrive as depart;
    - arrival[k] + min_layover_s <= departure[k + overnight trains], so each departure has a train;
    - at a turn-back, departure[k] <= arrival[k + tracks], so each arrival has a track.
    """
    fault_s = 0
    for stabling in range(len(overnight_trains)):
        arrivals_s, departures_s = movements.times_s[stabling, ARRIVALS], movements.times_s[stabling, DEPARTURES]
        arriving, departing = movements.counts[stabling, ARRIVALS], movements.counts[stabling, DEPARTURES]
        fault_s += UNBALANCED_TRAIN_S * abs(arriving - departing)
        train_needed_s = departures_s[overnight_trains[stabling] :]
        for train in range(min(arriving, departing - overnight_trains[stabling])):
            fault_s += max(0, arrivals_s[train] + min_layover_s - train_needed_s[train])
        if movements.tracks[stabling] != DEPOT:
            track_needed_s = arrivals_s[movements.tracks[stabling] :]
            for train in range(min(departing, arriving - movements.tracks[stabling])):
                fault_s += max(0, departures_s[train] - track_needed_s[train])
    return fault_s


@kernel_helper
def missing_slack_s2(movements: FleetMovements, overnight_trains: Ints, min_layover_s: int, slack_s: int) -> int:
    """Returns the sum, over the fleet's layovers, of the square of what each lacks of `slack_s` beyond the shortest."""
    total = 0
    for stabling in range(len(overnight_trains)):
        arrivals_s = movements.times_s[stabling, ARRIVALS]
        train_needed_s = movements.times_s[stabling, DEPARTURES, overnight_trains[stabling] :]
        departing = movements.counts[stabling, DEPARTURES] - overnight_trains[stabling]
        for train in range(min(movements.counts[stabling, ARRIVALS], departing)):
            missing_s = min(max(0, arrivals_s[train] + min_layover_s + slack_s - train_needed_s[train]), slack_s)
            total += missing_s * missing_s
    return total


@kernel_helper
def replace_trips(
    times: PairTimes, movements: FleetMovements, direction: int, old_trips: Ints, new_trips: Ints
) -> None:
    """Takes the old trips out of the fleet's movements, and puts the new ones in. Both are packed and sorted."""
    old = new = 0
    while old < len(old_trips) or new < len(new_trips):
        if old < len(old_trips) and new < len(new_trips) and old_trips[old] == new_trips[new]:
            old, new = old + 1, new + 1
        elif new == len(new_trips) or (old < len(old_trips) and old_trips[old] < new_trips[new]):
            _add_or_remove(times, movements, direction, old_trips[old], False)
            old += 1
        else:
            _add_or_remove(times, movements, direction, new_trips[new], True)
            new += 1


@kernel_helper
def _add_or_remove(times: PairTimes, movements: FleetMovements, direction: int, trip: int, adds: bool) -> None:
    """Adds or removes a trip's departure and its arrival, and keeps the times sorted."""
    step, first, last = unpack_trip(trip)
    leave_s, arrive_s = times.leave_s[direction, step, first], times.arrive_s[direction, step + hold_of(trip), last]
    for kind, point, time_s in ((DEPARTURES, first, leave_s), (ARRIVALS, last, arrive_s)):
        stabling = times.stabling[direction, point]
        index = first_at_or_after(movements.times_s[stabling, kind], movements.counts[stabling, kind], time_s)
        later_s = movements.times_s[stabling, kind, index:]
        later_count = movements.counts[stabling, kind] - index
        if adds:
            for later in range(later_count, 0, -1):
                later_s[later] = later_s[later - 1]
            later_s[0] = time_s
        else:
            for later in range(later_count - 1):
                later_s[later] = later_s[later + 1]
        movements.counts[stabling, kind] += 1 if adds else -1
