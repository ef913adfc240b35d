"""The table of the rules that were inferred: each with its value, its evidence, and its line of params.yaml."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from turnback.model import Network, Rules
from turnback.model.schemas import HEADWAYS, SEGMENT
from turnback.support.files.values import format_clock, format_span

TITLES = {
    "places": "Capacity of a train",
    "comfortable_places": "Comfortable load",
    "core_hours": "Core hours",
    "min_headway_s": "Shortest headway",
    "min_turn_s": "Shortest layover",
    "train_km": "Train-km",
    "shared_fleets": "Pooled fleets",
    "report_only": "Only reported",
    "trains": "Trains",
    "max_headway_s": "Longest headway",
    "max_headway_early_and_late_s": "Longest headway, early and late",
    "depots": "Depots",
    "turnbacks": "Turn-backs (tracks)",
}
"""What each setting is called in the table."""
HEADINGS = ["Rule", "Value", "Evidence", "To set it in params.yaml"]
INDENT = "  "


class InferredRow(NamedTuple):
    """A row of the table. A row without a value is a heading, whose `yaml` opens the section for the rows below."""

    title: str
    value: str
    evidence: str
    yaml: str
    """One line of params.yaml, with its indent. The lines of all rows together are a valid params.yaml."""


class InferredRule(NamedTuple):
    """A setting that the user left out, with the value that was inferred."""

    name: str
    """The setting's name within `rules`, or within a line's entry of `rules.lines`."""
    value: Any
    """The value as params.yaml takes it, with the ids of stations and lines."""
    shown: str
    """The value in words, with the names of stations and lines."""
    evidence: str


def inferred_rows(rules: Rules, network: Network) -> list[InferredRow]:
    """Returns the table: first the rules of all lines, and then those of each line. It is empty if all were given."""
    rows = [_row(rule, rules.service_hours, 1) for rule in inferred_for_all_lines(rules, network)]
    if by_line := inferred_by_line(rules, network):
        rows.append(InferredRow("Line by line", "", "", f"{INDENT}lines:"))
    for line, inferred in by_line.items():
        segments = rules.service_hours[rules.service_hours["line_id"] == line]
        rows.append(InferredRow(network.line_names()[line], "", "", f"{INDENT * 2}{_as_yaml(line)}:"))
        rows += [_row(rule, segments, 3) for rule in inferred]
    return [InferredRow("All lines", "", "", "rules:"), *rows] if rows else []


def inferred_for_all_lines(rules: Rules, network: Network) -> list[InferredRule]:
    """Returns the inferred rules that hold on every line."""
    limits, names = rules.limits, network.line_names()
    core_hours = [format_clock(time_s)[:5] for time_s in limits.core_hours_s]
    fleets = [" + ".join(names[line] for line in fleet) for fleet in rules.shared_fleets]
    values = {
        "places": (limits.places, f"{limits.places:,}"),
        "comfortable_places": (limits.comfortable_places, f"{limits.comfortable_places:,}"),
        "core_hours": (core_hours, " to ".join(core_hours)),
        "min_headway_s": (limits.min_headway_s, format_span(limits.min_headway_s)),
        "min_turn_s": (limits.min_turn_s, format_span(limits.min_turn_s)),
        "train_km": (limits.train_km, f"{limits.train_km:,.0f}"),
        "shared_fleets": (rules.shared_fleets, "; ".join(fleets)),
        "report_only": (rules.report_only, ", ".join(rules.report_only)),
    }
    return list(_those_inferred(values, "rules", rules))


def inferred_by_line(rules: Rules, network: Network) -> dict[str, list[InferredRule]]:
    """Returns the inferred rules of each line that has any, by line id."""
    names, by_line = network.station_names(), {}
    for line, line_rules in rules.lines.items():
        turnbacks = [f"{names[station]} ({tracks})" for station, tracks in line_rules.turnbacks.items()]
        early_and_late_s = line_rules.max_headway_early_and_late_s
        values = {
            "trains": (line_rules.trains, str(line_rules.trains)),
            "max_headway_s": (line_rules.max_headway_s, format_span(line_rules.max_headway_s)),
            "max_headway_early_and_late_s": (early_and_late_s, format_span(early_and_late_s)),
            "depots": (line_rules.depots, ", ".join(names[depot] for depot in line_rules.depots)),
            "turnbacks": (line_rules.turnbacks, ", ".join(turnbacks) or "none"),
        }
        if inferred := list(_those_inferred(values, f"rules.lines.{line}", rules)):
            by_line[line] = inferred
    return by_line


def _those_inferred(values: Mapping[str, tuple[Any, str]], section: str, rules: Rules) -> Iterator[InferredRule]:
    for name, (value, shown) in values.items():
        if (key := f"{section}.{name}") in rules.inferred:
            yield InferredRule(name, value, shown, rules.evidence.get(key, rules.inferred[key]))


def _row(rule: InferredRule, segments: pd.DataFrame, depth: int) -> InferredRow:
    """Returns a rule's row, whose evidence also says what else changes once the user sets the rule.

    `segments` has the rows of `Rules.service_hours` on which the rule holds.
    """
    evidence = rule.evidence
    if rule.name in HEADWAYS and (looser := len(segments.dropna(subset=rule.name).drop_duplicates(SEGMENT))):
        evidence += f". Until you set this, the limit is looser on {looser:,} segment{'s' * (looser > 1)}"
    if rule.name == "train_km":
        evidence += ". Once you set this, empty runs count too"
    yaml = f"{INDENT * depth}{rule.name}: {_as_yaml(rule.value)}"
    return InferredRow(TITLES[rule.name], rule.shown, evidence, yaml)


def _as_yaml(value: Any) -> str:
    """Returns a value as YAML on one line. Text is always quoted, so that ids such as 01, no and A:B stay text."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_yaml(key)}: {_as_yaml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_yaml, value)) + "]"
    if not isinstance(value, str):
        return str(value)
    # An invisible character, such as a no-break space, would not survive copying and reading.
    characters = (one if one.isprintable() and one != "\\" else one.encode("unicode_escape").decode() for one in value)
    return '"' + "".join(characters).replace('"', '\\"') + '"'
