"""The names on the map of the network. The page's script, in map_labels.js, shows as many as have room."""

from typing import NamedTuple

import pandas as pd

from turnback.model import Network
from turnback.report.network_map import positions_on_map_km


class MapLabel(NamedTuple):
    """A name, and the position of the station that it stands beside."""

    text: str
    kind: str
    """Its class in style.css: line, major (an interchange or a terminal) or minor."""
    x_km: float
    y_km: float


def map_labels(network: Network, loads: pd.DataFrame) -> list[MapLabel]:
    """Returns the labels, the most important first: lines at their terminals, major stations, and then the busiest."""
    position_km, names = positions_on_map_km(network), network.station_names()

    def label(text: str, kind: str, station: str) -> MapLabel:
        return MapLabel(text, kind, round(position_km["x"][station], 2), round(position_km["y"][station], 2))

    line_ends = [(name, end) for line, name in network.line_names().items() for end in network.terminals(line)]
    lines_calling = network.paths.groupby("station_id")["line_id"].nunique()
    major = {*lines_calling.index[lines_calling > 1], *(end for _, end in line_ends)}
    boarded = loads.groupby("from_station")["boarded"].sum()
    stations = sorted(names, key=lambda station: (station not in major, -boarded.get(station, 0)))
    return [
        *(label(name, "line", end) for name, end in line_ends),
        *(label(names[station], "major" if station in major else "minor", station) for station in stations),
    ]
