"""`turnback evaluate`: checks and scores anyone's timetable. It reads the workspace's inputs, and writes nothing."""

from datetime import date
from pathlib import Path

from turnback.check import Fault
from turnback.edits import faults_by_row, is_working_timetable
from turnback.flows.cli.output import print_json, show_scores
from turnback.flows.history.edited import EditedRun, read_edited_run
from turnback.flows.history.in_force import as_file, plan_in_force
from turnback.flows.workspace.state import require_workspace, workspace_chain
from turnback.gtfs import Feed, read_plan
from turnback.model import Habits, Rules
from turnback.pipeline.instance import read_plan_in_force, rules_for_planner
from turnback.pipeline.network import ServiceDay
from turnback.pipeline.running import roughness_of, service_with_fitted_times
from turnback.report.inferred_text import inferred_text
from turnback.report.sentences import rules_sentence
from turnback.settings import Settings
from turnback.settings.file import read_settings
from turnback.simulate.score import compare
from turnback.stages import layout
from turnback.stages.day import asked_day, to_date
from turnback.stages.screen import show_notes

LINES_SHOWN = 40


def evaluate_feed(path: Path, date: str | None, on_forecast: bool, as_json: bool) -> bool:
    """Shows the result for a GTFS feed or a working timetable, and returns whether it keeps every rule."""
    require_workspace()
    day = None if date is None else to_date(date, "--date")
    if not is_working_timetable(path):
        return _evaluate(Feed(path), path.absolute().name, day or asked_day(), on_forecast, as_json)
    edited = read_edited_run(path, day)
    with as_file(edited.gtfs("as-is")) as gtfs:
        return _evaluate(Feed(gtfs or path), path.name, edited.instance.day, on_forecast, as_json, edited)


def _evaluate(
    feed: Feed, name: str, day: date | None, on_forecast: bool, as_json: bool, edited: EditedRun | None = None
) -> bool:
    settings = read_settings(layout.PARAMS)
    with workspace_chain() as chain:
        running = chain.running(settings, day)
        service = service_with_fitted_times(chain.service_day(settings, day), running, settings)
        plan, plan_notes = read_plan(feed, service.day, service.network)
        flows = None if on_forecast else chain.counted_days(settings, day).counted_flows(service.day)
        demand, demand_notes = "counted", chain.counts(settings).survey.notes()
        if flows is None:
            fitted = chain.demand(settings, day)
            flows, demand, demand_notes = fitted.demand.flows(), "forecast", fitted.notes
    rules, habits = rules_of_a_run(service, settings), Habits(**settings.passengers.model_dump())
    seed, roughness = settings.simulate.seed, roughness_of(service, settings, running)
    comparison = compare(plan, service.timetable, service.network, rules, flows, habits, seed, roughness)
    metrics, verdict = {"date": str(service.day), "demand": demand} | comparison.metrics(), comparison.plan.verdict
    notes = [
        *service.notes,
        *demand_notes,
        *(running.notes if running else ()),
        *(f"{name}: {note}" for note in plan_notes),
    ]
    if as_json:
        found = _edits_and_faults(edited, verdict.faults) if edited else {"faults": _as_objects(verdict.faults)}
        print_json(**metrics, **found, notes=notes + rules.inferences() + (edited.edited.notes if edited else []))
    else:
        show_notes(notes + inferred_text(rules, service.network))
        show_scores(metrics, name)
        if edited:
            show_edits(edited, name)
        print(rules_sentence(comparison.plan.figures))
        show_faults_by_row(edited, verdict.faults) if edited else show_notes(verdict.summary())
        if edited and verdict.faults:
            print("Mend those rows, or give the file to `turnback publish` with --replan or --despite-faults.")
    return not verdict.faults


def rules_of_a_run(service: ServiceDay, settings: Settings) -> Rules:
    """Returns the rules that `turnback run` would hold a plan for this day to."""
    with as_file(plan_in_force(settings, service.day, service.timetable)) as in_force:
        return rules_for_planner(service, settings, read_plan_in_force(in_force, service, settings)[0])


def show_edits(edited: EditedRun, name: str) -> None:
    """Prints each edit as it was understood, so that a slip shows before it is published."""
    changes = edited.edits("as-is").changes
    print(f"Trips that {name} changes in the plan of run {edited.run.id}: {len(changes):,}.")
    show_notes([*_first_lines(list(changes)), *edited.edited.notes])


def show_faults_by_row(edited: EditedRun, faults: list[Fault]) -> None:
    """Prints a line for each rule and each place. A trip often breaks one rule at station after station."""
    by_place: dict[tuple[str, str], list[str]] = {}
    for fault in faults_by_row(faults, edited.edited, edited.instance.network):
        by_place.setdefault((fault["where"], fault["rule"]), []).append(fault["what"])
    lines = [
        f"{where}: {rule}: {first}{f' (and {len(rest):,} more)' if rest else ''}"
        for (where, rule), (first, *rest) in by_place.items()
    ]
    show_notes(_first_lines(lines))


def _first_lines(lines: list[str]) -> list[str]:
    more = len(lines) - LINES_SHOWN
    return [*lines[:LINES_SHOWN], f"And {more:,} more, which `turnback evaluate --json` lists."] if more > 0 else lines


def _edits_and_faults(edited: EditedRun, faults: list[Fault]) -> dict[str, object]:
    return {
        "edited_run": edited.run.id,
        "edits": edited.edits("as-is").changes,
        "faults": faults_by_row(faults, edited.edited, edited.instance.network),
    }


def _as_objects(faults: list[Fault]) -> list[dict[str, str]]:
    return [{"rule": fault.rule, "what": fault.what} for fault in faults]
