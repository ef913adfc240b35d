"""What the rules need at the least, so that those that cannot be met are named."""

import math
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from turnback.errors import NoPlanError
from turnback.model import Rules
from turnback.planners.day.metro import Circuit, Metro
from turnback.planners.day.starts import longest_gap, sparse_trips, turn_slots


def refuse_impossible_rules(metro: Metro) -> None:
    """Before any search."""
    rules = metro.rules
    for circuit in metro.circuits:
        name, own, step_s = circuit.name, rules.lines[circuit.name], circuit.line.step_s
        shortest_s = -(-int(circuit.ways[0].segments["min_headway_s"].min()) // step_s) * step_s
        if own.max_headway_s < max(shortest_s, step_s):
            raise NoPlanError(
                f"rules.lines.{name}.max_headway_s: {own.max_headway_s} s leaves no room above the shortest headway. "
                f"Make it at least {max(shortest_s, step_s)}."
            )
    for name in metro.fixed.planned_lines:
        own, segments = rules.lines[name], _segments(metro, [name])
        for station, gap_s in segments.loc[segments["is_dead_end"], ["to_station", "max_headway_s"]].to_numpy():
            if (tracks := math.ceil(rules.limits.min_turn_s / gap_s)) > own.turnbacks.get(station, tracks):
                raise NoPlanError(
                    f"rules.lines.{name}.turnbacks: {station} cannot turn a train every {gap_s} s. "
                    f"Give it {tracks} tracks, or raise max_headway_s."
                )
    for fleet, trains in metro.fixed.trains.items():
        if trains < fewest_trains(metro, fleet):
            refuse_fleet(metro, fleet)
    if fewest_km(metro) > metro.fixed.km + 1e-6 and not rules.pins:
        refuse_budget(metro)


def _mains(metro: Metro, fleet: str) -> list[Circuit]:
    """The longest circuit of each of a fleet's lines."""
    return list({one.name: one for one in reversed(metro.circuits) if one.fleet.name == fleet}.values())[::-1]


def trains_for_loops(metro: Metro, fleet: str) -> int:
    return sum(math.ceil(sum(turn_slots(circuit.line)) / longest_gap(circuit)) for circuit in _mains(metro, fleet))


def refuse_fleet(metro: Metro, fleet: str) -> NoReturn:
    (circuit, *others), trains = _mains(metro, fleet), metro.fixed.trains[fleet]
    step_s, cycle, own = circuit.line.step_s, sum(turn_slots(circuit.line)), metro.rules.lines[circuit.name]
    enough = own.trains + max(1, max(trains_for_loops(metro, fleet), fewest_trains(metro, fleet)) - trains)
    can_slow = trains > 0 and not others and cycle / trains * step_s > own.max_headway_s
    other_way = f", or raise its max_headway_s to {math.ceil(cycle / trains) * step_s}" if can_slow else ""
    raise NoPlanError(
        f"rules.lines.{circuit.name}.trains: {trains} trains cannot keep the longest headway of "
        f"{own.max_headway_s} s, as a round trip takes {cycle * step_s} s. Give the line {enough} trains{other_way}."
    )


def refuse_budget(metro: Metro) -> NoReturn:
    budget_km = metro.rules.limits.train_km
    enough = budget_km - metro.fixed.km
    for circuit in metro.circuits:
        for way, trips in zip(circuit.ways, sparse_trips(circuit), strict=False):
            enough += sum(way.km[last] - way.km[first] for _, first, last in trips)
    raise NoPlanError(
        f"rules.train_km: no plan was found within {budget_km:,.0f} km. The first and last trains and the longest "
        f"headways need at least {math.floor(budget_km - metro.fixed.km + fewest_km(metro)):,}. Raise it to "
        f"{math.ceil(max(enough, budget_km * 1.05))}, or raise max_headway_s."
    )


def fewest_trips(segment: Any, rules: Rules) -> int:
    """Each train as late as the rules allow, from the first to the last."""
    (opens_s, closes_s), time_s, count = rules.limits.core_hours_s, segment.first_s, 1
    while time_s < segment.last_s:
        loose_s = time_s + segment.max_headway_early_and_late_s
        time_s = loose_s if time_s >= closes_s else max(time_s + segment.max_headway_s, min(loose_s, opens_s))
        count += 1
    return count


def _segments(metro: Metro, lines: list[str]) -> pd.DataFrame:
    """Each of the lines' segments once, without the lines that a closure excuses."""
    excused = {line for closure in metro.rules.closures for line in closure.excused_s}
    segments = pd.concat([way.segments.assign(is_last=np.arange(len(way.segments))[::-1] == 0) for way in metro.ways])
    segments["is_dead_end"] = segments.groupby(["line_id", "from_station", "to_station"])["is_last"].transform("all")
    segments = segments[segments["line_id"].isin(set(lines) - excused)]
    return segments.drop_duplicates(["line_id", "from_station", "to_station"])


def fewest_km(metro: Metro) -> float:
    segments = _segments(metro, metro.fixed.planned_lines)
    return float(segments["length_km"] @ [fewest_trips(segment, metro.rules) for segment in segments.itertuples()])


def fewest_trains(metro: Metro, fleet: str) -> int:
    """The train-time that the longest headway needs while every segment keeps it, over the length of that time."""
    (opens_s, closes_s), turn_s = metro.rules.limits.core_hours_s, metro.rules.limits.min_turn_s
    own = _segments(metro, [circuit.name for circuit in _mains(metro, fleet)])
    if not len(own):
        return 1
    window_s = max(0, min(closes_s, own["last_s"].min()) - max(opens_s, own["first_s"].max()))
    busy_s = own["min_run_s"] + own["min_dwell_s"].clip(upper=turn_s) + turn_s * own["is_dead_end"]
    busy_s -= own["min_dwell_s"].clip(upper=turn_s).where(own["leave_s"] == 0, 0)
    return max(1, math.ceil((window_s // own["max_headway_s"]) @ busy_s / (window_s + busy_s.max() + 1)))
