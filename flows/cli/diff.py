"""`turnback diff`: what differed between two runs, and what that did."""

import json
from collections.abc import Iterator
from typing import Any

from turnback.flows.cli.output import print_json, show_sections, write_page
from turnback.flows.history.runs import find_run
from turnback.flows.history.stored import StoredRun, open_run
from turnback.flows.history.versions import changed_versions
from turnback.model import Plan
from turnback.model.change import share_kept
from turnback.report.figures import as_rows, figure_groups
from turnback.report.sheet import PageSection
from turnback.stages import layout

Change = tuple[str, Any, Any]


def diff_runs(first: str, second: str, as_json: bool) -> None:
    with open_run(find_run(first)) as old, open_run(find_run(second)) as new:
        changes = {
            "inputs": [*_changes({"day": old.run.date}, {"day": new.run.date}), *_changes(_inputs(old), _inputs(new))],
            "settings": list(_changes(old.record["settings"], new.record["settings"])),
            "versions": changed_versions(old.record["versions"], new.record["versions"]),
        }
        figures = [stored.record.get("metrics", {}).get("plan") for stored in (old, new)]
        kept = share_kept(_plan(old), _plan(new)) if all(figures) else None
    names, lead = (old.run.id, new.run.id), "One of the two runs has no plan."
    sections = [
        PageSection(
            what.capitalize(), "" if rows else "The same.", ("", *names), [tuple(map(_shown, row)) for row in rows]
        )
        for what, rows in changes.items()
    ]
    if kept is not None:
        lead = f"{kept:.0%} of the trips of {names[1]} are within a minute of one of {names[0]}."
        rows = [(one.label, one.feed, one.plan, one.change) for one in as_rows(figure_groups(figures[1], figures[0]))]
        sections.append(
            PageSection("Results", "Each plan is simulated on its own forecast.", ("", *names, "Change"), rows)
        )
    page = write_page(f"diff-{names[0]}-{names[1]}", f"From {names[0]} to {names[1]}", lead, sections)
    if as_json:
        print_json(runs=names, **changes, figures=figures, trips_kept=kept, report=str(page))
    else:
        show_sections(sections)
        print(f"{lead}\n{page}")


def _inputs(stored: StoredRun) -> dict[str, str]:
    return {name: md5[:8] for name, md5 in stored.input_hashes().items()}


def _plan(stored: StoredRun) -> Plan:
    return Plan.load(stored.restore(layout.SOLUTION) / layout.PLAN.name)


def _changes(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> Iterator[Change]:
    """Yields the dotted key, the old value and the new value of everything that differs in two nested mappings."""
    for key in old | new:
        was, now = old.get(key), new.get(key)
        if isinstance(was or {}, dict) and isinstance(now or {}, dict) and (was or now):
            yield from _changes(was or {}, now or {}, f"{prefix}{key}.")
        elif was != now:
            yield prefix + key, was, now


def _shown(value: Any) -> str:
    return "-" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
