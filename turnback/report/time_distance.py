"""A line's time-distance diagram: each trip is a stroke, coloured by how full the train is."""

import numpy as np
import pandas as pd

from turnback.model import Network, Plan
from turnback.report.charts import (
    CLOCK_AXIS,
    FEED_COLOUR,
    GREY,
    LOAD_COLOURS,
    Chart,
    chart,
    clock_values,
    escape_label,
    json_numbers,
    load_band,
    load_style,
    station_axis,
    station_labels,
)

STATION_LABELS = 26
"""About this many station names fit on the axis."""
HOVER = "%{x} at %{customdata[1]}<br>%{customdata[2]:,} aboard<br>%{customdata[0]}<extra></extra>"


def time_distance_diagram(line: str, plan: Plan, loads: pd.DataFrame, network: Network) -> Chart:
    """Returns the diagram of one line. `loads` are the simulated loads of `plan`.

    The first item of each point's `customdata` is the train, so that charts.js can follow a train when it is clicked.
    """
    km = positions_km(network.path_segments(line))
    ends = plan.ends().query("line_id == @line")
    moves = loads[loads["line_id"] == line].reset_index(drop=True)
    trains = dict(plan.duties[["trip_id", "train_id"]].to_numpy())
    labels, terminals = station_labels(network), network.terminals(line)
    moves["train"] = moves["trip_id"].map(
        {trip: escape_label(trains.get(trip, trip)) for trip in moves["trip_id"].unique()}
    )
    moves["band"] = load_band(moves["load"] / moves["places"])
    data = [
        _trip_strokes(moves[moves["band"] == band], km, labels) | load_style(band, 1.3)
        for band in range(len(LOAD_COLOURS))
    ]
    short_turn_ends = pd.concat(
        ends.loc[~ends[station].isin(terminals), [station, time]].set_axis(["station", "time_s"], axis=1)
        for station, time in (("from_station", "leave_s"), ("to_station", "arrive_s"))
    )
    marks = {
        "x": clock_values(short_turn_ends["time_s"]),
        "y": json_numbers(short_turn_ends["station"].map(km), 3),
        "hoverinfo": "skip",
    }
    marker = {"color": FEED_COLOUR, "size": 6, "symbol": "diamond"}
    data.append(marks | {"name": "short turn starts or ends", "mode": "markers", "marker": marker})
    labelled = _stations_to_label(km, [*terminals, *short_turn_ends["station"].value_counts().index, *km.index])
    return chart(data, 620, xaxis=CLOCK_AXIS, yaxis=station_axis(labelled, km[labelled], network))


def with_trips_beneath(line: str, plan: Plan, loads: pd.DataFrame, beneath: pd.DataFrame, network: Network) -> Chart:
    """Returns the diagram of `plan`, drawn over another timetable's trips in grey. `beneath` holds that one's loads."""
    diagram, moves = time_distance_diagram(line, plan, loads, network), beneath[beneath["line_id"] == line]
    moves = moves.reset_index(drop=True).assign(train="")
    strokes = _trip_strokes(moves, positions_km(network.path_segments(line)), {})
    style = {"name": "planned", "mode": "lines", "line": {"color": GREY, "width": 0.7}, "hoverinfo": "skip"}
    return diagram | {"data": [{"x": strokes["x"], "y": strokes["y"]} | style, *diagram["data"]]}


def positions_km(paths: list[pd.DataFrame]) -> "pd.Series[float]":
    """Returns each station's distance along the line's longest stopping pattern. Branches follow after its end."""
    km = {paths[0]["from_station"].iloc[0]: 0.0}
    for path in paths:
        for station, length_km in zip(path["to_station"], path["length_km"], strict=True):
            km.setdefault(station, max(km.values()) + length_km)
        km.setdefault(path["from_station"].iloc[0], max(km.values()) + 1)
    return pd.Series(km).round(3)


def _trip_strokes(moves: pd.DataFrame, km: "pd.Series[float]", labels: dict[str, str]) -> Chart:
    """Returns one trace that draws all these moves. Successive moves of a trip make one stroke, followed by a gap."""
    trip_ids = moves["trip_id"].to_numpy()
    is_last = (np.diff(moves.index, append=-1) != 1) | (trip_ids != np.roll(trip_ids, -1))
    # Each move gives its departure. The last move of a stroke also gives its arrival, and then the gap.
    move, point = np.nonzero(np.column_stack([np.ones_like(is_last), is_last, is_last]))
    time_s = np.choose(point, [moves["leave_s"].to_numpy()[move], moves["arrive_s"].to_numpy()[move], np.nan])
    stations = np.where(point == 0, moves["from_station"].to_numpy()[move], moves["to_station"].to_numpy()[move])
    trains, loads = (moves[column].to_numpy()[move].tolist() for column in ("train", "load"))
    return {
        "x": clock_values(time_s),
        "y": json_numbers(np.where(np.isnan(time_s), np.nan, km.reindex(stations)), 2),
        "customdata": list(zip(trains, map(labels.get, stations), loads, strict=True)),
        "hovertemplate": HOVER,
    }


def _stations_to_label(km: "pd.Series[float]", by_importance: list[str]) -> list[str]:
    """Returns the stations whose names fit on the axis without overlapping, taking the most important first."""
    chosen: list[str] = []
    for station in by_importance:
        if all(abs(km[station] - km[other]) > km.max() / STATION_LABELS / 1.5 for other in chosen):
            chosen.append(station)
    return chosen
