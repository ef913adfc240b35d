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
from turnback.support.arrays import Floats, Ints
from turnback.support.files.values import format_clock

PERIOD_S = 1800


def network_maps(loads: pd.DataFrame, network: Network) -> tuple[dict[str, Chart], int]:
    """Returns a map for each half hour, by its start as HH:MM, and the position of the busiest map among them.

    Fuller segments are drawn wider and on top, so the track between two stations shows its fuller direction.
    """
    position_km = positions_on_map_km(network)
    track = _segment_lines(_ends_km(network.segments.drop_duplicates(SEGMENT), position_km))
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
        "xaxis": {"title": {"text": "km east"}, "zeroline": False, "showgrid": False},
        "yaxis": {"title": {"text": "km north"}, "zeroline": False, "showgrid": False, "scaleanchor": "x"},
    }
    sums = loads.groupby([(loads["leave_s"] // PERIOD_S).rename("period"), *SEGMENT])[["load", "places"]].sum()
    sums = sums.reset_index()
    bands, ends_km = np.asarray(load_band(sums["load"] / sums["places"])), _ends_km(sums, position_km)
    periods = range(sums["period"].min(), sums["period"].max() + 1)
    maps = {}
    for period in periods:
        in_period = sums["period"].to_numpy() == period
        data = [track, *_load_traces(ends_km[in_period], bands[in_period]), stations]
        maps[format_clock(period * PERIOD_S)[:5]] = chart(data, 760, uirevision="kept", **axes)
    return maps, int(np.bincount(sums["period"] - periods[0], sums["load"]).argmax())


def positions_on_map_km(network: Network) -> "dict[str, pd.Series[float]]":
    """Returns each station's km east (x) and north (y) of the middle of the network."""
    stations = network.stations.set_index("station_id")
    lat, lon = stations["lat"], stations["lon"]
    return {"x": (lon - lon.mean()) * 111.3 * np.cos(np.radians(lat.mean())), "y": (lat - lat.mean()) * 111.2}


def _ends_km(segments: pd.DataFrame, position_km: "dict[str, pd.Series[float]]") -> Floats:
    """Returns the position of each segment's ends, by segment, axis (x and y) and end."""
    by_axis = [[segments[end].map(km).to_numpy(float) for end in SEGMENT] for km in position_km.values()]
    return np.array(by_axis).transpose(2, 0, 1)


def _segment_lines(ends_km: Floats) -> Chart:
    return {name: json_numbers(separate_lines(*ends_km[:, axis].T), 2) for axis, name in enumerate("xy")}


def _load_traces(ends_km: Floats, bands: Ints) -> list[Chart]:
    """Returns a trace for each band of load, with the segments that are in that band."""
    traces = []
    for band in range(len(LOAD_COLOURS)):
        in_band = ends_km[bands == band]
        # An empty trace gets one missing point, which keeps its band in the legend.
        points = _segment_lines(in_band) if len(in_band) else {"x": [None], "y": [None]}
        traces.append(points | load_style(band, 4 + band) | {"hoverinfo": "skip"})
    return traces
