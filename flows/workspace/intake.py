"""Takes new files into the workspace, each as counts or as movements."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from turnback.errors import InputError
from turnback.flows.workspace.counts import read_workspace_counts, take_in_counts
from turnback.flows.workspace.movements import take_in_movements
from turnback.flows.workspace.state import count_files, has_generated_inputs
from turnback.movements.tell_apart import counts_and_movements
from turnback.settings.file import read_settings
from turnback.stages import layout


def take_in(files: Sequence[Path], then: Callable[[Path], None], movements: Sequence[Path] = ()) -> None:
    """Adds the files, and calls `then` with the folder of all counted days. Headings show which are movements."""
    if has_generated_inputs():
        raise InputError("This workspace's counts are generated. Make one of your own with `turnback init DIR`.")
    counts, recognised = counts_and_movements(files, read_settings(layout.PARAMS).movements)
    take_in_counts(counts, then)
    if take_in_movements([*recognised, *movements]):
        with tempfile.TemporaryDirectory() as scratch:
            read_workspace_counts(count_files(), Path(scratch))
            then(Path(scratch))
