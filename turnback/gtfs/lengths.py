"""Measures the track that trips run over, from the feed's distances and the positions of its stops."""

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.gtfs.stations import straight_km

KM_PER_UNIT = {"kilometres": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
USUAL_DETOUR = 1.1
"""Track is about this many times as long as the straight line between two stations."""
LIKELY_DETOURS = (0.8, 1.7)
"""A trip has the unit of most of the feed, unless that would put its median detour outside this range."""


def lengths_km(moves: pd.DataFrame, stops: pd.DataFrame) -> tuple["pd.Series[float]", list[str]]:
    """Returns the length of each move, and notes for the user.

    GTFS lets each shape choose its unit of shape_dist_traveled, so the unit is the one that best fits the stops'
    positions. A move without a distance gets its segment's median distance, or else the straight line.
    """
    position = stops.set_index("stop_id")[["lat", "lon"]]
    ends = (*position.loc[moves["from_stop"]].to_numpy().T, *position.loc[moves["to_stop"]].to_numpy().T)
    straight = pd.Series(straight_km(*ends), index=moves.index)
    if straight.max() == 0:
        raise InputError("stops.txt: all the stations stand on one spot. Give their real stop_lat and stop_lon.")
    given = moves["distance"].where(moves["distance"] > 0)
    units_per_km = given / straight.where(straight > 0)
    if units_per_km.isna().all():
        return straight, ["The feed gives no distances, so train-km are measured in straight lines between stations."]
    units = _units(units_per_km, moves["trip_id"])
    lengths = given * units.map(KM_PER_UNIT)
    usual = lengths.groupby([moves["from_station"], moves["to_station"]]).transform("median")
    return lengths.fillna(usual).fillna(straight), _notes(units[given.notna()], moves["line_id"])


def _units(units_per_km: "pd.Series[float]", trip_id: "pd.Series[str]") -> "pd.Series[str]":
    """Returns the unit of each move, from its given distance over its straight line."""
    # The lower median: the mean of two middle values in different units would fit neither unit.
    usual = _best_unit(float(units_per_km.quantile(0.5, interpolation="lower")))
    by_trip = units_per_km.groupby(trip_id).median().dropna()
    unusual = by_trip[~(by_trip * KM_PER_UNIT[usual]).between(*LIKELY_DETOURS)]
    return trip_id.map({trip: _best_unit(ratio) for trip, ratio in unusual.items()}).astype("str").fillna(usual)


def _best_unit(units_per_km: float) -> str:
    return min(KM_PER_UNIT, key=lambda unit: abs(np.log(units_per_km * KM_PER_UNIT[unit] / USUAL_DETOUR)))


def _notes(units: "pd.Series[str]", line_id: "pd.Series[str]") -> list[str]:
    lines = {str(unit): sorted(set(line_id[moves.index])) for unit, moves in units.groupby(units)}
    if len(lines) > 1:
        each = "; ".join(f"{unit} on {', '.join(names)}" for unit, names in lines.items())
        return [f"The feed's distances are read in several units: {each}."]
    return [f"The feed's distances are read as {unit}." for unit in lines if unit != "kilometres"]
