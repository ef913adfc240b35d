"""The rules that a timetable keeps to, whichever trains work it. Each takes the plan's moves beside their segments."""

from collections.abc import Iterator

import pandas as pd

from turnback.check.fault import Fault, faults
from turnback.model import Plan, Rules
from turnback.model.schemas import LINE_SEGMENT, SEGMENT

_WHERE = "from {from_station} to {to_station}"


def trips_follow_track(moves: pd.DataFrame) -> Iterator[Fault]:
    return faults("track", moves[moves["length_km"].isna()], "{trip_id}: line {line_id} has no track " + _WHERE)


def trips_take_their_time(moves: pd.DataFrame) -> Iterator[Fault]:
    too_fast = moves[moves["arrive_s"] - moves["leave_s"] < moves["min_run_s"]]
    yield from faults("run_time", too_fast, "{trip_id} takes less than {min_run_s:.0f} s " + _WHERE)
    too_brief = moves[moves["stop_s"] < moves["min_dwell_s"]]
    yield from faults("dwell", too_brief, "{trip_id} stops for less than {min_dwell_s:.0f} s at {from_station}")


def trains_keep_apart(moves: pd.DataFrame) -> Iterator[Fault]:
    """At both ends of a segment, and jointly for the lines that share it. That also forbids overtaking."""
    moves = moves.sort_values("leave_s", kind="stable")
    moves["gap_s"] = moves.groupby(SEGMENT)[["leave_s", "arrive_s"]].diff().min(axis=1)
    too_close = moves[(moves["gap_s"] < moves["min_headway_s"]) & (moves["min_headway_s"] > 0)]
    return faults("min_headway", too_close, "{trip_id} runs {gap_s:.0f} s behind another " + _WHERE + " at {clock}")


def gaps_are_short(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    moves = moves.sort_values("leave_s", kind="stable")
    moves["gap_s"] = moves.groupby(LINE_SEGMENT)["leave_s"].diff()
    opens, closes = rules.limits.core_hours_s
    in_core = (moves["leave_s"] > opens) & (moves["leave_s"] - moves["gap_s"] < closes)
    too_long = moves[moves["gap_s"] > moves["max_headway_s"].where(in_core, moves["max_headway_early_and_late_s"])]
    too_long = _not_excused(too_long, too_long["gap_s"], rules)
    return faults("max_headway", too_long, "{line_id} has no train " + _WHERE + " for {gap_s:.0f} s before {clock}")


def first_and_last_trains_run(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    run = moves.groupby(LINE_SEGMENT, as_index=False).agg(earliest_s=("leave_s", "min"), latest_s=("leave_s", "max"))
    hours = rules.service_hours.merge(run, how="left")
    late = hours[~(hours["earliest_s"] <= hours["first_s"])].rename(columns={"first_s": "leave_s"})
    yield from faults("first_train", _not_excused(late, 0, rules), "{line_id} has no train " + _WHERE + " by {clock}")
    early = hours[~(hours["latest_s"] >= hours["last_s"])].rename(columns={"last_s": "leave_s"})
    early = _not_excused(early, 0, rules)
    yield from faults("last_train", early, "{line_id} has no train " + _WHERE + " from {clock} on")


def _not_excused(rows: pd.DataFrame, length_s: "pd.Series[float] | int", rules: Rules) -> pd.DataFrame:
    """Without those whose time, which ends at `leave_s`, touches a closure on their line."""
    is_excused = pd.Series(False, rows.index)
    for closure in rules.closures:
        for line, (start_s, end_s) in closure.excused_s.items():
            is_excused |= (rows["line_id"] == line) & rows["leave_s"].between(start_s, end_s + length_s)
    return rows[~is_excused]


def closed_track_is_clear(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    for closure in rules.closures:
        then = moves[(moves["arrive_s"] > closure.start_s) & (moves["leave_s"] < closure.end_s)]
        there = then[pd.MultiIndex.from_frame(then[SEGMENT]).isin(closure.segments)]
        yield from faults("closure", there, "{trip_id} runs " + _WHERE + " at {clock}, when that is closed")


def pinned_trips_run(plan: Plan, rules: Rules) -> Iterator[Fault]:
    if rules.pins:
        pins = pd.DataFrame(map(vars, rules.pins)).merge(plan.ends(), how="left")
        yield from faults("pin", pins[pins["trip_id"].isna()], "{line_id} has no trip " + _WHERE + " at {clock}")
