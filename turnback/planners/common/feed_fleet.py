"""Inferred rules that depend on how the feed's trips could be given trains."""

from dataclasses import replace

from turnback.check import check_plan
from turnback.model import Network, Plan, Rules
from turnback.planners.common.duties import with_duties


def fitted_to_feed(rules: Rules, network: Network, timetable: Plan, may_report: bool) -> Rules:
    """Returns the rules with each inferred fleet set to the number of trains that the feed's timetable needs.

    If the feed's trains leave inferred depots out of balance, and `may_report` allows, that rule is only reported.
    """
    inferred = [line for line in rules.lines if f"rules.lines.{line}.trains" in rules.inferred]
    if not inferred:
        return rules
    verdict = check_plan(with_duties(timetable, network, rules), network, rules)
    for line in inferred:
        fleet, line_rules = rules.fleet_of(line), rules.lines[line]
        if lacking := max(-line_rules.trains, verdict.trains.get(fleet, 0) - rules.trains()[fleet]):
            reason = f"{line_rules.trains + lacking} (once the feed's trips are given trains, from depot to depot)"
            rules = replace(
                rules,
                lines=rules.lines | {line: replace(line_rules, trains=line_rules.trains + lacking)},
                inferred=rules.inferred | {f"rules.lines.{line}.trains": reason},
            )
    has_inferred_depots = any(f"rules.lines.{line}.depots" in rules.inferred for line in rules.lines)
    if may_report and has_inferred_depots and any(fault.rule == "depot_balance" for fault in verdict.faults):
        reason = "depot_balance (the feed's trains do not all end the day where as many began it)"
        return replace(rules, report_only=("depot_balance",), inferred=rules.inferred | {"rules.report_only": reason})
    return rules
