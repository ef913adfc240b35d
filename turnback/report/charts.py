"""What all charts share. A chart is a Plotly figure, as its data and its layout."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from turnback.model import Network
from turnback.support.arrays import Ints

Chart = dict[str, Any]

# The colours are Okabe and Ito's, and steps of viridis. Both are told apart by colour-blind readers.
PLAN_COLOUR, FEED_COLOUR, INK, GREY = "#0072B2", "#D55E00", "#1c2430", "#8a94a3"
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
LOAD_EDGES = (0.2, 0.4, 0.6, 0.8, 0.95)
LOAD_COLOURS = ("#b5de2b", "#5ec962", "#21918c", "#31688e", "#443983", "#22002b")
LOAD_NAMES = ("under 20%", "20 to 40%", "40 to 60%", "60 to 80%", "80 to 95%", "full")
CLOCK = {"type": "date", "tickformat": "%H:%M", "hoverformat": "%H:%M", "title": {"text": "Time of day"}}
LABEL_LENGTH = 20


def chart(data: list[dict[str, Any]], height: int, **layout: Any) -> Chart:
    usual = {
        "height": height,
        "font": {"family": "system-ui, sans-serif", "size": 11, "color": INK},
        "margin": {"t": 30, "r": 10, "b": 45, "l": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "closest",
    }
    axes = {name: {"automargin": True} | own for name, own in layout.items() if name[1:5] == "axis"}
    return {"data": data, "layout": usual | layout | axes}


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title, "standoff": 8}, **more}


def as_text(words: object) -> str:
    """Plotly reads labels as a kind of HTML."""
    return escape(str(words), quote=False)


def station_labels(network: Network) -> dict[str, str]:
    return {station: as_text(name) for station, name in network.station_names().items()}


def station_axis(stations: list[str], positions: ArrayLike, network: Network) -> dict[str, Any]:
    names = network.station_names()
    labels = [
        name if len(name := names[one]) <= LABEL_LENGTH + 6 else name[:LABEL_LENGTH].rstrip() + "…" for one in stations
    ]
    return {
        "tickvals": listed(positions, 3),
        "ticktext": list(map(as_text, labels)),
        "autorange": "reversed",
        "zeroline": False,
    }


def listed(values: ArrayLike, decimals: int = 0) -> list[Any]:
    """As JSON has them, in few digits."""
    rounded = np.asarray(values, dtype=float).round(decimals)
    is_missing = ~np.isfinite(rounded)
    shown = rounded if decimals else np.where(is_missing, 0, rounded).astype(np.int64)
    return list(np.where(is_missing, np.array(None), shown.astype(object)).tolist())


def clock(time_s: ArrayLike) -> list[Any]:
    return listed(np.asarray(time_s, dtype=float) * 1000)


def load_step(share: "pd.Series[float]") -> Ints:
    return np.searchsorted(LOAD_EDGES, share, "right")


def load_style(step: int, width: float) -> dict[str, Any]:
    line = {"color": LOAD_COLOURS[step], "width": width}
    return {"mode": "lines", "name": LOAD_NAMES[step], "line": line, "legendrank": step}


def strokes(starts: ArrayLike, ends: ArrayLike) -> ArrayLike:
    """For one trace of many separate lines."""
    return np.column_stack([starts, ends, np.full(np.shape(starts), np.nan)]).ravel()
