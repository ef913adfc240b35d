"""Charts of the forecast entries through the day, beside the latest counts."""

import numpy as np
import pandas as pd

from turnback.model import Instance
from turnback.report.charts import (
    CLOCK_AXIS,
    FEED_COLOUR,
    INK,
    PLAN_COLOUR,
    Chart,
    axis,
    chart,
    clock_values,
    json_numbers,
)


def demand_by_station(instance: Instance) -> list[tuple[str, Chart]]:
    """Returns a title and a chart for the whole network, and then for each station, busiest first."""
    demand, names = instance.demand, instance.network.station_names()
    bulks = demand.bulks.groupby(["origin", "start_s"], as_index=False)[["passengers"]].sum()
    all_bulks = bulks.groupby("start_s", as_index=False)[["passengers"]].sum()
    all_outlook = demand.outlook.drop(columns="station_id").groupby("hour", as_index=False).sum()
    charts = [("All stations", _demand_chart(all_outlook, _summed_rates(demand.rates), all_bulks))]
    outlooks, rates = (dict(iter(table.groupby("station_id"))) for table in (demand.outlook, demand.rates))
    entries = demand.rates.groupby("station_id")["passengers"].sum()
    for station in entries.sort_values(ascending=False, kind="stable").index:
        outlook = outlooks.get(station, all_outlook[:0])
        charts.append((names[station], _demand_chart(outlook, rates[station], bulks[bulks["origin"] == station])))
    return charts


def _summed_rates(rates: pd.DataFrame) -> pd.DataFrame:
    """Returns the sum of all stations' rates, with a piece between each two times at which any rate changes."""
    rate = rates["passengers"] / (rates["end_s"] - rates["start_s"])
    level = pd.concat([rate.set_axis(rates["start_s"]), -rate.set_axis(rates["end_s"])]).groupby(level=0).sum().cumsum()
    table = pd.DataFrame({"start_s": level.index[:-1], "end_s": level.index[1:]})
    return table.assign(passengers=level.to_numpy()[:-1] * (table["end_s"] - table["start_s"]))


def _demand_chart(outlook: pd.DataFrame, rates: pd.DataFrame, bulks: pd.DataFrame) -> Chart:
    start_s, end_s, passengers = (rates[column].to_numpy() for column in ("start_s", "end_s", "passengers"))
    per_hour = passengers * 3600 / (end_s - start_s)
    middle = clock_values((outlook["hour"].to_numpy() + 0.5) * 3600)
    band = {"x": middle, "mode": "lines", "line": {"width": 0, "shape": "hvh"}, "hoverinfo": "skip"}
    fitted = {
        "x": clock_values(np.column_stack([start_s, end_s]).ravel()),
        "y": json_numbers(per_hour.repeat(2)),
        "mode": "lines",
    }
    counted = {"x": middle, "y": json_numbers(outlook["counted"]), "mode": "markers", "marker": {"color": INK}}
    at_once = {
        "x": clock_values(bulks["start_s"]),
        "y": json_numbers(bulks["passengers"]),
        "type": "bar",
        "width": 300_000,
    }
    data: list[Chart] = [
        band | {"y": json_numbers(outlook["low"]), "showlegend": False},
        band
        | {
            "y": json_numbers(outlook["high"]),
            "name": "The forecast's range",
            "fill": "tonexty",
            "fillcolor": "#cfe3f0",
        },
        fitted | {"name": "The forecast rate", "line": {"color": PLAN_COLOUR}},
        counted | {"name": "Counted on the latest similar day"},
        at_once | {"name": "Sudden crowds, in passengers", "marker": {"color": FEED_COLOUR}},
    ]
    return chart(data, 380, xaxis=CLOCK_AXIS, yaxis=axis("Passengers an hour", rangemode="tozero"))
