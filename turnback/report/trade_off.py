"""Many plans as points: what each costs, and what passengers get for it."""

from collections.abc import Mapping
from html import escape
from typing import Any

PLAN_COLOUR, FEED_COLOUR = "#0072B2", "#D55E00"


def trade_off(results: Mapping[str, Mapping[str, Any]], along: str, axis_title: str) -> dict[str, Any]:
    """The mean wait against one figure, for each plan and for the feed's timetable beside it."""

    def points(side: str, name: str, colour: str, symbol: str) -> dict[str, Any]:
        return {
            "name": name,
            "x": [own[side][along] for own in results.values()],
            "y": [own[side]["mean_wait_min"] for own in results.values()],
            # Plotly reads labels as a kind of HTML.
            "text": [escape(label, quote=False) for label in results],
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 11},
            "hovertemplate": "%{text}<br>%{x:,} and %{y:.2f} min<extra></extra>",
        }

    axes = {"xaxis": {"title": {"text": axis_title}}, "yaxis": {"title": {"text": "Mean wait, min"}}}
    return {
        "data": [
            points("plan", "Plans", PLAN_COLOUR, "circle"),
            points("feed", "The feed's timetable", FEED_COLOUR, "x"),
        ],
        "layout": axes | {"height": 400, "margin": {"t": 40, "r": 10}, "legend": {"orientation": "h", "y": 1.12}},
    }
