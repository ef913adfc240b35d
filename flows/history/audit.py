"""Makes a past run again in a scratch folder, and compares every file with the run's record."""

import hashlib
import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from turnback.errors import TurnbackError
from turnback.flows.history.stored import DamageError, StoredRun, md5_of
from turnback.flows.workspace.dvc_internals import read_lock
from turnback.stages import layout, run_stage

QUICK_STAGES = ("export", "simulate")
GIVEN_BY_TAG = {path.as_posix() for path in (layout.PARAMS, layout.RUN, layout.IN_FORCE)}
STORED_FILES = "stored files"
FAILS = "It fails now:"


class AuditStep(NamedTuple):
    name: str
    differences: list[str]


def check_record(stored: StoredRun) -> Iterator[AuditStep]:
    """Checks the stored files against their hashes, and then results/ if it holds this run."""
    yield (hashes := AuditStep(STORED_FILES, list(_damage(stored))))
    if not hashes.differences and _is_in_results(stored):
        yield AuditStep("results/", _differences(stored, "publish", Path(), report_new_files=False))


def run_here(stage: str, root: Path) -> None:
    """Runs a stage in the folder `root`, with today's versions."""
    with chdir(root), redirect_stdout(io.StringIO()):
        run_stage(stage)


def repeat(stored: StoredRun, quick: bool, run: Callable[[str, Path], None] = run_here) -> Iterator[AuditStep]:
    """Runs each stage on what the stages before it have just made, and compares its files with the record.

    A quick audit runs only QUICK_STAGES, on the stored instance and plan. DVC is not used, because it would answer
    from its cache of earlier runs.
    """
    root = Path(tempfile.mkdtemp(dir=stored.scratch))
    for path in stored.files.keys() & GIVEN_BY_TAG:
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(stored.files[path])
    given = (layout.INSTANCE.as_posix(), layout.SOLUTION.as_posix()) if quick else stored.record["inputs"]
    for name in stored.hashes.keys() & {*given, *stored.from_history}:
        stored.restore(Path(name), root)
    for stage in stored.outputs:
        if stage in QUICK_STAGES or not quick:
            try:
                run(stage, root)
            except TurnbackError as error:
                yield AuditStep(stage, [f"{FAILS} {error}"])
                return
            yield AuditStep(stage, _differences(stored, stage, root))


def _damage(stored: StoredRun) -> Iterator[str]:
    """Yields a message for each input, output or part of the environment that has a missing or changed file."""
    for path in stored.hashes:
        try:
            for name, md5 in stored.listing(path).items():
                stored.checked(name, md5)
        except DamageError as error:
            yield str(error)
    environment = stored.record.get("environment", {})
    for path in (layout.PARAMS.as_posix(), layout.RUN.as_posix(), *environment):
        if path not in stored.files:
            yield f"{path} is missing from the tag {stored.run.id}. Restore the tag from another clone."
        elif path in environment and hashlib.sha256(stored.files[path]).hexdigest() != environment[path]:
            yield f"{path} has changed in the tag {stored.run.id}. Restore the tag from another clone."


def _is_in_results(stored: StoredRun) -> bool:
    """Returns whether the workspace's dvc.lock says that results/ holds this run."""
    lock = read_lock(layout.LOCK.read_bytes()) if layout.LOCK.exists() and layout.RESULTS.exists() else None
    outs = (lock or {}).get("stages", {}).get("publish", {}).get("outs", [])
    return {out["path"]: out["md5"] for out in outs} == stored.outputs.get("publish")


def _differences(stored: StoredRun, stage: str, root: Path, report_new_files: bool = True) -> list[str]:
    """Returns a message for each of the stage's files under `root` that is not as the run recorded it."""
    expected = {name: md5 for path in stored.outputs[stage] for name, md5 in stored.listing(path).items()}
    found = [file for path in stored.outputs[stage] for file in (root / path, *(root / path).rglob("*"))]
    made = {file.relative_to(root).as_posix(): md5_of(file) for file in found if file.is_file()}
    return [
        f"{name} {'is new' if name not in expected else 'differs' if name in made else 'is missing'}."
        for name in sorted(expected.keys() | (made.keys() if report_new_files else set()))
        if made.get(name) != expected.get(name)
    ]
