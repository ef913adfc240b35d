"""Reads the layovers in a feed's blocks, and splits a block that no train could work on the known track."""

from dataclasses import replace

import pandas as pd

from turnback.model import Network, Plan
from turnback.model.track import find_empty_runs

USUAL_TURN_S = 180


def trips_in_blocks(timetable: Plan) -> pd.DataFrame:
    """Returns `Plan.ends` with each trip's `train_id`, and with what the trip's block did before.

    came_from  where the block's previous trip ended
    free_s     when that trip ended
    layover_s  the time from then until this trip leaves, if that trip ended where and before this one starts
    """
    trips = timetable.ends().merge(timetable.duties.drop_duplicates("trip_id"), how="left")
    by_train = trips.groupby("train_id")
    came_from, free_s = by_train["to_station"].shift(), by_train["arrive_s"].shift()
    layover_s = (trips["leave_s"] - free_s).where((came_from == trips["from_station"]) & (free_s <= trips["leave_s"]))
    return trips.assign(came_from=came_from, free_s=free_s, layover_s=layover_s)


def shortest_turn_s(trips: pd.DataFrame) -> int:
    """Returns USUAL_TURN_S, or the shortest layover in the table from `trips_in_blocks` if that is less."""
    return int(min([USUAL_TURN_S, *trips["layover_s"].dropna()]))


def with_workable_blocks(timetable: Plan, network: Network) -> tuple[Plan, list[str]]:
    """Returns the timetable with each block split wherever its train cannot reach the next trip, and notes.

    Such a train uses track on which no planned trip runs, or the block is wrong. Left whole, the block would break
    the rules whatever their values, and the feed's timetable could never be kept.
    """
    trips, runs = trips_in_blocks(timetable).dropna(subset="train_id"), find_empty_runs(network)
    later = trips.dropna(subset="came_from")
    empty_run_s = runs.time_s[runs.number(later["came_from"]), runs.number(later["from_station"])]
    out_of_reach = later[later["free_s"] + empty_run_s + shortest_turn_s(trips) > later["leave_s"]]
    if out_of_reach.empty:
        return timetable, []
    part = trips["trip_id"].isin(out_of_reach["trip_id"]).groupby(trips["train_id"]).cumsum()
    mark = "/"
    while trips["train_id"].str.contains(mark).any():  # So that no part gets the name of another block.
        mark += "/"
    train_id = trips["train_id"].where(part == 0, trips["train_id"] + mark + (part + 1).astype(str))
    example = out_of_reach.iloc[0]
    note = (
        f"Blocks are split where the train cannot reach its next trip in time on the planned lines' track: "
        f"{len(out_of_reach):,} in all, such as block {example['train_id']} before trip {example['trip_id']}."
    )
    return replace(timetable, duties=trips.assign(train_id=train_id).sort_values(["train_id", "leave_s"])), [note]
