"""Puts back the files that describe the results, if a run fails, is killed, or finds the disk full.

DVC rewrites its files in place, so each of those faults could leave one of them empty. The journal holds copies, which
are put back by renaming them. That needs no free space.
"""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from turnback.stages import layout

JOURNAL = layout.SCRATCH / "journal"
DVC_RUN_LOCK = Path(".dvc/tmp/rwlock")
USERS_FILES = (layout.PARAMS, layout.RUN, layout.PIPELINE)
WRITTEN_LATER = (layout.IN_FORCE, layout.LOCK)
DVC_FILES = (Path("data") / layout.LOCK, *layout.RAW_POINTERS)


@contextmanager
def kept_if_successful(contents: Mapping[Path, bytes]) -> Iterator[None]:
    """Writes these files, and puts them and DVC's files back as they were unless the block succeeds."""
    draft = JOURNAL.with_suffix(".draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    for path in (*contents, *WRITTEN_LATER, *DVC_FILES):
        if path.exists():
            shutil.copyfile(path, _journal_copy(path, "before", draft))
    for path, content in contents.items():
        _journal_copy(path, "written", draft).write_bytes(content)
    draft.rename(JOURNAL)
    try:
        for path, content in contents.items():
            replace_file(path, content)
        yield
    except BaseException:
        roll_back(is_after_a_kill=False)
        raise
    _close()


def roll_back(is_after_a_kill: bool = True) -> None:
    """Puts back the files in the journal, if there is a journal."""
    if not JOURNAL.exists():
        return
    for path in (*USERS_FILES, *WRITTEN_LATER, *DVC_FILES):
        before, written = _journal_copy(path, "before", JOURNAL), _journal_copy(path, "written", JOURNAL)
        now = path.read_bytes() if path.exists() else None
        # A file that the user has edited in the meantime stays, and so do counts that DVC has taken in.
        is_ours = written.exists() and written.read_bytes() == now if path in USERS_FILES else not now
        if before.exists() and (is_ours or path in WRITTEN_LATER):
            before.replace(path)
        elif now == b"" and path in (layout.LOCK, *DVC_FILES):
            path.unlink()
    if DVC_RUN_LOCK.exists() and (is_after_a_kill or not DVC_RUN_LOCK.stat().st_size):
        DVC_RUN_LOCK.unlink()
    _close()


def replace_file(path: Path, content: bytes) -> None:
    """Writes a file in one step, so that no reader sees half of it."""
    layout.SCRATCH.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_bytes() != content:
        (scratch := layout.SCRATCH / "next").write_bytes(content)
        scratch.replace(path)


def _journal_copy(path: Path, when: str, folder: Path) -> Path:
    return folder / f"{when} {' '.join(path.parts)}"


def _close() -> None:
    """Removes the journal, by a rename first, so that a kill cannot leave half of it."""
    shutil.rmtree(JOURNAL.rename(JOURNAL.with_suffix(".draft")))
