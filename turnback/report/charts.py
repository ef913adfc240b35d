"""What all charts share: colours, axes, and the conversion of numbers and labels for Plotly."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from turnback.model import Network
from turnback.support.arrays import Ints

Chart = dict[str, Any]
"""A Plotly figure, or a part of one, as a plain dictionary. A whole figure has the keys `data` and `layout`."""

# The colours are Okabe and Ito's, and steps of viridis. Both are told apart by colour-blind readers.
PLAN_COLOUR, FEED_COLOUR, INK, GREY = "#0072B2", "#D55E00", "#1c2430", "#8a94a3"
SERIES_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
LOAD_EDGES = (0.2, 0.4, 0.6, 0.8, 0.95)
"""The shares of a train's capacity at which one band of load ends and the next begins."""
LOAD_COLOURS = ("#b5de2b", "#5ec962", "#21918c", "#31688e", "#443983", "#22002b")
LOAD_NAMES = ("under 20%", "20 to 40%", "40 to 60%", "60 to 80%", "80 to 95%", "full")
CLOCK_AXIS = {"type": "date", "tickformat": "%H:%M", "hoverformat": "%H:%M", "title": {"text": "Time of day"}}
LABEL_LENGTH = 20


def chart(data: list[dict[str, Any]], height: int, **layout: Any) -> Chart:
    """Returns a figure with these traces, in the report's style. `layout` adds to that style, or overrides it."""
    usual = {
        "height": height,
        "font": {"family": "system-ui, sans-serif", "size": 11, "color": INK},
        "margin": {"t": 30, "r": 10, "b": 45, "l": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "closest",
    }
    axes = {name: {"automargin": True} | settings for name, settings in layout.items() if name[1:5] == "axis"}
    return {"data": data, "layout": usual | layout | axes}


def axis(title: str, **more: Any) -> dict[str, Any]:
    """Returns the layout of an axis with a title."""
    return {"title": {"text": title, "standoff": 8}, **more}


def escape_label(words: object) -> str:
    """Returns the user's words escaped for Plotly, which reads labels as a kind of HTML."""
    return escape(str(words), quote=False)


def station_labels(network: Network) -> dict[str, str]:
    """Returns each station's escaped name, by station id."""
    return {station: escape_label(name) for station, name in network.station_names().items()}


def station_axis(stations: list[str], positions: ArrayLike, network: Network) -> dict[str, Any]:
    """Returns the layout of a vertical axis that names the stations at their positions, from the top down."""
    names = network.station_names()
    labels = [_shortened(names[station]) for station in stations]
    return {
        "tickvals": json_numbers(positions, 3),
        "ticktext": list(map(escape_label, labels)),
        "autorange": "reversed",
        "zeroline": False,
    }


def _shortened(name: str) -> str:
    """Returns a long name cut to LABEL_LENGTH. A name that is only a little longer stays whole."""
    return name if len(name) <= LABEL_LENGTH + 6 else name[:LABEL_LENGTH].rstrip() + "…"


def json_numbers(values: ArrayLike, decimals: int = 0) -> list[Any]:
    """Returns the values as a list for JSON: rounded to keep the page small, and with None for NaN and infinity."""
    rounded = np.asarray(values, dtype=float).round(decimals)
    is_missing = ~np.isfinite(rounded)
    shown = rounded if decimals else np.where(is_missing, 0, rounded).astype(np.int64)
    return list(np.where(is_missing, np.array(None), shown.astype(object)).tolist())


def clock_values(time_s: ArrayLike) -> list[Any]:
    """Returns times of day in milliseconds, as CLOCK_AXIS needs them."""
    return json_numbers(np.asarray(time_s, dtype=float) * 1000)


def load_band(share: "pd.Series[float]") -> Ints:
    """Returns the number of the band that each load is in, given the load as a share of capacity."""
    return np.searchsorted(LOAD_EDGES, share, "right")


def load_style(band: int, width: float) -> dict[str, Any]:
    """Returns the colour and the legend entry for lines in one band of load."""
    line = {"color": LOAD_COLOURS[band], "width": width}
    return {"mode": "lines", "name": LOAD_NAMES[band], "line": line, "legendrank": band}


def separate_lines(starts: ArrayLike, ends: ArrayLike) -> ArrayLike:
    """Returns one coordinate of a trace that draws many separate lines: start, end, gap, start, end, gap, and so on."""
    return np.column_stack([starts, ends, np.full(np.shape(starts), np.nan)]).ravel()
