"""Scores past plans and their forecasts on their days' real counts, and on the trains as they ran."""

import hashlib
import json
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from turnback.demand import History
from turnback.demand.actual import actual_flows, forecast_error
from turnback.errors import InputError, TurnbackError
from turnback.flows.history.record import headline
from turnback.flows.history.runs import ACTUAL, Run, list_runs
from turnback.flows.history.stored import open_run
from turnback.flows.workspace.git import git, release_lock
from turnback.flows.workspace.movements import workspace_movements
from turnback.model import Counts, Instance, Plan
from turnback.model.movements import Movements
from turnback.pipeline.as_run import score_as_run
from turnback.report.as_run import as_run_sentence
from turnback.report.figures import leading, shown
from turnback.settings import Settings
from turnback.simulate import draw_passengers, simulate, summarise
from turnback.simulate.rough_days import simulate_rough_days
from turnback.stages import layout
from turnback.support.formats import FORMAT


def score_past_plans(counts_folder: Path) -> None:
    """Scores each published plan whose day's counts or movements are new or corrected.

    A plan whose files are gone is skipped.
    """
    counts = Counts.load(counts_folder)
    runs = [run for run in list_runs() if run.outcome == "published" and run.date in counts.survey.dates]
    with workspace_movements() if runs else nullcontext() as movements:
        for run in runs:
            files = sorted((counts_folder / Counts.DAYS / run.date).glob("*.parquet"))
            files += movements.files_of(run.date) if movements else []
            state = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
            if run.actual.get("counts") != state:
                with suppress(TurnbackError):
                    _score(run, counts, movements, state)


def stored_plan(run: Run) -> tuple[Plan, Instance, Settings]:
    """Returns a past run's plan and instance, and those of its settings that scoring needs."""
    with open_run(run) as stored:
        instance = Instance.load(stored.restore(layout.INSTANCE))
        plan = Plan.load(stored.restore(layout.SOLUTION) / layout.PLAN.name)
        settings = Settings.model_validate({key: stored.record["settings"][key] for key in ("fit", "simulate")})
    return plan, instance, settings


def _score(run: Run, counts: Counts, movements: Movements | None, state: str) -> None:
    """Simulates the run's plan on the counts, and keeps the figures as a git note. `state` is the inputs' hash."""
    if not counts.day(run.date).hours["hour"].lt(24).any():
        return
    plan, instance, settings = stored_plan(run)
    history = History(counts, instance.network, settings.fit)
    # The plan's trips, trains and train-km do not depend on who travels.
    figures = run.expected | _simulated(plan, instance, history, settings.simulate.seed)
    error = forecast_error(history, instance)
    note: dict[str, Any] = {"format": FORMAT, "counts": state, "forecast_error": round(error, 4)} | headline(figures)
    if movements and run.date in movements.survey.dates:
        with suppress(InputError):  # `turnback as-run` says why no train can be followed.
            as_run = score_as_run(plan, instance, history, movements.day(run.date), settings.simulate.seed)
            note["as_run"] = as_run.figures | {"notes": as_run.notes}
    release_lock(ACTUAL)
    target = f"refs/tags/{run.id}"
    git("notes", "--ref", ACTUAL, "add", "--force", "--file", "-", target, given=json.dumps(note).encode())
    print(f"{run.id} on its day's real counts: {_waits(figures, run.expected)}. The forecast was off by {error:.1%}.")
    if "as_run" in note:
        print(f"{as_run_sentence(note['as_run'])} `turnback as-run {run.date}` shows more.")


def _simulated(plan: Plan, instance: Instance, history: History, seed: int) -> dict[str, Any]:
    """Returns the counted passengers' figures on a punctual day, and on rough days if the instance has a roughness."""
    network, limits = instance.network, instance.rules.limits
    passengers = draw_passengers(actual_flows(history, instance), network, seed, instance.habits)
    figures: dict[str, Any] = summarise(simulate(plan, network, passengers, limits.places), limits)
    if instance.roughness:
        figures["rough_day"] = simulate_rough_days(
            plan, network, passengers, limits, instance.roughness, seed
        ).figures()
    return figures


def _waits(actual: dict[str, Any], expected: dict[str, Any]) -> str:
    if not actual["journeys"]:
        return "no journeys started in the core hours"
    wait, expected_wait = (shown(leading(figures), "mean_wait_min") for figures in (actual, expected))
    if "rough_day" not in actual:
        return f"a mean wait of {wait} min, where {expected_wait} was expected"
    return (
        f"a mean wait of {wait} min on rough days, where {expected_wait} was expected, "
        f"and {shown(actual, 'mean_wait_min')} on a punctual day"
    )
