"""The rules that trains keep to, from depot to depot.

A move that no trip covers, between two trips or to or from a depot, is an empty run. It takes its running time and
counts in train-km. A train belongs to the fleet of its material, or else of the line on which it starts.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from turnback.check.fault import Fault, faults
from turnback.model import Network, Plan, Rules
from turnback.model.track import find_empty_runs


def follow_trains(plan: Plan, network: Network, rules: Rules) -> pd.DataFrame:
    """Each train's trips and planned empty runs in order of time, with the moves before each and after its last."""
    runs, ends = find_empty_runs(network), plan.ends()
    stations, km, time_s = runs.stations, runs.km, runs.time_s
    listed = pd.concat([ends, plan.empty_runs], ignore_index=True).assign(
        is_empty=lambda table: table.index >= len(ends)
    )
    worked = listed.merge(plan.duties).sort_values(["train_id", "leave_s"], ignore_index=True)
    by_train = worked.groupby("train_id")
    worked["line_id"] = by_train["line_id"].bfill().fillna(by_train["line_id"].ffill()).fillna(next(iter(rules.lines)))
    first_line, fleets = worked.groupby("train_id")["line_id"].transform("first"), rules.fleets()
    worked["fleet"] = worked["material"].fillna(first_line.map({line: rules.fleet_of(line) for line in rules.lines}))
    worked["came_from"], worked["free_s"] = by_train["to_station"].shift(), by_train["arrive_s"].shift()
    worked["is_first"], worked["is_last"] = ~worked.duplicated("train_id"), ~worked.duplicated("train_id", keep="last")
    start, end, before = (runs.number(worked[column]) for column in ("from_station", "to_station", "came_from"))
    after = end.copy()
    for fleet in worked["fleet"].unique():
        depots = runs.number(tuple(depot for own in fleets.get(fleet, rules.lines.values()) for depot in own.depots))
        out, back = ((worked[which] & (worked["fleet"] == fleet)).to_numpy() for which in ("is_first", "is_last"))
        before[out] = depots[km[np.ix_(depots, start[out])].argmin(axis=0)]
        after[back] = depots[km[np.ix_(end[back], depots)].argmin(axis=1)]
    is_planned = worked["is_empty"] & ~worked.duplicated("trip_id")
    return worked.assign(
        came_from=stations[before],
        goes_to=stations[after],
        approach_s=time_s[before, start],
        return_s=time_s[end, after],
        least_s=time_s[start, end],
        empty_km=np.nan_to_num(km[before, start] + km[end, after] + np.where(is_planned, km[start, end], 0), posinf=0),
    )


def count_trains(worked: pd.DataFrame, rules: Rules) -> dict[str, int]:
    trains = _out_of_depots(worked, rules).groupby("fleet")["most"].sum()
    fleets = worked["material"].dropna().unique() if worked["material"].notna().any() else rules.fleets()
    return {fleet: int(trains.get(fleet, 0)) for fleet in (*fleets, *trains.index)}


def _out_of_depots(worked: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """The most that each depot has out at once, by fleet and size. A train may go out again after its turn."""
    worked = worked.assign(size=worked["places"].fillna(rules.limits.places).where(worked["material"].isna(), 0))
    first, last = worked[worked["is_first"]], worked[worked["is_last"]]
    out = first.assign(place=first["came_from"], time_s=first["leave_s"] - first["approach_s"])
    back = last.assign(place=last["goes_to"], time_s=last["arrive_s"] + last["return_s"] + rules.limits.min_turn_s)
    return _most_at_once(out, back, ["fleet", "place", "size"])


def _most_at_once(starts: pd.DataFrame, ends: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    events = pd.concat([starts.assign(step=1), ends.assign(step=-1)]).sort_values(["time_s", "step"])
    events["most"] = events.groupby(by)["step"].cumsum().clip(lower=0)
    return events.groupby(by, as_index=False)[["most"]].max()


def trips_have_a_train(plan: Plan) -> Iterator[Fault]:
    trains = plan.trips["trip_id"].map(plan.duties["trip_id"].value_counts()).fillna(0)
    if len(idle := plan.trips["trip_id"][trains == 0]):
        yield Fault("duties", f"{len(idle):,} trips have no train (block_id), such as {idle.iloc[0]}")
    shared = plan.duties[plan.duties.duplicated("trip_id", keep=False) & plan.duties["material"].isna()]
    yield from faults("duties", shared.drop_duplicates("trip_id"), "{trip_id} has more than one train")


def trains_are_of_one_size(plan: Plan, rules: Rules) -> Iterator[Fault]:
    """Units are a matter for their own rules."""
    trips = plan.trips[~plan.trips["trip_id"].isin(plan.duties.dropna()["trip_id"])].fillna(
        {"places": rules.limits.places}
    )
    unknown = trips[~trips["places"].isin([rules.limits.places, *rules.limits.sizes])]
    yield from faults("size", unknown, "{trip_id} has {places:.0f} places, which is none of rules.sizes")
    sizes = trips.merge(plan.duties).groupby("train_id", as_index=False)[["places"]].nunique()
    yield from faults("size", sizes[sizes["places"] > 1], "train {train_id} has {places} different sizes")


def trips_end_where_trains_can_turn(plan: Plan, rules: Rules) -> Iterator[Fault]:
    can_turn = [(line, station) for line, own in rules.lines.items() for station in (*own.depots, *own.turnbacks)]
    ends = plan.ends().melt(["trip_id", "line_id"], ["from_station", "to_station"], value_name="station")
    wrong = ends[~pd.MultiIndex.from_frame(ends[["line_id", "station"]]).isin(can_turn)]
    return faults("turnback", wrong, "{trip_id} starts or ends at {station}, which has no depot or turn-back")


def trains_have_time_to_turn(worked: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    no_way = np.isinf(worked["approach_s"] + worked["return_s"])
    yield from faults("track", worked[no_way], "train {train_id} has no track to or from {trip_id}")
    worked = worked.assign(
        has_s=worked["leave_s"] - worked["free_s"],
        needs_s=rules.limits.min_turn_s * ~worked["is_empty"] + worked["approach_s"],
    )
    too_fast = worked[worked["is_empty"] & (worked["arrive_s"] - worked["leave_s"] < worked["least_s"])]
    yield from faults("run_time", too_fast.drop_duplicates("trip_id"), "{trip_id} takes less than {least_s:.0f} s")
    hurried = worked[~no_way & (worked["has_s"] < worked["needs_s"])]
    yield from faults("turn_time", hurried, "train {train_id} has {has_s:.0f} s before {trip_id}, not {needs_s:.0f}")


def turning_trains_have_a_track(worked: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    turns = worked[~worked["is_first"] & (worked["came_from"] == worked["from_station"])]
    turns = turns.assign(fleet=turns["line_id"], place=turns["from_station"])
    standing = _most_at_once(
        turns.assign(time_s=turns["free_s"]), turns.assign(time_s=turns["leave_s"]), ["fleet", "place"]
    )
    for line, station, most in standing.to_numpy():
        if most > (tracks := rules.lines[line].turnbacks.get(station, most)):
            yield Fault("turnback_tracks", f"{most} trains of {line} stand at {station}, which has room for {tracks}")


def fleets_suffice(trains: dict[str, int], rules: Rules) -> Iterator[Fault]:
    owned = rules.trains() | {name: own.units for name, own in rules.materials.items()}
    for fleet, needed in trains.items():
        if needed > (has := owned.get(fleet, sum(own.trains for own in rules.lines.values()))):
            yield Fault("fleet", f"{fleet} needs {needed} trains, and has {has}")


def sizes_suffice(worked: pd.DataFrame, rules: Rules) -> Iterator[Fault]:
    for size, has in rules.trains_of_size.items():
        if (needed := _out_of_depots(worked, rules).query("size == @size")["most"].sum()) > has:
            yield Fault("fleet", f"the plan needs {needed} trains of {size} places, and there are {has}")


def depots_get_their_trains_back(worked: pd.DataFrame) -> Iterator[Fault]:
    def trains_by_depot(which: str, depot: str) -> "pd.Series[int]":
        return worked[worked[which]].rename(columns={depot: "depot"}).groupby(["fleet", "depot"]).size()

    moves = pd.DataFrame(
        {"out": trains_by_depot("is_first", "came_from"), "back": trains_by_depot("is_last", "goes_to")}
    )
    moves = moves.fillna(0).reset_index()
    short = moves[moves["out"] > moves["back"]]
    return faults("depot_balance", short, "{depot} sends out {out:.0f} trains of {fleet}, and gets {back:.0f} back")
