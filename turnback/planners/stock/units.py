"""Turns flows of trains into a plan with a duty for each unit."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from turnback.model import Plan
from turnback.planners.common.blocks import Movement, hand_over
from turnback.planners.stock.circulation import COUPLING, ROTATION, UNCOUPLING
from turnback.planners.stock.describe import Description
from turnback.planners.stock.problem import Answer, Problem
from turnback.support.files.values import format_clock

ARRIVES, READIES, LEAVES, SETS_DOWN = 1, 2, 3, 0
"""What happens within a period, in this order."""
OVERNIGHT, TRAIN, SINGLE_UNIT = "overnight", "train", "single unit"
"""What a depot holds: a train from the night before, a run's train, or a unit that a run couples or uncouples."""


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
    """Returns the runs of each unit, by following the trains through their couplings and uncouplings."""
    names, units, numbers = problem.kinds["name"].tolist(), problem.units.tolist(), count(1)
    steps = answer.changes.sort_values(["place", "period", "kind"])["step"].to_numpy()
    trips = trips.sort_values(["start", "leave", "kind"]).assign(step=steps)
    runs = pd.concat([trips, moves.assign(step=np.nan)]).to_dict("records")
    stabled = [stabling for stabling, trains in np.ndenumerate(answer.stock) for _ in range(trains)]
    overnight = [Movement((OVERNIGHT, at), stabling, False) for at, stabling in enumerate(stabled)]
    units_of = {
        (OVERNIGHT, at): [f"{names[kind]}-{next(numbers):03}" for _ in range(units[kind])]
        for at, (_, kind) in enumerate(stabled)
    }
    events = _events(runs, problem)
    source = hand_over([*overnight, *(one for what, at in events for one in _movements(what, at, runs[at], units))])
    duties = []
    for what, at in events:
        if what == READIES:
            coupled = units_of[source[SINGLE_UNIT, at]] if runs[at]["step"] == COUPLING else []
            units_of[TRAIN, at] = units_of[source[TRAIN, at]] + coupled
        elif what == SETS_DOWN and runs[at]["step"] == UNCOUPLING:
            units_of[SINGLE_UNIT, at] = [units_of[TRAIN, at].pop()]
        elif what == LEAVES:
            duties += [(unit, runs[at]["trip_id"], names[runs[at]["kind"]]) for unit in units_of[TRAIN, at]]
    return pd.DataFrame(duties, columns=["train_id", "trip_id", "material"]).sort_values("train_id", kind="stable")


def _events(runs: list[dict[Any, Any]], problem: Problem) -> list[tuple[int, int]]:
    """Returns what happens to which run, in order of time."""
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
    return [(what, at) for _, what, at in sorted(events)]


def _movements(what: int, at: int, run: dict[Any, Any], units: list[int]) -> Iterator[Movement[tuple[str, int]]]:
    """Yields the trains and single units that one event of a run takes from a depot's stock, or adds to it."""
    place, kind, step = run["start"], run["kind"], int(np.nan_to_num(run["step"]))
    single_units = place, kind - units[kind] + 1
    if what == READIES:
        yield Movement((TRAIN, at), (place, kind - step), is_departure=True)
        if step == COUPLING:
            yield Movement((SINGLE_UNIT, at), single_units, is_departure=True)
    elif what == SETS_DOWN and step == UNCOUPLING:
        yield Movement((SINGLE_UNIT, at), single_units, is_departure=False)
    elif what == ARRIVES:
        yield Movement((TRAIN, at), (run["end"], kind), is_departure=False)
