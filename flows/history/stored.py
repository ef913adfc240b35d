"""A past run's files, from git and from DVC's cache or remote. Each is checked against its hash as it is read.

DVC itself trusts a file in its cache that is read-only, and deletes any other that fails. An audit may do neither.
"""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from turnback.counts.find import visible_files
from turnback.errors import TurnbackError
from turnback.flows.history.record import RECORD
from turnback.flows.history.remote import FileStore
from turnback.flows.history.runs import Run
from turnback.flows.workspace.dvc_internals import read_lock
from turnback.flows.workspace.git import files_of
from turnback.flows.workspace.stage_graph import turnback_stage
from turnback.stages import STAGES, layout


class DamageError(TurnbackError):
    """A stored file is missing, or is not what its hash says."""


class StoredRun:
    """A recorded run: the files in its tag, its record, and the hashes of its inputs and outputs."""

    def __init__(self, run: Run, scratch: Path, remote_url: str | None) -> None:
        self.run, self.scratch = run, scratch
        with _reading_tag(run):
            self.files = files_of(run.id)
            self.record: dict[str, Any] = json.loads(self.files[RECORD])
            locked = read_lock(self.files[layout.LOCK.name])["stages"]
            outs = {
                name: {out["path"]: out["md5"] for out in stage.get("outs", [])}
                for name, stage in locked.items()
                if name in STAGES or turnback_stage(stage["cmd"])
            }
            inputs = self.record["inputs"]
        self.outputs = {name: outs[name] for name in STAGES if name in outs}
        """The hash of each output, by stage in running order and then by path."""
        self.from_history = [path for name in outs if name not in STAGES for path in outs[name]]
        """The outputs of the stages that read the history of runs. An audit takes them as inputs."""
        self.hashes: dict[str, str] = inputs | {path: md5 for made in outs.values() for path, md5 in made.items()}
        self.store = FileStore(self.files.get(layout.DVC_CONFIG.as_posix(), b""), scratch / "fetched", remote_url)

    def listing(self, path: str) -> dict[str, str]:
        """Returns the hash of each file of an input or an output, by the file's path."""
        if not (md5 := self.hashes[path]).endswith(".dir"):
            return {path: md5}
        return listed_files(path, self.checked(path, md5))

    def input_hashes(self) -> dict[str, str]:
        """Returns the hash of each file of the run's feed, counts and movements, by the file's path."""
        return {name: md5 for path in self.record["inputs"] for name, md5 in self.listing(path).items()}

    def checked(self, name: str, md5: str) -> Path:
        """Returns where a stored file lies, or raises DamageError if it is missing or lacks its hash."""
        if name in self.files:
            (file := self.scratch / md5).write_bytes(self.files[name])
        elif not (file := self.store.find(md5)).exists():
            raise DamageError(f"{name} of {self.run.id} is missing: {self.store.where} has no {md5}. Restore it there.")
        if md5_of(file) != md5.removesuffix(".dir"):
            raise DamageError(f"{name} of {self.run.id} has changed in storage: it no longer has the hash {md5}.")
        return file

    def restore(self, path: Path, root: Path | None = None) -> Path:
        """Copies an input or an output under `root`, by default a scratch folder, and returns its path there."""
        root = root or self.scratch / "restored"
        for name, md5 in self.listing(path.as_posix()).items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.checked(name, md5), root / name)
        return root / path


@contextmanager
def open_run(run: Run, remote_url: str | None = None) -> Iterator[StoredRun]:
    with tempfile.TemporaryDirectory() as scratch:
        yield StoredRun(run, Path(scratch), remote_url)


@contextmanager
def _reading_tag(run: Run) -> Iterator[None]:
    try:
        yield
    except (TurnbackError, KeyError, ValueError) as error:
        fault = f"It lacks {error}." if isinstance(error, KeyError) else f"{str(error).rstrip('.')}."
        raise DamageError(f"The tag {run.id} cannot be read. {fault} Restore it from another clone.") from None


def listed_files(folder: str, listing: Path) -> dict[str, str]:
    """Returns the hash of each file in a folder's `.dir` entry, by the file's path."""
    return {f"{folder}/{one['relpath']}": one["md5"] for one in json.loads(listing.read_bytes())}


def raw_input_hashes() -> dict[str, str]:
    """Returns the hash of each file of the workspace's inputs as they are now, by the file's path."""
    return {file.as_posix(): md5_of(file) for folder in layout.RAW_FOLDERS for file in visible_files(folder)}


def md5_of(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
