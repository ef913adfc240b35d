"""Checks that the present folder is a workspace, locks it for one run, and reads its inputs."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from turnback.counts.find import files_in, visible_files
from turnback.errors import InputError, PassingError
from turnback.flows.workspace import journal
from turnback.stages import layout

if TYPE_CHECKING:
    from turnback.pipeline.chain import Chain


def require_workspace() -> None:
    """Raises InputError unless the present folder is a workspace that has its inputs."""
    for needed in (layout.PARAMS, layout.PIPELINE, Path(".dvc")):
        if not needed.exists():
            raise InputError(
                f"{Path.cwd()} is not a workspace: it has no {needed}. Choose one with -C DIR, or make one with "
                "`turnback init DIR`."
            )
    tracked = [layout.RAW_MOVEMENTS] if layout.RAW_MOVEMENTS.with_suffix(".dvc").exists() else []
    for folder in () if has_generated_inputs() else (layout.RAW_FEED, layout.RAW_COUNTS, *tracked):
        if not visible_files(folder):
            raise InputError(f"{folder} is missing or empty. Put its files back, or restore them with `dvc checkout`.")


def has_generated_inputs() -> bool:
    """Returns whether a stage generates the feed and the counts, as in Turnback's own checkout."""
    return layout.GENERATOR.exists()


def count_files() -> dict[str, Path]:
    """Returns the workspace's files of counts, by name."""
    require_workspace()
    if not (files := files_in(layout.RAW_COUNTS)):
        raise InputError(f"{layout.RAW_COUNTS} is empty. `turnback run` generates the example's files.")
    return files


def workspace_chain() -> AbstractContextManager["Chain"]:
    """Opens the pipeline in memory on the workspace's inputs as they are now, whatever was run last."""
    from turnback.pipeline.chain import open_chain

    return open_chain(layout.RAW_FEED, count_files(), layout.INGEST_CACHE, files_in(layout.RAW_MOVEMENTS))


@contextmanager
def exclusive_use() -> Iterator[None]:
    """Locks the workspace, and undoes what a killed run has left half done. The system frees such a run's lock."""
    layout.SCRATCH.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(layout.SCRATCH / "lock").acquire(blocking=False)
    except Timeout as error:
        raise PassingError("Another run is at work in this workspace. Wait until it ends.") from error
    with lock:
        journal.roll_back()
        yield
