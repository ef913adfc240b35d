"""The members' results, as parts of a page."""

from collections.abc import Mapping
from typing import Any

from turnback.report.figures import headline_figures
from turnback.report.sheet import Part

SHOWN = ("mean_wait_min", "left_behind", "train_km", "trains")


def results_table(title: str, text: str, results: Mapping[str, Mapping[str, Any]]) -> list[Part]:
    header, rows = ["", "Mean wait, min", "Against the feed", "Left behind", "Train-km", "Trains"], []
    for label, own in planned(results).items():
        wait, *others = headline_figures({key: own["plan"][key] for key in SHOWN}, own["feed"])
        rows.append([label, wait.plan, wait.change, *(figure.plan for figure in others)])
    failed = [(label, own["no_plan"]) for label, own in results.items() if "no_plan" in own]
    return [Part(title, text, header, rows), *[Part("No plan", "", ("", "Why"), failed)] * bool(failed)]


def planned(results: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
    return {label: own for label, own in results.items() if "no_plan" not in own}
