"""Maps of the plans that the surge planner compared: a mark for each train on each segment, shaded by load."""

import pandas as pd

from turnback.model import Network
from turnback.model.schemas import LINE_SEGMENT
from turnback.report.charts import CLOCK_AXIS, Chart, chart, clock_values, escape_label, json_numbers, station_axis

GAP = 0.015
"""The margin at each side of a plan's panel, as a share of the chart's width."""


def surge_maps(alternatives: pd.DataFrame, network: Network) -> list[Chart]:
    """Returns a chart for each stopping pattern of the surge's line, with a panel for each plan."""
    plans, maps = alternatives["plan"].unique(), []
    scale = {"colorscale": "Viridis", "reversescale": True, "cmin": 0, "cmax": 100}
    scale["colorbar"] = {"title": {"text": "% of capacity", "side": "right"}, "thickness": 10}
    for path in network.path_segments(alternatives["line_id"].iloc[0]):
        data, axes = [], {}
        for column, plan in enumerate(plans, 1):
            loads = alternatives[alternatives["plan"] == plan].merge(path[LINE_SEGMENT].reset_index(names="position"))
            marker = {
                "color": json_numbers(100 * loads["load"] / loads["places"]),
                "coloraxis": "coloraxis",
                "symbol": "square",
            }
            marks = {
                "x": clock_values(loads["leave_s"]),
                "y": json_numbers(loads["position"]),
                "customdata": json_numbers(loads["load"]),
            }
            style = {"mode": "markers", "marker": marker | {"size": 9}, "xaxis": f"x{column}"}
            data.append(marks | style | {"hovertemplate": "%{x}: %{customdata:,} aboard<extra></extra>"})
            domain = [(column - 1) / len(plans) + GAP, column / len(plans) - GAP]
            axes[f"xaxis{column if column > 1 else ''}"] = CLOCK_AXIS | {
                "domain": domain,
                "title": {"text": escape_label(plan).capitalize()},
            }
        rows = station_axis(list(path["from_station"]), path.index, network)
        maps.append(chart(data, 120 + 14 * len(path), yaxis=rows, coloraxis=scale, showlegend=False, **axes))
    return maps
