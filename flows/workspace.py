"""The workspace in the present folder: that it is one, that one run has it, and its two files of settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from turnback.errors import InputError, TurnbackError
from turnback.settings.file import read_settings
from turnback.stages import layout

if TYPE_CHECKING:
    from turnback.build import Inputs

LOCK = Path(".dvc/tmp/turnback.lock")


def require_workspace() -> None:
    for needed in (layout.PARAMS, layout.PIPELINE, Path(".dvc")):
        if not needed.exists():
            raise InputError(
                f"{Path.cwd()} is not a workspace: it has no {needed}. Choose one with -C DIR, or make one with "
                "`turnback init DIR`."
            )
    is_generated = (layout.RAW_FEED.parents[1] / layout.PIPELINE).exists()
    for folder in () if is_generated else (layout.RAW_FEED, layout.RAW_COUNTS):
        if not layout.visible_files(folder):
            raise InputError(f"{folder} is missing or empty. Put its files back, or restore them with `dvc checkout`.")


@contextmanager
def read_inputs(day: date | None) -> Iterator["Inputs"]:
    """The workspace's feed and counts as they are now, whatever was run last."""
    from turnback.build import open_inputs

    require_workspace()
    settings, files = read_settings(layout.PARAMS), layout.count_files(layout.RAW_COUNTS)
    if not files:
        raise InputError(f"{layout.RAW_COUNTS} is empty. `turnback run` generates the example's files.")
    with open_inputs(layout.RAW_FEED, files, settings, day, layout.INGEST_CACHE) as inputs:
        yield inputs


@contextmanager
def exclusive_use() -> Iterator[None]:
    try:
        lock = FileLock(LOCK).acquire(blocking=False)
    except Timeout as error:
        raise TurnbackError("Another run is at work in this workspace. Wait until it ends.") from error
    with lock:
        yield


@contextmanager
def kept_if_successful(contents: dict[Path, bytes]) -> Iterator[None]:
    """Writes these files, and puts the old ones back if the work fails, so that they still describe the results."""
    before = {path: path.read_bytes() for path in contents if path.exists()}
    for path, content in contents.items():
        _replace(path, content)
    try:
        yield
    except BaseException:
        for path, content in before.items():
            # What the user edited in the meantime is theirs.
            if path.read_bytes() == contents[path]:
                _replace(path, content)
        raise


def _replace(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        scratch = LOCK.with_name(path.name)
        scratch.write_bytes(content)
        scratch.replace(path)
