"""`turnback evaluate`: checks and scores anyone's timetable. It reads the workspace's inputs, and writes nothing."""

from pathlib import Path

from turnback.flows.cli.output import print_json, show_scores
from turnback.flows.history.in_force import as_file, plan_in_force
from turnback.flows.workspace.state import require_workspace, workspace_chain
from turnback.gtfs import Feed, read_plan
from turnback.model import Habits, Rules
from turnback.pipeline.instance import read_plan_in_force, roughness_of, rules_for_planner
from turnback.pipeline.network import ServiceDay
from turnback.report.inferred_text import inferred_text
from turnback.report.sentences import rules_sentence
from turnback.settings import Settings
from turnback.settings.file import read_settings
from turnback.simulate.score import compare
from turnback.stages import layout
from turnback.stages.day import asked_day, to_date
from turnback.stages.screen import show_notes


def evaluate_feed(path: Path, date: str | None, on_forecast: bool, as_json: bool) -> bool:
    """Shows the result, and returns whether the timetable keeps every rule."""
    require_workspace()
    feed, settings = Feed(path), read_settings(layout.PARAMS)
    day = asked_day() if date is None else to_date(date, "--date")
    with workspace_chain() as chain:
        service = chain.service_day(settings, day)
        plan, plan_notes = read_plan(feed, service.day, service.network)
        flows = None if on_forecast else chain.counted_days(settings, day).counted_flows(service.day)
        demand, demand_notes = "counted", chain.counts(settings).survey.notes()
        if flows is None:
            fitted = chain.demand(settings, day)
            flows, demand, demand_notes = fitted.demand.flows(), "forecast", fitted.notes
    rules, habits = _rules_of_a_run(service, settings), Habits(**settings.passengers.model_dump())
    seed, roughness = settings.simulate.seed, roughness_of(service, settings)
    comparison = compare(plan, service.timetable, service.network, rules, flows, habits, seed, roughness)
    metrics, verdict = {"date": str(service.day), "demand": demand} | comparison.metrics(), comparison.plan.verdict
    notes = [*service.notes, *demand_notes, *(f"{path.name}: {note}" for note in plan_notes)]
    if as_json:
        print_json(**metrics, faults=[vars(fault) for fault in verdict.faults], notes=notes + rules.inferences())
    else:
        show_notes(notes + inferred_text(rules, service.network))
        show_scores(metrics, path.absolute().name)
        print(rules_sentence(comparison.plan.figures))
        show_notes(verdict.summary())
    return not verdict.faults


def _rules_of_a_run(service: ServiceDay, settings: Settings) -> Rules:
    """Returns the rules that `turnback run` would hold a plan for this day to."""
    with as_file(plan_in_force(settings, service.day, service.timetable)) as in_force:
        return rules_for_planner(service, settings, read_plan_in_force(in_force, service, settings)[0])
