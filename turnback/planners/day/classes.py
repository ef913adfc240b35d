"""Passengers, in the few classes that the planner needs to tell apart.

The same trips serve all of a class's legs: its signature is the ways, and the sections of each, that carry them.
The largest streams of those who change trains are timed. They make classes of their own, before and after the change.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from turnback.model import Instance
from turnback.model.routing import CHANGE_PENALTY_S, Routes
from turnback.planners.common.legs import between, passenger_legs
from turnback.planners.day.board import Board
from turnback.planners.day.links import NONE, Classes
from turnback.planners.day.tables import UNIT
from turnback.planners.day.ways import Layout
from turnback.support.arrays import Floats, Int32s, Ints

TIMED_STREAMS_PER_WAY = 16
SAME_RIDE_S = 150
"""Legs on which a way is slower than the quickest by about as much can be in one class."""
LEG = ["origin", "there"]


@dataclass(frozen=True, eq=False)
class Sorted:
    """A class is timed by its heaviest leg. The others are moved by the usual time between the two stations."""

    classes: Classes
    legs: pd.DataFrame
    """Those of all flows, with their class, and the station of their `entry`."""
    servers: pd.DataFrame
    """For every pair of stations that a train joins: the ways that do, and where."""
    columns: pd.DataFrame
    """The same for the heaviest leg of each class. The first classes are the signatures, without timed changes."""


def sort_passengers(instance: Instance, routes: Routes, layout: Layout, board: Board) -> Sorted:
    servers, paths = _servers(routes, layout), instance.network.path_segments()
    pairs = servers.drop_duplicates(LEG)[[*LEG, "signature", "lag_s"]]
    legs = passenger_legs(instance, paths)[[*LEG, "entry", "start_s", "end_s", "passengers", "came_from", "walk_s"]]
    legs = _with_streams(legs.merge(pairs, how="left"), TIMED_STREAMS_PER_WAY * len(layout.ways))
    key = ["is_timed", "signature", "joins_at", "stream"]
    unused = pairs.assign(is_timed=False, joins_at=NONE, stream=NONE, passengers=0.0)
    weighed = pd.concat([legs[unused.columns], unused]).groupby([*key, *LEG, "lag_s"], as_index=False).sum()
    heaviest = weighed.loc[weighed.groupby(key)["passengers"].idxmax()].reset_index(drop=True)
    legs["class"] = pd.MultiIndex.from_frame(heaviest[key]).get_indexer(pd.MultiIndex.from_frame(legs[key]))
    columns = heaviest[LEG].reset_index(names="class").merge(servers).sort_values(["class", "way"], ignore_index=True)
    fed = legs[legs["joins_at"] != NONE]
    links = fed.assign(feeder=legs["class"].to_numpy()[fed["came_from"]]).groupby(["class", "feeder"], as_index=False)
    feeders = links.agg(passengers=("passengers", "sum"), walk_s=("walk_s", "first"))
    onward, walk_s = np.full((2, len(heaviest)), NONE)
    onward[feeders["feeder"]], walk_s[feeders["feeder"]] = feeders["class"], feeders["walk_s"]
    rows, ends = board.first_row[columns["way"]], np.arange(len(heaviest) + 1)
    classes = Classes(
        origin_s=layout.clock.origin_s,
        step_s=layout.clock.step_s,
        even=_even_arrivals(legs, columns, layout),
        servers=np.column_stack([columns["way"], rows + columns["board"], rows + columns["alight"]]).copy(),
        first_server=np.searchsorted(columns["class"], ends),
        feeders=feeders["feeder"].to_numpy(np.int64, copy=True),
        fed_share=np.array(feeders["passengers"] / feeders.groupby("feeder")["passengers"].transform("sum").add(1e-9)),
        first_feeder=np.searchsorted(feeders["class"], ends),
        onward=onward,
        walk_s=walk_s,
    )
    return Sorted(classes, legs, servers, columns)


def _servers(routes: Routes, layout: Layout) -> pd.DataFrame:
    """`board` and `alight` are a leg's first and last segments, and `first` and `last` their sections."""
    tables = []
    for way in layout.ways:
        stations = routes.number(pd.Series(way.stations))
        leave_s, arrive_s, first_s, last_s = way.segments[["leave_s", "arrive_s", "first_s", "last_s"]].to_numpy().T
        board, alight = np.triu_indices(len(leave_s))
        is_later = np.arange(len(leave_s)) >= np.arange(len(leave_s))[:, None]
        columns = {
            "origin": stations[board],
            "there": stations[alight + 1],
            "way": way.number,
            "board": board,
            "alight": alight,
            "first": way.section_of(board),
            "last": way.section_of(alight),
            "lag_s": leave_s[board],
            "ride_s": arrive_s[alight] - leave_s[board],
            "opens_s": np.maximum.accumulate(np.where(is_later, first_s - leave_s, -np.inf), axis=1)[board, alight],
            "closes_s": np.minimum.accumulate(np.where(is_later, last_s - leave_s, np.inf), axis=1)[board, alight],
        }
        tables.append(pd.DataFrame(columns).sort_values("ride_s", kind="stable").drop_duplicates(LEG))
    servers = pd.concat(tables, ignore_index=True).query("origin != there")
    servers["slower_s"] = servers["ride_s"] - servers.groupby(LEG)["ride_s"].transform("min")
    servers = servers[servers["slower_s"] <= CHANGE_PENALTY_S].sort_values([*LEG, "way"], ignore_index=True)
    marks = (servers["way"], servers["first"], servers["last"], servers["slower_s"] // SAME_RIDE_S)
    code = pd.Series([f"{mark} " for mark in zip(*marks, strict=True)])
    return servers.assign(signature=code.groupby([servers[end] for end in LEG]).transform("sum").factorize()[0])


def _with_streams(legs: pd.DataFrame, most: int) -> pd.DataFrame:
    """A stream changes from the trips of one signature to those of another, at one place."""
    after = legs[legs["came_from"] >= 0]
    before = legs.iloc[after["came_from"]]
    places = [before["signature"], before["there"], after["origin"], after["signature"]]
    stream = after.groupby([column.to_numpy() for column in places]).ngroup()
    is_timed = stream.isin(after["passengers"].groupby(stream).sum().nlargest(most).index)
    joins_at, leaves_by = np.full((2, len(legs)), NONE)
    joins_at[after.index[is_timed]] = after["origin"][is_timed]
    leaves_by[after["came_from"][is_timed]] = stream[is_timed]
    return legs.assign(joins_at=joins_at, stream=leaves_by, is_timed=(joins_at != NONE) | (leaves_by != NONE))


def _even_arrivals(legs: pd.DataFrame, columns: pd.DataFrame, layout: Layout) -> Int32s:
    """By class and step of the clock: the passengers so far, if those who change came evenly.

    Counts in long bins spill past the first and last trains. That is no reason to open a line for longer.
    """
    origin_s, step_s, _ = layout.clock
    steps = (max(int(way.arrive_s.max()) for way in layout.ways) - origin_s) // step_s + 2
    hours = columns[["opens_s", "closes_s"]].add(columns["lag_s"], axis=0).groupby(columns["class"])
    opens_s = hours["opens_s"].min().to_numpy()[legs["class"]]
    closes_s = np.maximum(opens_s, hours["closes_s"].max().to_numpy()[legs["class"]])
    later_s = columns.groupby("class")["lag_s"].first().to_numpy()[legs["class"]] - legs["lag_s"]
    timed = legs[["class", "passengers"]].assign(start_s=legs["start_s"] + later_s, end_s=legs["end_s"] + later_s)
    timed = between(timed, -np.inf, pd.Series(closes_s + step_s - 1))
    until = np.ceil((timed["end_s"].to_numpy() - origin_s) / step_s).astype(int).clip(1, steps - 2)
    since = (np.ceil((timed["start_s"].to_numpy() - origin_s) / step_s).astype(int) + 1).clip(1, until)
    rate, cells = timed["passengers"].to_numpy() / (until - since + 1), timed["class"].to_numpy() * steps
    even = np.bincount(np.r_[cells + since, cells + until + 1], np.r_[rate, -rate], hours.ngroups * steps)
    even = even.astype(float, copy=False).reshape(-1, steps)
    for _ in range(2):
        np.cumsum(even, axis=1, out=even)
    even[np.arange(steps) < (hours["opens_s"].min().to_numpy()[:, None] - origin_s) // step_s] = 0
    return np.maximum.accumulate((even * UNIT).round().astype(np.int32), axis=1)


def hourly_loads(legs: pd.DataFrame, hour: Ints, passengers: Floats, shape: tuple[int, int]) -> Floats:
    """By hour and segment, of legs on one way."""
    changes = np.zeros((shape[0], shape[1] + 1))
    np.add.at(changes, (hour, legs["board"]), passengers)
    np.add.at(changes, (hour, legs["alight"] + 1), -passengers)
    return changes.cumsum(axis=1)[:, :-1]
