"""Charts of what the trains do: each train's block, and the trains that stand in each depot."""

import pandas as pd

from turnback.model import Network
from turnback.report.charts import (
    CLOCK_AXIS,
    FEED_COLOUR,
    GREY,
    PLAN_COLOUR,
    SERIES_COLOURS,
    Chart,
    axis,
    chart,
    clock_values,
    escape_label,
    json_numbers,
    separate_lines,
    station_labels,
)

COLOUR_OF_KIND = {"Whole trip": PLAN_COLOUR, "Short trip": FEED_COLOUR, "Empty run": GREY}


def _runs_of_trains_on(line: str, runs: pd.DataFrame) -> pd.DataFrame:
    """Returns all runs of the trains that work on the line, including their runs on other lines."""
    return runs[runs["train_id"].isin(runs["train_id"][runs["line_id"] == line])]


def block_chart(line: str, runs: pd.DataFrame, network: Network) -> Chart:
    """Returns a row of trips and empty runs for each train that works on the line. `runs` is from `list_runs`."""
    blocks = _runs_of_trains_on(line, runs)
    row, trains = blocks["train_id"].factorize()
    start, end = (blocks[station].map(station_labels(network)) for station in ("from_station", "to_station"))
    blocks = blocks.assign(row=row, text=start.astype(str) + " to " + end.astype(str))
    data = [
        {
            "x": clock_values(separate_lines(of_kind["leave_s"], of_kind["arrive_s"])),
            "y": json_numbers(separate_lines(of_kind["row"], of_kind["row"])),
            "text": of_kind["text"].repeat(3).tolist(),
            "name": kind,
            "mode": "lines",
            "line": {"color": colour, "width": 9},
            "hovertemplate": "%{x}: %{text}<extra></extra>",
        }
        for kind, colour in COLOUR_OF_KIND.items()
        if len(of_kind := blocks[blocks["kind"] == kind])
    ]
    rows = {"tickvals": list(range(len(trains))), "ticktext": list(map(escape_label, trains)), "zeroline": False}
    return chart(data, 130 + 14 * len(trains), xaxis=CLOCK_AXIS, yaxis=rows | {"range": [len(trains), -1]})


def depot_chart(line: str, runs: pd.DataFrame, depots: set[str], network: Network) -> Chart:
    """Returns the number of the line's trains that stand in each depot through the day.

    Each depot is taken to start with the fewest trains that its departures need.
    """
    blocks = _runs_of_trains_on(line, runs)
    moves = pd.concat(
        blocks[[station, time]].set_axis(["depot", "time_s"], axis=1).assign(change=change)
        for station, time, change in (("to_station", "arrive_s", 1), ("from_station", "leave_s", -1))
    )
    data = []
    for number, (depot, at_depot) in enumerate(moves[moves["depot"].isin(depots)].groupby("depot")):
        change = at_depot.groupby("time_s")["change"].sum().cumsum()
        at_first = max(0, -change.min())
        data.append(
            {
                "x": clock_values([moves["time_s"].min() - 600, *change.index, moves["time_s"].max() + 600]),
                "y": json_numbers([at_first, *(at_first + change), at_first + change.iloc[-1]]),
                "name": station_labels(network)[str(depot)],
                "mode": "lines",
                "line": {"shape": "hv", "color": SERIES_COLOURS[number % len(SERIES_COLOURS)], "width": 1.5},
            }
        )
    return chart(data, 300, xaxis=CLOCK_AXIS, yaxis=axis("Trains standing", rangemode="tozero"), showlegend=True)
