"""Sorts the passengers' legs into the few groups that the planner needs to tell apart.

A leg's choice set is the patterns that can carry it, with the sections in which it boards and alights on each. Legs
with the same choice set can take the same trips, and form one group.

A transfer stream is the passengers who change from one choice set to another at one place. The largest streams are
timed: their legs before and after the change form separate groups, and those after it arrive with the trains that
bring them. All other passengers who change are taken to arrive evenly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from turnback.model.routing import CHANGE_PENALTY_S, Routes, rides_along
from turnback.planners.common.legs import between
from turnback.planners.day.passengers.delays import UsualDelays
from turnback.planners.day.trips.network_timetable import NetworkTimetable
from turnback.planners.day.trips.patterns import PatternSet, TimedPattern
from turnback.simulate.simulation import STRANDED_WAIT_S
from turnback.support.arrays import Floats, Floats2D, Int32s, Int32s2D, Ints, Ints2D
from turnback.support.memory import require_memory

PARTS_PER_PASSENGER = 256
"""Compiled code counts passengers in whole parts, so that sums are exact and quick."""
NONE = -1
"""Stands for no group, no station or no stream."""
TIMED_STREAMS_PER_PATTERN = 16
"""The network has at most this many timed transfer streams for each of its patterns."""
SIMILAR_RIDE_S = 150
"""Two legs are in one group only if a slower pattern loses about as much time on both, in bands of this width."""
BYTES_PER_CELL = 20
"""About the memory that the search needs at each step, for each group and for each pattern's queue of that group."""
LEG_STATIONS = ["origin", "there"]
"""The columns with the numbers of the stations at which a leg starts and ends."""
BEFORE_HOLD, THROUGH_HOLD, AFTER_HOLD = range(3)
"""Where a ride lies against the hold point of its pattern."""


class GroupTables(NamedTuple):
    """The groups as arrays, for compiled code. A group's times are those at the start of its busiest leg."""

    origin_s: int
    step_s: int
    arrived_evenly: Int32s2D
    """By group and step of the clock: the parts of passengers so far, if those who change trains arrive evenly."""
    rides: Ints2D
    """A row for each group and pattern that serves it: the pattern's number, and the rows of the NetworkTimetable at
    which the group boards and alights."""
    first_ride: Ints
    """By group: where its rows start in `rides`. They stop where those of the next group start."""
    feeders: Ints
    """The groups whose passengers change trains, in order of the group that they join."""
    feeder_share: Floats
    """For each entry of `feeders`: the share of its passengers who join that group."""
    first_feeder: Ints
    """By group: where its entries start in `feeders`. They stop where those of the next group start."""
    onward_group: Ints
    """By group: a group that its passengers join after a timed transfer, or NONE."""
    transfer_walk_s: Ints
    """By group: the walk to the platform of its onward group."""
    miss_chance: Floats2D
    """By group and by the seconds from a train's arrival to an onward departure: the chance of missing it."""
    opens_s: Ints
    """By group: when its first train is due to leave."""
    closes_s: Ints
    """By group: when its last train is due to leave."""
    rescue_leave_s: Ints
    """By group: when an imagined train takes those for whom no train came, an hour after the service hours. So a
    stranded passenger costs about as much as in the simulator."""
    rescue_arrive_s: Ints


@dataclass(frozen=True, eq=False)
class PassengerGroups:
    """The forecast's legs in groups. Choice set n without its timed transfers is group n, and timed groups follow."""

    tables: GroupTables
    legs: pd.DataFrame
    """The legs of `passenger_legs`, each with its `group`."""
    rides: pd.DataFrame
    """A row for each two stations and each pattern that passengers would take between them. See `_list_rides`."""
    group_rides: pd.DataFrame
    """The rows of `rides` for the busiest leg of each group, with that `group`, in order of group and pattern."""


def group_passengers(
    legs: pd.DataFrame, routes: Routes, pattern_set: PatternSet, network: NetworkTimetable, delays: UsualDelays
) -> PassengerGroups:
    """Returns the forecast's legs, as `passenger_legs` gives them, in groups."""
    rides = _list_rides(routes, pattern_set)
    station_pairs = rides.drop_duplicates(LEG_STATIONS)[[*LEG_STATIONS, "choice_set", "lag_s"]]
    legs = legs[[*LEG_STATIONS, "entry", "start_s", "end_s", "passengers", "came_from", "walk_s"]]
    legs = legs.merge(station_pairs, how="left")
    legs = _mark_timed_transfers(legs, TIMED_STREAMS_PER_PATTERN * len(pattern_set.patterns))

    # Every choice set gets a group even without passengers, because a last connection may need it.
    key = ["is_timed", "choice_set", "transfer_station", "onward_stream"]
    empty_legs = station_pairs.assign(is_timed=False, transfer_station=NONE, onward_stream=NONE, passengers=0.0)
    totals = pd.concat([legs[empty_legs.columns], empty_legs])
    totals = totals.groupby([*key, *LEG_STATIONS, "lag_s"], as_index=False).sum()
    busiest = totals.loc[totals.groupby(key)["passengers"].idxmax()].reset_index(drop=True)
    legs["group"] = pd.MultiIndex.from_frame(busiest[key]).get_indexer(pd.MultiIndex.from_frame(legs[key]))

    group_rides = busiest[LEG_STATIONS].reset_index(names="group").merge(rides)
    group_rides = group_rides.sort_values(["group", "pattern"], ignore_index=True)
    require_memory(
        BYTES_PER_CELL * (len(busiest) + len(group_rides)) * pattern_set.grid.steps,
        "the tables of its passengers",
        " Or raise solve.step_s.",
    )
    tables = _group_tables(legs, group_rides, len(busiest), pattern_set, network, delays)
    return PassengerGroups(tables, legs, rides, group_rides)


def _list_rides(routes: Routes, pattern_set: PatternSet) -> pd.DataFrame:
    """Returns a row for each two stations and each pattern that is not much slower between them than the quickest.

    | Column | Meaning |
    | --- | --- |
    | origin, there, pattern | the numbers of the two stations and of the pattern |
    | board, alight | the positions of the ride's first and last segments on the pattern |
    | board_section, alight_section | the sections of those two segments |
    | side | BEFORE_HOLD, THROUGH_HOLD or AFTER_HOLD: where the ride lies against the pattern's hold point |
    | lag_s, ride_s | the usual time from the pattern's first departure to boarding, and from there to alighting |
    | opens_s, closes_s | the service hours of the whole ride, as times of the pattern's first departure |
    | choice_set | a number that is the same for legs that can take the same trips |
    """
    rides = pd.concat([_rides_on(pattern, routes) for pattern in pattern_set.patterns], ignore_index=True)
    rides = rides.query("origin != there")
    rides["slower_s"] = rides["ride_s"] - rides.groupby(LEG_STATIONS)["ride_s"].transform("min")
    rides = rides[rides["slower_s"] <= CHANGE_PENALTY_S].sort_values([*LEG_STATIONS, "pattern"], ignore_index=True)
    traits = [rides[name] for name in ("pattern", "board_section", "alight_section", "side")]
    traits.append(rides["slower_s"] // SIMILAR_RIDE_S)
    ride_names = pd.Series([f"{ride} " for ride in zip(*traits, strict=True)])
    choice_set_names = ride_names.groupby([rides[station] for station in LEG_STATIONS]).transform("sum")
    return rides.assign(choice_set=choice_set_names.factorize()[0])


def _rides_on(pattern: TimedPattern, routes: Routes) -> pd.DataFrame:
    """Returns the quickest ride on one pattern between each two of its stations."""
    stations = routes.number(pd.Series(pattern.stations))
    leave_s, arrive_s, first_s, last_s = pattern.segments[["leave_s", "arrive_s", "first_s", "last_s"]].to_numpy().T
    board, alight = rides_along(pattern.segments)
    is_onward = np.arange(len(leave_s)) >= np.arange(len(leave_s))[:, None]
    rides = {
        "origin": stations[board],
        "there": stations[alight + 1],
        "pattern": pattern.number,
        "board": board,
        "alight": alight,
        "board_section": pattern.section_of(board),
        "alight_section": pattern.section_of(alight),
        "side": (alight >= pattern.hold_position).astype(int) + (board >= pattern.hold_position),
        "lag_s": leave_s[board],
        "ride_s": arrive_s[alight] - leave_s[board],
        "opens_s": np.maximum.accumulate(np.where(is_onward, first_s - leave_s, -np.inf), axis=1)[board, alight],
        "closes_s": np.minimum.accumulate(np.where(is_onward, last_s - leave_s, np.inf), axis=1)[board, alight],
    }
    return pd.DataFrame(rides).sort_values("ride_s", kind="stable").drop_duplicates(LEG_STATIONS)


def _mark_timed_transfers(legs: pd.DataFrame, max_streams: int) -> pd.DataFrame:
    """Returns the legs with columns that mark the largest transfer streams.

    A leg before such a transfer gets its `onward_stream`, and a leg after it gets the `transfer_station` at which it
    boards. Both are NONE for other legs. `is_timed` says whether a leg has either.
    """
    after = legs[legs["came_from"] >= 0]
    before = legs.iloc[after["came_from"]]
    stream_key = [before["choice_set"], before["there"], after["origin"], after["choice_set"]]
    stream = after.groupby([column.to_numpy() for column in stream_key]).ngroup()
    is_large = stream.isin(after["passengers"].groupby(stream).sum().nlargest(max_streams).index)
    transfer_station, onward_stream = np.full((2, len(legs)), NONE)
    transfer_station[after.index[is_large]] = after["origin"][is_large]
    onward_stream[after["came_from"][is_large]] = stream[is_large]
    is_timed = (transfer_station != NONE) | (onward_stream != NONE)
    return legs.assign(transfer_station=transfer_station, onward_stream=onward_stream, is_timed=is_timed)


def _group_tables(
    legs: pd.DataFrame,
    group_rides: pd.DataFrame,
    groups: int,
    pattern_set: PatternSet,
    network: NetworkTimetable,
    delays: UsualDelays,
) -> GroupTables:
    after_transfer = legs[legs["transfer_station"] != NONE]
    after_transfer = after_transfer.assign(feeder=legs["group"].to_numpy()[after_transfer["came_from"]])
    transfers = after_transfer.groupby(["group", "feeder"], as_index=False).agg(
        passengers=("passengers", "sum"), walk_s=("walk_s", "first")
    )
    feeder_passengers = transfers.groupby("feeder")["passengers"].transform("sum")
    onward_group, transfer_walk_s = np.full((2, groups), NONE)
    onward_group[transfers["feeder"]] = transfers["group"]
    transfer_walk_s[transfers["feeder"]] = transfers["walk_s"]
    first_rows = network.first_row[group_rides["pattern"]]
    rides = [group_rides["pattern"], first_rows + group_rides["board"], first_rows + group_rides["alight"]]
    opens_s, closes_s = (times_s.astype(np.int64) for times_s in _service_hours_s(group_rides))
    rescue_leave_s = closes_s + STRANDED_WAIT_S
    return GroupTables(
        origin_s=pattern_set.grid.origin_s,
        step_s=pattern_set.grid.step_s,
        arrived_evenly=arrived_evenly(legs, group_rides, pattern_set),
        rides=np.column_stack(rides).copy(),
        first_ride=np.searchsorted(group_rides["group"], np.arange(groups + 1)),
        feeders=transfers["feeder"].to_numpy(np.int64, copy=True),
        feeder_share=np.array(transfers["passengers"] / (feeder_passengers + 1e-9)),
        first_feeder=np.searchsorted(transfers["group"], np.arange(groups + 1)),
        onward_group=onward_group,
        transfer_walk_s=transfer_walk_s,
        miss_chance=delays.miss_chances(transfer_walk_s),
        opens_s=opens_s,
        closes_s=closes_s,
        rescue_leave_s=rescue_leave_s,
        rescue_arrive_s=rescue_leave_s + group_rides.groupby("group")["ride_s"].max().to_numpy(np.int64),
    )


def _service_hours_s(group_rides: pd.DataFrame) -> tuple[Floats, Floats]:
    """Returns, by group, when the first and the last train that can carry it are due to leave."""
    hours = group_rides[["opens_s", "closes_s"]].add(group_rides["lag_s"], axis=0).groupby(group_rides["group"])
    opens_s = hours["opens_s"].min().to_numpy()
    return opens_s, np.maximum(opens_s, hours["closes_s"].max().to_numpy())


def arrived_evenly(legs: pd.DataFrame, group_rides: pd.DataFrame, pattern_set: PatternSet) -> Int32s:
    """Returns `GroupTables.arrived_evenly`.

    Counts in long bins spill past the first and last trains, which is no reason to run a line for longer. So passengers
    who come before the service hours arrive as they begin, and those who come after them are left out.
    """
    origin_s, step_s, _ = pattern_set.grid
    steps = (pattern_set.last_arrival_s - origin_s) // step_s + 2
    opens_s, closes_s = _service_hours_s(group_rides)

    # Move each leg in time to the station at which its group's busiest leg boards.
    shift_s = group_rides.groupby("group")["lag_s"].first().to_numpy()[legs["group"]] - legs["lag_s"]
    shifted = legs[["group", "passengers"]].assign(start_s=legs["start_s"] + shift_s, end_s=legs["end_s"] + shift_s)
    shifted = between(shifted, -np.inf, pd.Series(closes_s[legs["group"]] + step_s - 1))

    last_step = np.ceil((shifted["end_s"].to_numpy() - origin_s) / step_s).astype(int).clip(1, steps - 2)
    first_step = (np.ceil((shifted["start_s"].to_numpy() - origin_s) / step_s).astype(int) + 1).clip(1, last_step)
    rate = shifted["passengers"].to_numpy() / (last_step - first_step + 1)
    row_start = shifted["group"].to_numpy() * steps
    cells = np.r_[row_start + first_step, row_start + last_step + 1]
    rate_changes = np.bincount(cells, np.r_[rate, -rate], len(opens_s) * steps)

    # Summed once, the changes give the rates, and summed again the totals. The table is large, so sum in place.
    arrived = rate_changes.astype(float, copy=False).reshape(-1, steps)
    for _ in range(2):
        np.cumsum(arrived, axis=1, out=arrived)
    arrived[np.arange(steps) < (opens_s[:, None] - origin_s) // step_s] = 0
    return np.maximum.accumulate((arrived * PARTS_PER_PASSENGER).round().astype(np.int32), axis=1)
