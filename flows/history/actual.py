"""Scores past plans and their forecasts on their days' real counts."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from turnback.demand import History
from turnback.demand.actual import actual_flows, forecast_error
from turnback.errors import TurnbackError
from turnback.flows.history.git import git, release_lock
from turnback.flows.history.record import HEADLINE
from turnback.flows.history.runs import ACTUAL, Run, list_runs
from turnback.flows.history.stored import open_run
from turnback.formats import FORMAT
from turnback.model import Counts, Instance, Plan
from turnback.model.routing import find_routes
from turnback.score import score
from turnback.settings import Settings
from turnback.simulate import draw_passengers
from turnback.stages import layout


def score_past_plans(counts_folder: Path) -> None:
    """Those whose day's counts are new or corrected. One whose files are gone stays without a score."""
    counts = Counts.load(counts_folder)
    for run in list_runs():
        if run.outcome == "published" and run.date in counts.survey.dates:
            files = sorted((counts_folder / Counts.DAYS / run.date).glob("*.parquet"))
            state = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
            if run.actual.get("counts") != state:
                with suppress(TurnbackError):
                    _score(run, counts, state)


def _score(run: Run, counts: Counts, state: str) -> None:
    if not counts.day(run.date).hours["hour"].lt(24).any():
        return
    with open_run(run) as stored:
        instance = Instance.load(stored.restore(layout.INSTANCE.as_posix()))
        plan = Plan.load(stored.restore(layout.SOLUTION.as_posix()) / layout.PLAN.name)
        settings = Settings.model_validate({key: stored.record["settings"][key] for key in ("fit", "simulate")})
    history, routes = History(counts, instance.network, settings.fit), find_routes(instance.network)
    passengers = draw_passengers(actual_flows(history, instance), routes, settings.simulate.seed, instance.habits)
    figures, error = (
        score(plan, instance.network, instance.rules, passengers).figures,
        forecast_error(history, instance),
    )
    note = {"format": FORMAT, "counts": state, "forecast_error": round(error, 4)} | {
        key: figures[key] for key in HEADLINE
    }
    release_lock(ACTUAL)
    git(
        "notes",
        "--ref",
        ACTUAL,
        "add",
        "--force",
        "--file",
        "-",
        f"refs/tags/{run.id}",
        given=json.dumps(note).encode(),
    )
    print(
        f"{run.id} on its day's real counts: a mean wait of {figures['mean_wait_min']:.2f} min, where "
        f"{run.expected['mean_wait_min']:.2f} was expected. The forecast was off by {error:.1%}."
    )
