"""Heat maps by station and time: how full the trains are, and how long passengers wait."""

from typing import Any

import pandas as pd

from turnback.model import Instance, Network
from turnback.model.schemas import SEGMENT
from turnback.report.charts import CLOCK, Chart, chart, clock, listed, station_axis
from turnback.report.time_distance import positions_km

PERIOD_S = 900
SEQUENTIAL = {"colorscale": "Viridis", "reversescale": True, "zmin": 0}
DIVERGING = {"colorscale": [[0, "#0072B2"], [0.5, "#f7f7f7"], [1, "#D55E00"]], "zmin": -4, "zmax": 4}


def occupancy_maps(line: str, loads: pd.DataFrame, network: Network) -> list[Chart]:
    """Down the line, and back. A row is the segment that leaves its station."""
    km, own = positions_km(network.path_segments(line)), loads[loads["line_id"] == line]
    start_km, end_km = (own[end].map(km) for end in SEGMENT)
    maps = []
    for moves in (own[start_km < end_km], own[start_km >= end_km]):
        sums = moves.groupby(["from_station", moves["leave_s"] // PERIOD_S])[["load", "places"]].sum()
        style = SEQUENTIAL | {"zmax": 100}
        maps.append(_heat(100 * sums["load"] / sums["places"], list(km.index), PERIOD_S, "% of places", style, network))
    return maps


def wait_maps(line: str, waits: pd.DataFrame, feed_waits: pd.DataFrame, instance: Instance) -> list[Chart]:
    """By where and when journeys set out in the core hours: the mean wait, its change, and those left behind."""
    network, (opens_s, closes_s) = instance.network, instance.rules.limits.core_hours_s
    stations = list(positions_km(network.path_segments(line)).index)
    hours = opens_s // 3600, (closes_s - 1) // 3600
    own, feed = (one[one["hour"].between(*hours)].set_index(["station_id", "hour"]) for one in (waits, feed_waits))
    wait_min, feed_min = (table["wait_s"] / table["journeys"] / 60 for table in (own, feed))
    usual = SEQUENTIAL | {"zmax": round(max(1, float(wait_min.quantile(0.95))), 1) if len(own) else 1}
    return [
        _heat(wait_min, stations, 3600, "min", usual, network),
        _heat(wait_min - feed_min, stations, 3600, "min more", DIVERGING, network),
        _heat(own["left_behind"], stations, 3600, "passengers", SEQUENTIAL, network),
    ]


def _heat(
    values: "pd.Series[Any]", stations: list[str], period_s: int, unit: str, style: Chart, network: Network
) -> Chart:
    """From values by station and period."""
    periods = values.index.get_level_values(1)
    columns = range(periods.min(), periods.max() + 1) if len(values) else range(0)
    grid = values.reindex(pd.MultiIndex.from_product([stations, columns])).to_numpy(float)
    heat = {
        "type": "heatmap",
        "x": clock([(period + 0.5) * period_s for period in columns]),
        "z": listed(grid.reshape(len(stations), len(columns)), 1),
        "hovertemplate": f"%{{y}}, about %{{x}}<br>%{{z}} {unit}<extra></extra>",
        "hoverongaps": False,
        "colorbar": {"title": {"text": unit, "side": "right"}, "thickness": 10},
    }
    rows = station_axis(stations, range(len(stations)), network) | {"showgrid": False}
    return chart([heat | style], 130 + 13 * len(stations), xaxis=CLOCK | {"showgrid": False}, yaxis=rows)
