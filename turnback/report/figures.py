"""The headline figures as text, for both the report and the terminal."""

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
"""The label and the number of decimals of each headline figure, by its key in metrics.json."""


class HeadlineFigure(NamedTuple):
    """One figure for the plan and for the feed's timetable, with the change in per cent, all as text."""

    label: str
    plan: str
    feed: str
    change: str


def headline_figures(plan: dict[str, Any], feed: dict[str, Any]) -> list[HeadlineFigure]:
    """Returns the headline figures that `plan` has, beside the feed's. Both are entries of metrics.json."""

    def shown(value: float | None, decimals: int) -> str:
        return "not known" if value is None else f"{value:,.{decimals}f}"

    return [
        HeadlineFigure(label, shown(plan[key], decimals), shown(feed[key], decimals), _change(plan[key], feed[key]))
        for key, (label, decimals) in LABELS.items()
        if key in plan
    ]


def yardsticks(metrics: dict[str, Any]) -> list[str]:
    """Returns a sentence on the wait with each simpler kind of timetable that the planner worked out."""
    sentences = []
    if textbook := metrics.get("textbook"):
        sentences.append(
            "A textbook timetable (even headways, set by each hour's peak load) has a mean wait of "
            f"{textbook['mean_wait_min']:.2f} min, on {textbook['train_km']:,.1f} train-km."
        )
    if estimate := metrics.get("even_headways"):
        sentences.append(
            f"With even headways and short turns the mean wait would be about {estimate['mean_wait_min']:.1f} min "
            "(an estimate)."
        )
    return sentences


def rules_sentence(plan: dict[str, Any]) -> str:
    """Returns a sentence on whether a plan keeps the rules, given the plan's entry in metrics.json."""
    if plan["faults"]:
        return f"The plan breaks the rules in {plan['faults']:,} places."
    if plan["only_reported"]:
        return "The plan keeps every rule but those that are only reported."
    return "The plan keeps every rule."


def _change(new: float | None, old: float | None) -> str:
    return f"{new / old - 1:+z.1%}" if new is not None and old else ""
