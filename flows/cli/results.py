"""The results of a sweep or a backtest, as sections of a page."""

from collections.abc import Mapping
from typing import Any

from turnback.report.figures import headline_figures
from turnback.report.sheet import PageSection

SHOWN = ("mean_wait_min", "left_behind", "train_km", "trains")


def results_sections(text: str, results: Mapping[str, Mapping[str, Any]]) -> list[PageSection]:
    """Returns a table of the plans under `text`, and a table of the variants without a plan, if there are any."""
    header, rows = ["", "Mean wait, min", "Against the feed", "Left behind", "Train-km", "Trains"], []
    for label, metrics in with_a_plan(results).items():
        wait, *others = headline_figures({key: metrics["plan"][key] for key in SHOWN}, metrics["feed"])
        rows.append([label, wait.plan, wait.change, *(figure.plan for figure in others)])
    sections = [PageSection("Plans", text, header, rows)]
    if failed := [(label, result["no_plan"]) for label, result in results.items() if "no_plan" in result]:
        sections.append(PageSection("No plan", "", ("", "Why"), failed))
    return sections


def with_a_plan(results: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
    return {label: result for label, result in results.items() if "no_plan" not in result}
