"""The headline figures, on the screen."""

from typing import Any

from turnback.flows.table import show_table
from turnback.report.figures import headline_figures, yardsticks


def show_scores(metrics: dict[str, Any], title: str) -> None:
    print(f"\n{metrics['date']}, simulated on {metrics['plan']['journeys']:,} {metrics['demand']} journeys")
    show_table(["", title, "the feed's timetable", "change"], headline_figures(metrics["plan"], metrics["feed"]))
    for sentence in yardsticks(metrics):
        print(sentence)
    for rule, what in metrics["plan"]["only_reported"].items():
        print(f"Broken, and only reported (rules.report_only): {rule}: {what}")
