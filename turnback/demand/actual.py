"""Compares a planned day's forecast with what was counted on that day afterwards."""

from dataclasses import replace

import numpy as np
import pandas as pd

from turnback.demand.binning import by_hour
from turnback.demand.history import History
from turnback.demand.quality import HOURS
from turnback.model import Instance
from turnback.support.arrays import Floats


def actual_flows(history: History, instance: Instance) -> pd.DataFrame:
    """Returns the flows of passengers who really travelled on the instance's day.

    These are the counted journeys. Where only fare gates are counted, they are the forecast's journeys, scaled to the
    counted entries of each station and hour.
    """
    if (flows := history.counted_flows(instance.day)) is not None:
        return flows
    flows = _flows_cut_at_hours(instance)
    counted, expected = _counted_and_expected(history, instance, flows)
    factor = np.divide(counted, expected, out=np.zeros_like(counted), where=expected > 0)
    return flows.assign(passengers=flows["passengers"] * factor[_station_and_hour(history, flows)])


def forecast_error(history: History, instance: Instance) -> float:
    """Returns the sum of the absolute errors in entries by station and hour, as a share of all counted entries.

    The hours after midnight are left out if nothing was counted in them.
    """
    counted, expected = _counted_and_expected(history, instance, _flows_cut_at_hours(instance))
    known_hours = slice(HOURS if counted[:, 24:].any() else 24)
    return float(abs(expected - counted)[:, known_hours].sum() / max(counted.sum(), 1))


def _flows_cut_at_hours(instance: Instance) -> pd.DataFrame:
    """Returns the forecast's flows, cut so that no flow runs over the end of an hour."""
    hours = instance.network.stations[["station_id"]].merge(pd.DataFrame({"hour": range(HOURS)}), how="cross")
    # Applying a scenario cuts the rates at every hour, and this scenario changes nothing else.
    return replace(instance.demand, scenarios=hours.assign(scenario="", factor=1.0)).scenario("").flows()


def _counted_and_expected(history: History, instance: Instance, flows: pd.DataFrame) -> tuple[Floats, Floats]:
    """Returns the counted entries and the entries of the flows, both by station and hour."""
    counted = by_hour(history.day(str(instance.day)).entries)
    expected = np.zeros_like(counted)
    np.add.at(expected, _station_and_hour(history, flows), flows["passengers"].to_numpy())
    return counted, expected


def _station_and_hour(history: History, flows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Returns the number of each flow's origin, and the hour in which the flow starts."""
    return history.routes.number(flows["origin"]), np.minimum(flows["start_s"].to_numpy() // 3600, HOURS - 1)
