"""Gives each train of the shuttles a depot that can spare a train for long enough. It need not be the nearest."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from turnback.model import Instance, Plan
from turnback.model.track import find_empty_runs
from turnback.planners.common.duties import PULL_IN, PULL_OUT, depot_moves

DEPOT_MOVE = ["depot", "time_s", "exits"]


class _HomeDepot(NamedTuple):
    """A depot from which one train could pull out, and to which it would return. The least of these is the best."""

    fleet_needed: int
    """The trains that the line would then need, or the line's fleet if that is enough."""
    empty_km: float
    name: str
    moves: list[tuple[int, float, int]]
    """The train's pull-out, and the moment when it is ready in the depot again, each as a DEPOT_MOVE."""
    pull_out_s: float
    pull_in_s: float


def with_home_depots(plan: Plan, running: Plan, instance: Instance, line: str) -> Plan | None:
    """Returns the plan with a depot for each train that `running` lacks, or None if the line's fleet is too small.

    The plan names a block's depot by an empty run of no length at each end of the block.
    """
    line_rules, turn_s = instance.rules.lines[line], instance.rules.limits.min_turn_s
    runs = find_empty_runs(instance.network)
    moves = list(depot_moves(running, instance.network, instance.rules, line)[DEPOT_MOVE].itertuples(False, None))
    duties, depot_visits = [running.duties], []
    for train, trips in plan.ends().merge(plan.duties[len(running.duties) :]).groupby("train_id", sort=False):
        start, end = runs.number((trips["from_station"].iloc[0], trips["to_station"].iloc[-1]))
        candidates = []
        for name, depot in zip(line_rules.depots, runs.number(line_rules.depots), strict=True):
            pull_out_s = trips["leave_s"].iloc[0] - turn_s - runs.time_s[depot, start]
            pull_in_s = trips["arrive_s"].iloc[-1] + runs.time_s[end, depot]
            new_moves = [(depot, pull_out_s, PULL_OUT), (depot, pull_in_s + turn_s, PULL_IN)]
            fleet_needed = max(_trains_needed(moves + new_moves), line_rules.trains)
            empty_km = runs.km[depot, start] + runs.km[end, depot]
            candidates.append(_HomeDepot(fleet_needed, empty_km, name, new_moves, pull_out_s, pull_in_s))
        home = min(candidates)
        if home.fleet_needed > line_rules.trains or not 0 <= home.pull_out_s <= home.pull_in_s < float("inf"):
            return None
        moves += home.moves
        pull_out_id, pull_in_id = f"{train}-out", f"{train}-in"
        depot_visits += [(pull_out_id, home.name, int(home.pull_out_s)), (pull_in_id, home.name, int(home.pull_in_s))]
        duties.append(pd.DataFrame({"train_id": train, "trip_id": [pull_out_id, *trips["trip_id"], pull_in_id]}))
    empty_runs = pd.DataFrame(depot_visits, columns=["trip_id", "from_station", "leave_s"])
    empty_runs = empty_runs.assign(to_station=empty_runs["from_station"], arrive_s=empty_runs["leave_s"])
    return replace(plan, duties=pd.concat(duties), empty_runs=pd.concat([running.empty_runs, empty_runs]))


def _trains_needed(moves: list[tuple[int, float, int]]) -> int:
    """Returns the trains that the depots must hold at the start of the day, so that every pull-out finds one."""
    table = pd.DataFrame(moves, columns=DEPOT_MOVE).sort_values(["time_s", "exits"])
    trains_out = table.groupby("depot")["exits"].cumsum()
    return int(trains_out.groupby(table["depot"]).max().clip(lower=0).sum())
