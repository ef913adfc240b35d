"""Works out from a timetable how delays can spread on it: which train follows which, and what reserves each has.

Where the timetable itself is tighter than the settings under `rough_day`, the timetable is taken to be possible. So a
delay only ever starts with a long stop or a hold-up.
"""

from collections import defaultdict, deque

import numpy as np
import pandas as pd

from turnback.model import Plan, Roughness
from turnback.model.routing import Routes
from turnback.simulate.state import NONE, CallState, TrainState
from turnback.support.arrays import Flags, Floats, Ints

GUESSED_LAYOVER_S = 180
"""In a timetable without blocks, a train is taken to stand at least this long between two trips."""


def link_trains(plan: Plan, calls: CallState, usual: pd.DataFrame, routes: Routes, roughness: Roughness) -> TrainState:
    """Returns the trains before the day starts, without the day's random stops and hold-ups.

    `usual` has a row for each of `Plan.moves`, with the network's `run_s`, `dwell_s` and number of the `segment`.
    """
    size = len(calls.station)
    has_departure = np.arange(size) + 1 < calls.trip_end
    segment, quickest_s, unlisted_stop_s = np.zeros(size, dtype=np.int64), np.zeros(size), np.zeros(size)
    segment[has_departure] = usual["segment"]
    run_s = usual["run_s"].clip(upper=usual["arrive_s"] - usual["leave_s"]).to_numpy()
    dwell_s = usual["dwell_s"].to_numpy()
    unlisted_s = (dwell_s < roughness.shortest_stop_s) * (roughness.unlisted_stop_s - dwell_s).clip(0, run_s / 2)
    unlisted_stop_s[has_departure] = unlisted_s
    quickest_s[has_departure] = (run_s - unlisted_s) * (1 - roughness.run_reserve)

    ahead, behind = _order_on_segments(calls, segment, has_departure)
    next_trip = np.full(size, NONE)
    ending, starting = _turns(plan, calls, has_departure)
    ending, starting = _with_through_trains(ending, starting, calls)
    next_trip[ending] = starting
    quickest_s[ending] = _quickest_turns_s(ending, starting, calls, routes, roughness)
    return TrainState(
        ahead=ahead,
        behind=behind,
        closest_s=np.minimum(roughness.closest_s, calls.due_leave_s - calls.due_leave_s[ahead]),
        next_trip=next_trip,
        quickest_s=quickest_s,
        unlisted_stop_s=unlisted_stop_s,
        stop_s=np.full(size, float(roughness.shortest_stop_s)),
        ready_s=np.full(size, NONE),
        segment=segment,
        stop_s_per_passenger=float(roughness.stop_s_per_passenger),
        first_hold_up=np.zeros(segment.max(initial=0) + 2, dtype=np.int64),
        hold_ups_s=np.zeros((0, 2), dtype=np.int64),
        events=np.zeros(size + 2, dtype=np.int64),
    )


def _order_on_segments(calls: CallState, segment: Ints, has_departure: Flags) -> tuple[Ints, Ints]:
    """Returns, for each call, the calls of the trains that enter the same segment just before and just after it."""
    order = np.lexsort((calls.due_leave_s, segment))
    order = order[has_departure[order]]
    follows = segment[order[1:]] == segment[order[:-1]]
    ahead, behind = np.full((2, len(segment)), NONE)
    ahead[order[1:][follows]], behind[order[:-1][follows]] = order[:-1][follows], order[1:][follows]
    return ahead, behind


def _turns(plan: Plan, calls: CallState, has_departure: Flags) -> tuple[Ints, Ints]:
    """Returns the last calls of trips whose train goes on, and the first calls of the trips that it works next."""
    last = np.flatnonzero(~has_departure)
    first = np.r_[0, last + 1][:-1]
    trips = pd.DataFrame({"trip_id": plan.stop_times["trip_id"].to_numpy()[first], "first": first, "last": last})
    trips = trips.assign(leave_s=calls.due_leave_s[first]).sort_values("leave_s", kind="stable")
    if plan.has_duties():
        worked = trips.merge(plan.duties)
        turns = worked.assign(first=worked.groupby("train_id")["first"].shift(-1)).dropna(subset="first")
        # Coupled units make one turn of several blocks.
        turns = turns.drop_duplicates("last").drop_duplicates("first")
        ending, starting = turns["last"].to_numpy(np.int64), turns["first"].to_numpy(np.int64)
    else:
        ending, starting = _guessed_turns(trips.merge(plan.trips), calls)
    is_possible = calls.due_arrive_s[ending] < calls.due_leave_s[starting]
    return ending[is_possible], starting[is_possible]


def _with_through_trains(ending: Ints, starting: Ints, calls: CallState) -> tuple[Ints, Ints]:
    """Adds the turns during which passengers stay aboard. They replace guessed turns, and may take no time."""
    through = np.flatnonzero((calls.previous != NONE) & (calls.trip_end[calls.previous] != calls.trip_end))
    is_other = ~np.isin(starting, through) & ~np.isin(ending, calls.previous[through])
    return np.r_[ending[is_other], calls.previous[through]], np.r_[starting[is_other], through]


def _guessed_turns(trips: pd.DataFrame, calls: CallState) -> tuple[Ints, Ints]:
    """Returns turns for a timetable without blocks: each trip takes the train of its line that has stood longest."""
    movements = []
    for line, first, last in trips[["line_id", "first", "last"]].to_numpy():
        movements.append((calls.due_arrive_s[last] + GUESSED_LAYOVER_S, False, line, last))
        movements.append((calls.due_leave_s[first], True, line, first))
    standing: dict[tuple[str, int], deque[int]] = defaultdict(deque)
    turns = []
    for _, is_departure, line, call in sorted(movements):
        trains = standing[line, calls.station[call]]
        if not is_departure:
            trains.append(call)
        elif trains:
            turns.append((trains.popleft(), call))
    ending, starting = np.array(turns, dtype=np.int64).reshape(-1, 2).T
    return ending, starting


def _quickest_turns_s(ending: Ints, starting: Ints, calls: CallState, routes: Routes, roughness: Roughness) -> Floats:
    """Returns the least time from each last call to the first platform of the next trip, with any empty run."""
    end, start = calls.station[ending], calls.station[starting]
    needed_s = roughness.quickest_turn_s + np.where(end == start, 0, routes.ride_s[end, start])
    layover_s = calls.due_leave_s[starting] - calls.due_arrive_s[ending]
    return np.asarray(np.minimum(needed_s, layover_s - roughness.shortest_stop_s).clip(min=0))
