"""The network, coloured by how full its trains are in each half hour."""

import numpy as np
import pandas as pd

from turnback.model import Network
from turnback.model.schemas import SEGMENT
from turnback.report.charts import (
    INK,
    LOAD_COLOURS,
    Chart,
    chart,
    listed,
    load_step,
    load_style,
    station_labels,
    strokes,
)
from turnback.support.files.values import format_clock

PERIOD_S = 1800


def network_maps(loads: pd.DataFrame, network: Network) -> tuple[dict[str, Chart], int]:
    """By time of day, and the number of the busiest. A stretch of track shows its fuller direction."""
    places = network.stations.set_index("station_id")
    east_km = (places["lon"] - places["lon"].mean()) * 111.3 * np.cos(np.radians(places["lat"].mean()))
    position = {"x": east_km, "y": (places["lat"] - places["lat"].mean()) * 111.2}

    def lines(segments: pd.DataFrame) -> Chart:
        return {name: listed(strokes(*(segments[end].map(km) for end in SEGMENT)), 2) for name, km in position.items()}

    track = lines(network.segments.drop_duplicates(SEGMENT)) | {
        "mode": "lines",
        "line": {"color": "#d5dae1", "width": 2},
    }
    marker = {"size": 5, "color": "white", "line": {"color": INK, "width": 1}}
    stations: Chart = {name: listed(km, 2) for name, km in position.items()}
    stations |= {"text": list(station_labels(network).values()), "mode": "markers", "marker": marker}
    sums = loads.groupby([(loads["leave_s"] // PERIOD_S).rename("period"), *SEGMENT])[["load", "places"]].sum()
    sums = sums.reset_index().assign(step=lambda own: load_step(own["load"] / own["places"]))
    maps, periods = {}, range(sums["period"].min(), sums["period"].max() + 1)
    for period in periods:
        own = sums[sums["period"] == period]
        # An empty trace has a gap for its one point, which keeps it in the legend.
        coloured = [
            (lines(at) if len(at := own[own["step"] == step]) else {"x": [None], "y": [None]})
            | load_style(step, 4 + step)
            | {"hoverinfo": "skip"}
            for step in range(len(LOAD_COLOURS))
        ]
        data = [
            track | {"showlegend": False, "hoverinfo": "skip"},
            *coloured,
            stations | {"showlegend": False, "hoverinfo": "text"},
        ]
        axes = {"xaxis": {"title": {"text": "km east"}, "zeroline": False}}
        axes["yaxis"] = {"title": {"text": "km north"}, "zeroline": False, "scaleanchor": "x"}
        maps[format_clock(period * PERIOD_S)[:5]] = chart(data, 560, uirevision="kept", **axes)
    return maps, int(np.bincount(sums["period"] - periods[0], sums["load"]).argmax())
