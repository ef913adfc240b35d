"""Gives every unit its block, by following the trains through their couplings and uncouplings.

A run is a trip or an empty run. `hand_over` says which standing train or single unit each run takes.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.planners.common.blocks import Movement, hand_over
from turnback.planners.stock.circulation import DEPARTURE
from turnback.planners.stock.problem import COUPLING, ROTATION, UNCOUPLING, StockProblem, StockResult

UNCOUPLING_ENDS, ARRIVES, PREPARATION_BEGINS, LEAVES = range(4)
"""The events of a run. Within one step, they happen in this order."""
OVERNIGHT, TRAIN, SINGLE_UNIT = "overnight", "train", "single unit"
"""What can stand at a point: a train from the night, a run's train, or the unit that a run couples or uncouples.

One of these with the number of the overnight train or of the run is the key that `hand_over` gets.
"""


class _TrainRun(NamedTuple):
    """A trip or an empty run, with the preparation of its train."""

    trip_id: str
    composition: int
    start_point: int
    end_point: int
    units_added: int
    prepare_step: int
    leave_step: int
    arrive_step: int


def unit_duties(
    trips: pd.DataFrame, empty_runs: pd.DataFrame, result: StockResult, problem: StockProblem
) -> pd.DataFrame:
    """Returns a plan's `duties`, with a row for each unit on each run. The trips and the empty runs have their ids."""
    material_names, units = problem.compositions["name"].tolist(), problem.units.tolist()
    runs = _runs(trips, empty_runs, result, problem)
    events = _events_in_order(runs)

    movements: list[Movement[tuple[str, int]]] = []
    unit_ids: dict[tuple[str, int], list[str]] = {}
    unit_numbers = count(1)
    for (point, composition), trains in np.ndenumerate(result.overnight_trains):
        for _ in range(trains):
            train, name = (OVERNIGHT, len(movements)), material_names[composition]
            movements.append(Movement(train, (point, composition), is_departure=False))
            unit_ids[train] = [f"{name}-{next(unit_numbers):03}" for _ in range(units[composition])]
    for event, number in events:
        movements += _movements(event, number, runs[number], units)
    source = hand_over(movements)

    duties = []
    for event, number in events:
        run, train, single_unit = runs[number], (TRAIN, number), (SINGLE_UNIT, number)
        if event == PREPARATION_BEGINS:
            coupled = unit_ids[source[single_unit]] if run.units_added == COUPLING else []
            unit_ids[train] = unit_ids[source[train]] + coupled
        elif event == UNCOUPLING_ENDS and run.units_added == UNCOUPLING:
            unit_ids[single_unit] = [unit_ids[train].pop()]
        elif event == LEAVES:
            duties += [(unit_id, run.trip_id, material_names[run.composition]) for unit_id in unit_ids[train]]
    return pd.DataFrame(duties, columns=["train_id", "trip_id", "material"]).sort_values("train_id", kind="stable")


def _runs(trips: pd.DataFrame, empty_runs: pd.DataFrame, result: StockResult, problem: StockProblem) -> list[_TrainRun]:
    """Returns the trips and then the empty runs. An empty run takes its train as it stands, without delay."""
    # Each departure has as many preparations as trips, so sorting both alike pairs them.
    units_added = result.preparations.sort_values(DEPARTURE)["units_added"].to_numpy()
    trips = trips.sort_values(DEPARTURE).assign(units_added=units_added)
    trips["prepare_step"] = trips["leave_step"] - trips["units_added"].map(problem.preparation_steps)
    empty_runs = empty_runs.assign(units_added=ROTATION, prepare_step=empty_runs["leave_step"])
    columns = list(_TrainRun._fields)
    return [_TrainRun(*row) for table in (trips, empty_runs) for row in table[columns].itertuples(index=False)]


def _events_in_order(runs: list[_TrainRun]) -> list[tuple[int, int]]:
    """Returns every event with the number of its run, in order of time."""
    timed_events = [
        (step, event, number)
        for number, run in enumerate(runs)
        for step, event in (
            (run.prepare_step, PREPARATION_BEGINS),
            (run.leave_step, UNCOUPLING_ENDS),
            (run.leave_step, LEAVES),
            (run.arrive_step, ARRIVES),
        )
    ]
    return [(event, number) for _, event, number in sorted(timed_events)]


def _movements(event: int, number: int, run: _TrainRun, units: list[int]) -> Iterator[Movement[tuple[str, int]]]:
    """Yields the trains and single units that one event of a run takes from a point, or leaves there."""
    single_units = run.start_point, run.composition - units[run.composition] + 1
    if event == PREPARATION_BEGINS:
        yield Movement((TRAIN, number), (run.start_point, run.composition - run.units_added), is_departure=True)
        if run.units_added == COUPLING:
            yield Movement((SINGLE_UNIT, number), single_units, is_departure=True)
    elif event == UNCOUPLING_ENDS and run.units_added == UNCOUPLING:
        yield Movement((SINGLE_UNIT, number), single_units, is_departure=False)
    elif event == ARRIVES:
        yield Movement((TRAIN, number), (run.end_point, run.composition), is_departure=False)
