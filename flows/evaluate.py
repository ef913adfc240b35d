"""`turnback evaluate`. It reads the workspace's inputs afresh, and writes nothing."""

import json
from pathlib import Path

from turnback.build import for_planner
from turnback.flows.summary import show_scores
from turnback.flows.workspace import read_inputs, require_workspace
from turnback.formats import FORMAT
from turnback.gtfs import Feed, read_plan
from turnback.model import Habits
from turnback.report.figures import standing
from turnback.score import compare
from turnback.stages.day import asked_day, to_date
from turnback.stages.screen import show_notes


def evaluate_feed(path: Path, date: str | None, forecast: bool, as_json: bool) -> bool:
    """Shows the result, and returns whether the timetable keeps every rule."""
    require_workspace()
    feed = Feed(path)
    with read_inputs(asked_day() if date is None else to_date(date, "--date")) as inputs:
        plan, plan_notes = read_plan(feed, inputs.day, inputs.network)
        flows, demand, notes = None if forecast else inputs.history.counted_flows(inputs.day), "counted", inputs.notes
        if flows is None:
            instance = inputs.instance()
            flows, demand, notes = instance.demand.flows(), "forecast", instance.notes
    settings = inputs.settings
    rules, habits = (
        for_planner(inputs.rules, settings, inputs.network, inputs.timetable),
        Habits(**settings.passengers.model_dump()),
    )
    comparison = compare(plan, inputs.timetable, inputs.network, rules, flows, habits, settings.simulate.seed)
    metrics, verdict = {"date": str(inputs.day), "demand": demand} | comparison.metrics(), comparison.plan.verdict
    notes = [*notes, *(f"{path.name}: {note}" for note in plan_notes), *rules.inferences()]
    if as_json:
        faults = [vars(fault) for fault in verdict.faults]
        print(json.dumps({"format": FORMAT} | metrics | {"faults": faults, "notes": notes}, indent=2))
    else:
        show_notes(notes)
        show_scores(metrics, path.absolute().name)
        print(standing(comparison.plan.figures))
        show_notes(verdict.summary())
    return not verdict.faults
