"""`turnback refresh`: takes in new or corrected counts, and says which stages that makes stale."""

from collections.abc import Sequence
from pathlib import Path

from turnback.counts.find import find_count_files
from turnback.flows.history.actual import score_past_plans
from turnback.flows.workspace import dvc
from turnback.flows.workspace.counts import take_in
from turnback.flows.workspace.state import exclusive_use, require_workspace


def refresh_workspace(paths: Sequence[Path]) -> None:
    require_workspace()
    with exclusive_use():
        take_in(find_count_files(paths), then=score_past_plans)
        stale = dvc.stale_stages()
    print(f"Stale: {', '.join(stale)}. Next: turnback run" if stale else "No stage is stale.")
