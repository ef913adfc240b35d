"""Occupancy maps: a line's trains as strokes through time and distance, shaded by how full they are."""

from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from turnback.model import Network
from turnback.model.network import LINE_SEGMENT


def occupancy_maps(alternatives: pd.DataFrame, network: Network) -> go.Figure:
    """A column for each plan and a row for each direction, with a mark for each train on each segment."""
    plans, names = alternatives["plan"].unique(), network.station_names()
    paths = network.path_segments(alternatives["line_id"].iloc[0])
    titles = [plan.capitalize() for plan in plans]
    figure = make_subplots(len(paths), len(plans), shared_yaxes=True, column_titles=titles, horizontal_spacing=0.02)
    for row, path in enumerate(paths, 1):
        labels = [escape(names[station], quote=False) for station in path["from_station"]]
        figure.update_yaxes(tickvals=list(path.index), ticktext=labels, autorange="reversed", row=row)
        for column, plan in enumerate(plans, 1):
            own = alternatives[alternatives["plan"] == plan].merge(path[LINE_SEGMENT].reset_index(names="at"))
            marker = {"color": own["load"] / own["places"], "coloraxis": "coloraxis", "symbol": "square", "size": 9}
            hover = "%{x}: %{customdata:,} aboard<extra></extra>"
            marks = go.Scatter(x=own["leave_s"] * 1000.0, y=own["at"], mode="markers", marker=marker)
            figure.add_trace(marks.update(customdata=own["load"], hovertemplate=hover), row=row, col=column)
    figure.update_xaxes(type="date", tickformat="%H:%M").update_yaxes(automargin=True)
    scale = {"title": {"text": "Places taken"}, "tickformat": ".0%"}
    return figure.update_layout(
        template="none",
        showlegend=False,
        height=len(paths) * (120 + 13 * max(map(len, paths))),
        font={"family": "system-ui, sans-serif", "size": 11},
        coloraxis={"colorscale": "Viridis", "reversescale": True, "cmin": 0, "cmax": 1, "colorbar": scale},
    )
