"""DVC, quietly: which stages the workspace has, which are stale, and running one."""

import json
import logging
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from dvc.exceptions import DvcException
from dvc.lock import LockError
from dvc.repo import Repo
from dvc.repo.reproduce import plan_repro

from turnback.errors import InputError, TurnbackError
from turnback.stages import FAILURE_FILE_VARIABLE, layout

logging.getLogger("dvc").setLevel(logging.CRITICAL + 1)


def start_tracking(inputs: Sequence[Path]) -> None:
    """Makes the present folder a git and DVC repository, with its inputs in DVC."""
    if not shutil.which("git"):
        raise InputError("A workspace is a git repository, and git is not installed. Install it.")
    subprocess.run(["git", "init", "--quiet"], check=True, capture_output=True)
    with _explained(), Repo.init(".") as repo:
        with repo.config.edit() as config:
            config["core"].update(analytics=False, check_update=False)
        repo.add([str(path) for path in inputs])


def stage_names() -> list[str]:
    """The stages of dvc.yaml and all that they depend on, in running order."""
    with _explained(), Repo(".") as repo:
        wanted = repo.stage.collect(str(layout.PIPELINE))
        return [stage.addressing for stage in plan_repro(repo.index.graph, wanted)]


def is_stale(stage: str | None = None) -> bool:
    with _explained(), Repo(".") as repo:
        return bool(repo.status(targets=[stage] if stage else None))


def reproduce(stage: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        failure = Path(scratch, "failure.json")
        try:
            with _explained(), _stage_environment(failure), Repo(".") as repo:
                repo.reproduce(stage, single_item=True)
        except TurnbackError as error:
            if not failure.exists():
                raise
            told = json.loads(failure.read_text())
            told_error = TurnbackError(told["message"])
            told_error.exit_code = told["exit_code"]
            raise told_error from error


@contextmanager
def _stage_environment(failure: Path) -> Iterator[None]:
    """Stages must find this installation's turnback-stage, whether or not it is on the user's PATH."""
    before = os.environ.get("PATH", os.defpath)
    beside_command = str(Path(sys.argv[0]).absolute().parent) if Path(sys.argv[0]).stem == "turnback" else ""
    os.environ["PATH"] = os.pathsep.join(filter(None, [beside_command, sysconfig.get_path("scripts"), before]))
    os.environ[FAILURE_FILE_VARIABLE] = str(failure)
    try:
        yield
    finally:
        os.environ["PATH"] = before
        del os.environ[FAILURE_FILE_VARIABLE]


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except LockError as error:
        raise TurnbackError("DVC is at work in this workspace. Wait until it ends.") from error
    except DvcException as error:
        reasons, cause = [str(error)], error.__cause__
        while cause:
            reasons, cause = [*reasons, str(cause)], cause.__cause__
        raise TurnbackError(f"DVC stopped: {': '.join(reasons)}") from error
