"""The user's rules, completed with what the feed's own timetable shows."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from turnback.errors import InputError
from turnback.gtfs.orders import read_closure, read_pin
from turnback.model import Limits, LineRules, Material, Network, Plan, Rules
from turnback.model.schemas import HEADWAYS, LINE_SEGMENT, SEGMENT
from turnback.settings import LineSettings, RuleSettings
from turnback.support.files.values import format_clock, parse_clock

USUAL_PLACES = 1200
COMFORTABLE_SHARE = 0.8
USUAL_TURN_S = 180
MIN_HEADWAY_RANGE_S = (120, 180)
CLOSEST_SHARE = 0.1
"""The signals are taken to allow everywhere what the feed does on this share of the segments."""
HEADWAY_ALLOWANCE = 1.1
"""A feed with one headway all day would otherwise leave the planner nothing to choose."""
LONE_GAP_S = 3600
"""Stands for the headway of a segment with only one train."""

Value = TypeVar("Value")


def complete_rules(settings: RuleSettings, network: Network, timetable: Plan) -> Rules:
    lines = list(network.lines["line_id"])
    network.require_lines(settings.lines, "rules.lines")
    inference = _Inference(settings, network, timetable)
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
        materials={
            name: Material(**own.model_dump() | {"crowded_places": own.crowded_places or own.comfortable_places})
            for name, own in settings.materials.items()
        },
        depot_units={
            network.station_on(None, word, "rules.depot_units"): sorted(
                (parse_clock(since), units) for since, units in own.items()
            )
            for word, own in settings.depot_units.items()
        },
    )


class _Inference:
    def __init__(self, settings: RuleSettings, network: Network, timetable: Plan) -> None:
        self.settings, self.network = settings, network
        self.moves = timetable.moves().merge(network.segments, on=LINE_SEGMENT).sort_values("leave_s", kind="stable")
        ends = timetable.ends().merge(timetable.duties.drop_duplicates("trip_id"), how="left")
        before = ends.groupby("train_id")[["to_station", "arrive_s"]].shift()
        self.ends = ends.assign(since_s=before["arrive_s"].where(before["to_station"] == ends["from_station"]))
        self.inferred: dict[str, str] = {}

    def choose(self, key: str, given: Value | None, infer: Callable[[], Value], source: str = "from the feed") -> Value:
        if given is not None:
            return given
        value = infer()
        shown = ", ".join(value) if isinstance(value, tuple | list) else str(value).replace("'", "")
        self.inferred[f"rules.{key}"] = f"{shown} ({source})"
        return value

    def limits(self) -> Limits:
        given, choose = self.settings, self.choose
        comfortable = given.comfortable_places
        places = choose(
            "places",
            given.places,
            lambda: max(given.sizes or [round(comfortable / COMFORTABLE_SHARE) if comfortable else USUAL_PLACES]),
            "assumed: GTFS does not say",
        )
        opens, closes = choose("core_hours", given.core_hours, self.core_hours)
        return Limits(
            places=places,
            comfortable_places=choose(
                "comfortable_places", comfortable, lambda: math.ceil(places * COMFORTABLE_SHARE), "assumed"
            ),
            sizes=tuple(sorted(set(given.sizes or [places]))),
            min_headway_s=choose("min_headway_s", given.min_headway_s, self.min_headway_s),
            min_turn_s=choose("min_turn_s", given.min_turn_s, self.min_turn_s, "assumed, or the feed's if shorter"),
            coupling_s=given.coupling_s,
            uncoupling_s=given.uncoupling_s,
            train_km=choose("train_km", given.train_km, lambda: round(float(self.moves["length_km"].sum()), 3)),
            core_hours_s=(parse_clock(opens), parse_clock(closes)),
        )

    def line_rules(self, line: str, limits: Limits) -> LineRules:
        given, key = self.settings.lines.get(line, LineSettings()), f"lines.{line}"
        ends, terminals = self.ends[self.ends["line_id"] == line], self.network.terminals(line)
        depots = self.choose(f"{key}.depots", given.depots, lambda: terminals, "the line's ends")
        depots = [self.network.station_on(line, name, f"rules.{key}.depots") for name in depots]
        turning = sorted({*ends["from_station"], *ends["to_station"]} - set(depots))
        tracks = self.choose(
            f"{key}.turnbacks",
            given.turnbacks,
            lambda: {station: max(1 + (station in terminals), _most_standing(ends, station)) for station in turning},
            "where the feed's trips start or end",
        )
        tracks = {
            self.network.station_on(line, name, f"rules.{key}.turnbacks"): count for name, count in tracks.items()
        }
        core_gap_s, any_gap_s = map(int, self.longest_gaps_s(limits).loc[line].quantile(0.5, interpolation="lower"))
        longest_s = self.choose(
            f"{key}.max_headway_s", given.max_headway_s or self.settings.max_headway_s, lambda: core_gap_s
        )
        early_and_late_s = self.choose(
            f"{key}.max_headway_early_and_late_s",
            given.max_headway_early_and_late_s or self.settings.max_headway_early_and_late_s,
            lambda: any_gap_s,
        )
        return LineRules(
            trains=self.choose(f"{key}.trains", given.trains, lambda: _trains_needed(ends, terminals, limits)),
            max_headway_s=longest_s,
            max_headway_early_and_late_s=max(early_and_late_s, longest_s),
            depots=tuple(dict.fromkeys(depots)),
            turnbacks={station: count for station, count in tracks.items() if count and station not in depots},
        )

    def core_hours(self) -> tuple[str, str]:
        """The whole hours that lie an hour or more inside the time in which trips start."""
        first, last = self.ends["leave_s"].min(), self.ends["leave_s"].max()
        opens, closes = math.ceil(first / 3600 + 1) * 3600, math.floor(last / 3600 - 1) * 3600
        if closes <= opens:
            opens, closes = first, max(last, first + 60)
        return format_clock(opens)[:5], format_clock(closes)[:5]

    def min_headway_s(self) -> int:
        return int(np.clip(self.closest_s().quantile(CLOSEST_SHARE, interpolation="lower"), *MIN_HEADWAY_RANGE_S))

    def closest_s(self) -> "pd.Series[float]":
        """By segment, at either end."""
        gaps_s = self.moves.groupby(SEGMENT)[["leave_s", "arrive_s"]].diff().min(axis=1)
        return gaps_s.groupby([self.moves[end] for end in SEGMENT]).min().fillna(LONE_GAP_S)

    def min_turn_s(self) -> int:
        turns = self.ends["leave_s"] - self.ends.groupby("train_id")["arrive_s"].shift()
        return int(min([USUAL_TURN_S, *turns[turns >= 0]]))

    def longest_gaps_s(self, limits: Limits) -> pd.DataFrame:
        """By line and segment: in the core hours and at any time, with the allowance, in whole minutes."""
        moves, (opens, closes) = self.moves, limits.core_hours_s
        gaps = moves.groupby(LINE_SEGMENT)["leave_s"].diff()
        core = gaps.where((moves["leave_s"] > opens) & (moves["leave_s"] - gaps < closes))
        longest = moves.assign(core=core, any=gaps).groupby(LINE_SEGMENT)[["core", "any"]].max()
        longest = longest.bfill(axis=1).fillna(LONE_GAP_S).clip(lower=limits.min_headway_s)
        return -(-longest * HEADWAY_ALLOWANCE / 60 + 1e-9).floordiv(1) * 60

    def service_hours(self, limits: Limits, lines: dict[str, LineRules]) -> pd.DataFrame:
        """Where the feed breaks an inferred headway, as on a branch or a second track, the segment has its own."""
        slack_s = self.settings.first_and_last_slack_s
        hours = self.moves.groupby(LINE_SEGMENT)["leave_s"].agg(first_s="min", last_s="max").add([slack_s, -slack_s])
        hours = hours.join(self.longest_gaps_s(limits)).reset_index().join(self.closest_s().rename("closest"), SEGMENT)
        # A rare pattern, such as a peak express, keeps its hours to within one of its line's headways.
        is_rare = pd.MultiIndex.from_frame(hours[LINE_SEGMENT]).isin(
            pd.MultiIndex.from_frame(self.network.rare_segments())
        )
        more_s = hours["line_id"].map({line: own.max_headway_s for line, own in lines.items()}) * is_rare
        hours = hours.assign(first_s=hours["first_s"] + more_s, last_s=hours["last_s"] - more_s)
        is_closer = (hours["closest"] < limits.min_headway_s) & ("rules.min_headway_s" in self.inferred)
        hours["min_headway_s"] = hours["closest"].clip(lower=0).where(is_closer)
        for name, seen in (("max_headway_s", "core"), ("max_headway_early_and_late_s", "any")):
            usual = {
                line: getattr(lines[line], name) for line in lines if f"rules.lines.{line}.{name}" in self.inferred
            }
            hours[name] = hours[seen].where(hours[seen] > hours["line_id"].map(usual))
        if own := int(hours[list(HEADWAYS)].notna().any(axis=1).sum()):
            self.inferred["headways"] = f"{own} segments have their own (where the feed's trains break those above)"
        return pd.DataFrame(hours)

    def shared_fleets(self, lines: list[str]) -> tuple[tuple[str, ...], ...]:
        given = self.settings.shared_fleets
        self.network.require_lines([line for group in given or () for line in group], "rules.shared_fleets")
        fleets = DisjointSet(lines)
        for group in self.ends.groupby("train_id")["line_id"].unique() if given is None else given:
            for line in group:
                fleets.merge(group[0], line)
        shared = tuple(sorted(tuple(sorted(group)) for group in fleets.subsets() if len(group) > 1))
        if shared and given is None:
            self.inferred["rules.shared_fleets"] = f"{'; '.join(map(', '.join, shared))} (from the feed's blocks)"
        return shared


def _most_standing(ends: pd.DataFrame, station: str) -> int:
    """Between two trips of the feed's blocks."""
    turns = ends[ends["from_station"] == station].dropna(subset="since_s")
    since_s, until_s = turns["since_s"].to_numpy(), turns["leave_s"].to_numpy()
    return int(((since_s <= since_s[:, None]) & (since_s[:, None] < until_s)).sum(axis=1).max(initial=0))


def _trains_needed(ends: pd.DataFrame, terminals: list[str], limits: Limits) -> int:
    """The trains that work the line's trips, if each waits at a terminal for its next.

    Trains that a timetable leaves at other stations are taken to move on empty, so those count as one place.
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
    # A timetable that runs more trips one way than the other would count a train for each.
    return int(min(by_place, events["step"].cumsum().max() + len(terminals)))
