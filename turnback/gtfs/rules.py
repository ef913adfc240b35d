"""The user's rules, completed with what the feed's own timetable shows."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from turnback.errors import InputError, did_you_mean
from turnback.files.values import format_clock, parse_clock
from turnback.model import Limits, LineRules, Material, Network, Plan, Rules
from turnback.model.network import LINE_SEGMENT, SEGMENT
from turnback.settings import LineSettings, RuleSettings

USUAL_PLACES = 1200
COMFORTABLE_SHARE = 0.8
USUAL_TURN_S = 180
MIN_HEADWAY_RANGE_S = (60, 180)
HEADWAY_ALLOWANCE = 1.1
"""A feed with one headway all day would otherwise leave the planner nothing to choose."""

Value = TypeVar("Value")


def complete_rules(settings: RuleSettings, network: Network, timetable: Plan) -> Rules:
    lines = list(network.lines["line_id"])
    for line in settings.lines:
        if line not in lines:
            hint = did_you_mean(line, lines) or f" Choose from {', '.join(lines)}."
            raise InputError(f'rules.lines: no line "{line}" runs on this day.{hint}')
    inference = _Inference(settings, network, timetable)
    limits = inference.limits()
    hours = inference.moves.groupby(LINE_SEGMENT)["leave_s"].agg(first_s="min", last_s="max")
    slack_s = settings.first_and_last_slack_s
    return Rules(
        limits=limits,
        lines={line: inference.line_rules(line, limits) for line in lines},
        service_hours=hours.assign(first_s=hours["first_s"] + slack_s, last_s=hours["last_s"] - slack_s).reset_index(),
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
        self.moves = timetable.moves().merge(network.segments, on=LINE_SEGMENT).sort_values("leave_s")
        self.ends = timetable.ends().merge(timetable.duties.drop_duplicates("trip_id"), how="left")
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
        ends, paths = self.ends[self.ends["line_id"] == line], self.network.paths.query("line_id == @line")
        terminals = sorted(set(paths.groupby("path_id")["station_id"].agg(["first", "last"]).to_numpy().ravel()))
        depots = self.choose(f"{key}.depots", given.depots, lambda: terminals, "the line's ends")
        depots = [self.network.station_on(line, name, f"rules.{key}.depots") for name in depots]
        turning = sorted({*ends["from_station"], *ends["to_station"]} - set(depots))
        tracks = self.choose(
            f"{key}.turnbacks",
            given.turnbacks,
            lambda: {station: 2 if station in terminals else 1 for station in turning},
            "where the feed's trips start or end",
        )
        tracks = {
            self.network.station_on(line, name, f"rules.{key}.turnbacks"): count for name, count in tracks.items()
        }
        core_gap_s, any_gap_s = self.longest_gaps_s(line, limits)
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
        closest = self.moves.groupby(SEGMENT)["leave_s"].diff().min()
        return int(np.clip(np.nan_to_num(closest, nan=np.inf), *MIN_HEADWAY_RANGE_S))

    def min_turn_s(self) -> int:
        turns = self.ends["leave_s"] - self.ends.groupby("train_id")["arrive_s"].shift()
        return int(min([USUAL_TURN_S, *turns[turns >= 0]]))

    def longest_gaps_s(self, line: str, limits: Limits) -> tuple[int, int]:
        """In the core hours and at any time, with the allowance, in whole minutes."""
        moves = self.moves[self.moves["line_id"] == line]
        gaps = moves.groupby(SEGMENT)["leave_s"].diff()
        opens, closes = limits.core_hours_s
        any_s = gaps.max() if gaps.notna().any() else 3600
        core = gaps[(moves["leave_s"] > opens) & (moves["leave_s"] - gaps < closes)]
        core_s, any_s = (max(gap, limits.min_headway_s) for gap in (core.max() if len(core) else any_s, any_s))
        return _with_allowance(core_s), _with_allowance(any_s)


def _with_allowance(gap_s: float) -> int:
    return math.ceil(gap_s * HEADWAY_ALLOWANCE / 60 - 1e-9) * 60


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
