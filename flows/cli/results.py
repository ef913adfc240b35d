"""The results of a sweep or a backtest, as sections of a page."""

from collections.abc import Mapping
from typing import Any

from turnback.report.figures import change_in_wait, leading, shown
from turnback.report.sheet import PageSection

HEADER = ("", "Mean wait, min", "Against the feed", "Left behind", "Punctual wait, min", "Train-km", "Trains")


def results_sections(text: str, results: Mapping[str, Mapping[str, Any]]) -> list[PageSection]:
    """Returns a table of the plans under `text`, and a table of the variants without a plan, if there are any."""
    rows = []
    for label, metrics in with_a_plan(results).items():
        plan, rough = metrics["plan"], leading(metrics["plan"])
        on_rough_days = shown(rough, "mean_wait_min"), change_in_wait(metrics), shown(rough, "left_behind")
        rows.append([label, *on_rough_days, *(shown(plan, key) for key in ("mean_wait_min", "train_km", "trains"))])
    text += " The first three figures are those of rough days, with their range."
    sections = [PageSection("Plans", text, HEADER, rows)]
    if failed := [(label, result["no_plan"]) for label, result in results.items() if "no_plan" in result]:
        sections.append(PageSection("No plan", "", ("", "Why"), failed))
    return sections


def with_a_plan(results: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
    return {label: result for label, result in results.items() if "no_plan" not in result}
