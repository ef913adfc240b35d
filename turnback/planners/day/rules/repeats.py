"""Tabulates the periods of `rules.repeats` in steps.

A trip lies in a period if it leaves its first station then. So the period's steps depend on where the trip starts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turnback.model import Repeat
from turnback.planners.day.trips.pair_timetable import (
    PairTimes,
    unpack_trip,
)
from turnback.support.arrays import Ints, Ints3D
from turnback.support.compiled import kernel_helper

NO_PERIOD = -1


class RepeatTables(NamedTuple):
    """The periods in which one pair's trips repeat."""

    cycle_steps: Ints
    """By period: the steps after which a trip runs again."""
    start_step: Ints3D
    """By period, direction and first turning point: the first step of a trip in the period."""
    stop_step: Ints3D
    """By period, direction and first turning point: the first step of a trip after the period."""


def make_repeat_tables(repeats: Sequence[Repeat], times: PairTimes) -> RepeatTables:
    """Returns the tables for the periods of a pair's line. `refuse_impossible_rules` rejects a cycle of broken steps.

    No period has the grid's first or last step, as those are for the two markers of PairTimetable.
    """

    def steps_at(time_s: int) -> Ints:
        return np.asarray((times.leave_s[:, :, :-1] < time_s).sum(axis=1).clip(1, times.steps - 1))

    shape = len(repeats), 2, times.sections
    return RepeatTables(
        cycle_steps=np.array([repeat.every_s // times.step_s for repeat in repeats], dtype=np.int64),
        start_step=np.array([steps_at(repeat.start_s) for repeat in repeats], dtype=np.int64).reshape(shape),
        stop_step=np.array([steps_at(repeat.end_s) for repeat in repeats], dtype=np.int64).reshape(shape),
    )


@kernel_helper
def period_of(repeats: RepeatTables, direction: int, trip: int) -> int:
    """Returns the period in which a packed trip starts, or NO_PERIOD."""
    step, first, _ = unpack_trip(trip)
    for period in range(len(repeats.cycle_steps)):
        if repeats.start_step[period, direction, first] <= step < repeats.stop_step[period, direction, first]:
            return period
    return NO_PERIOD


@kernel_helper
def cycles_in(repeats: RepeatTables, period: int) -> int:
    """Returns the number of cycles that begin in a period, which is at least 2."""
    steps = repeats.stop_step[period, 0, 0] - repeats.start_step[period, 0, 0]
    return int(max(2, -(-steps // repeats.cycle_steps[period])))
