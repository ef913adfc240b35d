"""`turnback audit`: makes a past run again, and says whether anything differs."""

from turnback.flows.cli.output import print_json, write_page
from turnback.flows.history.audit import AuditStep, audit_steps
from turnback.flows.history.runs import find_run
from turnback.flows.history.stored import open_run
from turnback.flows.history.versions import changed_versions, versions
from turnback.report.sheet import PageSection

DIFFERENCES_SHOWN = 5


def audit_run(id_or_date: str, quick: bool, remote_url: str | None, as_json: bool) -> bool:
    """Shows the result, and returns whether everything is as it was recorded."""
    run, steps = find_run(id_or_date), []
    with open_run(run, remote_url) as stored:
        for step in audit_steps(stored, quick):
            steps.append(step)
            if not as_json:
                print(f"{step.name}: {_verdict(step)}", flush=True)
        changed = changed_versions(stored.record["versions"], versions())
    first = next((step.name for step in steps if step.differences), None)
    done = "is rechecked and simulated again" if quick else "is made again"
    lead = f"{run.id} differs, first at: {first}." if first else f"{run.id} {done}, and is the same to the byte."
    if first and not quick and AuditStep("export", []) in steps:
        lead += " The plan itself repeats: its GTFS is the same to the byte."
    versions_note = "; ".join(f"{name} was {was}, and is {now}" for name, was, now in changed) or "none has changed"
    sections = [
        PageSection("Checks", header=("Check", "Result"), rows=[(step.name, _verdict(step)) for step in steps]),
        PageSection("Versions", f"Since the run: {versions_note}."),
    ]
    page = write_page(f"audit-{run.id}", f"{'Quick audit' if quick else 'Audit'} of {run.id}", lead, sections)
    if as_json:
        print_json(run=run.id, first_difference=first, checks=dict(steps), changed_versions=changed, report=str(page))
    else:
        print(f"Versions: {versions_note}.\n{lead}\n{page}")
    return first is None


def _verdict(step: AuditStep) -> str:
    shown, others = step.differences[:DIFFERENCES_SHOWN], len(step.differences) - DIFFERENCES_SHOWN
    return " ".join([*shown, f"And {others} more."] if others > 0 else shown) or "the same"
