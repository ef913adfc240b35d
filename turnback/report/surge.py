"""The plans that the surge planner compared: a mark for each train on each segment, shaded by how full it is."""

import pandas as pd

from turnback.model import Network
from turnback.model.schemas import LINE_SEGMENT
from turnback.report.charts import CLOCK, Chart, as_text, chart, clock, listed, station_axis

GAP = 0.015


def surge_maps(alternatives: pd.DataFrame, network: Network) -> list[Chart]:
    """By direction, with the plans side by side."""
    plans, maps = alternatives["plan"].unique(), []
    scale = {"colorscale": "Viridis", "reversescale": True, "cmin": 0, "cmax": 100}
    scale["colorbar"] = {"title": {"text": "% of places", "side": "right"}, "thickness": 10}
    for path in network.path_segments(alternatives["line_id"].iloc[0]):
        data, axes = [], {}
        for column, plan in enumerate(plans, 1):
            own = alternatives[alternatives["plan"] == plan].merge(path[LINE_SEGMENT].reset_index(names="at"))
            marker = {"color": listed(100 * own["load"] / own["places"]), "coloraxis": "coloraxis", "symbol": "square"}
            marks = {"x": clock(own["leave_s"]), "y": listed(own["at"]), "customdata": listed(own["load"])}
            style = {"mode": "markers", "marker": marker | {"size": 9}, "xaxis": f"x{column}"}
            data.append(marks | style | {"hovertemplate": "%{x}: %{customdata:,} aboard<extra></extra>"})
            domain = [(column - 1) / len(plans) + GAP, column / len(plans) - GAP]
            axes[f"xaxis{column if column > 1 else ''}"] = CLOCK | {
                "domain": domain,
                "title": {"text": as_text(plan).capitalize()},
            }
        rows = station_axis(list(path["from_station"]), path.index, network)
        maps.append(chart(data, 120 + 14 * len(path), yaxis=rows, coloraxis=scale, showlegend=False, **axes))
    return maps
