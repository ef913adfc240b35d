"""Infers the fleets, the turn-backs and the shortest layover from what the feed's trains do between trips.

A function that infers a rule returns the value, and the evidence for it in words. `trips` is the table of
`trips_in_blocks`, or one line's rows of it.
"""

from collections.abc import Iterable, Sequence

import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from turnback.gtfs.blocks import shortest_turn_s
from turnback.support.files.values import format_clock, format_span
from turnback.support.intervals import most_at_once

Fleets = tuple[tuple[str, ...], ...]


def min_turn_s(trips: pd.DataFrame, names: dict[str, str]) -> tuple[int, str]:
    """Infers the shortest layover. `names` has the stations' names."""
    turn_s, turns = shortest_turn_s(trips), trips.dropna(subset="layover_s")
    if turns.empty:
        return turn_s, "assumed: the feed has no blocks that show a layover"
    turn = turns.sort_values("layover_s", kind="stable").iloc[0]
    evidence = (
        f"the shortest layover in the feed's blocks is {format_span(turn['layover_s'])}, "
        f"at {names[turn['from_station']]} at {format_clock(turn['leave_s'])[:5]}"
    )
    return turn_s, evidence if turn_s == turn["layover_s"] else f"assumed: {evidence}"


def depots(trips: pd.DataFrame, terminals: list[str]) -> tuple[list[str], str]:
    """Infers a line's depots, which GTFS does not give."""
    starts = trips["from_station"].isin(terminals).sum()
    return terminals, f"assumed: the line's ends, where {starts:,} of its {len(trips):,} trips start"


def turnbacks(
    trips: pd.DataFrame, terminals: list[str], depot_ids: list[str], names: dict[str, str]
) -> tuple[dict[str, int], str]:
    """Infers a line's turn-backs, each with its tracks: the stations without a depot where trips start or end."""
    tracks, evidence = {}, []
    for station in sorted({*trips["from_station"], *trips["to_station"]} - set(depot_ids)):
        starting = trips[trips["from_station"] == station]
        turns = starting.dropna(subset="layover_s")
        standing, time_s = most_at_once(turns["free_s"], turns["leave_s"])
        tracks[station] = max(1 + (station in terminals), standing)
        seen = f"trains standing at {format_clock(time_s)[:5]}: {standing}"
        evidence.append(
            f"{names[station]} (trips starting: {len(starting):,}, ending: {(trips['to_station'] == station).sum():,}, "
            f"{seen if standing == tracks[station] else 'tracks assumed'})"
        )
    return tracks, "; ".join(evidence) or "every trip starts and ends at a depot"


def trains(trips: pd.DataFrame, terminals: list[str], turn_s: int) -> tuple[int, str]:
    """Infers the trains that work a line's trips, if each train waits at a terminal for its next trip.

    Trains that end a trip at any other station are taken to move on empty, so all those stations count as one place.
    """
    events = pd.concat(
        pd.DataFrame({"station": trips[station], "time_s": trips[time] + pause_s, "step": step})
        for station, time, pause_s, step in (("from_station", "leave_s", 0, 1), ("to_station", "arrive_s", turn_s, -1))
    ).sort_values(["time_s", "step"], ignore_index=True)
    place = events["station"].where(events["station"].isin(terminals), "")
    by_place = events.groupby(place)["step"].cumsum().groupby(place).max().clip(lower=0).sum()
    busy, time_s = most_at_once(trips["leave_s"], trips["arrive_s"] + turn_s)
    # A timetable that runs more trips one way than the other would otherwise need a train for each extra trip.
    needed = int(min(by_place, busy + len(terminals)))
    evidence = f"trains running or turning at {format_clock(time_s)[:5]}: {busy}"
    return needed, evidence + f", plus {needed - busy} waiting for a trip" * (needed > busy)


def shared_fleets(trips: pd.DataFrame) -> tuple[Fleets, str]:
    """Infers the groups of lines that pool their trains."""
    by_block = trips.groupby("train_id")["line_id"].unique()
    by_block, opposites = by_block[by_block.map(len) > 1], _lines_that_swap_trains(trips)
    evidence = []
    if len(by_block):
        evidence.append(f"blocks that work several lines: {len(by_block):,}, such as {by_block.index[0]}")
    if opposites:
        evidence.append(f"routes that bring each other's trains back, such as {' and '.join(opposites[0])}")
    return merged_fleets([*by_block, *opposites]), "; ".join(evidence)


def merged_fleets(groups: Iterable[Sequence[str]]) -> Fleets:
    """Returns the groups of two or more lines, in order. Groups that have a line in common are merged."""
    fleets = DisjointSet()
    for group in groups:
        for line in group:
            fleets.add(line)
            fleets.merge(group[0], line)
    return tuple(sorted(tuple(sorted(group)) for group in fleets.subsets() if len(group) > 1))


def _lines_that_swap_trains(trips: pd.DataFrame) -> list[list[str]]:
    """Returns the pairs of lines in which one line takes trains from A to B over the day, and the other from B to A.

    Such are the two directions of one line, or the expresses and the locals of one railway.
    """
    ending = trips.groupby(["line_id", "to_station"]).size().rename_axis(["line", "station"])
    starting = trips.groupby(["line_id", "from_station"]).size().rename_axis(["line", "station"])
    gained = ending.sub(starting, fill_value=0).reset_index(name="trains")
    supplies = gained.query("trains > 0").merge(gained.query("trains < 0"), on="station")
    pairs = set(zip(supplies["line_x"], supplies["line_y"], strict=True))
    return sorted([line, other] for line, other in pairs if line < other and (other, line) in pairs)
