"""A line's trips as strokes through time and distance, coloured by how full they are."""

import numpy as np
import pandas as pd

from turnback.model import Network, Plan
from turnback.report.charts import (
    CLOCK,
    FEED_COLOUR,
    LOAD_COLOURS,
    Chart,
    as_text,
    chart,
    clock,
    listed,
    load_step,
    load_style,
    station_axis,
    station_labels,
)

LABELS = 26
HOVER = "%{x} at %{customdata[1]}<br>%{customdata[2]:,} aboard<br>%{customdata[0]}<extra></extra>"


def time_distance_diagram(line: str, plan: Plan, loads: pd.DataFrame, network: Network) -> Chart:
    """Each point names its train first, by which the page follows one."""
    paths = network.path_segments(line)
    km, ends = positions_km(paths), plan.ends().query("line_id == @line")
    moves = loads[loads["line_id"] == line].reset_index(drop=True)
    trains = dict(zip(plan.duties["trip_id"], plan.duties["train_id"], strict=True))
    moves["train"] = [as_text(trains.get(trip, trip)) for trip in moves["trip_id"]]
    moves["step"] = load_step(moves["load"] / moves["places"])
    data = [
        _strokes(moves[moves["step"] == step], km, network) | load_style(step, 1.3) for step in range(len(LOAD_COLOURS))
    ]
    turns = pd.concat(
        ends.loc[~ends[station].isin(network.terminals(line)), [station, time]].set_axis(["station", "time_s"], axis=1)
        for station, time in (("from_station", "leave_s"), ("to_station", "arrive_s"))
    )
    marks = {"x": clock(turns["time_s"]), "y": listed(turns["station"].map(km), 3), "hoverinfo": "skip"}
    marker = {"color": FEED_COLOUR, "size": 6, "symbol": "diamond"}
    data.append(marks | {"name": "turns back short", "mode": "markers", "marker": marker})
    labelled = _spaced(km, [*network.terminals(line), *turns["station"].value_counts().index, *km.index])
    return chart(data, 620, xaxis=CLOCK, yaxis=station_axis(labelled, km[labelled], network))


def positions_km(paths: list[pd.DataFrame]) -> "pd.Series[float]":
    """Along the longest path. A branch follows at its end."""
    km = {paths[0]["from_station"].iloc[0]: 0.0}
    for path in paths:
        for station, length_km in zip(path["to_station"], path["length_km"], strict=True):
            km.setdefault(station, max(km.values()) + length_km)
        km.setdefault(path["from_station"].iloc[0], max(km.values()) + 1)
    return pd.Series(km).round(3)


def _strokes(moves: pd.DataFrame, km: "pd.Series[float]", network: Network) -> Chart:
    """One trace for many trips. Successive moves of a trip make one stroke, and a gap follows it."""
    is_last = (np.diff(moves.index, append=-1) != 1) | (moves["trip_id"] != moves["trip_id"].shift(-1))
    parts = [
        moves.assign(time_s=moves["leave_s"], station=moves["from_station"]),
        moves.assign(time_s=moves["arrive_s"], station=moves["to_station"])[is_last],
        moves.assign(time_s=np.nan, station=moves["to_station"])[is_last],
    ]
    points = pd.concat(parts).sort_index(kind="stable")
    about = zip(points["train"], points["station"].map(station_labels(network)), points["load"], strict=True)
    position_km = points["station"].map(km).where(points["time_s"].notna())
    return {
        "x": clock(points["time_s"]),
        "y": listed(position_km, 2),
        "customdata": list(about),
        "hovertemplate": HOVER,
    }


def _spaced(km: "pd.Series[float]", by_importance: list[str]) -> list[str]:
    chosen: list[str] = []
    for station in by_importance:
        if all(abs(km[station] - km[other]) > km.max() / LABELS / 1.5 for other in chosen):
            chosen.append(station)
    return chosen
