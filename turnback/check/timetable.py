"""The rules that a timetable keeps to, whichever trains work it. Each takes the plan's moves beside their segments."""

from collections.abc import Iterator

import pandas as pd

from turnback.check.fault import Fault, faults
from turnback.model import Rules
from turnback.model.network import LINE_SEGMENT, SEGMENT

_WHERE = "from {from_station} to {to_station}"


def trips_follow_track(moves: pd.DataFrame) -> Iterator[Fault]:
    return faults("track", moves[moves["length_km"].isna()], "{trip_id}: line {line_id} has no track " + _WHERE)


def trips_take_their_time(moves: pd.DataFrame) -> Iterator[Fault]:
    too_fast = moves[moves["arrive_s"] - moves["leave_s"] < moves["min_run_s"]]
    yield from faults("run_time", too_fast, "{trip_id} takes less than {min_run_s:.0f} s " + _WHERE)
    too_brief = moves[moves["stop_s"] < moves["min_dwell_s"]]
    yield from faults("dwell", too_brief, "{trip_id} stops for less than {min_dwell_s:.0f} s at {from_station}")


def trains_keep_apart(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """At both ends of a segment, and jointly for the lines that share it. That also forbids overtaking."""
    moves = moves.sort_values("leave_s", kind="stable")
    moves["gap_s"] = moves.groupby(SEGMENT)[["leave_s", "arrive_s"]].diff().min(axis=1)
    too_close = moves[moves["gap_s"] < rules.limits.min_headway_s]
    return faults("min_headway", too_close, "{trip_id} runs {gap_s:.0f} s behind another " + _WHERE + " at {clock}")


def gaps_are_short(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    moves = moves.sort_values("leave_s", kind="stable")
    moves["gap_s"] = moves.groupby(LINE_SEGMENT)["leave_s"].diff()
    opens, closes = rules.limits.core_hours_s
    in_core = (moves["leave_s"] > opens) & (moves["leave_s"] - moves["gap_s"] < closes)
    core_s = moves["line_id"].map({line: own.max_headway_s for line, own in rules.lines.items()})
    other_s = moves["line_id"].map({line: own.max_headway_early_and_late_s for line, own in rules.lines.items()})
    too_long = moves[moves["gap_s"] > core_s.where(in_core, other_s)]
    return faults("max_headway", too_long, "{line_id} has no train " + _WHERE + " for {gap_s:.0f} s before {clock}")


def first_and_last_trains_run(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    run = moves.groupby(LINE_SEGMENT, as_index=False).agg(earliest_s=("leave_s", "min"), latest_s=("leave_s", "max"))
    hours = rules.service_hours.merge(run, how="left")
    late = hours[~(hours["earliest_s"] <= hours["first_s"])].rename(columns={"first_s": "leave_s"})
    yield from faults("first_train", late, "{line_id} has no train " + _WHERE + " by {clock}")
    early = hours[~(hours["latest_s"] >= hours["last_s"])].rename(columns={"last_s": "leave_s"})
    yield from faults("last_train", early, "{line_id} has no train " + _WHERE + " from {clock} on")
