"""`turnback refresh`: takes in new or corrected counts, and says which stages that makes stale."""

from collections.abc import Sequence
from pathlib import Path

from turnback.counts.find import find_count_files, shown_names
from turnback.flows.cli.inspect import show_short_form
from turnback.flows.history.actual import score_past_plans
from turnback.flows.workspace import dvc
from turnback.flows.workspace.counts import take_in
from turnback.flows.workspace.state import exclusive_use, require_workspace
from turnback.stages import layout


def refresh_workspace(paths: Sequence[Path]) -> None:
    require_workspace()
    with exclusive_use():
        files = find_count_files(paths)
        if layout.RAW_FEED.exists():
            # A refusal comes from `take_in`, as an error.
            show_short_form(shown_names(files), with_refusals=False)
        take_in(files, then=score_past_plans)
        stale = dvc.stale_stages()
    print(f"Stale: {', '.join(stale)}. Next: turnback run" if stale else "No stage is stale.")
