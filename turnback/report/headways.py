"""The chart of a line's headways and passengers through the day."""

import pandas as pd

from turnback.model import Network
from turnback.model.schemas import SEGMENT
from turnback.report.charts import (
    CLOCK_AXIS,
    FEED_COLOUR,
    PLAN_COLOUR,
    Chart,
    axis,
    chart,
    clock_values,
    json_numbers,
    station_labels,
)

PERIOD_S = 1800


def headway_chart(line: str, loads: pd.DataFrame, feed_loads: pd.DataFrame, network: Network) -> Chart:
    """Returns the plan's and the feed's headways on the line's busiest segment, over the passengers carried there."""
    plan, feed = (table[table["line_id"] == line] for table in (loads, feed_loads))
    busiest = pd.concat([plan, feed]).groupby(SEGMENT, as_index=False)[["load"]].sum().nlargest(1, "load")[SEGMENT]
    plan, feed = (table.merge(busiest).sort_values("leave_s") for table in (plan, feed))
    carried = plan.groupby(plan["leave_s"] // PERIOD_S)["load"].sum()
    demand = {"type": "bar", "name": "Passengers carried", "marker": {"color": "#d5dae1"}, "width": PERIOD_S * 900}
    data = [
        demand | {"x": clock_values((carried.index + 0.5) * PERIOD_S), "y": json_numbers(carried * 3600 / PERIOD_S)}
    ]
    for name, moves, colour, symbol in (
        ("Today", feed, FEED_COLOUR, "x-thin"),
        ("The plan", plan, PLAN_COLOUR, "circle"),
    ):
        marker = {"color": colour, "symbol": symbol, "size": 5, "line": {"color": colour, "width": 1}}
        points = {
            "x": clock_values(moves["leave_s"]),
            "y": json_numbers(moves["leave_s"].diff() / 60, 1),
            "yaxis": "y2",
        }
        data.append(points | {"name": name, "mode": "markers", "marker": marker})
    where = " to ".join(station_labels(network)[station] for station in busiest.iloc[0])
    return chart(
        data,
        380,
        xaxis=CLOCK_AXIS | axis(f"Time of day, from {where}"),
        yaxis=axis("Passengers an hour", side="right", showgrid=False),
        yaxis2=axis("Headway, min", overlaying="y", rangemode="tozero", tickmode="auto"),
    )
