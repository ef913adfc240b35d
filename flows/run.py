"""`turnback run`."""

import importlib
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from datetime import date

from turnback.flows import pipeline
from turnback.flows.history.record import record_run
from turnback.flows.history.runs import Run
from turnback.flows.journal import kept_if_successful
from turnback.flows.server import prefect_server
from turnback.flows.summary import show_scores
from turnback.flows.workspace import exclusive_use, require_workspace
from turnback.formats import FORMAT
from turnback.model.storage import read_json
from turnback.settings import Settings
from turnback.settings.file import change_settings, parse_settings, read_text
from turnback.stages import STAGES, layout
from turnback.stages.day import run_file, to_date


def run_workspace(date: str | None, assignments: Sequence[str], as_json: bool) -> None:
    """With JSON, all else goes to the standard error."""
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        run = _run(date, assignments)
    if as_json:
        result = {"format": FORMAT, "run": run.id, "results": str(layout.RESULTS.absolute())}
        print(json.dumps(result | read_json(layout.METRICS), indent=2))


def _run(date: str | None, assignments: Sequence[str]) -> Run:
    require_workspace()
    day = None if date is None else to_date(date, "--date")
    with exclusive_use(), set_up_for(day, assignments) as settings:
        if pipeline.stale_stages():
            print("Starting the flow.", flush=True)
            with prefect_server(meanwhile=lambda: _warm_up(settings.solve.planner)):
                from turnback.flows.plan import plan_day

                run = plan_day(settings.solve.planner)
        else:
            print("Everything is up to date.")
            run = record_run()
    if assignments:
        print(f"{layout.PARAMS} now has {', '.join(assignments)}.")
    show_scores(read_json(layout.METRICS), "plan")
    print(f"This is run {run.id}.")
    for name in ("gtfs.zip", "timetable.xlsx", "report.html"):
        print((layout.RESULTS / name).absolute())
    return run


@contextmanager
def set_up_for(day: date | None, assignments: Sequence[str] = ()) -> Iterator[Settings]:
    """Writes what the stages are asked for, which stays only if the run succeeds."""
    params = change_settings(read_text(layout.PARAMS), assignments, layout.PARAMS.name)
    settings = parse_settings(params, layout.PARAMS)
    with kept_if_successful({layout.PARAMS: params.encode(), layout.RUN: run_file(day).encode()}):
        yield settings


def _warm_up(planner: str) -> None:
    """Imports the stages and loads their kernels."""
    from turnback.compiled import compile_now
    from turnback.planners import KERNELS
    from turnback.simulate.kernel import run_day

    for stage in STAGES:
        importlib.import_module(f"turnback.stages.{stage}")
    for kernel in (run_day, *KERNELS.get(planner, [])):
        compile_now(kernel)
