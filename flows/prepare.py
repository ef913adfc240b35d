"""Prepares the workspace for a run: writes the settings and the day, and upgrades the stage graph."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from turnback.flows.history.secrets import secrets_in_tags
from turnback.flows.workspace.journal import kept_if_successful
from turnback.flows.workspace.stage_graph import forget_removed_movements, upgraded_stage_graph
from turnback.model.edits import Treatment
from turnback.settings import Settings
from turnback.settings.file import change_settings, parse_settings, read_text
from turnback.stages import layout
from turnback.stages.day import run_file


@contextmanager
def prepared_run(
    day: date | None, assignments: Sequence[str] = (), edited: tuple[Treatment, bytes] | None = None
) -> Iterator[Settings]:
    """Writes params.yaml, run.yaml and, if need be, dvc.yaml. They are put back unless the block succeeds.

    `edited` is what to do with a plan that was edited by hand, and that plan, which becomes the plan in force.
    """
    params = change_settings(read_text(layout.PARAMS), assignments, layout.PARAMS.name)
    settings = parse_settings(params, layout.PARAMS)
    files = {layout.PARAMS: params.encode(), layout.RUN: run_file(day).encode()}
    if edited:
        files |= {layout.RUN: run_file(day, edited[0]).encode(), layout.IN_FORCE: edited[1]}
    if graph := upgraded_stage_graph():
        files[layout.PIPELINE] = graph
        print(f"{layout.PIPELINE} is brought up to date: it is from an earlier release, or movements came or went.")
        if exposed := secrets_in_tags():
            print(
                f"Warning: the tags of earlier runs hold {', '.join(exposed)}. Anyone who has the tags can read these, "
                'so replace them with new ones. See "Secrets" in the manual\'s page on upgrading.'
            )
    with kept_if_successful(files):
        forget_removed_movements()
        yield settings
