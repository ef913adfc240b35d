"""`turnback evaluate`. It reads the workspace's inputs afresh, and writes nothing."""

import json
from pathlib import Path

from turnback.build import for_planner, read_counts
from turnback.demand import counted_flows, fit_demand
from turnback.flows.summary import show_scores
from turnback.flows.workspace import require_workspace
from turnback.gtfs import Feed, complete_rules, read_network, read_plan
from turnback.model import Habits
from turnback.model.storage import FORMAT
from turnback.report.figures import standing
from turnback.score import compare
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import asked_day, counted_span, day_to_plan, to_date
from turnback.stages.screen import show_notes


def evaluate_feed(path: Path, date: str | None, forecast: bool, as_json: bool) -> bool:
    """Shows the result, and returns whether the timetable keeps every rule."""
    require_workspace()
    settings, feed, own_feed = read_settings(layout.PARAMS), Feed(path), Feed(layout.RAW_FEED)
    asked = asked_day() if date is None else to_date(date, "--date")
    counts = read_counts(own_feed, layout.visible_files(layout.RAW_COUNTS), settings)
    day = asked or day_to_plan(None, counted_span(counts))
    network, timetable, notes = read_network(own_feed, day, settings.network)
    rules = for_planner(complete_rules(settings.rules, network, timetable), settings)
    plan, plan_notes = read_plan(feed, day, network)
    flows, demand = None if forecast else counted_flows(counts, network, day, settings.fit), "counted"
    if flows is None:
        fitted, fit_notes = fit_demand(counts, network, day, settings.fit)
        flows, demand, notes = fitted.flows(), "forecast", notes + fit_notes
    habits = Habits(**settings.passengers.model_dump())
    comparison = compare(plan, timetable, network, rules, flows, habits, settings.simulate.seed)
    metrics, verdict = {"date": str(day), "demand": demand} | comparison.metrics(), comparison.plan.verdict
    notes = [*counts.notes, *notes, *(f"{path.name}: {note}" for note in plan_notes), *rules.inferences()]
    if as_json:
        faults = [vars(fault) for fault in verdict.faults]
        print(json.dumps({"format": FORMAT} | metrics | {"faults": faults, "notes": notes}, indent=2))
    else:
        show_notes(notes)
        show_scores(metrics, path.absolute().name)
        print(standing(metrics["plan"]))
        show_notes(verdict.summary())
    return not verdict.faults
