"""The only module that imports DVC, whose Python interface is mostly undocumented.

DVC's command line would do the same work, but it takes a second to start, and a run asks DVC a dozen times.
pyproject.toml bounds DVC's version, and tests/test_internals.py fails if one of these parts changes.
"""

import json
import logging
import re
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

import dvc.stage.run
import dvc.utils.serialize._yaml
import dvc.utils.strictyaml
from dvc.config import Config
from dvc.exceptions import DvcException, ReproductionError
from dvc.fs import localfs
from dvc.lock import LockError
from dvc.repo import Repo
from dvc.repo.reproduce import plan_repro
from dvc.stage.exceptions import StageCmdFailedError
from dvc_data.hashfile.db import HashFileDB

from turnback.errors import PassingError, TurnbackError

logging.getLogger("dvc").setLevel(logging.CRITICAL + 1)
_RUN_IN_SHELL, _PARSE_YAML = dvc.stage.run.cmd_run, lru_cache(maxsize=64)(dvc.utils.serialize.parse_yaml)
_LOCK_HEADER = "schema: '2.0'\nstages:\n"


@contextmanager
def open_repository(is_new: bool = False) -> Iterator[Any]:
    """Yields DVC's repository in the present folder, or a new one there."""
    with (
        plain_errors(),
        _replaced(dvc.utils.strictyaml, "parse_yaml", _parse_once),
        _replaced(dvc.utils.serialize._yaml, "parse_yaml", _parse_once),
        Repo.init(".") if is_new else Repo(".") as repo,
    ):
        yield repo


def stages_in_order(repo: Any, pipeline: Path) -> dict[str, set[str]]:
    """Returns the pipeline's stages and all that they depend on, in running order, each with the stages it needs."""
    graph = repo.index.graph
    stages = plan_repro(graph, repo.stage.collect(str(pipeline)))
    return {stage.addressing: {needed.addressing for needed in graph.successors(stage)} for stage in stages}


@contextmanager
def commands_run_by(run_here: Callable[[str], bool]) -> Iterator[None]:
    """Offers each stage's command to `run_here`. DVC starts a shell only if that function returns False."""

    def run(stage: Any, **options: Any) -> None:
        if not run_here(str(stage.cmd)):
            _RUN_IN_SHELL(stage, **options)

    with _replaced(dvc.stage.run, "cmd_run", run):
        yield


def read_config(folder: Path) -> Mapping[str, Any]:
    """Returns the settings in a .dvc folder, which need not exist, together with the user's and the system's."""
    with plain_errors():
        return dict(Config(str(folder), validate=False))


class RemoteFiles:
    """The files on a DVC remote, each under its hash.

    DVC's own push is not used. It believes its index of the remote, takes a folder's listing there as proof of the
    folder's files, and passes over what the cache lacks.
    """

    def __init__(self, objects: Any) -> None:
        self._objects = objects

    def lacking(self, hashes: Collection[str]) -> set[str]:
        """Asks the remote, and returns the hashes that it does not hold. Many are looked up in a list of its files."""
        self._objects.fs.fs.invalidate_cache()
        # A folder's own method would read every file that is writable, and delete any that has changed.
        return set(hashes) - set(HashFileDB.oids_exist(self._objects, hashes)) if hashes else set()

    def fetch(self, md5: str, path: Path) -> None:
        """Copies the file with this hash to a path, if the remote has that file."""
        if self._objects.exists(md5):
            self._objects.fs.get_file(self._objects.oid_to_path(md5), str(path))

    def send(self, files: Mapping[str, Path]) -> list[BaseException]:
        """Sends each file under the hash that is its key, and returns the errors of those that failed."""
        errors: list[BaseException] = []
        paths = [str(file.absolute()) for file in files.values()]
        self._objects.add(paths, localfs, list(files), check_exists=False, on_error=lambda _, why: errors.append(why))
        return errors


def default_remote(repo: Any) -> RemoteFiles:
    return RemoteFiles(repo.cloud.get_remote_odb())


def remote_with(options: Mapping[str, Any], scratch: Path) -> RemoteFiles:
    """Returns the remote that these options of DVC's describe. It needs no repository."""
    (scratch / ".dvc").mkdir(parents=True, exist_ok=True)
    config = {"core": {"no_scm": True, "site_cache_dir": str(scratch / "site")}, "remote": {"chosen": dict(options)}}
    return RemoteFiles(Repo(str(scratch), config=config).cloud.get_remote_odb("chosen"))


def folder_listing(hashes: Mapping[str, str]) -> bytes:
    """Returns the `.dir` entry that DVC stores for a folder, from the hash of each file by its path in the folder."""
    return json.dumps([{"md5": hashes[path], "relpath": path} for path in sorted(hashes)]).encode()


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turns DVC's errors into Turnback's, and unwraps an error that one of Turnback's stages raised."""
    try:
        yield
    except LockError as error:
        raise PassingError("DVC is at work in this workspace. Wait until it ends.") from error
    except sqlite3.Error as error:
        raise PassingError(f"DVC cannot keep its state: {error}. Check the free space.") from error
    except DvcException as error:
        cause = error.__cause__
        if isinstance(error, ReproductionError) and cause and not isinstance(cause, DvcException):
            with plain_errors():
                raise cause from None
        if isinstance(cause, StageCmdFailedError):
            # DVC's own message quotes the stage's command, which may hold a secret.
            raise TurnbackError(f"DVC {error}. Check that stage's command in dvc.yaml.") from None
        raise TurnbackError(f"DVC stopped: {error}{f': {cause}' if cause else ''}") from None


def read_lock(content: bytes) -> dict[str, Any]:
    """Returns the content of a dvc.lock. That is quick for the entries that DVC has just parsed."""
    with plain_errors():
        return dict(_parse_once(content.decode(), "dvc.lock"))


def _parse_once(text: str, path: str, typ: str = "safe") -> Any:
    """Parses YAML as DVC does, with a cache, because DVC parses the same few files two hundred times in a run."""
    path = str(Path(path).absolute())
    if path.endswith("dvc.lock") and text.startswith(_LOCK_HEADER):
        # The lock changes after every stage, but only in that stage's entry, so the entries are parsed one by one.
        entries = re.split(r"\n(?=  \S)", text.removeprefix(_LOCK_HEADER))
        stages = {name: stage for entry in entries for name, stage in _PARSE_YAML(f"{entry}\n", path).items()}
        return deepcopy({"schema": "2.0", "stages": stages})
    return deepcopy(_PARSE_YAML(text, path)) if typ == "safe" else _PARSE_YAML.__wrapped__(text, path, typ)


@contextmanager
def _replaced(module: object, name: str, function: object) -> Iterator[None]:
    original = getattr(module, name)
    setattr(module, name, function)
    try:
        yield
    finally:
        setattr(module, name, original)
