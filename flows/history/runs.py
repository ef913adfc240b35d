"""Lists and finds the recorded runs. This asks git alone and imports nothing heavy, so `turnback history` is quick."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from turnback.errors import InputError, did_you_mean
from turnback.flows.workspace.git import git
from turnback.support.formats import check_format

PREFIX = "plan-"
ACTUAL = "refs/notes/actual"
"""A run's scores on its day's real counts come later and may be corrected, so they are notes beside its commit."""

Outcome = Literal["published", "held back", "failed"]


@dataclass(frozen=True)
class Run:
    id: str
    number: int
    date: str
    made: str
    outcome: Outcome
    reason: str
    planner: str
    state: str
    """A hash of all the run's inputs and outputs."""
    expected: dict[str, Any]
    actual: dict[str, Any]
    edited: bool = False
    """Whether a planner edited the plan by hand. No night replaces such a plan."""


def list_runs() -> list[Run]:
    """Returns the recorded runs, the oldest first."""
    if not Path(".git").exists():
        raise InputError(f"{Path.cwd()} is not a workspace, or a clone of one. Choose one with -C DIR.")
    tags = git("for-each-ref", "--format=%(refname)", f"refs/tags/{PREFIX}[0-9]*")
    options = ("--no-walk", "--stdin", "--no-show-signature", f"--notes={ACTUAL}", "--format=%b%x01%N%x00")
    entries = git("log", *options, given=tags).decode().split("\0")[:-1] if tags else []
    return sorted(filter(None, (_run(*entry.split("\1")) for entry in entries)), key=lambda run: (run.number, run.made))


def _run(message: str, note: str) -> Run | None:
    """Parses a tag's commit message and note. Returns None for a tag of the user's that only looks like a run's."""
    if not message.strip().startswith('{"format"'):
        return None
    values = json.loads(message) | {"actual": json.loads(note or "{}")}
    check_format(values["format"], Path(values["id"]))
    return Run(**{field.name: values[field.name] for field in fields(Run) if field.name in values})


def published_for(day: str) -> list[Run]:
    """Returns the published runs for a day, given as YYYY-MM-DD, the oldest first."""
    return [run for run in list_runs() if run.outcome == "published" and run.date == day]


def find_run(word: str) -> Run:
    """Returns the run with this id, or for a date, the latest plan for that day."""
    runs = list_runs()
    if found := [run for run in runs if run.id == word.strip()]:
        return found[-1]
    day = _as_date(word)
    if found := [run for run in runs if run.date == day]:
        return ([run for run in found if run.outcome == "published"] or found)[-1]
    hint = "" if day else did_you_mean(word, [run.id for run in runs])
    raise InputError(f'No run "{word}" is recorded.{hint} `turnback history` lists them.')


def _as_date(word: str) -> str | None:
    from turnback.support.files.dates import parse_date

    try:
        return str(parse_date(word.strip()))
    except ValueError:
        return None
