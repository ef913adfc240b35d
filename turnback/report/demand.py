"""Counts against the fit, station by station."""

import pandas as pd

from turnback.model import Instance
from turnback.report.charts import CLOCK, FEED_COLOUR, INK, PLAN_COLOUR, Chart, axis, chart, clock, listed


def demand_by_station(instance: Instance) -> list[tuple[str, Chart]]:
    """The whole network, then its stations from the busiest."""
    demand, names = instance.demand, instance.network.station_names()
    bulks = demand.bulks.groupby(["origin", "start_s"], as_index=False)[["passengers"]].sum()
    busiest = demand.rates.groupby("station_id")["passengers"].sum().sort_values(ascending=False, kind="stable")
    outlooks, rates = (dict(iter(table.groupby("station_id"))) for table in (demand.outlook, demand.rates))
    every = demand.outlook.drop(columns="station_id").groupby("hour", as_index=False).sum()
    return [
        _series(
            "All stations", every, _summed(demand.rates), bulks.groupby("start_s", as_index=False)[["passengers"]].sum()
        ),
        *(
            _series(names[station], outlooks.get(station, every[:0]), rates[station], bulks[bulks["origin"] == station])
            for station in busiest.index
        ),
    ]


def _summed(rates: pd.DataFrame) -> pd.DataFrame:
    rate = rates["passengers"] / (rates["end_s"] - rates["start_s"])
    level = pd.concat([rate.set_axis(rates["start_s"]), -rate.set_axis(rates["end_s"])]).groupby(level=0).sum().cumsum()
    table = pd.DataFrame({"start_s": level.index[:-1], "end_s": level.index[1:]})
    return table.assign(passengers=level.to_numpy()[:-1] * (table["end_s"] - table["start_s"]))


def _series(name: str, outlook: pd.DataFrame, rates: pd.DataFrame, bulks: pd.DataFrame) -> tuple[str, Chart]:
    per_hour, middle = (
        rates["passengers"] * 3600 / (rates["end_s"] - rates["start_s"]),
        clock((outlook["hour"] + 0.5) * 3600),
    )
    band = {"x": middle, "mode": "lines", "line": {"width": 0, "shape": "hvh"}, "hoverinfo": "skip"}
    fitted = {
        "x": clock(rates[["start_s", "end_s"]].to_numpy().ravel()),
        "y": listed(per_hour.repeat(2)),
        "mode": "lines",
    }
    counted = {"x": middle, "y": listed(outlook["counted"]), "mode": "markers", "marker": {"color": INK}}
    at_once = {"x": clock(bulks["start_s"]), "y": listed(bulks["passengers"]), "type": "bar", "width": 300_000}
    data: list[Chart] = [
        band | {"y": listed(outlook["low"]), "showlegend": False},
        band
        | {"y": listed(outlook["high"]), "name": "The forecast's range", "fill": "tonexty", "fillcolor": "#cfe3f0"},
        fitted | {"name": "The fitted rate", "line": {"color": PLAN_COLOUR}},
        counted | {"name": "Counted on the latest like day"},
        at_once | {"name": "Bulks, in passengers", "marker": {"color": FEED_COLOUR}},
    ]
    return name, chart(data, 380, xaxis=CLOCK, yaxis=axis("Passengers an hour", rangemode="tozero"))
