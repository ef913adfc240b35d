"""A line's trips as strokes through time and distance: the plan above, the feed's timetable below."""

from html import escape

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from turnback.model import Network, Plan

WHOLE_COLOUR, SHORT_COLOUR = "#0072B2", "#D55E00"
LABEL_LENGTH = 22
LABELS = 14


def time_distance_diagram(line: str, plan: Plan, timetable: Plan, network: Network) -> go.Figure:
    paths = network.path_segments(line)
    km, names = _positions_km(paths), network.station_names()
    whole = {(path["from_station"].iloc[0], path["to_station"].iloc[-1]) for path in paths}
    figure = make_subplots(
        rows=2, shared_xaxes=True, vertical_spacing=0.07, subplot_titles=["The plan", "The feed's timetable"]
    )
    for row, shown in enumerate((plan, timetable), 1):
        ends = shown.ends().query("line_id == @line")
        is_whole = pd.MultiIndex.from_frame(ends[["from_station", "to_station"]]).isin(whole)
        for name, colour, trips in (("Whole trips", WHOLE_COLOUR, is_whole), ("Short trips", SHORT_COLOUR, ~is_whole)):
            calls = shown.stop_times[shown.stop_times["trip_id"].isin(ends["trip_id"][trips])]
            style = {"name": name, "legendgroup": name, "showlegend": row == 1, "line": {"color": colour, "width": 1}}
            figure.add_trace(_strokes(calls, km).update(style), row=row, col=1)
    turning = plan.ends().query("line_id == @line")["from_station"]
    labelled = _spaced(km, [km.index[0], km.index[-1], *turning.value_counts().index, *km.index])
    # Plotly reads labels as a kind of HTML.
    labels = [escape(_shortened(names[station]), quote=False) for station in labelled]
    figure.update_yaxes(tickvals=km[labelled].tolist(), ticktext=labels, autorange="reversed", automargin=True)
    figure.update_xaxes(type="date", tickformat="%H:%M", hoverformat="%H:%M:%S", showticklabels=True)
    figure.update_xaxes(title_text="Time of day", row=2)
    return figure.update_layout(
        template="none",
        height=780,
        font={"family": "system-ui, sans-serif", "size": 11},
        margin={"t": 50, "r": 10, "b": 50, "l": 10},
        legend={"orientation": "h", "y": 1.09, "x": 0},
    )


def _positions_km(paths: list[pd.DataFrame]) -> "pd.Series[float]":
    """Along the longest path. Stations that lie off it follow at its end."""
    km = {paths[0]["from_station"].iloc[0]: 0.0}
    for path in paths:
        for station, length_km in zip(path["to_station"], path["length_km"], strict=True):
            km.setdefault(station, max(km.values()) + length_km)
        km.setdefault(path["from_station"].iloc[0], max(km.values()) + 1)
    return pd.Series(km).round(3)


def _strokes(calls: pd.DataFrame, km: "pd.Series[float]") -> go.Scatter:
    """One trace for many trips, with a gap after each."""
    points = np.column_stack([calls["leave_s"] * 1000.0, calls["station_id"].map(km).astype(float)])
    after_trips = np.flatnonzero(~calls.duplicated("trip_id", keep="last")) + 1
    time_ms, position_km = np.insert(points, after_trips, np.nan, axis=0).T
    return go.Scatter(x=time_ms, y=position_km, mode="lines", hovertemplate="%{x} at km %{y:.1f}<extra></extra>")


def _spaced(km: "pd.Series[float]", by_importance: list[str]) -> list[str]:
    chosen: list[str] = []
    for station in by_importance:
        if all(abs(km[station] - km[other]) > km.max() / LABELS / 1.5 for other in chosen):
            chosen.append(station)
    return chosen


def _shortened(name: str) -> str:
    return name if len(name) <= LABEL_LENGTH + 4 else name[:LABEL_LENGTH].rstrip() + "…"
