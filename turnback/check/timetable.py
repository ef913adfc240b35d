"""The rules on a plan's trips and times, whichever trains work the trips.

Most rules take `moves`, with a row for each trip's run over each segment. Its columns are those of `Plan.moves`, of
`Network.segments` and of `Rules.by_segment`. The last two sets are missing where the line has no such segment.
"""

from collections.abc import Iterator

import pandas as pd

from turnback.check.fault import Fault, faults
from turnback.model import Plan, Rules
from turnback.model.schemas import LINE_SEGMENT, SEGMENT

_WHERE = "from {from_station} to {to_station}"


def trips_follow_track(moves: pd.DataFrame) -> Iterator[Fault]:
    """Every move runs over a segment of its line: (line_id, from_station, to_station) is in `Network.segments`."""
    return faults("track", moves[moves["length_km"].isna()], "{trip_id}: line {line_id} has no track " + _WHERE)


def trips_take_their_time(moves: pd.DataFrame) -> Iterator[Fault]:
    """No move is too quick, and no dwell too short: arrive_s - leave_s >= min_run_s, and stop_s >= min_dwell_s."""
    too_fast = moves[moves["arrive_s"] - moves["leave_s"] < moves["min_run_s"]]
    yield from faults("run_time", too_fast, "{trip_id} takes less than {min_run_s:.0f} s " + _WHERE)
    too_brief = moves[moves["stop_s"] < moves["min_dwell_s"]]
    yield from faults("dwell", too_brief, "{trip_id} stops for less than {min_dwell_s:.0f} s at {from_station}")


def trains_keep_apart(moves: pd.DataFrame) -> Iterator[Fault]:
    """Successive trains on a segment, of any line, are at least the shortest headway apart at both of its ends.

        leave_s[k] - leave_s[k-1] >= min_headway_s  and  arrive_s[k] - arrive_s[k-1] >= min_headway_s

    This also forbids overtaking. A segment whose min_headway_s is 0, such as one with a second track, is exempt.
    """
    moves = moves.sort_values("leave_s", kind="stable")
    moves["gap_s"] = moves.groupby(SEGMENT)[["leave_s", "arrive_s"]].diff().min(axis=1)
    moves["trip_before"] = moves.groupby(SEGMENT)["trip_id"].shift()
    too_close = moves[(moves["gap_s"] < moves["min_headway_s"]) & (moves["min_headway_s"] > 0)]
    return faults("min_headway", too_close, "{trip_id} runs {gap_s:.0f} s behind another " + _WHERE + " at {clock}")


def gaps_are_short(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """Successive trains of a line leave each segment at most the longest headway apart.

    leave_s[k] - leave_s[k-1] <= max_headway_s                 if the gap overlaps the core hours
    leave_s[k] - leave_s[k-1] <= max_headway_early_and_late_s  otherwise
    """
    moves = moves.sort_values("leave_s", kind="stable")
    moves["gap_s"] = moves.groupby(LINE_SEGMENT)["leave_s"].diff()
    moves["trip_before"] = moves.groupby(LINE_SEGMENT)["trip_id"].shift()
    core_start_s, core_end_s = rules.limits.core_hours_s
    in_core = (moves["leave_s"] > core_start_s) & (moves["leave_s"] - moves["gap_s"] < core_end_s)
    too_long = moves[moves["gap_s"] > moves["max_headway_s"].where(in_core, moves["max_headway_early_and_late_s"])]
    too_long = _not_excused(too_long, too_long["gap_s"], rules)
    return faults("max_headway", too_long, "{line_id} has no train " + _WHERE + " for {gap_s:.0f} s before {clock}")


def first_and_last_trains_run(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """Each line serves each segment early and late enough: min(leave_s) <= first_s, and max(leave_s) >= last_s."""
    served = moves.groupby(LINE_SEGMENT, as_index=False).agg(earliest_s=("leave_s", "min"), latest_s=("leave_s", "max"))
    hours = rules.service_hours.merge(served, how="left")
    starts_late = hours[~(hours["earliest_s"] <= hours["first_s"])].rename(columns={"first_s": "leave_s"})
    yield from faults(
        "first_train", _not_excused(starts_late, 0, rules), "{line_id} has no train " + _WHERE + " by {clock}"
    )
    ends_early = hours[~(hours["latest_s"] >= hours["last_s"])].rename(columns={"last_s": "leave_s"})
    ends_early = _not_excused(ends_early, 0, rules)
    yield from faults("last_train", ends_early, "{line_id} has no train " + _WHERE + " from {clock} on")


def _not_excused(rows: pd.DataFrame, length_s: "pd.Series[float] | int", rules: Rules) -> pd.DataFrame:
    """Returns the rows that no closure excuses.

    A row covers the `length_s` seconds up to its `leave_s`. It is excused if that time overlaps the time for which a
    closure excuses the row's line.
    """
    is_excused = pd.Series(False, rows.index)
    for closure in rules.closures:
        for line, (start_s, end_s) in closure.excused_s.items():
            is_excused |= (rows["line_id"] == line) & rows["leave_s"].between(start_s, end_s + length_s)
    return rows[~is_excused]


def closed_track_is_clear(moves: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """No move on a closed segment overlaps the closure: arrive_s <= start_s, or leave_s >= end_s."""
    for closure in rules.closures:
        during = moves[(moves["arrive_s"] > closure.start_s) & (moves["leave_s"] < closure.end_s)]
        on_closed_track = during[pd.MultiIndex.from_frame(during[SEGMENT]).isin(closure.segments)]
        yield from faults("closure", on_closed_track, "{trip_id} runs " + _WHERE + " at {clock}, when that is closed")


def pinned_trips_run(plan: Plan, rules: Rules) -> Iterator[Fault]:
    """Each pin has a trip with the same line_id, from_station, to_station and leave_s."""
    if rules.pins:
        pins = pd.DataFrame(map(vars, rules.pins)).merge(plan.ends(), how="left")
        yield from faults("pin", pins[pins["trip_id"].isna()], "{line_id} has no trip " + _WHERE + " at {clock}")
