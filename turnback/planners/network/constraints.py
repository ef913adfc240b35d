"""The families of constraints on one stopping pattern (Blanco 2020, section 3.4).

In the formulas, k is a row of TripVariables. A formula that names no station holds at each station.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from turnback.planners.network.pattern import SHORT, PlannedPattern
from turnback.planners.network.variables import TripVariables
from turnback.support.arrays import Floats


def give_each_trip_one_size(trips: TripVariables) -> list[cp.Constraint]:
    """Each row is a full-length trip or a short turn with one size of train, or is unused.

    runs[k] <= 1                                        (C1-2, C1-7)
    runs[0] = 1, or 0 for an inherited trip's row       (C1-1, C1-5)
    is_full[last] = 1                                   (C1-3)
    has_size[SHORT] >= 0                                (C1-4)
    is_full[first_full_row] >= opens_with_short_turn    (C1-6, which is an equality in the paper)
    """
    if trips.fixed:
        return []
    constraints = [trips.runs <= 1, trips.runs[0] == int(not trips.pattern.is_continued), trips.is_full[-1] == 1]
    if trips.pattern.has_zone:
        constraints += [trips.has_size[SHORT] >= 0, trips.is_full[trips.first_full_row] >= trips.opens_with_short_turn]
    return constraints


def span_the_horizon(trips: TripVariables) -> list[cp.Constraint]:
    """Full-length trips start as the piece starts and as it ends. Short turns may run ahead of the first.

    start[0] = first_start                                                        (C2-1)
    start[last] = last_start                                                      (C2-2)
    start[first_full_row] <= first_start, if the piece opens with a short turn    (C2-3)
    """
    pattern = trips.pattern
    constraints = [trips.start_s[0] == pattern.first_start_s, trips.start_s[-1] == pattern.last_start_s]
    if trips.first_full_row:
        usual_s = pattern.first_start_s + pattern.leave_s
        slack_s = _span_s(pattern) * (1 - trips.opens_with_short_turn)
        constraints.append(trips.leave_s[trips.first_full_row] <= usual_s + slack_s)
    return constraints


def keep_trains_apart(trips: TripVariables) -> list[cp.Constraint]:
    """A trip follows the one before at an allowed headway. A row that skips a station has a headway of 0 there.

    leave[k] - leave[k - 1] >= min_headway * serves[k]    (C2-4, C2-6)
    leave[k] - leave[k - 1] <= max_headway * serves[k]    (C2-5, C2-7)

    Before a full-length trip, the minimum is longer by `extra_headway_s`, which the paper does not have.
    With the usual running times, one station in the zone and one outside it stand for all. With free times, the
    constraints hold at every station, and for arrivals too.
    """
    pattern = trips.pattern
    if pattern.has_free_times:
        stations, timed_events = np.arange(pattern.station_count), [trips.leave_s, trips.arrive_s]
    else:
        stations, timed_events = np.unique(pattern.headway_stations), [trips.leave_s]
    serves = trips.serves(pattern.in_zone)[1:, stations]
    # After early short turns, the first full-length trip is the first train outside the zone, so it needs no headway.
    is_exempt = np.outer(np.arange(1, trips.row_count) == trips.first_full_row, ~pattern.in_zone[stations])
    exempt = is_exempt * trips.opens_with_short_turn
    is_full = trips.at_stations(trips.is_full, np.ones(len(stations)))[1:]
    constraints = []
    for times_s in timed_events:
        headways_s = cp.diff(times_s[:, stations])
        constraints += [
            headways_s >= pattern.min_headway_s * (serves - exempt) + pattern.extra_headway_s * (is_full - exempt),
            headways_s <= pattern.max_headway_s * serves,
        ]
    return constraints


def time_short_turns(trips: TripVariables) -> list[cp.Constraint]:
    """A full-length trip passes through the zone when its start time implies. Other rows may be shifted.

    zone_shift[k] >= -lead * (1 - is_full[k])    (C2-8)
    zone_shift[k] <= span * (1 - is_full[k])     (C2-9)
    zone_shift[0] <= 0                           (not in the paper)
    """
    pattern = trips.pattern
    if not pattern.has_zone:
        return []
    return [
        trips.zone_shift_s >= -pattern.lead_s * (1 - trips.is_full),
        trips.zone_shift_s <= _span_s(pattern) * (1 - trips.is_full),
        trips.zone_shift_s[0] <= 0,
    ]


def bound_running_times_and_dwells(trips: TripVariables) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Returns the total seconds by which running times and dwells differ from the usual, and their constraints.

    least <= extra_run[k] <= most      on each segment that the trip runs (Remark 1)
    run_change[k] >= |extra_run[k]|    on the same segments, and likewise for each dwell

    The range of a dwell is a bound on its variable. The first and last trips keep their usual times, so that they fit
    the trains before and after the piece.
    """
    pattern = trips.pattern
    if not pattern.has_free_times:
        return cp.Constant(0), []
    extra_run_s = (trips.lag_s - trips.extra_dwell_s)[:, 1:] - trips.lag_s[:, :-1]
    # The slacks switch a constraint off where the row's trip does not run, or does not call on its way.
    big_m_s = 2 * _span_s(pattern)
    short_turn_leaves = pattern.picks_up[SHORT]
    run_slack_s = big_m_s * (1 - trips.serves(short_turn_leaves)[:, :-1])
    dwell_slack_s = big_m_s * (1 - trips.serves(short_turn_leaves & np.roll(short_turn_leaves, 1)))
    run_change_s = cp.Variable(extra_run_s.shape, nonneg=True)
    dwell_change_s = cp.Variable(trips.shape, nonneg=True)
    least_s, most_s = (trips.for_each_row(bound_s) for bound_s in pattern.run_range_s)
    constraints = [
        extra_run_s >= least_s - run_slack_s,
        extra_run_s <= most_s + run_slack_s,
        trips.lag_s[:, 0] == 0,
        trips.lag_s[[0, -1]] == 0,
        trips.extra_dwell_s[[0, -1]] == 0,
        *(run_change_s >= sign * extra_run_s - run_slack_s for sign in (1, -1)),
        *(dwell_change_s >= sign * trips.extra_dwell_s - dwell_slack_s for sign in (1, -1)),
    ]
    return cp.sum(run_change_s) + cp.sum(dwell_change_s), constraints


def keep_loads_within_capacity(trips: TripVariables) -> list[cp.Constraint]:
    """No train leaves a station with more passengers than it can hold.

    load[k] <= the sum over sizes of capacity * has_size[k]    (C3-1 for FULL, C3-2 for SHORT)

    A short turn's load includes the passengers who are bound for beyond the zone, whom C3-2 leaves out.
    """
    return [
        trips.load(kind) <= trips.at_stations(has_size @ trips.capacities, trips.pattern.picks_up[kind])
        for kind, has_size in enumerate(trips.has_size)
    ]


def balance_queues(trips: TripVariables, newcomers: cp.Expression, persistence: float) -> list[cp.Constraint]:
    """Passengers wait until they board or give up.

    queue[k] = queue[k - 1] - (1 - persistence) * refused[k - 1] + newcomers[k] - boarded[k]    (H-1 to H-6)

    At the zone's last station, a short turn's passengers for beyond the zone join the queue (H-3, H-6). No queue is
    negative, which implies C3-3 to C3-6. Unlike in the paper, nobody gives up after an unused row.
    """
    pattern = trips.pattern
    previous_row = sparse.eye_array(trips.row_count, k=-1)
    still_waiting = previous_row @ (trips.queue - (1 - persistence) * trips.refused)
    queue = still_waiting + newcomers - sum(trips.boarded)
    if pattern.has_zone:
        is_zone_end = np.arange(pattern.station_count) == pattern.zone[1]
        queue += trips.boarded[SHORT] @ np.outer(pattern.beyond_zone_shares, is_zone_end)
    return [trips.queue == queue]


def count_the_refused(trips: TripVariables, longest_queues: Floats, persistence: float) -> list[cp.Constraint]:
    """A queue counts as refused only where a trip picks up: refused[k] = queue[k] * serves[k].

    refused[k] >= queue[k] - longest_queue * (1 - serves[k])    (C4-1, C4-2)
    refused[k] <= min(queue[k], longest_queue * serves[k])      (not in the paper)

    The upper bounds are needed only if passengers give up. The model could then shorten a queue by refusing too many.
    """
    serves = trips.serves(trips.pattern.picks_up[SHORT])
    if trips.fixed:
        return [trips.refused == cp.multiply(serves.value, trips.queue)]
    big_m = trips.for_each_row(longest_queues)
    constraints = [trips.refused >= trips.queue - cp.multiply(big_m, 1 - serves)]
    if persistence < 1:
        constraints += [trips.refused <= trips.queue, trips.refused <= cp.multiply(big_m, serves)]
    return constraints


def _span_s(pattern: PlannedPattern) -> int:
    """Returns the time from the earliest possible start of a trip to the last. It serves as a big M for times."""
    return pattern.last_start_s - pattern.first_start_s + pattern.lead_s
