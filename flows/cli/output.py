"""How commands show their results: as tables on the screen, as JSON, and as pages in reports/."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from turnback.report.figures import figure_rows
from turnback.report.sentences import gain_sentences, stability_sentences, yardsticks
from turnback.report.sheet import PageSection, render_sheet
from turnback.stages import layout
from turnback.support.formats import FORMAT


def print_json(**values: object) -> None:
    print(json.dumps({"format": FORMAT} | values, indent=2))


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints a table whose first column is aligned left, and whose other columns are aligned right."""
    lines = [header, *rows]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    for name, *cells in lines:
        print("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip())
    print()


def show_scores(metrics: dict[str, Any], title: str) -> None:
    """Prints the headline figures of a plan, which is called `title`, beside those of the feed's timetable."""
    print(f"\n{metrics['date']}, simulated on {metrics['plan']['journeys']:,} {metrics['demand']} journeys")
    show_table(["", title, "the feed's timetable", "change"], figure_rows(metrics))
    for sentence in (*gain_sentences(metrics), *stability_sentences(metrics), *yardsticks(metrics)):
        print(sentence)
    for rule, what in metrics["plan"]["only_reported"].items():
        print(f"Broken, and only reported: {rule}: {what}")


def show_sections(sections: Sequence[PageSection]) -> None:
    for section in sections:
        print(f"{section.title}. {section.text}".rstrip())
        show_table(section.header, section.rows) if section.rows else print()


def write_page(name: str, title: str, lead: str, sections: Sequence[PageSection]) -> Path:
    """Writes reports/NAME.html, and returns its absolute path."""
    layout.REPORTS.mkdir(exist_ok=True)
    (layout.REPORTS / ".gitignore").write_text("*\n")
    (page := layout.REPORTS / f"{name}.html").write_bytes(render_sheet(title, lead, sections).encode())
    return page.absolute()
