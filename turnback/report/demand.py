"""Counts against the fit, station by station."""

from typing import Any

import pandas as pd

from turnback.model import Instance


def demand_by_station(instance: Instance) -> list[dict[str, Any]]:
    """The whole network, then its stations from the busiest. Times are in hours, and rates in passengers an hour."""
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


def _series(name: str, outlook: pd.DataFrame, rates: pd.DataFrame, bulks: pd.DataFrame) -> dict[str, Any]:
    per_hour = rates["passengers"] * 3600 / (rates["end_s"] - rates["start_s"])
    return {
        "name": name,
        **{column: outlook[column].round().astype(int).tolist() for column in ("hour", "counted", "low", "high")},
        "edges": (rates[["start_s", "end_s"]].to_numpy().ravel() / 3600).round(4).tolist(),
        "rates": per_hour.round().repeat(2).tolist(),
        "bulkHours": (bulks["start_s"] / 3600).round(4).tolist(),
        "bulks": bulks["passengers"].round().tolist(),
    }
