"""Completes the user's rules: a rule that is left out is inferred from the feed's timetable.

docs/inputs.md lists what each rule becomes. The aim is that the feed's timetable keeps every inferred rule.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import pandas as pd

from turnback.errors import InputError
from turnback.gtfs import feed_headways, feed_trains
from turnback.gtfs.blocks import trips_in_blocks
from turnback.gtfs.pins_and_closures import read_closure, read_pin
from turnback.gtfs.repeats import read_repeats
from turnback.model import Limits, LineRules, Material, Network, Plan, Rules
from turnback.model.schemas import HEADWAYS, LINE_SEGMENT, SEGMENT
from turnback.settings import LineSettings, RuleSettings
from turnback.settings.schema import MaterialSettings
from turnback.support.files.values import parse_clock

USUAL_PLACES = 1200
COMFORTABLE_SHARE = 0.8

RuleValue = TypeVar("RuleValue")


def complete_rules(settings: RuleSettings, network: Network, timetable: Plan) -> Rules:
    """Returns the rules of the day. `Rules.inferred` lists the rules that did not come from the settings."""
    lines = list(network.lines["line_id"])
    network.require_lines(settings.lines, "rules.lines")
    inference = _RuleInference(settings, network, timetable)
    limits = inference.limits()
    gaps_s = feed_headways.longest_gaps_s(inference.moves, limits)
    line_rules = {line: inference.line_rules(line, limits, gaps_s) for line in lines}
    if unknown := set(settings.trains_of_size) - {limits.places, *limits.sizes}:
        raise InputError(f"rules.trains_of_size: {min(unknown)} is none of rules.sizes. Add it there.")
    closures = tuple(read_closure(closure, network) for closure in settings.closures)
    return Rules(
        limits=limits,
        lines=line_rules,
        service_hours=inference.service_hours(limits, line_rules, gaps_s),
        shared_fleets=inference.shared_fleets(),
        trains_of_size=settings.trains_of_size,
        pins=tuple(read_pin(pin, network, timetable, line_rules) for pin in settings.pins),
        closures=closures,
        repeats=read_repeats(settings.repeats, network, limits.core_hours_s, closures),
        report_only=tuple(settings.report_only or ()),
        inferred=inference.inferred,
        evidence=inference.evidence,
        joined_by_blocks=feed_trains.merged_fleets(inference.trips.groupby("train_id")["line_id"].unique()),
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
    """Works out the rules one by one, and records each rule that the user left out in `inferred` and `evidence`."""

    def __init__(self, settings: RuleSettings, network: Network, timetable: Plan) -> None:
        self.settings, self.network, self.names = settings, network, network.station_names()
        self.moves = timetable.moves().merge(network.segments, on=LINE_SEGMENT).sort_values("leave_s", kind="stable")
        self.trips = trips_in_blocks(timetable)
        self.inferred: dict[str, str] = {}
        self.evidence: dict[str, str] = {}

    def given_or_inferred(
        self, key: str, given: RuleValue | None, infer: Callable[[], tuple[RuleValue, str]]
    ) -> RuleValue:
        """Returns the user's value for `rules.KEY`. If there is none, it infers a value and records its evidence."""
        if given is not None:
            return given
        value, evidence = infer()
        shown = ", ".join(value) if isinstance(value, tuple | list) else str(value).replace("'", "")
        self.record(key, shown, evidence)
        return value

    def record(self, key: str, shown: str, evidence: str) -> None:
        self.inferred[f"rules.{key}"], self.evidence[f"rules.{key}"] = f"{shown} ({evidence})", evidence

    def limits(self) -> Limits:
        """Returns the rules that hold on every line."""
        given, given_or_inferred = self.settings, self.given_or_inferred
        places = given_or_inferred("places", given.places, self.places)
        core_start, core_end = given_or_inferred(
            "core_hours", given.core_hours, lambda: feed_headways.core_hours(self.trips["leave_s"])
        )
        return Limits(
            places=places,
            comfortable_places=given_or_inferred(
                "comfortable_places",
                given.comfortable_places,
                lambda: (math.ceil(places * COMFORTABLE_SHARE), f"assumed: {COMFORTABLE_SHARE:.0%} of the capacity"),
            ),
            sizes=tuple(sorted(set(given.sizes or [places]))),
            min_headway_s=given_or_inferred(
                "min_headway_s", given.min_headway_s, lambda: feed_headways.min_headway_s(self.moves)
            ),
            min_turn_s=given_or_inferred(
                "min_turn_s", given.min_turn_s, lambda: feed_trains.min_turn_s(self.trips, self.names)
            ),
            coupling_s=given.coupling_s,
            uncoupling_s=given.uncoupling_s,
            train_km=given_or_inferred("train_km", given.train_km, self.train_km),
            core_hours_s=(parse_clock(core_start), parse_clock(core_end)),
        )

    def places(self) -> tuple[int, str]:
        """Infers a train's capacity from the other settings, as GTFS does not give it."""
        if self.settings.sizes:
            return max(self.settings.sizes), "the largest of rules.sizes"
        if comfortable := self.settings.comfortable_places:
            return round(comfortable / COMFORTABLE_SHARE), f"assumed: the comfortable load is {COMFORTABLE_SHARE:.0%}"
        return USUAL_PLACES, "assumed: GTFS does not say"

    def train_km(self) -> tuple[float, str]:
        """Infers the budget of train-km."""
        return round(float(self.moves["length_km"].sum()), 3), f"the length of the feed's {len(self.trips):,} trips"

    def line_rules(self, line: str, limits: Limits, gaps_s: pd.DataFrame) -> LineRules:
        """Returns one line's fleet, longest headways and turning points. `gaps_s` is from `longest_gaps_s`."""
        given, key = self.settings.lines.get(line, LineSettings()), f"lines.{line}"
        trips, terminals = self.trips[self.trips["line_id"] == line], self.network.terminals(line)
        line_gaps_s = gaps_s[gaps_s.index.get_level_values("line_id") == line]
        depots = self.given_or_inferred(f"{key}.depots", given.depots, lambda: feed_trains.depots(trips, terminals))
        depots = [self.network.station_on(line, name, f"rules.{key}.depots") for name in depots]
        tracks = self.given_or_inferred(
            f"{key}.turnbacks", given.turnbacks, lambda: feed_trains.turnbacks(trips, terminals, depots, self.names)
        )
        tracks = {
            self.network.station_on(line, name, f"rules.{key}.turnbacks"): count for name, count in tracks.items()
        }
        longest_s = self.given_or_inferred(
            f"{key}.max_headway_s",
            given.max_headway_s or self.settings.max_headway_s,
            lambda: feed_headways.max_headway_s(line_gaps_s["core"], "in the core hours"),
        )

        def all_day() -> tuple[int, str]:
            headway_s, evidence = feed_headways.max_headway_s(line_gaps_s["any"], "of the day")
            return (headway_s, evidence) if headway_s >= longest_s else (longest_s, "no shorter than in the core hours")

        early_and_late_s = self.given_or_inferred(
            f"{key}.max_headway_early_and_late_s",
            given.max_headway_early_and_late_s or self.settings.max_headway_early_and_late_s,
            all_day,
        )
        return LineRules(
            trains=self.given_or_inferred(
                f"{key}.trains", given.trains, lambda: feed_trains.trains(trips, terminals, limits.min_turn_s)
            ),
            max_headway_s=longest_s,
            max_headway_early_and_late_s=max(early_and_late_s, longest_s),
            depots=tuple(dict.fromkeys(depots)),
            turnbacks={station: count for station, count in tracks.items() if count and station not in depots},
        )

    def service_hours(self, limits: Limits, lines: dict[str, LineRules], gaps_s: pd.DataFrame) -> pd.DataFrame:
        """Returns the times of the first and the last train that each segment of each line must keep.

        Where the feed breaks an inferred headway, as on a branch or a second track, the segment gets a headway that the
        feed keeps.
        """
        slack_s = self.settings.first_and_last_slack_s
        hours = self.moves.groupby(LINE_SEGMENT)["leave_s"].agg(first_s="min", last_s="max").add([slack_s, -slack_s])
        closest_s = feed_headways.shortest_gaps_s(self.moves).rename("closest")
        hours = hours.join(gaps_s).reset_index().join(closest_s, SEGMENT)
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
            longest_s = feed_headways.with_allowance_s(hours[gap_column])
            hours[name] = longest_s.where(longest_s > hours["line_id"].map(usual))
        if exceptions := int(hours[list(HEADWAYS)].notna().any(axis=1).sum()):
            self.inferred["headways"] = (
                f"{exceptions} segments have their own (where the feed's trains break those above)"
            )
        return pd.DataFrame(hours)

    def shared_fleets(self) -> feed_trains.Fleets:
        """Returns the groups of lines that pool their trains."""
        if (given := self.settings.shared_fleets) is not None:
            self.network.require_lines([line for group in given for line in group], "rules.shared_fleets")
            return feed_trains.merged_fleets(given)
        shared, evidence = feed_trains.shared_fleets(self.trips)
        if shared:
            self.record("shared_fleets", "; ".join(map(", ".join, shared)), evidence)
        return shared
