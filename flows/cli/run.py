"""`turnback run`: plans a day, and shows the result."""

import gc
import importlib
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress

from turnback.counts.find import files_in
from turnback.errors import TurnbackError
from turnback.flows.cli.output import print_json, show_scores
from turnback.flows.history.record import record_run
from turnback.flows.history.runs import Run, list_runs
from turnback.flows.prepare import prepared_run
from turnback.flows.server import connected_to
from turnback.flows.server.embedded import EmbeddedServer
from turnback.flows.workspace import dvc
from turnback.flows.workspace.state import exclusive_use, require_workspace, workspace_chain
from turnback.model.storage import read_json
from turnback.settings import Settings
from turnback.stages import STAGES, layout
from turnback.stages.day import to_date
from turnback.stages.screen import is_quick_to_read


def run_workspace(date: str | None, assignments: Sequence[str], as_json: bool, server: EmbeddedServer | None) -> None:
    """Plans the day. With JSON, everything but the JSON goes to the standard error."""
    require_workspace()
    day = None if date is None else to_date(date, "--date")
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        with exclusive_use(), prepared_run(day, assignments) as settings:
            run = run_stale_stages(settings, server)
        _show_assignments(assignments)
        show_run(run)
        _warn_of_replaced_edits(run)
    if as_json:
        print_run_as_json(run)


def run_stale_stages(settings: Settings, server: EmbeddedServer | None) -> Run:
    """Runs the flow in a workspace that is locked and prepared, unless no stage is stale."""
    if not (stale := dvc.stale_stages()):
        print("Everything is up to date.")
        return record_run()
    print("Starting the flow.", flush=True)
    with connected_to(server, meanwhile=lambda: _warm_up(settings, stale)):
        from turnback.flows.plan_day import plan_day

        # The libraries' millions of objects last to the end, so the collector need not look at them again.
        gc.freeze()
        return plan_day()


def show_run(run: Run) -> None:
    show_scores(read_json(layout.METRICS), "plan")
    print(f"This is run {run.id}.")
    for name in ("gtfs.zip", "gtfs-full.zip", "timetable.xlsx", "notice.html", "report.html"):
        print((layout.RESULTS / name).absolute())


def print_run_as_json(run: Run) -> None:
    print_json(run=run.id, results=str(layout.RESULTS.absolute()), **read_json(layout.METRICS))


def _show_assignments(assignments: Sequence[str]) -> None:
    if assignments:
        # The value of a nightly setting may be a secret.
        shown = [
            f"a new {text.partition('=')[0]}" if text.strip().startswith("nightly") else text for text in assignments
        ]
        print(f"{layout.PARAMS} now has {', '.join(shown)}.")


def _warn_of_replaced_edits(run: Run) -> None:
    same_day = [other for other in list_runs() if (other.date, other.outcome) == (run.date, "published")]
    if earlier := [other for other in same_day[-2:-1] if other.edited]:
        print(
            f"Warning: this replaces run {earlier[0].id}, which was edited by hand. To go back to those edits, give "
            "that workbook to `turnback publish` again."
        )


def _warm_up(settings: Settings, stale: list[str]) -> None:
    """Uses the wait for Prefect's server: imports the stages, loads their kernels, and fills the cache of `ingest`."""
    from turnback.planners import chosen_planner
    from turnback.simulate.simulation import KERNELS
    from turnback.support.compiled import compile_now

    for stage in STAGES:
        importlib.import_module(f"turnback.stages.{stage}")
    for kernel in (*KERNELS, *chosen_planner(settings.solve).kernels):
        compile_now(kernel)
    if "ingest" in stale and is_quick_to_read(files_in(layout.RAW_COUNTS)):
        # The stage itself reports a fault in the counts.
        with suppress(TurnbackError, OSError), workspace_chain() as chain:
            chain.counts(settings)
