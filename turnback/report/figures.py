"""The headline figures in words, for the page and the screen alike."""

from typing import Any, NamedTuple

LABELS = {
    "mean_wait_min": ("Mean wait, min", 2),
    "p95_wait_min": ("Wait that 95% stay within, min", 2),
    "left_behind": ("Passengers left behind", 0),
    "stranded": ("Passengers stranded", 0),
    "passenger_hours_over_comfort": ("Passenger-hours over comfort", 1),
    "heaviest_load": ("Heaviest load", 0),
    "trips": ("Trips", 0),
    "train_km": ("Train-km", 1),
    "trains": ("Trains", 0),
}


class Figure(NamedTuple):
    label: str
    plan: str
    feed: str
    change: str


def headline_figures(plan: dict[str, Any], feed: dict[str, Any]) -> list[Figure]:
    def shown(value: float | None, decimals: int) -> str:
        return "not known" if value is None else f"{value:,.{decimals}f}"

    return [
        Figure(label, shown(plan[key], decimals), shown(feed[key], decimals), _change(plan[key], feed[key]))
        for key, (label, decimals) in LABELS.items()
        if key in plan
    ]


def yardsticks(metrics: dict[str, Any]) -> list[str]:
    sentences = []
    if textbook := metrics.get("textbook"):
        sentences.append(
            f"By the textbook (even headways from each hour's peak load) the wait is {textbook['mean_wait_min']:.2f} "
            f"minutes, on {textbook['train_km']:,.1f} train-km."
        )
    if estimate := metrics.get("even_headways"):
        sentences.append(
            f"The flow model estimates {estimate['mean_wait_min']:.2f} for even headways with short-turns, over the "
            "whole day. That is no bound."
        )
    return sentences


def standing(plan: dict[str, Any]) -> str:
    if plan["faults"]:
        return f"It breaks the rules in {plan['faults']:,} places."
    return "It keeps every rule" + (" but those that are only reported." if plan["only_reported"] else ".")


def _change(new: float | None, old: float | None) -> str:
    return f"{new / old - 1:+z.1%}" if new is not None and old else ""
