"""DVC, quietly: which stages the workspace has, which are stale, and running one."""

import logging
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dvc.stage.run
from dvc.exceptions import DvcException, ReproductionError
from dvc.lock import LockError
from dvc.repo import Repo
from dvc.repo.reproduce import plan_repro

from turnback.errors import InputError, TurnbackError
from turnback.stages import STAGES, layout, run_stage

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


def is_stale() -> bool:
    with _explained(), Repo(".") as repo:
        return bool(repo.status())


def reproduce(stage: str) -> bool:
    """Brings one stage up to date, and returns whether it was stale."""
    with _explained(), _own_stages_in_process(), Repo(".") as repo:
        return bool(repo.reproduce(stage, single_item=True))


@contextmanager
def _own_stages_in_process() -> Iterator[None]:
    """DVC starts a process for each stage, and importing pandas nine times takes longer than most of the work."""
    in_shell, own = dvc.stage.run.cmd_run, {f"turnback-stage {name}": name for name in STAGES}

    def run(stage: Any, **options: Any) -> None:
        if str(stage.cmd) in own:
            run_stage(own[stage.cmd])
        else:
            in_shell(stage, **options)

    dvc.stage.run.cmd_run = run
    try:
        yield
    finally:
        dvc.stage.run.cmd_run = in_shell


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except LockError as error:
        raise TurnbackError("DVC is at work in this workspace. Wait until it ends.") from error
    except DvcException as error:
        cause = error.__cause__
        if isinstance(error, ReproductionError) and cause and not isinstance(cause, DvcException):
            raise cause from None
        raise TurnbackError(f"DVC stopped: {error}{f': {cause}' if cause else ''}") from error
