"""Many plans as points: what each costs, and what passengers get for it."""

from collections.abc import Mapping
from typing import Any

from turnback.report.charts import FEED_COLOUR, PLAN_COLOUR, Chart, as_text, axis, chart


def trade_off(results: Mapping[str, Mapping[str, Any]], along: str, axis_title: str) -> Chart:
    """The mean wait against one figure, for each plan and for the feed's timetable beside it."""

    def points(side: str, name: str, colour: str, symbol: str) -> Chart:
        return {
            "name": name,
            "x": [own[side][along] for own in results.values()],
            "y": [own[side]["mean_wait_min"] for own in results.values()],
            "text": list(map(as_text, results)),
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 11},
            "hovertemplate": "%{text}<br>%{x:,} and %{y:.2f} min<extra></extra>",
        }

    data = [points("plan", "Plans", PLAN_COLOUR, "circle"), points("feed", "The feed's timetable", FEED_COLOUR, "x")]
    return chart(data, 400, xaxis=axis(axis_title), yaxis=axis("Mean wait, min"))
