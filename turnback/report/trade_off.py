"""The chart of a sweep: each plan's mean wait against what the plan costs."""

from collections.abc import Mapping
from typing import Any

from turnback.report.charts import FEED_COLOUR, PLAN_COLOUR, Chart, axis, chart, escape_label


def trade_off(results: Mapping[str, Mapping[str, Any]], along: str, axis_title: str) -> Chart:
    """Returns the mean wait against the figure `along`, for each plan and for the feed's timetable.

    `results` has the metrics of each plan, by the plan's label.
    """

    def points(side: str, name: str, colour: str, symbol: str) -> Chart:
        return {
            "name": name,
            "x": [metrics[side][along] for metrics in results.values()],
            "y": [metrics[side]["mean_wait_min"] for metrics in results.values()],
            "text": list(map(escape_label, results)),
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 11},
            "hovertemplate": "%{text}<br>%{x:,} and %{y:.2f} min<extra></extra>",
        }

    data = [points("plan", "Plans", PLAN_COLOUR, "circle"), points("feed", "The feed's timetable", FEED_COLOUR, "x")]
    return chart(data, 400, xaxis=axis(axis_title), yaxis=axis("Mean wait, min"))
