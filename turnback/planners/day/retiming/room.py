"""How far the rules let the parts move. Trains keep their order on each segment, and each train keeps its trips.

Then every rule says that one moment comes at least so long after another. That leaves two parts some room:

    shift[earlier] - shift[later] <= room_s

Each function below yields such rows for one family of rules. A moment is a pair of arrays: parts, and times.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from turnback.model import Instance, Rules
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.model.track import find_empty_runs
from turnback.planners.common.duties import nearest_depots
from turnback.planners.day.retiming.parts import CLOCK, TripParts
from turnback.support.files.values import MAX_CLOCK_S
from turnback.support.intervals import most_at_once

Moments = tuple[Any, Any]
PAIR = ["earlier", "later"]
NEAR_CORE_S = 1800
"""A gap that is at most this far outside the core hours may move into them, if it is short enough for them."""


def find_room(parts: TripParts, instance: Instance, max_hold_s: int, keeps_breaches: bool = True) -> pd.DataFrame:
    """Returns the `room_s` that each `rule` leaves between an `earlier` and a `later` part.

    Where the timetable breaks a rule that is only reported, or that a closure excuses, the breach may not grow. With
    `keeps_breaches` false, a broken rule that is not only reported gets a negative room, so that shifts must mend it.
    """
    rules, moves = instance.rules, _moves(parts, instance)
    trips = _trips_of_trains(parts, instance)
    rows = pd.concat(
        [
            *_keep_trains_apart(moves),
            *_keep_gaps_short(moves, rules),
            *_keep_first_and_last_trains(moves),
            *_keep_off_closed_track(moves, rules),
            *_keep_holds_short(moves, max_hold_s),
            *_keep_trips_repeating(moves, trips, rules),
            *_keep_time_to_turn(trips, rules),
            *_keep_to_turnback_tracks(trips, rules),
            *_keep_trains_in_depots(trips, rules),
        ]
    )
    rows = rows[rows["earlier"] != rows["later"]].dropna().astype(dict.fromkeys([*PAIR, "room_s"], np.int64))
    may_stay = (rows["room_s"] < 0) & (keeps_breaches | rows["rule"].isin(rules.report_only))
    return rows.assign(room_s=rows["room_s"].mask(may_stay, 0)).groupby(["rule", *PAIR], as_index=False).min()


def _in_order(rule: str, earlier: Moments, later: Moments, least_s: Any = 0) -> pd.DataFrame:
    """Returns the rows for: later time - earlier time >= least_s. A row with a missing value is dropped in the end."""
    columns = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in (*earlier, *later, least_s)))
    earlier_part, earlier_s, later_part, later_s, apart_s = columns
    room_s = np.floor(later_s - earlier_s - apart_s)
    return pd.DataFrame({"rule": rule, "earlier": earlier_part, "later": later_part, "room_s": room_s})


def _leaving(rows: pd.DataFrame) -> Moments:
    return rows["leaves_with"], rows["leave_s"]


def _arriving(rows: pd.DataFrame) -> Moments:
    return rows["arrives_with"], rows["arrive_s"]


def _moves(parts: TripParts, instance: Instance) -> pd.DataFrame:
    """Returns the moves in order of time, with their segments and rules. The dwell before each starts at `came_s`."""
    departs = parts.plan.stop_times.duplicated("trip_id", keep="last").to_numpy()
    part = parts.leaves_with[departs]
    moves = parts.plan.moves().assign(
        leaves_with=part,
        arrives_with=part,
        came_with=parts.arrives_with[departs],
        came_s=parts.plan.stop_times["arrive_s"].to_numpy()[departs],
    )
    moves = moves.merge(instance.network.segments, on=LINE_SEGMENT).merge(instance.rules.by_segment(), on=LINE_SEGMENT)
    return moves.sort_values("leave_s", kind="stable", ignore_index=True)


def _keep_trains_apart(moves: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Successive trains are the shortest headway apart at both ends of a segment, unless that headway is 0."""
    moves = moves[moves["min_headway_s"] > 0]
    ahead = moves.groupby(SEGMENT).shift()
    for end in (_leaving, _arriving):
        yield _in_order("min_headway", end(ahead), end(moves), moves["min_headway_s"])


def _keep_gaps_short(moves: pd.DataFrame, rules: Rules) -> Iterator[pd.DataFrame]:
    """Successive trains of a line leave at most the longest headway apart.

    A gap that gets the looser limit of the early and late hours must stay outside the core hours.
    """
    ahead, (opens_s, closes_s) = moves.groupby(LINE_SEGMENT).shift(), rules.limits.core_hours_s
    is_long = moves["leave_s"] - ahead["leave_s"] > moves["max_headway_s"]
    is_early = moves["leave_s"] <= opens_s - NEAR_CORE_S * ~is_long
    is_late = ahead["leave_s"] >= closes_s + NEAR_CORE_S * ~is_long
    longest_s = moves["max_headway_early_and_late_s"].where(is_early | is_late, moves["max_headway_s"])
    yield _in_order("max_headway", _leaving(moves), _leaving(ahead), -longest_s)
    yield _in_order("max_headway", _leaving(moves[is_early]), (CLOCK, opens_s))
    yield _in_order("max_headway", (CLOCK, closes_s), _leaving(ahead[is_late]))
    yield _in_order("min_headway", _leaving(ahead), _leaving(moves), 1)


def _keep_first_and_last_trains(moves: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Each line's first train leaves each segment early enough, and its last late enough. All stay within the day."""
    first, last = (moves.drop_duplicates(LINE_SEGMENT, keep=keep) for keep in ("first", "last"))
    yield _in_order("first_train", _leaving(first), (CLOCK, first["first_s"]))
    yield _in_order("last_train", (CLOCK, last["last_s"]), _leaving(last))
    yield _in_order("first_train", (CLOCK, 0), (moves["came_with"], moves["came_s"]))
    yield _in_order("last_train", _arriving(last), (CLOCK, MAX_CLOCK_S - 3600))


def _keep_off_closed_track(moves: pd.DataFrame, rules: Rules) -> Iterator[pd.DataFrame]:
    """A move over track that closes stays before the closure, or after it."""
    for closure in rules.closures:
        over = moves[pd.MultiIndex.from_frame(moves[SEGMENT]).isin(closure.segments)]
        is_before = over["arrive_s"] <= closure.start_s
        yield _in_order("closure", _arriving(over[is_before]), (CLOCK, closure.start_s))
        yield _in_order("closure", (CLOCK, closure.end_s), _leaving(over[~is_before]))


def _keep_holds_short(moves: pd.DataFrame, max_hold_s: int) -> Iterator[pd.DataFrame]:
    """A dwell at a hold point stays from the usual one up to `max_hold_s` more, and within the shortest headway."""
    held = moves[moves["came_with"] != moves["leaves_with"]]
    came = held["came_with"], held["came_s"]
    yield _in_order("dwell", came, _leaving(held), held["dwell_s"])
    yield _in_order("dwell", _leaving(held), came, -np.minimum(held["dwell_s"] + max_hold_s, held["min_headway_s"]))


def _trips_of_trains(parts: TripParts, instance: Instance) -> pd.DataFrame:
    """Returns each train's trips in working order, with the parts and the depots at their ends.

    home, away  the nearest depots for a pull-out before the trip, and for a pull-in after it
    approach_s  the time of the empty run to the trip's start, from the previous trip or else from `home`
    return_s    the time of the empty run from the trip's end to `away`
    stands      whether the train waits at the trip's first station after its previous trip
    """
    plan, rules, runs = parts.plan, instance.rules, find_empty_runs(instance.network)
    calls = plan.stop_times.assign(leaves_with=parts.leaves_with, arrives_with=parts.arrives_with)
    ends = calls.groupby("trip_id").agg(leaves_with=("leaves_with", "first"), arrives_with=("arrives_with", "last"))
    trips = plan.ends().join(ends, on="trip_id").merge(plan.duties)
    trips["fleet"] = trips.groupby("train_id")["line_id"].transform("first").map(rules.fleet_of)
    start, end = runs.number(trips["from_station"]), runs.number(trips["to_station"])
    home, away = start.copy(), end.copy()
    for fleet, lines in rules.fleets().items():
        depots, in_fleet = tuple(depot for line in lines for depot in line.depots), trips["fleet"] == fleet
        home[in_fleet], away[in_fleet] = nearest_depots(runs, depots, start[in_fleet], end[in_fleet])
    came_from = pd.Series(end).groupby(trips["train_id"]).shift().fillna(pd.Series(home)).to_numpy(np.int64)
    return trips.fillna({"places": rules.limits.places}).assign(
        home=home,
        away=away,
        stands=trips.duplicated("train_id") & (came_from == start),
        approach_s=runs.time_s[came_from, start],
        return_s=runs.time_s[end, away],
    )


def _keep_trips_repeating(moves: pd.DataFrame, trips: pd.DataFrame, rules: Rules) -> Iterator[pd.DataFrame]:
    """In a period of `rules.repeats`, a trip moves with its copy one cycle later. No trip gains or loses a copy."""
    for repeat in rules.repeats:
        of_line, every_s = trips[trips["line_id"] == repeat.line_id], repeat.every_s
        for mark_s in (repeat.start_s, repeat.start_s + every_s, repeat.end_s - every_s, repeat.end_s):
            is_before = of_line["leave_s"] < mark_s
            yield _in_order("repeats", _leaving(of_line[is_before]), (CLOCK, mark_s), 1)
            yield _in_order("repeats", (CLOCK, mark_s), _leaving(of_line[~is_before]))
        inside = moves[moves["trip_id"].isin(of_line["trip_id"][repeat.covers(of_line["leave_s"])])]
        pairs = inside.merge(inside.assign(leave_s=inside["leave_s"] - every_s), on=[*SEGMENT, "leave_s"])
        this, following = (pairs["leaves_with_x"], 0), (pairs["leaves_with_y"], 0)
        yield _in_order("repeats", this, following)
        yield _in_order("repeats", following, this)


def _keep_time_to_turn(trips: pd.DataFrame, rules: Rules) -> Iterator[pd.DataFrame]:
    """Between two trips, a train has time for the shortest layover and for any empty run."""
    before = trips.groupby("train_id").shift()
    yield _in_order("turn_time", _arriving(before), _leaving(trips), rules.limits.min_turn_s + trips["approach_s"])


def _keep_to_turnback_tracks(trips: pd.DataFrame, rules: Rules) -> Iterator[pd.DataFrame]:
    """At a turn-back with n tracks, the k-th train leaves before the (k + n)-th arrives."""
    before = trips.groupby("train_id").shift()
    turns = trips.assign(arrives_with=before["arrives_with"], arrive_s=before["arrive_s"])[trips["stands"]]
    for (line, station), here in turns.groupby(["line_id", "from_station"]):
        if tracks := rules.lines[str(line)].turnbacks.get(str(station)):
            yield _in_order(
                "turnback_tracks", _leaving(here[:-tracks]), _arriving(here.sort_values("arrive_s")[tracks:])
            )


def _keep_trains_in_depots(trips: pd.DataFrame, rules: Rules) -> Iterator[pd.DataFrame]:
    """If a depot has at most n trains out at once, the k-th pull-in is ready before the (k + n)-th pull-out."""
    pull_outs = trips.drop_duplicates("train_id")
    pull_outs = pull_outs.assign(leave_s=pull_outs["leave_s"] - pull_outs["approach_s"])
    pull_ins = trips.drop_duplicates("train_id", keep="last")
    pull_ins = pull_ins.assign(arrive_s=pull_ins["arrive_s"] + pull_ins["return_s"] + rules.limits.min_turn_s)
    out_of = dict(iter(pull_outs.sort_values("leave_s").groupby(["fleet", "home", "places"])))
    for depot, back in pull_ins.sort_values("arrive_s").groupby(["fleet", "away", "places"]):
        if (out := out_of.get(depot)) is not None:
            most_out, _ = most_at_once(out["leave_s"], back["arrive_s"])
            again = out[max(most_out, 0) :]
            yield _in_order("fleet", _arriving(back[: len(again)]), _leaving(again))
