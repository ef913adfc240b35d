"""`turnback refresh`: takes in new or corrected counts or movements, and says which stages that makes stale."""

from collections.abc import Sequence
from pathlib import Path

from turnback.counts.find import find_count_files, shown_names
from turnback.flows.cli.inspect import show_short_form
from turnback.flows.history.actual import score_past_plans
from turnback.flows.workspace import dvc
from turnback.flows.workspace.intake import take_in
from turnback.flows.workspace.state import exclusive_use, require_workspace
from turnback.movements.tell_apart import counts_and_movements
from turnback.settings.file import read_settings
from turnback.stages import layout


def refresh_workspace(paths: Sequence[Path], movements: Sequence[Path] = ()) -> None:
    require_workspace()
    with exclusive_use():
        files, recorded = counts_and_movements(find_count_files(paths), read_settings(layout.PARAMS).movements)
        if layout.RAW_FEED.exists():
            # A refusal comes from `take_in`, as an error.
            show_short_form(shown_names(files), with_refusals=False)
        take_in(files, score_past_plans, [*recorded, *find_count_files(movements)])
        stale = dvc.stale_stages()
    print(f"Stale: {', '.join(stale)}. Next: turnback run" if stale else "No stage is stale.")
