"""Says which rules hold a plan back, and what the planner estimates that more trains or train-km would gain.

A rule binds if the plan is at the rule's limit.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from turnback.check.duties import follow_trains
from turnback.model import Instance, Plan, SolveRecord
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.support.files.values import format_clock

NEAR_S = 15
"""A headway or a layover counts as at its limit if it is less than this far from the limit."""


class RuleUsage(NamedTuple):
    """A row of the report's table of rules: a rule's limit, and how much of that limit the plan uses."""

    name: str
    limit: str
    used: str
    binds: bool


def rule_usages(plan: Plan, instance: Instance, figures: dict[str, Any]) -> list[RuleUsage]:
    """Returns a row for each rule that could bind. `figures` is the plan's entry in metrics.json."""
    limits = instance.rules.limits
    train_km, load = figures["train_km"], figures["heaviest_load"]
    capacity = int(plan.trips["places"].fillna(limits.places).max())
    return [
        RuleUsage("Train-km", f"{limits.train_km:,.1f}", f"{train_km:,.1f}", train_km >= 0.998 * limits.train_km),
        *_fleets(instance, figures["fleets"]),
        *_headways(plan, instance),
        *_layovers(plan, instance),
        *_repeats(plan, instance),
        RuleUsage("Capacity of a train", f"{capacity:,}", f"{load:,}", load >= capacity),
    ]


def _fleets(instance: Instance, trains_used: dict[str, int]) -> Iterator[RuleUsage]:
    rules, names = instance.rules, instance.network.line_names()
    owned = rules.trains() | {name: material.units for name, material in rules.materials.items()}
    for fleet, used in trains_used.items():
        if fleet in owned:
            yield RuleUsage(f"Trains of {names.get(fleet, fleet)}", f"{owned[fleet]}", f"{used}", used >= owned[fleet])


def _headways(plan: Plan, instance: Instance) -> Iterator[RuleUsage]:
    rules, names = instance.rules, instance.network.line_names()
    moves = plan.moves().merge(rules.by_segment()).sort_values("leave_s")
    above_shortest_s = moves.groupby(SEGMENT)["leave_s"].diff() - moves["min_headway_s"]
    trips = moves["trip_id"][above_shortest_s < NEAR_S].nunique()
    yield _time_limit("Shortest headway", rules.limits.min_headway_s, trips, "trips")
    gap_s = moves.groupby(LINE_SEGMENT)["leave_s"].diff()
    core_start_s, core_end_s = rules.limits.core_hours_s
    in_core = (moves["leave_s"] > core_start_s) & (moves["leave_s"] - gap_s < core_end_s)
    below_longest_s = moves["max_headway_s"].where(in_core, moves["max_headway_early_and_late_s"]) - gap_s
    for line, line_rules in rules.lines.items():
        trips = moves["trip_id"][(below_longest_s < NEAR_S) & (moves["line_id"] == line)].nunique()
        yield _time_limit(f"Longest headway of {names[line]}", line_rules.max_headway_s, trips, "trips")


def _layovers(plan: Plan, instance: Instance) -> Iterator[RuleUsage]:
    if len(plan.duties):
        min_turn_s = instance.rules.limits.min_turn_s
        runs = follow_trains(plan, instance.network, instance.rules)
        spare_s = runs["leave_s"] - runs["free_s"] - runs["approach_s"] - min_turn_s
        yield _time_limit("Shortest layover", min_turn_s, int((spare_s < NEAR_S).sum()), "layovers")


def _repeats(plan: Plan, instance: Instance) -> Iterator[RuleUsage]:
    names = instance.network.line_names()
    for repeat in instance.rules.repeats:
        trips = plan.ends().query("line_id == @repeat.line_id")
        per_cycle = trips["leave_s"].between(repeat.start_s, repeat.start_s + repeat.every_s, inclusive="left").sum()
        hours = " to ".join(format_clock(time_s)[:5] for time_s in (repeat.start_s, repeat.end_s))
        name, cycle = f"{names[repeat.line_id]} repeats, {hours}", f"every {repeat.every_s // 60} min"
        yield RuleUsage(name, cycle, f"{per_cycle} trips start in each cycle", binds=True)


def _time_limit(name: str, limit_s: int, count_at_limit: int, counted: str) -> RuleUsage:
    return RuleUsage(name, f"{limit_s:,} s", f"{count_at_limit:,} {counted} at the limit", count_at_limit > 0)


def worth_of_more(record: SolveRecord, instance: Instance) -> list[str]:
    """Returns sentences on what more train-km, or one more train, would save, if the planner estimated that."""
    names, sentences = instance.network.line_names(), []
    if (minutes := record.estimates.get("passenger_minutes_saved_by_a_train_km")) is not None:
        sentences.append(f"100 more train-km would save about {100 * minutes / 60:,.0f} passenger-hours a day.")
    for fleet in instance.rules.fleets():
        if (hours := record.estimates.get(f"{fleet}.passenger_hours_saved_by_a_train")) is not None:
            saving = (
                f"about {hours:,.0f} passenger-hours a day"
                if hours >= 1.5
                else "next to nothing, without more train-km"
            )
            sentences.append(f"One more train for {names.get(fleet, fleet)} would save {saving}.")
    return sentences
