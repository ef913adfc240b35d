"""The headline figures as text, for the report, the workbook and the terminal. Those of rough days come first."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

Figures = Mapping[str, Any]
"""An entry of metrics.json, such as `plan` or `plan.rough_day`."""

LABELS = {
    "mean_wait_min": ("Mean wait, min", 2),
    "p95_wait_min": ("Wait that 95% stay within, min", 2),
    "mean_wait_early_and_late_min": ("Mean wait early and late, min", 2),
    "left_behind": ("Passengers left behind", 0),
    "stranded": ("Passengers stranded", 0),
    "missed_connections": ("Missed connections", 0),
    "passenger_hours_over_comfort": ("Passenger-hours over comfort", 1),
    "heaviest_load": ("Heaviest load", 0),
    "trips": ("Trips", 0),
    "train_km": ("Train-km", 1),
    "trains": ("Trains", 0),
}
"""The label and the number of decimals of each headline figure, by its key in metrics.json."""
HEADINGS = ("Figure", "The plan", "The feed's timetable", "Change")
RESOURCES = ("trips", "train_km", "trains")
PASSENGERS = tuple(key for key in LABELS if key not in RESOURCES)
PUNCTUAL_IN_BRIEF = ("mean_wait_min", "p95_wait_min", "left_behind")


class HeadlineFigure(NamedTuple):
    """One figure for the plan and for the feed's timetable, with the change in per cent, all as text."""

    label: str
    plan: str = ""
    feed: str = ""
    change: str = ""


def figure_groups(plan: Figures, feed: Figures, lower_bound: Figures | None = None) -> dict[str, list[HeadlineFigure]]:
    """Returns the headline figures by heading: on rough days if either timetable has them, punctual, and resources."""
    groups, rough_plan, rough_feed = {}, plan.get("rough_day", {}), feed.get("rough_day", {})
    if rough_plan or rough_feed:
        groups["On rough days: mean (range)"] = headline_figures(rough_plan, rough_feed, PASSENGERS)
    punctual = headline_figures(plan, feed, PUNCTUAL_IN_BRIEF if rough_plan and rough_feed else PASSENGERS)
    if lower_bound:
        punctual.insert(1, HeadlineFigure("Its proven lower bound, min", shown(lower_bound, "mean_wait_min")))
    resources = headline_figures(plan, {**feed, "trains": trains_of(feed)}, RESOURCES)
    return groups | {"On a punctual day": punctual, "To run the timetable": resources}


def figure_rows(metrics: Figures) -> list[HeadlineFigure]:
    """Returns the headline figures of metrics.json as the rows of one table."""
    return as_rows(figure_groups(metrics["plan"], metrics["feed"], metrics.get("lower_bound")))


def as_rows(groups: Mapping[str, list[HeadlineFigure]]) -> list[HeadlineFigure]:
    """Returns a row for each heading, followed by the figures of its group, which are indented."""
    rows = []
    for heading, figures in groups.items():
        rows += [HeadlineFigure(heading), *(figure._replace(label=f"  {figure.label}") for figure in figures)]
    return rows


def headline_figures(plan: Figures, feed: Figures, keys: Iterable[str] = LABELS) -> list[HeadlineFigure]:
    """Returns the plan's figure beside the feed's, for each of the keys that either has."""
    return [
        HeadlineFigure(LABELS[key][0], shown(plan, key), shown(feed, key), change(plan.get(key), feed.get(key)))
        for key in keys
        if key in plan or key in feed
    ]


def shown(figures: Figures, key: str) -> str:
    """Returns one figure as text, followed by its range if it differs between the days: 4.72 (4.67 to 4.82)."""
    if (value := figures.get(key)) is None:
        return "not known"
    if "wait" in key and not value:  # metrics.json holds a wait of 0 where there is no journey to take the wait of.
        return "no journeys"
    mean, least, most = (f"{one:,.{LABELS[key][1]}f}" for one in (value, *figures.get("range", {}).get(key, (0, 0))))
    return mean if least == most else f"{mean} ({least} to {most})"


def change(new: float | None, old: float | None) -> str:
    """Returns the change from `old` to `new` in per cent, or nothing if there is nothing to compare."""
    return f"{new / old - 1:+z.1%}" if new is not None and old else ""


def change_in_wait(metrics: Figures) -> str:
    """Returns the change in the mean wait from the feed's timetable, with its range: -12.4% (-13.1% to -11.2%)."""
    ratios = leading(metrics["plan_over_feed"])
    ends = ratios.get("range", {}).get("mean_wait_min") or (1, 1)
    mean, least, most = (change(ratio, 1) for ratio in (ratios["mean_wait_min"], *ends))
    return mean if least == most else f"{mean} ({least} to {most})"


def leading(figures: Figures) -> Figures:
    """Returns the figures to lead with: those of rough days, or the punctual ones for a run of release 0.1.0."""
    return {**figures, **figures.get("rough_day", {})}


def trains_of(figures: Figures) -> int | None:
    """Returns the trains that a timetable needs, if that is known."""
    trains: int | None = figures.get("trains_needed", figures["trains"])
    return trains
