"""A planned day, once it has been counted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from turnback.demand.binning import by_hour
from turnback.demand.history import History
from turnback.demand.quality import HOURS
from turnback.model import Instance
from turnback.support.arrays import Floats


def actual_flows(history: History, instance: Instance) -> pd.DataFrame:
    """The counted journeys. Where only gates are counted, the forecast's journeys at each hour's counted entries."""
    if (flows := history.counted_flows(instance.day)) is not None:
        return flows
    flows = _by_hours(instance)
    counted, expected = _entries(history, instance, flows)
    factor = np.divide(counted, expected, out=np.zeros_like(counted), where=expected > 0)
    return flows.assign(passengers=flows["passengers"] * factor[_cells(history, flows)])


def forecast_error(history: History, instance: Instance) -> float:
    """The sum of the absolute errors in entries by station and hour, over all entries."""
    counted, expected = _entries(history, instance, _by_hours(instance))
    known = slice(HOURS if counted[:, 24:].any() else 24)
    return float(abs(expected - counted)[:, known].sum() / max(counted.sum(), 1))


def _by_hours(instance: Instance) -> pd.DataFrame:
    """The forecast's flows, cut so that none runs over the end of an hour."""
    hours = instance.network.stations[["station_id"]].merge(pd.DataFrame({"hour": range(HOURS)}), how="cross")
    return replace(instance.demand, scenarios=hours.assign(scenario="", factor=1.0)).scenario("").flows()


def _entries(history: History, instance: Instance, flows: pd.DataFrame) -> tuple[Floats, Floats]:
    counted = by_hour(history.day(str(instance.day)).entries)
    expected = np.zeros_like(counted)
    np.add.at(expected, _cells(history, flows), flows["passengers"].to_numpy())
    return counted, expected


def _cells(history: History, flows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return history.routes.number(flows["origin"]), np.minimum(flows["start_s"].to_numpy() // 3600, HOURS - 1)
