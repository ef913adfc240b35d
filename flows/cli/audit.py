"""`turnback audit`: makes a past run again, and says whether anything differs, and why."""

from turnback.flows.cli.output import print_json, write_page
from turnback.flows.history.audit import STORED_FILES, AuditStep
from turnback.flows.history.runs import find_run
from turnback.flows.history.stored import DamageError, open_run
from turnback.flows.history.verdict import AuditVerdict, Changes, Findings, audit
from turnback.flows.history.versions import CODE
from turnback.report.sheet import PageSection

DIFFERENCES_SHOWN = 5
OWN_ENVIRONMENT = {
    "repeats": "The run repeats in its own environment.",
    "does not repeat": "The run does not repeat in its own environment.",
    "inconclusive": "The rebuilt environment is not the run's own, so the differences say nothing against the run.",
    "not tried": "The run's own environment was not tried.",
}
TODAY = {
    "unchanged": "Today's versions are the run's own.",
    "the same": "Today's versions give the same files.",
    "other files": "Today's versions write some files differently.",
    "another plan": "Today's versions give another plan.",
    "fails": "Today's versions fail on the run's inputs.",
    "not tried": "Today's versions were not tried.",
}


def audit_run(
    id_or_date: str, quick: bool, remote_url: str | None, is_rebuilt: bool, source: str | None, as_json: bool
) -> bool:
    """Shows the result, and returns whether everything is as it was recorded."""

    def show(step: AuditStep | str) -> None:
        if not as_json:
            print(step if isinstance(step, str) else f"{step.name}: {_result(step)}", flush=True)

    run = find_run(id_or_date)
    try:
        with open_run(run, remote_url) as stored:
            found = audit(stored, quick, is_rebuilt, source, show)
    except DamageError as error:
        show(unreadable := AuditStep(STORED_FILES, [str(error)]))
        found = Findings(AuditVerdict("damaged"), [unreadable])
    first = next((step.name for step in found.steps if step.differences), None)
    done = "is rechecked and simulated again" if quick else "is made again"
    lead = f"{run.id} differs, first at: {first}." if first else f"{run.id} {done}, and is the same to the byte."
    if first and not quick and AuditStep("export", []) in found.steps:
        lead += " The plan itself repeats: its GTFS is the same to the byte."
    title = f"{'Quick audit' if quick else 'Audit'} of {run.id}"
    page = write_page(f"audit-{run.id}", title, lead, _sections(found))
    if as_json:
        rebuilt = {"folder": str(found.rebuilt), "unlike_the_run": found.unlike_the_run}
        print_json(
            run=run.id,
            first_difference=first,
            checks=dict(found.steps),
            changed_versions=found.changed,
            verdict=found.verdict._asdict(),
            rebuilt=rebuilt | {"checks_today": dict(found.steps_today)} if found.rebuilt else None,
            report=str(page),
        )
    else:
        print(f"Versions: {_changes(found.changed)}.", *_rebuilt(found), *_verdict(found.verdict), lead, page, sep="\n")
    return first is None


def _sections(found: Findings) -> list[PageSection]:
    tables = {"Checks": found.steps, "Checks with today's versions": found.steps_today}
    return [
        PageSection("Verdict", " ".join(_verdict(found.verdict))),
        *(
            PageSection(title, header=("Check", "Result"), rows=[(step.name, _result(step)) for step in steps])
            for title, steps in tables.items()
            if steps
        ),
        PageSection("Versions", " ".join([f"Since the run: {_changes(found.changed)}.", *_rebuilt(found)])),
    ]


def _verdict(verdict: AuditVerdict) -> list[str]:
    """Returns a sentence for each of the verdict's three answers."""
    own = OWN_ENVIRONMENT[verdict.own_environment]
    if verdict.own_environment == "not tried" and verdict.today not in ("not tried", "the same"):
        own += " Add --rebuild to try it."
    return [f"The record is {verdict.record}.", own, TODAY[verdict.today]]


def _rebuilt(found: Findings) -> list[str]:
    """Returns the sentences on where the rebuilt environment lies, and on whether it is the run's."""
    if not found.rebuilt:
        return []
    has_other_code = any(name == CODE for name, *_ in found.unlike_the_run)
    code = "is not the code that made the run" if has_other_code else "has the recorded hash"
    sentences = [f"The rebuilt environment is {found.rebuilt}. Its Turnback {code}."]
    if found.unlike_the_run:
        sentences.append(f"It differs from the run's: {_changes(found.unlike_the_run)}.")
    return sentences


def _changes(changes: Changes) -> str:
    return "; ".join(f"{name} was {was}, and is {now}" for name, was, now in changes) or "none has changed"


def _result(step: AuditStep) -> str:
    shown, others = step.differences[:DIFFERENCES_SHOWN], len(step.differences) - DIFFERENCES_SHOWN
    return " ".join([*shown, f"And {others} more."] if others > 0 else shown) or "the same"
