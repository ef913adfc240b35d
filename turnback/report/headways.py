"""Headways against demand through the day, on a line's busiest segment."""

import pandas as pd

from turnback.model import Network
from turnback.model.schemas import SEGMENT
from turnback.report.charts import CLOCK, FEED_COLOUR, PLAN_COLOUR, Chart, axis, chart, clock, listed, station_labels

PERIOD_S = 1800


def headway_chart(line: str, loads: pd.DataFrame, feed_loads: pd.DataFrame, network: Network) -> Chart:
    own, feed = (table[table["line_id"] == line] for table in (loads, feed_loads))
    busiest = pd.concat([own, feed]).groupby(SEGMENT, as_index=False)[["load"]].sum().nlargest(1, "load")[SEGMENT]
    own, feed = (table.merge(busiest).sort_values("leave_s") for table in (own, feed))
    carried = own.groupby(own["leave_s"] // PERIOD_S)["load"].sum()
    demand = {"type": "bar", "name": "Passengers carried", "marker": {"color": "#d5dae1"}, "width": PERIOD_S * 900}
    data = [demand | {"x": clock((carried.index + 0.5) * PERIOD_S), "y": listed(carried * 3600 / PERIOD_S)}]
    for name, moves, colour, symbol in (
        ("Today", feed, FEED_COLOUR, "x-thin"),
        ("The plan", own, PLAN_COLOUR, "circle"),
    ):
        marker = {"color": colour, "symbol": symbol, "size": 5, "line": {"color": colour, "width": 1}}
        points = {"x": clock(moves["leave_s"]), "y": listed(moves["leave_s"].diff() / 60, 1), "yaxis": "y2"}
        data.append(points | {"name": name, "mode": "markers", "marker": marker})
    where = " to ".join(station_labels(network)[station] for station in busiest.iloc[0])
    return chart(
        data,
        380,
        xaxis=CLOCK | axis(f"Time of day, from {where}"),
        yaxis=axis("Passengers an hour", side="right", showgrid=False),
        yaxis2=axis("Headway, min", overlaying="y", rangemode="tozero", tickmode="auto"),
    )
