"""The rules on the trains that work a plan, from pull-out to pull-in.

A train that must get somewhere without a trip, between two trips or to or from a depot, makes an empty run. That run
takes its running time and counts in train-km, even if the plan does not list it.

Most rules take `runs`, the table that `follow_trains` returns.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from turnback.check.fault import Fault, faults
from turnback.model import Network, Plan, Rules
from turnback.model.track import find_empty_runs


def follow_trains(plan: Plan, network: Network, rules: Rules) -> pd.DataFrame:
    """Returns a row for each trip and listed empty run of each train, in working order.

    Coupled units count as a train each. Besides the columns of `Plan.ends` and `Plan.duties`, the table has:

    is_empty           whether the run is a listed empty run, and not a trip
    fleet              the train's type of unit, or else the fleet of the line on which the train starts
    is_first, is_last  whether the run is the train's first, or its last
    free_s             when the train's previous run ended
    came_from          where the previous run ended, or for a first run the nearest depot of the fleet
    goes_to            the nearest depot of the fleet for a last run, and else where the run ends
    approach_s         the time of the unlisted empty run from `came_from` to the start
    return_s           the time of the unlisted empty run from the end to `goes_to`
    least_s            the least time in which an empty train gets from the start to the end
    empty_km           the km of those two unlisted empty runs, and of the run itself if it is empty
    """
    runs = _runs_in_working_order(plan, rules)
    track = find_empty_runs(network)
    km, time_s = track.km, track.time_s
    start, end, before = (track.number(runs[column]) for column in ("from_station", "to_station", "came_from"))
    after = end.copy()
    fleets = rules.fleets()
    for fleet in runs["fleet"].unique():
        lines = fleets.get(fleet, rules.lines.values())  # A type of unit may use the depots of every line.
        depots = track.number(tuple(depot for line in lines for depot in line.depots))
        pull_outs = (runs["is_first"] & (runs["fleet"] == fleet)).to_numpy()
        pull_ins = (runs["is_last"] & (runs["fleet"] == fleet)).to_numpy()
        before[pull_outs] = depots[km[np.ix_(depots, start[pull_outs])].argmin(axis=0)]
        after[pull_ins] = depots[km[np.ix_(end[pull_ins], depots)].argmin(axis=1)]
    # The km of a listed empty run count once, however many coupled units make the run.
    listed_km = np.where(runs["is_empty"] & ~runs.duplicated("trip_id"), km[start, end], 0)
    return runs.assign(
        came_from=track.stations[before],
        goes_to=track.stations[after],
        approach_s=time_s[before, start],
        return_s=time_s[end, after],
        least_s=time_s[start, end],
        empty_km=np.nan_to_num(km[before, start] + km[end, after] + listed_km, posinf=0),
    )


def _runs_in_working_order(plan: Plan, rules: Rules) -> pd.DataFrame:
    """Returns the rows of `follow_trains`, with the columns that need no knowledge of the track."""
    trips = plan.ends()
    listed = pd.concat([trips, plan.empty_runs], ignore_index=True)
    listed["is_empty"] = listed.index >= len(trips)
    runs = listed.merge(plan.duties).sort_values(["train_id", "leave_s"], ignore_index=True)
    by_train = runs.groupby("train_id")
    # An empty run belongs to the line of the train's next trip, or else of its previous trip.
    runs["line_id"] = by_train["line_id"].bfill().fillna(by_train["line_id"].ffill()).fillna(next(iter(rules.lines)))
    first_line = runs.groupby("train_id")["line_id"].transform("first")
    runs["fleet"] = runs["material"].fillna(first_line.map({line: rules.fleet_of(line) for line in rules.lines}))
    runs["came_from"] = by_train["to_station"].shift()
    runs["free_s"] = by_train["arrive_s"].shift()
    runs["is_first"] = ~runs.duplicated("train_id")
    runs["is_last"] = ~runs.duplicated("train_id", keep="last")
    return runs


def count_trains(runs: pd.DataFrame, rules: Rules) -> dict[str, int]:
    """Returns the trains that each fleet needs: the sum over depots and sizes of the most that are out at once."""
    trains = _most_out_of_depots(runs, rules).groupby("fleet")["most"].sum()
    fleets = runs["material"].dropna().unique() if runs["material"].notna().any() else rules.fleets()
    return {fleet: int(trains.get(fleet, 0)) for fleet in (*fleets, *trains.index)}


def _most_out_of_depots(runs: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Returns the most trains that are out of each depot at once, by fleet and size, in the column `most`.

    A train that has pulled in can pull out again, under another train id, after the shortest layover.
    """
    runs = runs.assign(size=runs["places"].fillna(rules.limits.places).where(runs["material"].isna(), 0))
    first, last = runs[runs["is_first"]], runs[runs["is_last"]]
    pull_outs = first.assign(depot=first["came_from"], time_s=first["leave_s"] - first["approach_s"])
    pull_ins = last.assign(depot=last["goes_to"], time_s=last["arrive_s"] + last["return_s"] + rules.limits.min_turn_s)
    return _most_at_once(pull_outs, pull_ins, ["fleet", "depot", "size"])


def _most_at_once(starts: pd.DataFrame, ends: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Returns for each group the most intervals that are open at once. Both tables give their times as `time_s`."""
    events = pd.concat([starts.assign(step=1), ends.assign(step=-1)]).sort_values(["time_s", "step"])
    events["most"] = events.groupby(by)["step"].cumsum().clip(lower=0)
    return events.groupby(by, as_index=False)[["most"]].max()


def trips_have_a_train(plan: Plan) -> Iterator[Fault]:
    """Every trip has exactly one train, or one or more coupled units: count(duties of the trip) = 1, or >= 1."""
    trains = plan.trips["trip_id"].map(plan.duties["trip_id"].value_counts()).fillna(0)
    if len(without_train := plan.trips["trip_id"][trains == 0]):
        yield Fault("duties", f"{len(without_train):,} trips have no train (block_id), such as {without_train.iloc[0]}")
    shared = plan.duties[plan.duties.duplicated("trip_id", keep=False) & plan.duties["material"].isna()]
    yield from faults("duties", shared.drop_duplicates("trip_id"), "{trip_id} has more than one train")


def trains_are_of_one_size(plan: Plan, rules: Rules) -> Iterator[Fault]:
    """Every trip's `places` is `rules.places` or one of `rules.sizes`, and is the same on all trips of a train.

    Trips of coupled units are left to `units.units_make_up_their_trains`.
    """
    trips = plan.trips[~plan.trips["trip_id"].isin(plan.duties.dropna()["trip_id"])].fillna(
        {"places": rules.limits.places}
    )
    unknown = trips[~trips["places"].isin([rules.limits.places, *rules.limits.sizes])]
    yield from faults("size", unknown, "{trip_id} has {places:.0f} places, which is none of rules.sizes")
    sizes = trips.merge(plan.duties).groupby("train_id", as_index=False)[["places"]].nunique()
    yield from faults("size", sizes[sizes["places"] > 1], "train {train_id} has {places} different sizes")


def trips_end_where_trains_can_turn(plan: Plan, rules: Rules) -> Iterator[Fault]:
    """Every trip starts and ends at a turning point: from_station and to_station are in depots + turnbacks."""
    turning_points = [
        (line_id, station) for line_id, line in rules.lines.items() for station in (*line.depots, *line.turnbacks)
    ]
    ends = plan.ends().melt(["trip_id", "line_id"], ["from_station", "to_station"], value_name="station")
    wrong = ends[~pd.MultiIndex.from_frame(ends[["line_id", "station"]]).isin(turning_points)]
    return faults("turnback", wrong, "{trip_id} starts or ends at {station}, which has no depot or turn-back")


def trains_have_time_to_turn(runs: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """Every train can reach its next run in time, over track that exists.

    leave_s - free_s >= approach_s + min_turn_s  before a trip
    leave_s - free_s >= approach_s               before a listed empty run
    arrive_s - leave_s >= least_s                on a listed empty run
    """
    no_track = np.isinf(runs["approach_s"] + runs["return_s"])
    yield from faults("track", runs[no_track], "train {train_id} has no track to or from {trip_id}")
    runs = runs.assign(
        trip_before=runs.groupby("train_id")["trip_id"].shift(),
        has_s=runs["leave_s"] - runs["free_s"],
        needs_s=rules.limits.min_turn_s * ~runs["is_empty"] + runs["approach_s"],
    )
    too_fast = runs[runs["is_empty"] & (runs["arrive_s"] - runs["leave_s"] < runs["least_s"])]
    yield from faults("run_time", too_fast.drop_duplicates("trip_id"), "{trip_id} takes less than {least_s:.0f} s")
    hurried = runs[~no_track & (runs["has_s"] < runs["needs_s"])]
    yield from faults("turn_time", hurried, "train {train_id} has {has_s:.0f} s before {trip_id}, not {needs_s:.0f}")


def turning_trains_have_a_track(runs: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """At every moment: the trains of a line that stand at a turn-back <= the turn-back's tracks.

    A train stands there from the end of one run to the start of its next. Depots have no such limit.
    """
    turns = runs[~runs["is_first"] & (runs["came_from"] == runs["from_station"])]
    arrivals, departures = turns.assign(time_s=turns["free_s"]), turns.assign(time_s=turns["leave_s"])
    standing = _most_at_once(arrivals, departures, ["line_id", "from_station"])
    for line, station, most in standing.to_numpy():
        if most > (tracks := rules.lines[line].turnbacks.get(station, most)):
            what = f"{most} trains of {line} stand at {station}, which has room for {tracks}"
            yield Fault("turnback_tracks", what, station=station)


def fleets_suffice(trains: dict[str, int], rules: Rules) -> Iterator[Fault]:
    """For each fleet or type of unit: the trains needed, as `count_trains` gives them, <= the trains owned."""
    owned = rules.trains() | {name: material.units for name, material in rules.materials.items()}
    all_trains = sum(line.trains for line in rules.lines.values())
    for fleet, needed in trains.items():
        if needed > (available := owned.get(fleet, all_trains)):
            yield Fault("fleet", f"{fleet} needs {needed} trains, and has {available}")


def trains_keep_to_their_fleet(runs: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """Every trip of a train is on a line of the train's fleet, or on one that the feed's blocks join to its first line.

    Coupled units belong to no line, and may work any.
    """
    if rules.joined_by_blocks is None:
        return
    trips = runs[~runs["is_empty"] & runs["material"].isna()]
    joined = trips["line_id"].replace({line: lines[0] for lines in rules.joined_by_blocks for line in lines})
    is_other_fleet = trips["line_id"].map({line: rules.fleet_of(line) for line in rules.lines}) != trips["fleet"]
    strays = trips[is_other_fleet & (joined != joined.groupby(trips["train_id"]).transform("first"))]
    text = "train {train_id} of {fleet} works {trip_id} on {line_id}, and rules.shared_fleets does not pool the two"
    yield from faults("fleet", strays.drop_duplicates("train_id"), text)


def sizes_suffice(runs: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    """For each size in `rules.trains_of_size`: the trains needed of that size, on all lines, <= the number given."""
    for size, available in rules.trains_of_size.items():
        if (needed := _most_out_of_depots(runs, rules).query("size == @size")["most"].sum()) > available:
            yield Fault("fleet", f"the plan needs {needed} trains of {size} places, and there are {available}")


def depots_get_their_trains_back(runs: pd.DataFrame) -> Iterator[Fault]:
    """For each depot and fleet: pull-ins >= pull-outs, so that the same plan can run again the next day."""

    def trains_by_depot(flag_column: str, depot_column: str) -> "pd.Series[int]":
        return runs[runs[flag_column]].rename(columns={depot_column: "depot"}).groupby(["fleet", "depot"]).size()

    balance = pd.DataFrame(
        {"out": trains_by_depot("is_first", "came_from"), "back": trains_by_depot("is_last", "goes_to")}
    )
    balance = balance.fillna(0).reset_index()
    short = balance[balance["out"] > balance["back"]]
    return faults("depot_balance", short, "{depot} sends out {out:.0f} trains of {fleet}, and gets {back:.0f} back")
