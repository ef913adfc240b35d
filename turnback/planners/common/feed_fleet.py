"""Inferred rules that depend on how the feed's trips could be given trains."""

from dataclasses import replace

import pandas as pd

from turnback.check import check_plan
from turnback.check.duties import follow_trains
from turnback.model import Network, Plan, Rules
from turnback.planners.common.duties import with_duties
from turnback.support.files.values import format_clock
from turnback.support.intervals import most_at_once


def fitted_to_feed(rules: Rules, network: Network, timetable: Plan, may_report: bool) -> Rules:
    """Returns the rules with each inferred fleet set to the number of trains that the feed's timetable needs.

    If the feed's trains leave inferred depots out of balance, and `may_report` allows, that rule is only reported.
    """
    inferred = [line for line in rules.lines if f"rules.lines.{line}.trains" in rules.inferred]
    may_report &= any(f"rules.lines.{line}.depots" in rules.inferred for line in rules.lines)
    if not inferred and not may_report:
        return rules
    worked = with_duties(timetable, network, rules)
    verdict, runs = check_plan(worked, network, rules), follow_trains(worked, network, rules)
    for line in inferred:
        fleet, line_rules = rules.fleet_of(line), rules.lines[line]
        needed = verdict.trains.get(fleet, 0)
        trains = max(0, line_rules.trains + needed - rules.trains()[fleet])
        evidence = _trains_out(runs[runs["fleet"] == fleet], needed, rules.limits.min_turn_s)
        if fleet != line:
            evidence = f"a share of the pooled fleet, of which only the total counts; {evidence}"
        rules = replace(rules, lines=rules.lines | {line: replace(line_rules, trains=trains)})
        rules = rules.noting_inferred(f"rules.lines.{line}.trains", str(trains), evidence)
    if may_report and any(fault.rule == "depot_balance" for fault in verdict.faults):
        rules = replace(rules, report_only=("depot_balance",))
        return rules.noting_inferred("rules.report_only", "depot_balance", _least_balanced(runs, network))
    return rules


def _trains_out(runs: pd.DataFrame, needed: int, turn_s: int) -> str:
    """Returns the evidence that a fleet needs so many trains. `runs` has the fleet's rows of `follow_trains`."""
    first, last = runs[runs["is_first"]], runs[runs["is_last"]]
    out, time_s = most_at_once(first["leave_s"] - first["approach_s"], last["arrive_s"] + last["return_s"] + turn_s)
    evidence = f"{out} {'train is' if out == 1 else 'trains are'} out at {format_clock(max(time_s, 0))[:5]}"
    return evidence + f", plus {needed - out} that a depot sends out at another time" * (needed > out)


def _least_balanced(runs: pd.DataFrame, network: Network) -> str:
    """Returns the evidence that the depots are out of balance: the depot that loses the most trains of a fleet."""
    out = runs[runs["is_first"]].groupby(["fleet", "came_from"]).size().rename_axis(["fleet", "depot"])
    back = runs[runs["is_last"]].groupby(["fleet", "goes_to"]).size().rename_axis(["fleet", "depot"])
    worst = out.sub(back, fill_value=0).reset_index(name="lost").nlargest(1, "lost").iloc[0]
    return f"on the feed's timetable, {network.station_names()[worst['depot']]} gets too few trains back"
