"""Heat maps by station and time: how full and how late the trains are, and how long passengers wait."""

from typing import Any

import pandas as pd

from turnback.model import Instance, Network
from turnback.model.schemas import SEGMENT
from turnback.report.charts import CLOCK_AXIS, Chart, chart, clock_values, json_numbers, station_axis
from turnback.report.time_distance import positions_km
from turnback.simulate.station_hours import STATION_HOUR, extra_waits

PERIOD_S = 900
SEQUENTIAL = {"colorscale": "Viridis", "reversescale": True, "zmin": 0}
LATENESS = {"colorscale": [[0, "#f7f7f7"], [1, "#D55E00"]], "zmin": 0, "zmax": 30}
DIVERGING = {"colorscale": [[0, "#0072B2"], [0.5, "#f7f7f7"], [1, "#D55E00"]], "zmin": -4, "zmax": 4}


def occupancy_maps(line: str, loads: pd.DataFrame, network: Network) -> list[Chart]:
    """Returns a map of load over capacity for each direction of the line. A row is the segment after its station."""
    maps, stations = [], list(positions_km(network.path_segments(line)).index)
    for moves in _by_direction(line, loads, network):
        sums = moves.groupby(["from_station", moves["leave_s"] // PERIOD_S])[["load", "places"]].sum()
        style = SEQUENTIAL | {"zmax": 100}
        maps.append(_heat_map(100 * sums["load"] / sums["places"], stations, PERIOD_S, "% of capacity", style, network))
    return maps


def lateness_maps(line: str, delays: pd.DataFrame, network: Network) -> list[Chart]:
    """Returns a map of how late trains leave each station on rough days, for each direction of the line."""
    maps, stations = [], list(positions_km(network.path_segments(line)).index)
    for moves in _by_direction(line, delays, network):
        late_s = moves.groupby(["from_station", moves["leave_s"] // PERIOD_S])["late_s"].mean()
        maps.append(_heat_map(late_s, stations, PERIOD_S, "seconds late", LATENESS, network))
    return maps


def time_lost_maps(line: str, hours: pd.DataFrame, network: Network) -> list[Chart]:
    """Returns a map of `lost_s` by station and `hour`, for each direction of the line."""
    stations, style = list(positions_km(network.path_segments(line)).index), DIVERGING | {"zmin": -30, "zmax": 30}
    return [
        _heat_map(one_way.groupby(["from_station", "hour"])["lost_s"].mean(), stations, 3600, "s more", style, network)
        for one_way in _by_direction(line, hours, network)
    ]


def _by_direction(line: str, moves: pd.DataFrame, network: Network) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the line's moves that run down the charts' axis of stations, and those that run up."""
    km, moves = positions_km(network.path_segments(line)), moves[moves["line_id"] == line]
    start_km, end_km = (moves[end].map(km) for end in SEGMENT)
    return moves[start_km < end_km], moves[start_km >= end_km]


def wait_maps(line: str, waits: pd.DataFrame, feed_waits: pd.DataFrame, instance: Instance) -> list[Chart]:
    """Returns three maps: the mean wait, its change from the feed's timetable, and the passengers left behind.

    A cell holds the journeys that set out from one of the line's stations in one of the core hours. The change is
    shown for the whole day, wherever there are enough journeys to judge it.
    """
    network = instance.network
    core_start_s, core_end_s = instance.rules.limits.core_hours_s
    stations = list(positions_km(network.path_segments(line)).index)
    plan = waits[waits["hour"].between(core_start_s // 3600, (core_end_s - 1) // 3600)].set_index(STATION_HOUR)
    wait_min = plan["wait_s"] / plan["journeys"] / 60
    extra_min = extra_waits(waits, feed_waits).set_index(STATION_HOUR)["extra_wait_s"] / 60
    wait_style = SEQUENTIAL | {"zmax": round(max(1, float(wait_min.quantile(0.95))), 1) if len(plan) else 1}
    return [
        _heat_map(wait_min, stations, 3600, "min", wait_style, network),
        _heat_map(extra_min, stations, 3600, "min more", DIVERGING, network),
        _heat_map(plan["left_behind"], stations, 3600, "passengers", SEQUENTIAL, network),
    ]


def _heat_map(
    values: "pd.Series[Any]", stations: list[str], period_s: int, unit: str, style: Chart, network: Network
) -> Chart:
    """Returns a heat map of values that are indexed by station id and by the number of the period."""
    periods = values.index.get_level_values(1)
    columns = range(periods.min(), periods.max() + 1) if len(values) else range(0)
    grid = values.reindex(pd.MultiIndex.from_product([stations, columns])).to_numpy(float)
    heat = {
        "type": "heatmap",
        "x": clock_values([(period + 0.5) * period_s for period in columns]),
        "z": json_numbers(grid.reshape(len(stations), len(columns)), 1),
        "hovertemplate": f"%{{y}}, about %{{x}}<br>%{{z}} {unit}<extra></extra>",
        "hoverongaps": False,
        "colorbar": {"title": {"text": unit, "side": "right"}, "thickness": 10},
    }
    rows = station_axis(stations, range(len(stations)), network) | {"showgrid": False}
    return chart([heat | style], 130 + 13 * len(stations), xaxis=CLOCK_AXIS | {"showgrid": False}, yaxis=rows)
