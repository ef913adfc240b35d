"""Passengers, in the few classes that the planner needs to tell apart.

A leg's class is the section in which it starts and the one in which it ends: the same trips serve all of a class.
With each class's running total by slot, the passengers between two trips are one subtraction.
"""

import numpy as np
import pandas as pd

from turnback.arrays import Floats, Ints
from turnback.model import Instance
from turnback.planners.corridor import Corridor, paths_of
from turnback.planners.day.line import Line
from turnback.planners.legs import LegMap, list_legs


def count_passengers(
    lines: dict[str, Line], corridors: dict[str, Corridor], leg_map: LegMap, instance: Instance
) -> dict[str, Line]:
    """The lines, with their passengers."""
    legs = list_legs(instance, leg_map, paths_of(corridors))
    counted = {}
    for number, (name, line) in enumerate(lines.items()):
        board, alight = np.triu_indices(line.sections)
        widths = alight - board + 2
        column = np.zeros((line.sections, line.sections), dtype=np.int64)
        column[board, alight] = widths.cumsum() - widths
        line = line._replace(column=column, arrived=np.zeros((2, line.slots, widths.sum())))
        for direction in (0, 1):
            _tabulate(line, direction, corridors[name], legs[legs["path"] == 2 * number + direction])
        counted[name] = line
    return counted


def _tabulate(line: Line, direction: int, corridor: Corridor, legs: pd.DataFrame) -> None:
    cuts, table = corridor.cuts(direction), line.arrived[direction]
    board, alight = (legs[name].to_numpy() for name in ("board", "alight"))
    first, last = np.searchsorted(cuts, [board, alight], "right") - 1
    passengers, lag_s = legs["passengers"].to_numpy(), legs["lag_s"].to_numpy() + line.origin_s
    until = np.ceil((legs["end_s"].to_numpy() - lag_s) / line.step_s).astype(int)
    since = np.minimum(np.ceil((legs["start_s"].to_numpy() - lag_s) / line.step_s).astype(int) + 1, until)
    rate = passengers / (until - since + 1)
    since, until = since.clip(1, line.slots - 1), (until + 1).clip(1, line.slots - 1)

    def add(which: slice | Ints, offset: int | Ints) -> None:
        columns = line.column[first[which], last[which]] + offset
        np.add.at(table, (since[which], columns), rate[which])
        np.add.at(table, (until[which], columns), -rate[which])

    add(slice(None), 0)
    hour = since * line.step_s // 3600
    loads = _hourly_loads(hour, board, alight, passengers, cuts[-1])
    for section in range(line.sections):
        busiest = (cuts[section] + loads[:, cuts[section] : cuts[section + 1]].argmax(axis=1))[hour]
        aboard = np.flatnonzero((board <= busiest) & (busiest <= alight))
        add(aboard, 1 + section - first[aboard])
    table[:] = table.cumsum(axis=0).cumsum(axis=0)
    _keep_to_service_hours(line, direction)


def _hourly_loads(hour: Ints, board: Ints, alight: Ints, passengers: Floats, segments: int) -> Floats:
    changes = np.zeros((hour.max(initial=0) + 1, segments + 1))
    np.add.at(changes, (hour, board), passengers)
    np.add.at(changes, (hour, alight + 1), -passengers)
    return changes.cumsum(axis=1)


def _keep_to_service_hours(line: Line, direction: int) -> None:
    """Counts in long bins spill past the first and last trains. That is no reason to open the line for longer."""
    for first, last in zip(*np.triu_indices(line.sections), strict=True):
        opens = line.first_train[direction, first : last + 1].max()
        closes = max(opens, line.last_train[direction, first : last + 1].min())
        totals = line.arrived[direction, :, line.column[first, last] :][:, : last - first + 2]
        totals[:opens], totals[closes:] = 0, totals[closes]
