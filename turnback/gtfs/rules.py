"""Completes the user's rules: a rule that is left out is inferred from the feed's timetable.

docs/inputs.md lists what each rule becomes. The aim is that the feed's timetable keeps every inferred rule.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from turnback.errors import InputError
from turnback.gtfs.pins_and_closures import read_closure, read_pin
from turnback.model import Limits, LineRules, Material, Network, Plan, Rules
from turnback.model.schemas import HEADWAYS, LINE_SEGMENT, SEGMENT
from turnback.settings import LineSettings, RuleSettings
from turnback.settings.schema import MaterialSettings
from turnback.support.files.values import format_clock, parse_clock

USUAL_PLACES = 1200
COMFORTABLE_SHARE = 0.8
USUAL_TURN_S = 180
MIN_HEADWAY_RANGE_S = (120, 180)
CLOSEST_SHARE = 0.1
"""If the feed's trains run so close on this share of the segments, the signals are taken to allow it everywhere."""
HEADWAY_ALLOWANCE = 1.1
"""A factor on the feed's longest headways. Without it, an even timetable would leave the planner no choice."""
LONE_GAP_S = 3600
"""The headway that is assumed for a segment with only one train in the day."""

RuleValue = TypeVar("RuleValue")


def complete_rules(settings: RuleSettings, network: Network, timetable: Plan) -> Rules:
    """Returns the rules of the day. `Rules.inferred` lists the rules that did not come from the settings."""
    lines = list(network.lines["line_id"])
    network.require_lines(settings.lines, "rules.lines")
    inference = _RuleInference(settings, network, timetable)
    limits = inference.limits()
    line_rules = {line: inference.line_rules(line, limits) for line in lines}
    if unknown := set(settings.trains_of_size) - {limits.places, *limits.sizes}:
        raise InputError(f"rules.trains_of_size: {min(unknown)} is none of rules.sizes. Add it there.")
    return Rules(
        limits=limits,
        lines=line_rules,
        service_hours=inference.service_hours(limits, line_rules),
        shared_fleets=inference.shared_fleets(lines),
        trains_of_size=settings.trains_of_size,
        pins=tuple(read_pin(pin, network, timetable, line_rules) for pin in settings.pins),
        closures=tuple(read_closure(closure, network) for closure in settings.closures),
        report_only=tuple(settings.report_only or ()),
        inferred=inference.inferred,
        materials={name: _material(material) for name, material in settings.materials.items()},
        depot_units={
            network.station_on(None, depot, "rules.depot_units"): sorted(
                (parse_clock(since), units) for since, units in room.items()
            )
            for depot, room in settings.depot_units.items()
        },
    )


def _material(settings: MaterialSettings) -> Material:
    crowded_places = settings.crowded_places or settings.comfortable_places
    return Material(**settings.model_dump() | {"crowded_places": crowded_places})


class _RuleInference:
    """Works out the rules one by one, and records in `inferred` each rule that the user left out."""

    def __init__(self, settings: RuleSettings, network: Network, timetable: Plan) -> None:
        self.settings, self.network = settings, network
        self.moves = timetable.moves().merge(network.segments, on=LINE_SEGMENT).sort_values("leave_s", kind="stable")
        ends = timetable.ends().merge(timetable.duties.drop_duplicates("trip_id"), how="left")
        before = ends.groupby("train_id")[["to_station", "arrive_s"]].shift()
        self.ends = ends.assign(since_s=before["arrive_s"].where(before["to_station"] == ends["from_station"]))
        """A row for each trip. `since_s` is when the trip's train arrived at the first station, if a block says."""
        self.inferred: dict[str, str] = {}

    def given_or_inferred(
        self, key: str, given: RuleValue | None, infer: Callable[[], RuleValue], source: str = "from the feed"
    ) -> RuleValue:
        """Returns the user's value for `rules.KEY`. If there is none, it infers a value and records it."""
        if given is not None:
            return given
        value = infer()
        shown = ", ".join(value) if isinstance(value, tuple | list) else str(value).replace("'", "")
        self.inferred[f"rules.{key}"] = f"{shown} ({source})"
        return value

    def limits(self) -> Limits:
        """Returns the rules that hold on every line."""
        given = self.settings
        given_or_inferred = self.given_or_inferred
        comfortable = given.comfortable_places
        places = given_or_inferred(
            "places",
            given.places,
            lambda: max(given.sizes or [round(comfortable / COMFORTABLE_SHARE) if comfortable else USUAL_PLACES]),
            "assumed: GTFS does not say",
        )
        core_start, core_end = given_or_inferred("core_hours", given.core_hours, self.core_hours)
        return Limits(
            places=places,
            comfortable_places=given_or_inferred(
                "comfortable_places", comfortable, lambda: math.ceil(places * COMFORTABLE_SHARE), "assumed"
            ),
            sizes=tuple(sorted(set(given.sizes or [places]))),
            min_headway_s=given_or_inferred("min_headway_s", given.min_headway_s, self.min_headway_s),
            min_turn_s=given_or_inferred(
                "min_turn_s", given.min_turn_s, self.min_turn_s, "assumed, or the feed's if shorter"
            ),
            coupling_s=given.coupling_s,
            uncoupling_s=given.uncoupling_s,
            train_km=given_or_inferred(
                "train_km", given.train_km, lambda: round(float(self.moves["length_km"].sum()), 3)
            ),
            core_hours_s=(parse_clock(core_start), parse_clock(core_end)),
        )

    def line_rules(self, line: str, limits: Limits) -> LineRules:
        """Returns one line's fleet, longest headways and turning points."""
        given, key = self.settings.lines.get(line, LineSettings()), f"lines.{line}"
        ends, terminals = self.ends[self.ends["line_id"] == line], self.network.terminals(line)
        depots = self.given_or_inferred(f"{key}.depots", given.depots, lambda: terminals, "the line's ends")
        depots = [self.network.station_on(line, name, f"rules.{key}.depots") for name in depots]
        turning_without_depot = sorted({*ends["from_station"], *ends["to_station"]} - set(depots))
        tracks = self.given_or_inferred(
            f"{key}.turnbacks",
            given.turnbacks,
            lambda: {
                station: max(1 + (station in terminals), _most_standing(ends, station))
                for station in turning_without_depot
            },
            "where the feed's trips start or end",
        )
        tracks = {
            self.network.station_on(line, name, f"rules.{key}.turnbacks"): count for name, count in tracks.items()
        }
        core_gap_s, all_day_gap_s = map(int, self.longest_gaps_s(limits).loc[line].quantile(0.5, interpolation="lower"))
        longest_s = self.given_or_inferred(
            f"{key}.max_headway_s", given.max_headway_s or self.settings.max_headway_s, lambda: core_gap_s
        )
        early_and_late_s = self.given_or_inferred(
            f"{key}.max_headway_early_and_late_s",
            given.max_headway_early_and_late_s or self.settings.max_headway_early_and_late_s,
            lambda: all_day_gap_s,
        )
        return LineRules(
            trains=self.given_or_inferred(
                f"{key}.trains", given.trains, lambda: _trains_needed(ends, terminals, limits)
            ),
            max_headway_s=longest_s,
            max_headway_early_and_late_s=max(early_and_late_s, longest_s),
            depots=tuple(dict.fromkeys(depots)),
            turnbacks={station: count for station, count in tracks.items() if count and station not in depots},
        )

    def core_hours(self) -> tuple[str, str]:
        """Returns the whole hours that lie an hour or more inside the time in which trips start."""
        first_s, last_s = self.ends["leave_s"].min(), self.ends["leave_s"].max()
        start_s, end_s = math.ceil(first_s / 3600 + 1) * 3600, math.floor(last_s / 3600 - 1) * 3600
        if end_s <= start_s:
            start_s, end_s = first_s, max(last_s, first_s + 60)
        return format_clock(start_s)[:5], format_clock(end_s)[:5]

    def min_headway_s(self) -> int:
        return int(np.clip(self.shortest_gaps_s().quantile(CLOSEST_SHARE, interpolation="lower"), *MIN_HEADWAY_RANGE_S))

    def shortest_gaps_s(self) -> "pd.Series[float]":
        """Returns the shortest gap between two of the feed's trains on each segment, at either end of it."""
        gaps_s = self.moves.groupby(SEGMENT)[["leave_s", "arrive_s"]].diff().min(axis=1)
        return gaps_s.groupby([self.moves[end] for end in SEGMENT]).min().fillna(LONE_GAP_S)

    def min_turn_s(self) -> int:
        layovers_s = self.ends["leave_s"] - self.ends.groupby("train_id")["arrive_s"].shift()
        return int(min([USUAL_TURN_S, *layovers_s[layovers_s >= 0]]))

    def longest_gaps_s(self, limits: Limits) -> pd.DataFrame:
        """Returns the feed's longest gap on each segment of each line, with the allowance, rounded up to minutes.

        The column `core` is for the core hours, and the column `any` for the whole day.
        """
        moves, (core_start_s, core_end_s) = self.moves, limits.core_hours_s
        gaps_s = moves.groupby(LINE_SEGMENT)["leave_s"].diff()
        core = gaps_s.where((moves["leave_s"] > core_start_s) & (moves["leave_s"] - gaps_s < core_end_s))
        longest = moves.assign(core=core, any=gaps_s).groupby(LINE_SEGMENT)[["core", "any"]].max()
        longest = longest.bfill(axis=1).fillna(LONE_GAP_S).clip(lower=limits.min_headway_s)
        return -(-longest * HEADWAY_ALLOWANCE / 60 + 1e-9).floordiv(1) * 60

    def service_hours(self, limits: Limits, lines: dict[str, LineRules]) -> pd.DataFrame:
        """Returns the times of the first and the last train that each segment of each line must keep.

        Where the feed breaks an inferred headway, as on a branch or a second track, the segment gets a headway that the
        feed keeps.
        """
        slack_s = self.settings.first_and_last_slack_s
        hours = self.moves.groupby(LINE_SEGMENT)["leave_s"].agg(first_s="min", last_s="max").add([slack_s, -slack_s])
        hours = (
            hours.join(self.longest_gaps_s(limits))
            .reset_index()
            .join(self.shortest_gaps_s().rename("closest"), SEGMENT)
        )
        # A rare pattern, such as a peak express, keeps its hours to within one of its line's headways.
        is_rare = pd.MultiIndex.from_frame(hours[LINE_SEGMENT]).isin(
            pd.MultiIndex.from_frame(self.network.rare_segments())
        )
        rare_slack_s = hours["line_id"].map({line: rules.max_headway_s for line, rules in lines.items()}) * is_rare
        hours = hours.assign(first_s=hours["first_s"] + rare_slack_s, last_s=hours["last_s"] - rare_slack_s)
        is_closer = (hours["closest"] < limits.min_headway_s) & ("rules.min_headway_s" in self.inferred)
        hours["min_headway_s"] = hours["closest"].clip(lower=0).where(is_closer)
        for name, gap_column in (("max_headway_s", "core"), ("max_headway_early_and_late_s", "any")):
            usual = {
                line: getattr(lines[line], name) for line in lines if f"rules.lines.{line}.{name}" in self.inferred
            }
            hours[name] = hours[gap_column].where(hours[gap_column] > hours["line_id"].map(usual))
        if exceptions := int(hours[list(HEADWAYS)].notna().any(axis=1).sum()):
            self.inferred["headways"] = (
                f"{exceptions} segments have their own (where the feed's trains break those above)"
            )
        return pd.DataFrame(hours)

    def shared_fleets(self, lines: list[str]) -> tuple[tuple[str, ...], ...]:
        """Returns the groups of lines that pool their trains. Groups that have a line in common are merged."""
        given = self.settings.shared_fleets
        self.network.require_lines([line for group in given or () for line in group], "rules.shared_fleets")
        fleets = DisjointSet(lines)
        by_blocks, opposites = list(self.ends.groupby("train_id")["line_id"].unique()), _opposite_lines(self.ends)
        for group in [*by_blocks, *opposites] if given is None else given:
            for line in group:
                fleets.merge(group[0], line)
        shared = tuple(sorted(tuple(sorted(group)) for group in fleets.subsets() if len(group) > 1))
        if shared and given is None:
            sources = ["from the feed's blocks"] if any(len(group) > 1 for group in by_blocks) else []
            sources += ["routes that are the two directions of one line"] if opposites else []
            self.inferred["rules.shared_fleets"] = f"{'; '.join(map(', '.join, shared))} ({', and '.join(sources)})"
        return shared


def _opposite_lines(ends: pd.DataFrame) -> list[list[str]]:
    """Returns the pairs of one-way lines in which one line runs from A to B, and the other from B to A.

    Such a line cannot bring its own trains back. `ends` has a row for each trip.
    """
    runs = ends[["line_id", "from_station", "to_station"]].drop_duplicates()
    back = runs.rename(columns={"line_id": "back", "from_station": "to_station", "to_station": "from_station"})
    pairs = runs.merge(back)
    comes_back = pairs["line_id"][pairs["line_id"] == pairs["back"]]
    pairs = pairs[~pairs["line_id"].isin(comes_back) & ~pairs["back"].isin(comes_back)]
    return [[line, other] for line, other in pairs[["line_id", "back"]].to_numpy() if line < other]


def _most_standing(ends: pd.DataFrame, station: str) -> int:
    """Returns the most trains that stand at the station at once, between two trips of the feed's blocks."""
    turns = ends[ends["from_station"] == station].dropna(subset="since_s")
    since_s, until_s = turns["since_s"].to_numpy(), turns["leave_s"].to_numpy()
    return int(((since_s <= since_s[:, None]) & (since_s[:, None] < until_s)).sum(axis=1).max(initial=0))


def _trains_needed(ends: pd.DataFrame, terminals: list[str], limits: Limits) -> int:
    """Returns the number of trains that work the line's trips, if each train waits at a terminal for its next trip.

    Trains that end a trip at any other station are taken to move on empty, so all those stations count as one place.
    """
    events = pd.concat(
        pd.DataFrame({"station": ends[station], "time_s": ends[time] + pause_s, "step": step})
        for station, time, pause_s, step in (
            ("from_station", "leave_s", 0, 1),
            ("to_station", "arrive_s", limits.min_turn_s, -1),
        )
    ).sort_values(["time_s", "step"], ignore_index=True)
    place = events["station"].where(events["station"].isin(terminals), "")
    by_place = events.groupby(place)["step"].cumsum().groupby(place).max().clip(lower=0).sum()
    # A timetable that runs more trips one way than the other would otherwise need a train for each extra trip.
    return int(min(by_place, events["step"].cumsum().max() + len(terminals)))
