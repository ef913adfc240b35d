"""Maps of the network, coloured by how full the trains are in each half hour."""

import numpy as np
import pandas as pd

from turnback.model import Network
from turnback.model.schemas import SEGMENT
from turnback.report.charts import (
    INK,
    LOAD_COLOURS,
    Chart,
    chart,
    json_numbers,
    load_band,
    load_style,
    separate_lines,
    station_labels,
)
from turnback.support.files.values import format_clock

PERIOD_S = 1800


def network_maps(loads: pd.DataFrame, network: Network) -> tuple[dict[str, Chart], int]:
    """Returns a map for each half hour, by its start as HH:MM, and the position of the busiest map among them.

    Fuller segments are drawn wider and on top, so the track between two stations shows its fuller direction.
    """
    position_km = _positions_km(network)
    track = _segment_lines(network.segments.drop_duplicates(SEGMENT), position_km)
    track |= {"mode": "lines", "line": {"color": "#d5dae1", "width": 2}, "showlegend": False, "hoverinfo": "skip"}
    stations: Chart = {name: json_numbers(km, 2) for name, km in position_km.items()}
    stations |= {
        "text": list(station_labels(network).values()),
        "mode": "markers",
        "marker": {"size": 5, "color": "white", "line": {"color": INK, "width": 1}},
        "showlegend": False,
        "hoverinfo": "text",
    }
    axes = {
        "xaxis": {"title": {"text": "km east"}, "zeroline": False},
        "yaxis": {"title": {"text": "km north"}, "zeroline": False, "scaleanchor": "x"},
    }
    sums = loads.groupby([(loads["leave_s"] // PERIOD_S).rename("period"), *SEGMENT])[["load", "places"]].sum()
    sums = sums.reset_index()
    sums["band"] = load_band(sums["load"] / sums["places"])
    periods = range(sums["period"].min(), sums["period"].max() + 1)
    maps = {}
    for period in periods:
        data = [track, *_load_traces(sums[sums["period"] == period], position_km), stations]
        maps[format_clock(period * PERIOD_S)[:5]] = chart(data, 560, uirevision="kept", **axes)
    return maps, int(np.bincount(sums["period"] - periods[0], sums["load"]).argmax())


def _positions_km(network: Network) -> "dict[str, pd.Series[float]]":
    """Returns each station's km east (x) and north (y) of the middle of the network."""
    stations = network.stations.set_index("station_id")
    lat, lon = stations["lat"], stations["lon"]
    return {"x": (lon - lon.mean()) * 111.3 * np.cos(np.radians(lat.mean())), "y": (lat - lat.mean()) * 111.2}


def _segment_lines(segments: pd.DataFrame, position_km: "dict[str, pd.Series[float]]") -> Chart:
    return {
        name: json_numbers(separate_lines(segments["from_station"].map(km), segments["to_station"].map(km)), 2)
        for name, km in position_km.items()
    }


def _load_traces(segments: pd.DataFrame, position_km: "dict[str, pd.Series[float]]") -> list[Chart]:
    """Returns a trace for each band of load, with the segments that are in that band."""
    traces = []
    for band in range(len(LOAD_COLOURS)):
        in_band = segments[segments["band"] == band]
        # An empty trace gets one missing point, which keeps its band in the legend.
        points = _segment_lines(in_band, position_km) if len(in_band) else {"x": [None], "y": [None]}
        traces.append(points | load_style(band, 4 + band) | {"hoverinfo": "skip"})
    return traces
