"""DVC, quietly: which stages the workspace has, which are stale, and running one."""

import logging
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dvc.stage.run
import dvc.utils.serialize._yaml
import dvc.utils.strictyaml
from dvc.exceptions import DvcException, ReproductionError
from dvc.lock import LockError
from dvc.repo import Repo
from dvc.repo.reproduce import plan_repro

from turnback.errors import PassingError, TurnbackError
from turnback.flows.history.git import git
from turnback.stages import STAGES, layout, run_stage

logging.getLogger("dvc").setLevel(logging.CRITICAL + 1)

RUN_IN_SHELL, PARSE_YAML = dvc.stage.run.cmd_run, lru_cache(maxsize=16)(dvc.utils.serialize.parse_yaml)


def start_tracking(inputs: Sequence[Path]) -> None:
    """Makes the present folder a git and DVC repository, with its inputs in DVC.

    A new repository gets a first commit, without which `dvc metrics diff` shows nothing.
    """
    is_new = not Path(".git").exists()
    git("init", "--quiet")
    with explained(), Repo.init(".") as repo:
        with repo.config.edit() as config:
            config["core"].update(analytics=False, check_update=False)
        repo.add([str(path) for path in inputs])
    if is_new:
        own = (layout.PARAMS, layout.RUN, layout.PIPELINE, *layout.RAW_POINTERS, ".dvc/config", "data/raw/.gitignore")
        git("add", "--force", *map(str, own), str(layout.IN_FORCE))
        git(
            "-c",
            f"core.hooksPath={os.devnull}",
            "commit",
            "--quiet",
            "--no-gpg-sign",
            "--message",
            "Make the workspace",
        )


def track(folder: Path) -> None:
    """Makes what it holds a new version in DVC."""
    with _opened() as repo:
        repo.add(str(folder))


def stage_names() -> list[str]:
    """The stages of dvc.yaml and all that they depend on, in running order."""
    with _opened() as repo:
        wanted = repo.stage.collect(str(layout.PIPELINE))
        return [stage.addressing for stage in plan_repro(repo.index.graph, wanted)]


def stale_stages() -> list[str]:
    """Those that DVC finds changed, and all that depend on them."""
    with _opened() as repo:
        stale, graph = set(repo.status()), repo.index.graph
        for stage in (ordered := plan_repro(graph, repo.stage.collect(str(layout.PIPELINE)))):
            if stale & {needed.addressing for needed in graph.successors(stage)}:
                stale.add(stage.addressing)
        return [stage.addressing for stage in ordered if stage.addressing in stale]


def reproduce(stage: str) -> bool:
    """Brings one stage up to date, and returns whether it was stale."""
    with _opened() as repo:
        return bool(repo.reproduce(stage, single_item=True))


@contextmanager
def _opened() -> Iterator[Any]:
    """DVC's repository, without its two slowest habits."""
    with ExitStack() as stack:
        stack.enter_context(explained())
        stack.enter_context(patch.object(dvc.stage.run, "cmd_run", _run_in_this_process))
        for module in (dvc.utils.strictyaml, dvc.utils.serialize._yaml):
            stack.enter_context(patch.object(module, "parse_yaml", _parse_once))
        yield stack.enter_context(Repo("."))


def _run_in_this_process(stage: Any, **options: Any) -> None:
    """DVC starts a process for each stage, and importing pandas nine times takes longer than most of the work."""
    if own := [name for name in STAGES if stage.cmd == f"turnback-stage {name}"]:
        run_stage(own[0])
    else:
        RUN_IN_SHELL(stage, **options)


def _parse_once(text: str, path: str, typ: str = "safe") -> Any:
    """DVC parses the same few files two hundred times in a run."""
    return deepcopy(PARSE_YAML(text, path)) if typ == "safe" else PARSE_YAML.__wrapped__(text, path, typ)


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except LockError as error:
        raise PassingError("DVC is at work in this workspace. Wait until it ends.") from error
    except sqlite3.Error as error:
        raise PassingError(f"DVC cannot keep its state: {error}. Check the free space.") from error
    except DvcException as error:
        cause = error.__cause__
        if isinstance(error, ReproductionError) and cause and not isinstance(cause, DvcException):
            with explained():
                raise cause from None
        raise TurnbackError(f"DVC stopped: {error}{f': {cause}' if cause else ''}") from error
