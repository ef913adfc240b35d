"""Turns flows of trains into a plan with a duty for each unit."""

from collections import defaultdict, deque
from itertools import count

import numpy as np
import pandas as pd

from turnback.files.values import format_clock
from turnback.model import Plan
from turnback.planners.stock.circulation import COUPLING, ROTATION, UNCOUPLING
from turnback.planners.stock.describe import Description
from turnback.planners.stock.problem import Answer, Problem

ARRIVES, READIES, LEAVES, SETS_DOWN = 1, 2, 3, 0
"""What happens within a period, in this order."""


def write_plan(answer: Answer, problem: Problem, description: Description) -> Plan:
    step_s, kinds, trips = problem.settings.period_s, problem.kinds, answer.trips
    ids = trips["pattern"]
    if not description.fixed:
        ids = trips["line_id"] + "-" + trips["pattern"] + "-" + trips["start_s"].map(format_clock).str.replace(":", "")
    trips = trips.assign(trip_id=ids, places=kinds["places"].to_numpy()[trips["kind"]])
    moves = answer.empty_moves.sort_values("leave", kind="stable")
    moves = moves.assign(trip_id=[f"empty-{number:03}" for number in range(1, len(moves) + 1)])
    leave_s = (description.origin + moves["leave"]) * step_s
    empty_runs = moves.assign(
        from_station=np.take(problem.places, moves["start"]),
        to_station=np.take(problem.places, moves["end"]),
        leave_s=leave_s,
        arrive_s=leave_s + np.ceil(description.empty_s[moves["start"], moves["end"]]).astype(int),
    )
    stop_times = description.fixed.stop_times if description.fixed else _calls(trips, description.moves)
    return Plan(trips, stop_times, _duties(trips, moves, answer, problem), empty_runs)


def _calls(trips: pd.DataFrame, patterns: pd.DataFrame) -> pd.DataFrame:
    moves = trips[["trip_id", "pattern", "start_s"]].merge(patterns, on="pattern")
    leave_s, arrive_s = moves["start_s"] + moves["leave_s"], moves["start_s"] + moves["arrive_s"]
    is_last = ~moves.duplicated("trip_id", keep="last")
    leaving = moves.assign(
        station_id=moves["from_station"],
        arrive_s=arrive_s.shift().where(moves.duplicated("trip_id"), leave_s),
        leave_s=leave_s,
    )
    ending = moves.assign(station_id=moves["to_station"], arrive_s=arrive_s, leave_s=arrive_s)[is_last]
    return pd.concat([leaving, ending]).sort_index(kind="stable")


def _duties(trips: pd.DataFrame, moves: pd.DataFrame, answer: Answer, problem: Problem) -> pd.DataFrame:
    """Follows the day. A train is a list of units, and each stock gives out the one that has stood longest."""
    names, units, numbers = problem.kinds["name"].tolist(), problem.units.tolist(), count(1)
    standing: dict[tuple[int, int], deque[list[str]]] = defaultdict(deque)
    for (place, kind), trains in np.ndenumerate(answer.stock):
        standing[place, kind].extend(
            [f"{names[kind]}-{next(numbers):03}" for _ in range(units[kind])] for _ in range(trains)
        )
    keys = ["start", "leave", "kind"]
    trips = trips.sort_values(keys).assign(
        step=answer.changes.sort_values(["place", "period", "kind"])["step"].to_numpy()
    )
    runs = pd.concat([trips, moves.assign(step=np.nan)]).to_dict("records")
    takes = {ROTATION: problem.rotation, COUPLING: problem.coupling, UNCOUPLING: problem.uncoupling}
    events = [
        (period, what, at)
        for at, run in enumerate(runs)
        for period, what in (
            (run["leave"] - takes.get(run["step"], 0), READIES),
            (run["leave"], SETS_DOWN),
            (run["leave"], LEAVES),
            (run["arrive"], ARRIVES),
        )
    ]
    working: dict[int, list[str]] = {}
    duties = []
    for _, what, at in sorted(events):
        run = runs[at]
        place, kind, step = run["start"], run["kind"], int(np.nan_to_num(run["step"]))
        single = place, kind - units[kind] + 1
        if what == READIES:
            working[at] = standing[place, kind - step].popleft() + (
                standing[single].popleft() if step == COUPLING else []
            )
        elif what == SETS_DOWN and step == UNCOUPLING:
            standing[single].append([working[at].pop()])
        elif what == LEAVES:
            duties += [(unit, run["trip_id"], names[kind]) for unit in working[at]]
        elif what == ARRIVES:
            standing[run["end"], kind].append(working[at])
    return pd.DataFrame(duties, columns=["train_id", "trip_id", "material"]).sort_values("train_id", kind="stable")
