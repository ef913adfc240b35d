"""Which rules a plan presses against, and what the planner reckons that more would buy."""

from typing import Any, NamedTuple

from turnback.check.duties import follow_trains
from turnback.model import Instance, Plan, SolveRecord
from turnback.model.schemas import LINE_SEGMENT, SEGMENT

NEAR_S = 15
"""A time binds if it lies this close to its limit."""


class Rule(NamedTuple):
    name: str
    limit: str
    used: str
    binds: bool


def binding_rules(plan: Plan, instance: Instance, figures: dict[str, Any]) -> list[Rule]:
    rules, limits, names = instance.rules, instance.rules.limits, instance.network.line_names()
    km, load = figures["train_km"], figures["heaviest_load"]
    found = [Rule("Train-km", f"{limits.train_km:,.1f}", f"{km:,.1f}", km >= 0.998 * limits.train_km)]
    owned = rules.trains() | {name: own.units for name, own in rules.materials.items()}
    for fleet, used in figures["fleets"].items():
        if fleet in owned:
            found.append(
                Rule(f"Trains of {names.get(fleet, fleet)}", f"{owned[fleet]}", f"{used}", used >= owned[fleet])
            )
    moves = plan.moves().merge(rules.by_segment()).sort_values("leave_s")
    closest = moves.groupby(SEGMENT)["leave_s"].diff() - moves["min_headway_s"]
    gap_s, (opens_s, closes_s) = moves.groupby(LINE_SEGMENT)["leave_s"].diff(), limits.core_hours_s
    in_core = (moves["leave_s"] > opens_s) & (moves["leave_s"] - gap_s < closes_s)
    furthest = moves["max_headway_s"].where(in_core, moves["max_headway_early_and_late_s"]) - gap_s

    def by_count(name: str, limit_s: int, count: int, what: str) -> Rule:
        return Rule(name, f"{limit_s:,} s", f"{count:,} {what} at the limit", count > 0)

    found.append(
        by_count("Shortest headway", limits.min_headway_s, moves["trip_id"][closest < NEAR_S].nunique(), "trips")
    )
    for line, own in rules.lines.items():
        trips = moves["trip_id"][(furthest < NEAR_S) & (moves["line_id"] == line)].nunique()
        found.append(by_count(f"Longest headway of {names[line]}", own.max_headway_s, trips, "trips"))
    if len(plan.duties):
        worked = follow_trains(plan, instance.network, rules)
        spare_s = worked["leave_s"] - worked["free_s"] - worked["approach_s"] - limits.min_turn_s
        found.append(by_count("Time to turn", limits.min_turn_s, int((spare_s < NEAR_S).sum()), "turns"))
    places = int(plan.trips["places"].fillna(limits.places).max())
    return [*found, Rule("Places in a train", f"{places:,}", f"{load:,}", load >= places)]


def worth_of_more(record: SolveRecord, instance: Instance) -> list[str]:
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
