"""Records the run that the workspace holds."""

import hashlib
import io
import json
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any

from ruamel.yaml import YAML

from turnback.flows.history.environment import environment_files
from turnback.flows.history.runs import PREFIX, Outcome, Run, list_runs
from turnback.flows.history.secrets import files_for_tag
from turnback.flows.history.versions import versions
from turnback.flows.workspace.dvc_internals import read_lock
from turnback.flows.workspace.git import tag_files
from turnback.model.storage import read_json
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.day import has_edits, planned_day
from turnback.support.formats import FORMAT

RECORD = "record.json"
HEADLINE = ("mean_wait_min", "left_behind", "journeys", "trips", "trains", "train_km")
ROUGH_HEADLINE = ("mean_wait_min", "left_behind")


def record_run(outcome: Outcome = "published", reason: str = "", stages: Collection[str] | None = None) -> Run:
    """Tags the run that the workspace holds, and returns it. A run that equals the latest is not recorded again.

    For a run that ended early, `stages` names the stages that it finished.
    """
    lock = _lock_of(stages)
    state, runs = hashlib.sha256(lock + outcome.encode() + reason.encode()).hexdigest()[:16], list_runs()
    alike = [run for run in runs if outcome != "published" or run.outcome == outcome]
    if alike and alike[-1].state == state:
        return alike[-1]
    environment = environment_files()
    files, details = files_for_tag(lock) | environment, _details(read_lock(lock)["stages"])
    details["environment"] = {path: hashlib.sha256(content).hexdigest() for path, content in environment.items()}
    if "metrics" in details:
        files[layout.METRICS.as_posix()] = layout.SCORES.read_bytes()
    day, number = str(planned_day()), max((run.number for run in runs), default=0) + 1
    summary: dict[str, Any] = {
        "id": f"{PREFIX}{day}-{number}",
        "number": number,
        "date": day,
        "made": datetime.now(UTC).isoformat(timespec="seconds"),
        "outcome": outcome,
        "reason": reason,
        "planner": details["settings"]["solve"]["planner"],
        "state": state,
        "expected": headline(details["metrics"]["plan"]) if "metrics" in details else {},
        "edited": has_edits(),
    }
    files[RECORD] = json.dumps({"format": FORMAT} | summary | details, indent=2).encode()
    tag_files(summary["id"], files, f"The plan for {day}: {outcome}\n\n{json.dumps({'format': FORMAT} | summary)}\n")
    return Run(**summary, actual={})


def headline(figures: dict[str, Any]) -> dict[str, Any]:
    """Returns the few of a plan's figures that the list of runs holds, in the shape that metrics.json gives them."""
    few = {key: figures[key] for key in HEADLINE}
    if rough := figures.get("rough_day"):
        ranges = {key: rough["range"][key] for key in ROUGH_HEADLINE}
        few["rough_day"] = {key: rough[key] for key in ROUGH_HEADLINE} | {"days": rough["days"], "range": ranges}
    return few


def _lock_of(stages: Collection[str] | None) -> bytes:
    """Returns the workspace's dvc.lock, cut down to these stages if any are named."""
    if stages is None:
        return layout.LOCK.read_bytes()
    yaml, written = YAML(), io.BytesIO()
    lock = yaml.load(layout.LOCK)
    yaml.dump(
        dict(lock) | {"stages": {name: entry for name, entry in lock["stages"].items() if name in stages}}, written
    )
    return written.getvalue()


def _details(stages: dict[str, Any]) -> dict[str, Any]:
    """Returns the body of record.json. Its settings include every default, and so every seed."""
    details = {
        "inputs": {
            needed["path"]: needed["md5"]
            for name in ("ingest", "movements")
            for needed in stages.get(name, {}).get("deps", [])
        },
        "settings": read_settings(layout.PARAMS).model_dump(mode="json", exclude={"nightly"}),
        "versions": versions(),
    }
    if "solve" in stages:
        details["solver"] = read_json(layout.SOLVE_RECORD)["record"]
    return details | ({"metrics": read_json(layout.SCORES)} if "simulate" in stages else {})
