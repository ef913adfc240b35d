"""What the trains do: their duties, and how many stand in each depot."""

import pandas as pd

from turnback.model import Network
from turnback.report.charts import (
    CLOCK,
    FEED_COLOUR,
    GREY,
    PLAN_COLOUR,
    SERIES,
    Chart,
    as_text,
    axis,
    chart,
    clock,
    listed,
    station_labels,
    strokes,
)

KINDS = {"Whole trip": PLAN_COLOUR, "Short trip": FEED_COLOUR, "Empty run": GREY}


def duty_chart(line: str, runs: pd.DataFrame, network: Network) -> Chart:
    """Of the trains that work on a line. `runs` are as `list_runs` gives them."""
    own = runs[runs["train_id"].isin(runs["train_id"][runs["line_id"] == line])]
    row, trains = own["train_id"].factorize()
    start, end = (own[station].map(station_labels(network)) for station in ("from_station", "to_station"))
    own = own.assign(row=row, text=start.astype(str) + " to " + end.astype(str))
    data = [
        {
            "x": clock(strokes(at["leave_s"], at["arrive_s"])),
            "y": listed(strokes(at["row"], at["row"])),
            "text": at["text"].repeat(3).tolist(),
            "name": kind,
            "mode": "lines",
            "line": {"color": colour, "width": 9},
            "hovertemplate": "%{x}: %{text}<extra></extra>",
        }
        for kind, colour in KINDS.items()
        if len(at := own[own["kind"] == kind])
    ]
    rows = {"tickvals": list(range(len(trains))), "ticktext": list(map(as_text, trains)), "zeroline": False}
    return chart(data, 130 + 14 * len(trains), xaxis=CLOCK, yaxis=rows | {"range": [len(trains), -1]})


def depot_chart(line: str, runs: pd.DataFrame, depots: set[str], network: Network) -> Chart:
    own = runs[runs["train_id"].isin(runs["train_id"][runs["line_id"] == line])]
    moves = pd.concat(
        own[[station, time]].set_axis(["depot", "time_s"], axis=1).assign(change=change)
        for station, time, change in (("to_station", "arrive_s", 1), ("from_station", "leave_s", -1))
    )
    data = []
    for number, (depot, at) in enumerate(moves[moves["depot"].isin(depots)].groupby("depot")):
        change = at.groupby("time_s")["change"].sum().cumsum()
        at_first = max(0, -change.min())
        data.append(
            {
                "x": clock([moves["time_s"].min() - 600, *change.index, moves["time_s"].max() + 600]),
                "y": listed([at_first, *(at_first + change), at_first + change.iloc[-1]]),
                "name": station_labels(network)[str(depot)],
                "mode": "lines",
                "line": {"shape": "hv", "color": SERIES[number % len(SERIES)], "width": 1.5},
            }
        )
    return chart(data, 300, xaxis=CLOCK, yaxis=axis("Trains standing", rangemode="tozero"), showlegend=True)
