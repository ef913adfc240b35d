"""`turnback audit`: restores a run in a scratch folder, and makes it again."""

import io
import json
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml import YAML

from turnback.errors import TurnbackError
from turnback.flows.history.runs import find_run
from turnback.flows.history.stored import DamageError, StoredRun, md5_of, open_run
from turnback.flows.history.versions import changed_versions, versions
from turnback.flows.pages import write_page
from turnback.formats import FORMAT
from turnback.report.sheet import Part
from turnback.stages import layout, run_stage

QUICK_STAGES = ("export", "simulate")
SHOWN = 5


class Check(NamedTuple):
    name: str
    differences: list[str]

    def verdict(self) -> str:
        more = f" And {len(self.differences) - SHOWN} more." * (len(self.differences) > SHOWN)
        return " ".join(self.differences[:SHOWN]) + more or "the same"


def audit_run(word: str, quick: bool, remote_url: str | None, as_json: bool) -> bool:
    """Shows the result, and returns whether all is as it was recorded."""
    run, checks = find_run(word), []
    with open_run(run, remote_url) as stored:
        for check in _checks(stored, quick):
            checks.append(check)
            if not as_json:
                print(f"{check.name}: {check.verdict()}", flush=True)
        changed = changed_versions(stored.record["versions"], versions())
    first = next((check.name for check in checks if check.differences), None)
    done = "is rechecked and simulated again" if quick else "is made again"
    lead = f"{run.id} differs, first at: {first}." if first else f"{run.id} {done}, and is the same to the byte."
    versions_note = "; ".join(f"{name} was {was}, and is {now}" for name, was, now in changed) or "none has changed"
    parts = [
        Part("Checks", header=("Check", "Result"), rows=[(check.name, check.verdict()) for check in checks]),
        Part("Versions", f"Since the run: {versions_note}."),
    ]
    page = write_page(f"audit-{run.id}", f"{'Quick audit' if quick else 'Audit'} of {run.id}", lead, parts)
    if as_json:
        result = {"run": run.id, "first_difference": first, "checks": dict(checks), "changed_versions": changed}
        print(json.dumps({"format": FORMAT} | result | {"report": str(page)}, indent=2))
    else:
        print(f"Versions: {versions_note}.\n{lead}\n{page}")
    return first is None


def _checks(stored: StoredRun, quick: bool) -> Iterator[Check]:
    """A stage runs on what the stages before it have just made. In a quick audit, those are the stored files."""
    yield (hashes := Check("stored files", list(_damage(stored))))
    if hashes.differences:
        return
    if _is_in_results(stored):
        yield Check("results/", _differences(stored, "publish", Path(), stray_counts=False))
    root = stored.scratch / "workspace"
    for path in (layout.PARAMS, layout.RUN, layout.IN_FORCE):
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(stored.files[path.as_posix()])
    given = (layout.INSTANCE.as_posix(), layout.SOLUTION.as_posix()) if quick else stored.record["inputs"]
    for path in stored.hashes.keys() & given:
        stored.restore(path, root)
    for stage in stored.outputs:
        if stage in QUICK_STAGES or not quick:
            try:
                with chdir(root), redirect_stdout(io.StringIO()):
                    run_stage(stage)
            except TurnbackError as error:
                yield Check(stage, [f"It fails now: {error}"])
                return
            yield Check(stage, _differences(stored, stage, root))


def _damage(stored: StoredRun) -> Iterator[str]:
    for path in stored.hashes:
        try:
            for name, md5 in stored.listing(path).items():
                stored.checked(name, md5)
        except DamageError as error:
            yield str(error)


def _is_in_results(stored: StoredRun) -> bool:
    """Whether the workspace says that results/ holds this run."""
    lock = YAML(typ="safe").load(layout.LOCK) if layout.LOCK.exists() and layout.RESULTS.exists() else None
    outs = (lock or {}).get("stages", {}).get("publish", {}).get("outs", [])
    return {out["path"]: out["md5"] for out in outs} == stored.outputs.get("publish")


def _differences(stored: StoredRun, stage: str, root: Path, stray_counts: bool = True) -> list[str]:
    expected = {name: md5 for path in stored.outputs[stage] for name, md5 in stored.listing(path).items()}
    found = [file for path in stored.outputs[stage] for file in (root / path, *(root / path).rglob("*"))]
    made = {file.relative_to(root).as_posix(): md5_of(file) for file in found if file.is_file()}
    return [
        f"{name} {'is new' if name not in expected else 'differs' if name in made else 'is missing'}."
        for name in sorted(expected.keys() | (made.keys() if stray_counts else set()))
        if made.get(name) != expected.get(name)
    ]
