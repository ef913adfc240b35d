"""Conducts an audit, and reaches a verdict that answers three questions apart from each other."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from turnback.flows.history.audit import FAILS, AuditStep, check_record, repeat
from turnback.flows.history.environment import distributions, recorded_environment
from turnback.flows.history.rebuild import rebuild
from turnback.flows.history.stored import StoredRun
from turnback.flows.history.versions import changed_versions, versions
from turnback.stages import layout

Changes = list[tuple[str, str, str]]
Progress = Callable[[AuditStep | str], None]
OwnEnvironment = Literal["repeats", "does not repeat", "inconclusive", "not tried"]
Today = Literal["unchanged", "the same", "other files", "another plan", "fails", "not tried"]


class AuditVerdict(NamedTuple):
    record: Literal["intact", "damaged"]
    """Whether every stored file is there, and has its hash."""
    own_environment: OwnEnvironment = "not tried"
    """Whether the versions that made the run make the same files again."""
    today: Today = "not tried"
    """What today's versions make of the run's inputs. They are `unchanged` if they are the run's own."""


@dataclass(frozen=True)
class Findings:
    verdict: AuditVerdict
    steps: list[AuditStep]
    """The checks that decide the exit code. With a rebuilt environment, the stages are those that ran there."""
    changed: Changes = field(default_factory=list)
    """How today's versions differ from the run's."""
    rebuilt: Path | None = None
    unlike_the_run: Changes = field(default_factory=list)
    """How the rebuilt environment differs from the run's."""
    steps_today: list[AuditStep] = field(default_factory=list)
    """With a rebuilt environment, the stages as today's versions ran them."""


def audit(stored: StoredRun, quick: bool, is_rebuilt: bool, source: str | None, show: Progress) -> Findings:
    """Checks the record, and repeats the run with today's versions or in its rebuilt environment.

    If the run repeats in a rebuilt environment, today's versions are tried too. That cannot fail the audit.
    """
    checks = _shown(check_record(stored), show)
    if checks[0].differences:
        return Findings(AuditVerdict("damaged"), checks, changed_versions(stored.record["versions"], versions()))
    changed = _changed_since(stored)
    if not is_rebuilt:
        stages = _shown(repeat(stored, quick), show)
        if changed:
            return Findings(AuditVerdict("intact", today=_with_todays_versions(stages)), checks + stages, changed)
        return Findings(AuditVerdict("intact", _in_own_environment(stages), "unchanged"), checks + stages)
    show("Rebuilding the run's environment.")
    environment = rebuild(stored, source)
    unlike = changed_versions(stored.record["versions"], environment.versions())
    stages = _shown(repeat(stored, quick, environment.run_stage), show)
    own, stages_today = _in_own_environment(stages, is_exact=not unlike), []
    today: Today = "not tried" if changed else "unchanged"
    if changed and own == "repeats":
        show("Trying today's versions.")
        today = _with_todays_versions(stages_today := list(repeat(stored, quick)))
    return Findings(
        AuditVerdict("intact", own, today), checks + stages, changed, environment.folder, unlike, stages_today
    )


def _shown(steps: Iterable[AuditStep], show: Progress) -> list[AuditStep]:
    """Returns the steps, and shows each as it ends."""
    ended = []
    for step in steps:
        show(step)
        ended.append(step)
    return ended


def _changed_since(stored: StoredRun) -> Changes:
    """Returns every version that has changed since the run, with those that record.json names first."""
    named, recorded = stored.record["versions"], recorded_environment(stored.files)
    others = {name: was for name, was in recorded.distributions.items() if name not in named} if recorded else {}
    return changed_versions(named | others, dict.fromkeys(others, "absent") | distributions() | versions())


def _in_own_environment(steps: Sequence[AuditStep], is_exact: bool = True) -> OwnEnvironment:
    """Judges a repeat. If the environment is not exactly the run's, a difference says nothing against the run."""
    if not any(step.differences for step in steps):
        return "repeats"
    return "does not repeat" if is_exact else "inconclusive"


def _with_todays_versions(steps: Sequence[AuditStep]) -> Today:
    """Judges a repeat with other versions than the run's.

    The plan is the same if its tables are, or if its GTFS is. A new library may write either in other bytes.
    """
    differences = {step.name: step.differences for step in steps}
    found = [difference for step in steps for difference in step.differences]
    has_other_tables = any(one.startswith(f"{layout.PLAN.as_posix()}/") for one in differences.get("solve", []))
    if has_other_tables and any(not one.startswith(FAILS) for one in differences.get("export", [])):
        return "another plan"
    if any(one.startswith(FAILS) for one in found):
        return "fails"
    return "other files" if found else "the same"
