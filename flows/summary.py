"""The headline figures, on the screen."""

from typing import Any

from rich.console import Console
from rich.table import Column, Table

from turnback.report.figures import headline_figures


def show_scores(metrics: dict[str, Any], title: str) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    columns = (Column(heading, justify="right") for heading in (title, "the feed's timetable", "change"))
    table = Table("", *columns, box=None, pad_edge=False)
    for figure in headline_figures(metrics["plan"], metrics["feed"]):
        table.add_row(*figure)
    console.print(f"\n{metrics['date']}, simulated on {metrics['plan']['journeys']:,} {metrics['demand']} journeys")
    console.print(table, "")
    for rule, what in metrics["plan"]["only_reported"].items():
        print(f"Broken, and only reported (rules.report_only): {rule}: {what}")
