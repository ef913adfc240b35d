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

from ruamel.yaml import YAML

from turnback.errors import TurnbackError
from turnback.flows import remote
from turnback.flows.history.git import files_of
from turnback.flows.history.record import RECORD
from turnback.flows.history.runs import Run
from turnback.stages import STAGES, layout


class DamageError(TurnbackError):
    """A stored file is missing, or is not what its hash says."""


class StoredRun:
    def __init__(self, run: Run, scratch: Path, remote_url: str | None) -> None:
        self.run, self.scratch, self.files = run, scratch, files_of(run.id)
        self.record: dict[str, Any] = json.loads(self.files[RECORD])
        locked = YAML(typ="safe").load(self.files[layout.LOCK.name])["stages"]
        self.outputs = {
            name: {out["path"]: out["md5"] for out in locked[name]["outs"]} for name in STAGES if name in locked
        }
        """By stage, in running order: each output's hash."""
        self.hashes = self.record["inputs"] | {path: md5 for own in self.outputs.values() for path, md5 in own.items()}
        self.store = remote.Store(self.files.get(".dvc/config", b""), scratch / "fetched", remote_url)

    def listing(self, path: str) -> dict[str, str]:
        """The hash of each file of an input or an output."""
        if not (md5 := self.hashes[path]).endswith(".dir"):
            return {path: md5}
        return {f"{path}/{one['relpath']}": one["md5"] for one in json.loads(self.checked(path, md5).read_bytes())}

    def in_dvc(self) -> set[str]:
        """The hashes of all that git does not hold."""
        paths = [path for path in self.hashes if path not in self.files]
        return {md5 for path in paths for md5 in (self.hashes[path], *self.listing(path).values())}

    def checked(self, name: str, md5: str) -> Path:
        if name in self.files:
            (file := self.scratch / md5).write_bytes(self.files[name])
        elif not (file := self.store.find(md5)).exists():
            raise DamageError(f"{name} of {self.run.id} is missing: {self.store.where} has no {md5}. Restore it there.")
        if md5_of(file) != md5.removesuffix(".dir"):
            raise DamageError(f"{name} of {self.run.id} has changed in storage: it no longer has the hash {md5}.")
        return file

    def restore(self, path: str, root: Path | None = None) -> Path:
        """Copies an input or an output to its place under a folder."""
        root = root or self.scratch / "restored"
        for name, md5 in self.listing(path).items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.checked(name, md5), root / name)
        return root / path


@contextmanager
def open_run(run: Run, remote_url: str | None = None) -> Iterator[StoredRun]:
    with tempfile.TemporaryDirectory() as scratch:
        yield StoredRun(run, Path(scratch), remote_url)


def md5_of(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
