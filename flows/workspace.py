"""The workspace in the present folder: that it is one, and that one run has it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from turnback.counts.find import files_in, visible_files
from turnback.errors import InputError, PassingError
from turnback.flows import journal
from turnback.settings.file import read_settings
from turnback.stages import layout

if TYPE_CHECKING:
    from turnback.build import Inputs


def require_workspace() -> None:
    for needed in (layout.PARAMS, layout.PIPELINE, Path(".dvc")):
        if not needed.exists():
            raise InputError(
                f"{Path.cwd()} is not a workspace: it has no {needed}. Choose one with -C DIR, or make one with "
                "`turnback init DIR`."
            )
    for folder in () if has_generated_inputs() else (layout.RAW_FEED, layout.RAW_COUNTS):
        if not visible_files(folder):
            raise InputError(f"{folder} is missing or empty. Put its files back, or restore them with `dvc checkout`.")


def has_generated_inputs() -> bool:
    """As in Turnback's own checkout."""
    return (layout.RAW_FEED.parents[1] / layout.PIPELINE).exists()


def count_files() -> dict[str, Path]:
    require_workspace()
    if not (files := files_in(layout.RAW_COUNTS)):
        raise InputError(f"{layout.RAW_COUNTS} is empty. `turnback run` generates the example's files.")
    return files


@contextmanager
def read_inputs(day: date | None) -> Iterator["Inputs"]:
    """The workspace's feed and counts as they are now, whatever was run last."""
    from turnback.build import open_inputs

    files = count_files()
    with open_inputs(layout.RAW_FEED, files, read_settings(layout.PARAMS), day, layout.INGEST_CACHE) as inputs:
        yield inputs


@contextmanager
def exclusive_use() -> Iterator[None]:
    """The system frees the lock of a run that is killed. What that run left half done is undone first."""
    layout.SCRATCH.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(layout.SCRATCH / "lock").acquire(blocking=False)
    except Timeout as error:
        raise PassingError("Another run is at work in this workspace. Wait until it ends.") from error
    with lock:
        journal.roll_back()
        yield
