"""Finds each train of the shuttles a depot that can spare one for as long, which need not be the nearest."""

from dataclasses import replace

import pandas as pd

from turnback.model import Instance, Plan
from turnback.model.track import find_empty_runs
from turnback.planners.common.duties import depot_moves

DEPOT_MOVE = ["depot", "time_s", "exits"]


def with_home_depots(plan: Plan, running: Plan, instance: Instance, line: str) -> Plan | None:
    """An empty run of no length at each end of a duty names its depot. None if the fleet is too small."""
    own, turn_s, runs = instance.rules.lines[line], instance.rules.limits.min_turn_s, find_empty_runs(instance.network)
    moves = list(depot_moves(running, instance.network, instance.rules, line)[DEPOT_MOVE].itertuples(False, None))
    duties, stays = [running.duties], []
    for train, trips in plan.ends().merge(plan.duties[len(running.duties) :]).groupby("train_id", sort=False):
        start, end = runs.number((trips["from_station"].iloc[0], trips["to_station"].iloc[-1]))
        choices = []
        for name, depot in zip(own.depots, runs.number(own.depots), strict=True):
            out_s = trips["leave_s"].iloc[0] - turn_s - runs.time_s[depot, start]
            back_s = trips["arrive_s"].iloc[-1] + runs.time_s[end, depot]
            more = [(depot, out_s, 1), (depot, back_s + turn_s, -1)]
            km = runs.km[depot, start] + runs.km[end, depot]
            choices.append((max(_trains(moves + more), own.trains), km, name, more, out_s, back_s))
        needed, _, name, more, out_s, back_s = min(choices)
        if needed > own.trains or not 0 <= out_s <= back_s < float("inf"):
            return None
        moves += more
        stays += [(f"{train}-out", name, int(out_s)), (f"{train}-in", name, int(back_s))]
        duties.append(pd.DataFrame({"train_id": train, "trip_id": [stays[-2][0], *trips["trip_id"], stays[-1][0]]}))
    table = pd.DataFrame(stays, columns=["trip_id", "from_station", "leave_s"])
    table = table.assign(to_station=table["from_station"], arrive_s=table["leave_s"])
    return replace(plan, duties=pd.concat(duties), empty_runs=pd.concat([running.empty_runs, table]))


def _trains(moves: list[tuple[int, float, int]]) -> int:
    table = pd.DataFrame(moves, columns=DEPOT_MOVE).sort_values(["time_s", "exits"])
    return int(table.groupby("depot")["exits"].cumsum().groupby(table["depot"]).max().clip(lower=0).sum())
