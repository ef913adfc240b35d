"""The chart of a sweep: each plan's mean wait against what the plan costs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from turnback.report.charts import FEED_COLOUR, PLAN_COLOUR, Chart, axis, chart, escape_label, json_numbers
from turnback.report.figures import Figures, leading, trains_of


def trade_off(results: Mapping[str, Mapping[str, Any]], along: str, axis_title: str) -> Chart:
    """Returns the rough-day wait against the figure `along`, for each plan and for the feed's timetable.

    `results` has the metrics of each plan, by the plan's label.
    """

    def points(side: str, name: str, colour: str, symbol: str) -> Chart:
        waits = [leading(metrics[side]) for metrics in results.values()]
        return {
            "name": name,
            "x": [{**metrics[side], "trains": trains_of(metrics[side])}[along] for metrics in results.values()],
            "y": [figures["mean_wait_min"] or None for figures in waits],
            "error_y": _range_bars(waits, colour),
            "text": list(map(escape_label, results)),
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 11},
            "hovertemplate": "%{text}<br>%{x:,} and %{y:.2f} min<extra></extra>",
        }

    data = [points("plan", "Plans", PLAN_COLOUR, "circle"), points("feed", "The feed's timetable", FEED_COLOUR, "x")]
    return chart(data, 400, xaxis=axis(axis_title), yaxis=axis("Mean wait on rough days, min"))


def _range_bars(waits: list[Figures], colour: str) -> Chart:
    """Returns error bars that reach from the mean wait of the best rough day to that of the worst."""
    means = np.array([figures["mean_wait_min"] for figures in waits])
    least, most = np.reshape([figures["range"]["mean_wait_min"] for figures in waits], (-1, 2)).T
    return {"array": json_numbers(most - means, 3), "arrayminus": json_numbers(means - least, 3), "color": colour}
