"""The only module that imports DVC, whose Python interface is mostly undocumented.

DVC's command line would do the same work, but it takes a second to start, and a run asks DVC a dozen times.
pyproject.toml bounds DVC's version, and tests/test_internals.py fails if one of these parts changes.
"""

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
from dvc.lock import LockError
from dvc.repo import Repo
from dvc.repo.reproduce import plan_repro
from dvc.stage.exceptions import StageCmdFailedError
from dvc_data.hashfile.hash_info import HashInfo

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


def remote_fetcher(remote: Mapping[str, Any], scratch: Path) -> Callable[[str, Path], None]:
    """Returns a function that copies the remote's file with a given hash to a path, if the remote has that file."""
    (scratch / ".dvc").mkdir(parents=True, exist_ok=True)
    config = {"core": {"no_scm": True, "site_cache_dir": str(scratch / "site")}, "remote": {"chosen": dict(remote)}}
    objects = Repo(str(scratch), config=config).cloud.get_remote_odb("chosen")

    def fetch(md5: str, path: Path) -> None:
        if objects.exists(md5):
            objects.fs.get_file(objects.oid_to_path(md5), str(path))

    return fetch


def push_files(repo: Any, hashes: Collection[str]) -> int:
    """Sends the cached files with these hashes to the default remote, and returns how many DVC failed to send."""
    return len(repo.cloud.push([HashInfo("md5", md5) for md5 in sorted(hashes)]).failed)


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
