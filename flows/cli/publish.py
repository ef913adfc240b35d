"""`turnback publish`: makes a run of a working timetable that was edited in a spreadsheet."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

from turnback.check import Fault, check_plan
from turnback.errors import InputError, NoPlanError
from turnback.flows.cli.evaluate import rules_of_a_run, show_edits, show_faults_by_row
from turnback.flows.cli.run import print_run_as_json, run_stale_stages, show_run
from turnback.flows.history.edited import EditedRun, read_edited_run
from turnback.flows.prepare import prepared_run
from turnback.flows.server.embedded import EmbeddedServer
from turnback.flows.workspace.state import exclusive_use, require_workspace, workspace_chain
from turnback.gtfs import Feed
from turnback.model.edits import Treatment
from turnback.pipeline.network import read_service_day
from turnback.pipeline.running import service_with_fitted_times
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import to_date


def publish_edits(
    path: Path, date: str | None, treatment: Treatment, as_json: bool, server: EmbeddedServer | None
) -> None:
    """Publishes the edited plan, or a plan that is made around the edits, as a run like any other."""
    require_workspace()
    with redirect_stdout(sys.stderr if as_json else sys.stdout), exclusive_use():
        edited = read_edited_run(path, None if date is None else to_date(date, "--date"))
        show_edits(edited, path.name)
        if treatment == "replan" and not edited.edits(treatment).changes:
            raise InputError(f"{path.name} has no edit to plan around. Save your changes in it, or use `turnback run`.")
        if treatment != "replan" and (faults := _faults(edited)):
            print("It breaks these rules:")
            show_faults_by_row(edited, faults)
            if treatment == "as-is":
                raise NoPlanError(
                    f"{path.name} breaks the rules, so it is not published. Mend those rows, or add --replan to have "
                    "the rest planned around your edits, or --despite-faults to publish it all the same."
                )
        with prepared_run(edited.instance.day, edited=(treatment, edited.gtfs(treatment))) as settings:
            run = run_stale_stages(settings, server)
        show_run(run)
    if as_json:
        print_run_as_json(run)


def _faults(edited: EditedRun) -> list[Fault]:
    """Returns the edited plan's faults against the rules as they are now, which may not be those of its run."""
    settings = read_settings(layout.PARAMS)
    service = read_service_day(Feed(layout.RAW_FEED), settings, edited.instance.day, [])
    if settings.movements.use_running_times:
        with workspace_chain() as chain:
            service = service_with_fitted_times(service, chain.running(settings, service.day), settings)
    return check_plan(edited.edited.plan, service.network, rules_of_a_run(service, settings)).faults
