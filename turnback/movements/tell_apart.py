"""Tells files of movements from files of counts. The headings decide. The rows can only cause a warning."""

from collections.abc import Iterable, Sequence
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.movements.columns import find_columns, movement_tables
from turnback.settings import MovementSettings
from turnback.support.arrays import Ints

ROWS_LOOKED_AT, COLUMNS_LOOKED_AT = 5000, 12
FEWEST_STATIONS, FEWEST_STEPS_PER_STATION = 4, 8
"""With fewer, the rows say too little. A step is two successive rows of one train."""
NEIGHBOURS, LEAST_SHARE_TO_NEIGHBOURS = 2, 0.8
"""On a line, most steps from a station lead to one of its two neighbours."""
MOST_SHARE_FROM_ONE_STATION = 0.4
"""This rules out a column of fares, in which every second value of a card is the 0 of an entry."""


def counts_and_movements(files: Sequence[Path], settings: MovementSettings) -> tuple[list[Path], list[Path]]:
    """Returns the files that may hold counts, and those that certainly hold movements."""
    movements = [file for file in files if _certainty(file, settings)]
    return [file for file in files if file not in movements], movements


def doubts_about_counts(files: Iterable[Path], settings: MovementSettings) -> list[str]:
    """Returns a warning for each of the files that will be read as counts, but might hold movements."""
    return [
        f"Warning: {file.name} is read as counts of passengers, but {doubt}. "
        "If it records trains, give it with --movements, or name its columns in movements.columns."
        for file in files
        if (doubt := _doubt(file, settings))
    ]


def _doubt(path: Path, settings: MovementSettings) -> str | None:
    """Returns the reason to doubt that the file holds counts. A file that is read as movements needs none."""
    if (is_certain := _certainty(path, settings)) is not None:
        return None if is_certain else "has columns for a train, a station and a time"
    return "its rows go from station to station as trains do" if _follows_trains(path, settings) else None


def _certainty(path: Path, settings: MovementSettings) -> bool | None:
    """Returns whether all tables of the file are certainly movements, or None if some table cannot be movements."""
    try:
        tables = movement_tables(path, path.name, settings, None)
        are_certain = [find_columns(table, settings).is_certain for table in tables]
    except InputError:
        return None
    return all(are_certain) if are_certain else None


def _follows_trains(path: Path, settings: MovementSettings) -> bool:
    """Returns whether any two columns at the start of the file's first table behave as a train and its stations."""
    try:
        table = next(movement_tables(path, path.name, settings, None))
        cells = next(table.sheets(table.header_row(lambda _: False))).cells
    except (InputError, StopIteration):
        return False
    columns = [pd.factorize(column)[0] for _, column in cells.iloc[:ROWS_LOOKED_AT, :COLUMNS_LOOKED_AT].items()]
    return any(_steps_along_a_line(train, station) for train, station in permutations(columns, 2))


def _steps_along_a_line(train: Ints, station: Ints) -> bool:
    """Returns whether the rows of each train go to and fro between neighbouring stations. Both are given by numbers.

    Passengers' taps jump between any two stations, and a sorted table of counts goes through them in one direction.
    """
    order, station_count = np.argsort(train, kind="stable"), station.max(initial=0) + 1
    is_step, calls = np.diff(train[order]) == 0, station[order]
    here, there = calls[:-1][is_step], calls[1:][is_step]
    if station_count < FEWEST_STATIONS or len(here) < FEWEST_STEPS_PER_STATION * station_count:
        return False
    if np.bincount(here).max() > MOST_SHARE_FROM_ONE_STATION * len(here):
        return False
    steps = np.zeros((station_count, station_count), dtype=int)
    np.add.at(steps, (here, there), here != there)
    both_ways = np.where(steps.T > 0, steps, 0)
    return bool(np.sort(both_ways, axis=1)[:, -NEIGHBOURS:].sum() > LEAST_SHARE_TO_NEIGHBOURS * len(here))
