"""Puts back the files that describe the results, if a run fails, is killed, or finds the disk full.

DVC rewrites its own files in place, so any of those could leave one empty. Putting a file back needs no room.
"""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from turnback.stages import layout

JOURNAL = layout.SCRATCH / "journal"
DVCS_OWN_LOCK = Path(".dvc/tmp/rwlock")
OWN_FILES = (layout.PARAMS, layout.RUN)
WRITTEN_LATER = (layout.IN_FORCE, layout.LOCK)
DVCS_FILES = (Path("data") / layout.LOCK, *layout.RAW_POINTERS)


@contextmanager
def kept_if_successful(contents: Mapping[Path, bytes]) -> Iterator[None]:
    """Writes these files, and lets the run write the others."""
    draft = JOURNAL.with_suffix(".draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    for path in (*contents, *WRITTEN_LATER, *DVCS_FILES):
        if path.exists():
            shutil.copyfile(path, _copy(path, "before", draft))
    for path, content in contents.items():
        _copy(path, "written", draft).write_bytes(content)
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
    if not JOURNAL.exists():
        return
    for path in (*OWN_FILES, *WRITTEN_LATER, *DVCS_FILES):
        before, written = _copy(path, "before", JOURNAL), _copy(path, "written", JOURNAL)
        now = path.read_bytes() if path.exists() else None
        # What the user edited in the meantime is theirs. So are the counts that DVC has taken in.
        is_ours = written.exists() and written.read_bytes() == now if path in OWN_FILES else not now
        if before.exists() and (is_ours or path in WRITTEN_LATER):
            before.replace(path)
        elif now == b"" and path in (layout.LOCK, *DVCS_FILES):
            path.unlink()
    if DVCS_OWN_LOCK.exists() and (is_after_a_kill or not DVCS_OWN_LOCK.stat().st_size):
        DVCS_OWN_LOCK.unlink()
    _close()


def replace_file(path: Path, content: bytes) -> None:
    """At one stroke."""
    if not path.exists() or path.read_bytes() != content:
        (scratch := layout.SCRATCH / "next").write_bytes(content)
        scratch.replace(path)


def _copy(path: Path, when: str, folder: Path) -> Path:
    return folder / f"{when} {' '.join(path.parts)}"


def _close() -> None:
    shutil.rmtree(JOURNAL.rename(JOURNAL.with_suffix(".draft")))
