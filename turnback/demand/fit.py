"""Puts the planned day's demand together: arrival rates, shares of destinations, and bulks."""

from datetime import date

import numpy as np
import pandas as pd

from turnback.demand.binning import by_hour
from turnback.demand.events import event_flows
from turnback.demand.history import History
from turnback.demand.like_days import NO_JOURNEY_CAN_BE_MADE, LikeDays
from turnback.demand.pieces import find_breakpoints, find_bulks
from turnback.demand.quality import HOURS
from turnback.errors import InputError
from turnback.model import Demand
from turnback.model.demand import FLOW
from turnback.settings import FitSettings
from turnback.support.arrays import Floats, Ints

SMALLEST_SHARE = 1e-5
"""A destination with less than this share of a station's passengers in a period is dropped."""


def fit_demand(history: History, day: date) -> tuple[Demand, list[str]]:
    """Returns the day's demand, forecast from the counts before that day, and notes for the user."""
    like_days, station_ids = LikeDays(history, day), history.routes.stations
    rates, bulks = fit_arrivals(like_days, history.settings)
    shares = _destination_shares(*like_days.journeys(), station_ids, rates)
    # Passengers cannot be planned for at a station that has no known destinations.
    rates, bulks = (table[table["station"].isin(shares["station"])] for table in (rates, bulks))
    bulk_flows = _split_by_destination(bulks, shares)
    usual = Demand(rates.assign(station_id=station_ids[rates["station"].to_numpy()]), shares, bulk_flows)
    events, notes = event_flows(history.settings.events, usual, history.network, day)
    if uncounted := sorted(set(station_ids) - set(shares["origin"].unique()) - set(shares["destination"].unique())):
        notes.append(f"{len(uncounted)} stations have no counts, and so no demand: {', '.join(uncounted[:20])}.")
    outlook, scenarios = _outlook_and_scenarios(like_days, station_ids)
    all_bulks = pd.concat([bulk_flows, events])
    demand = Demand(usual.rates, shares, all_bulks, outlook, scenarios, history.counts.survey.findings)
    return demand, like_days.notes + notes


def fit_arrivals(like_days: LikeDays, settings: FitSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the rates and the bulks in which passengers reach each station. Stations are given by their numbers.

    The like days' mean entries decide when the pieces and the bulks are. The hourly forecast decides how large.
    """
    step_s, mean_entries, days = like_days.mean_entries()
    steps_per_hour = 3600 // step_s
    rates, bulks = [], []
    for station, (mean, hourly) in enumerate(zip(mean_entries, like_days.forecast.expected, strict=True)):
        # In an hour without entries on the like days, the forecast's entries are spread evenly.
        has_entries = np.repeat(by_hour(mean), steps_per_hour) > 0
        mean = np.where(has_entries, mean, np.repeat(hourly, steps_per_hour) / steps_per_hour)
        to_forecast = np.repeat(hourly / by_hour(mean).clip(min=1e-300), steps_per_hour)
        sudden = find_bulks(mean, step_s, days) if settings.penalty > 0 else np.zeros_like(mean)
        steady = mean - sudden
        edges = find_breakpoints(steady * (to_forecast > 0), days, settings.penalty, settings.max_pieces)
        totals = np.diff(np.r_[0, (steady * to_forecast).cumsum()][edges])
        rates += [
            (station, start * step_s, end * step_s, total)
            for start, end, total in zip(edges, edges[1:], totals, strict=False)
            if total > 1e-9
        ]
        bulk_sizes = sudden * to_forecast
        bulks += [(station, step * step_s + step_s // 2, bulk_sizes[step]) for step in np.flatnonzero(bulk_sizes)]
    return (
        pd.DataFrame(rates, columns=["station", "start_s", "end_s", "passengers"]).astype({"station": int}),
        pd.DataFrame(bulks, columns=["station", "time_s", "passengers"]).astype({"station": int, "time_s": int}),
    )


def _destination_shares(
    pairs: Ints, journeys: Floats, station_ids: "pd.Index[str]", rates: pd.DataFrame
) -> pd.DataFrame:
    """Returns each destination's share of a station's passengers, for every period in which the station has arrivals.

    `journeys` is by pair and period. A period without journeys from the station takes the nearest period that has some.
    """
    origins, destinations = np.divmod(pairs, len(station_ids))
    period_s = HOURS * 3600 // journeys.shape[1]
    tables = []
    for station, pieces in rates.groupby("station"):
        from_station = slice(*np.searchsorted(origins, pieces["station"].iloc[0] + np.arange(2)))
        with_journeys = np.flatnonzero(journeys[from_station].sum(axis=0) > 1e-9)
        if not len(with_journeys):
            continue
        periods = np.arange(pieces["start_s"].min() // period_s, (pieces["end_s"].max() - 1) // period_s + 1)
        nearest = with_journeys[abs(with_journeys - periods[:, None]).argmin(axis=1)]
        cells = journeys[from_station][:, nearest].T  # By period and destination.
        cells = np.where(cells > SMALLEST_SHARE * cells.sum(axis=1, keepdims=True), cells, 0)
        period, pair = cells.nonzero()
        share = cells[period, pair] / cells.sum(axis=1)[period]
        columns = [np.full(len(pair), station), destinations[from_station][pair], periods[period] * period_s, share]
        tables.append(np.column_stack(columns))
    if not tables:
        raise InputError(NO_JOURNEY_CAN_BE_MADE)
    table = np.concatenate(tables)
    origin, destination, start_s = table[:, :3].astype(np.int64).T
    return pd.DataFrame(
        {
            "station": origin,
            "origin": station_ids[origin],
            "destination": station_ids[destination],
            "share": table[:, 3],
            "start_s": start_s,
            "end_s": start_s + period_s,
        }
    )


def _split_by_destination(bulks: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Returns the bulks as flows, each split by the shares that hold at its station and time."""
    parts = bulks.merge(shares, on="station").query("start_s <= time_s < end_s")
    passengers = parts["passengers"] * parts["share"]
    return parts.assign(start_s=parts["time_s"], end_s=parts["time_s"], passengers=passengers)[FLOW]


def _outlook_and_scenarios(like_days: LikeDays, station_ids: "pd.Index[str]") -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the tables `outlook` and `scenarios`: the hourly forecast with its range, and factors on it."""
    forecast = like_days.forecast
    station, hour = np.indices(forecast.expected.shape).reshape(2, -1)
    cells = pd.DataFrame({"station_id": station_ids[station], "hour": hour})
    ranges = {name: getattr(forecast, name).ravel() for name in ("expected", "low", "high")}
    outlook = cells.assign(**ranges, counted=like_days.latest_entries.ravel())
    factors = {name: (getattr(forecast, name) + 1e-9) / (forecast.expected + 1e-9) for name in ("low", "high")}
    factors |= {f"like {day}": factor for day, factor in forecast.surprises.items()}
    scenarios = pd.concat(cells.assign(scenario=name, factor=factor.ravel()) for name, factor in factors.items())
    return outlook[(outlook["expected"] > 0) | (outlook["counted"] > 0)], scenarios
