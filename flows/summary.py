"""The headline figures, on the screen."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Column, Table

from turnback.report.figures import headline_figures


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(header[0], *(Column(heading, justify="right") for heading in header[1:]), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table, "")


def show_scores(metrics: dict[str, Any], title: str) -> None:
    print(f"\n{metrics['date']}, simulated on {metrics['plan']['journeys']:,} {metrics['demand']} journeys")
    show_table(["", title, "the feed's timetable", "change"], headline_figures(metrics["plan"], metrics["feed"]))
    for rule, what in metrics["plan"]["only_reported"].items():
        print(f"Broken, and only reported (rules.report_only): {rule}: {what}")
