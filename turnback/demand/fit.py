"""The planned day's demand: arrival rates in pieces, shares of destinations, and bulks."""

from datetime import date

import numpy as np
import pandas as pd

from turnback.demand.binning import by_hour
from turnback.demand.events import event_flows
from turnback.demand.expected import Expected
from turnback.demand.history import History
from turnback.demand.pieces import find_breakpoints, find_bulks
from turnback.demand.quality import HOURS
from turnback.errors import InputError
from turnback.model import Demand
from turnback.model.demand import FLOW
from turnback.settings import FitSettings
from turnback.support.arrays import Floats, Ints

SMALLEST_SHARE = 1e-5


def fit_demand(history: History, day: date) -> tuple[Demand, list[str]]:
    """The day's demand from the counts before it, and notes for the user."""
    expected, ids = Expected(history, day), history.routes.stations
    rates, bulks = fit_arrivals(expected, history.settings)
    shares = _shares(*expected.journeys(), ids, rates)
    rates, bulks = (table[table["station"].isin(shares["station"])] for table in (rates, bulks))
    crowds = bulks.merge(shares, on="station").query("start_s <= time_s < end_s")
    crowds = crowds.assign(
        start_s=crowds["time_s"], end_s=crowds["time_s"], passengers=crowds["passengers"] * crowds["share"]
    )
    usual = Demand(rates.assign(station_id=ids[rates["station"].to_numpy()]), shares, crowds)
    events, notes = event_flows(history.settings.events, usual, history.network, day)
    if uncounted := sorted(set(ids) - set(shares["origin"]) - set(shares["destination"])):
        notes.append(f"{len(uncounted)} stations have no counts, and so no demand: {', '.join(uncounted[:20])}.")
    demand = Demand(
        usual.rates, shares, pd.concat([crowds[FLOW], events]), *_outlook(expected, ids), history.counts.survey.findings
    )
    return demand, expected.notes + notes


def fit_arrivals(expected: Expected, settings: FitSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The like days' mean gives each station's pieces and bulks their times, and the forecast their sizes."""
    step_s, shapes, days = expected.shapes()
    steps, rates, bulks = 3600 // step_s, [], []
    for station, (shape, hourly) in enumerate(zip(shapes, expected.forecast.expected, strict=True)):
        shape = np.where(np.repeat(by_hour(shape), steps) > 0, shape, np.repeat(hourly, steps) / steps)
        scale = np.repeat(hourly / by_hour(shape).clip(min=1e-300), steps)
        sudden = find_bulks(shape, step_s, days) * (settings.penalty > 0)
        edges = find_breakpoints((shape - sudden) * (scale > 0), days, settings.penalty, settings.max_pieces)
        totals = np.diff(np.r_[0, ((shape - sudden) * scale).cumsum()][edges])
        rates += [
            (station, start * step_s, end * step_s, total)
            for start, end, total in zip(edges, edges[1:], totals, strict=False)
            if total > 1e-9
        ]
        bulks += [(station, at * step_s + step_s // 2, sudden[at] * scale[at]) for at in np.flatnonzero(sudden * scale)]
    return (
        pd.DataFrame(rates, columns=["station", "start_s", "end_s", "passengers"]).astype({"station": int}),
        pd.DataFrame(bulks, columns=["station", "time_s", "passengers"]).astype({"station": int, "time_s": int}),
    )


def _shares(pairs: Ints, journeys: Floats, ids: "pd.Index[str]", rates: pd.DataFrame) -> pd.DataFrame:
    """For the periods in which a station has arrivals. One in which it has no journeys takes the nearest that has."""
    origin, period_s, tables = pairs // len(ids), HOURS * 3600 // journeys.shape[1], []
    for station, own in rates.groupby("station"):
        rows = slice(*np.searchsorted(origin, own["station"].iloc[0] + np.arange(2)))
        counted = np.flatnonzero(journeys[rows].sum(axis=0) > 1e-9)
        if len(counted):
            periods = np.arange(own["start_s"].min() // period_s, (own["end_s"].max() - 1) // period_s + 1)
            cells = journeys[rows][:, counted[abs(counted - periods[:, None]).argmin(axis=1)]].T
            cells = np.where(cells > SMALLEST_SHARE * cells.sum(axis=1, keepdims=True), cells, 0)
            period, pair = cells.nonzero()
            share = cells[period, pair] / cells.sum(axis=1)[period]
            tables.append(
                np.column_stack(
                    [np.full(len(pair), station), pairs[rows][pair] % len(ids), periods[period] * period_s, share]
                )
            )
    if not tables:
        raise InputError("No counted journey can be made on the lines that are planned. Check network.routes.")
    table = np.concatenate(tables)
    station, destination, start_s = table[:, :3].astype(np.int64).T
    columns = {"station": station, "origin": ids[station], "destination": ids[destination], "share": table[:, 3]}
    return pd.DataFrame(columns | {"start_s": start_s, "end_s": start_s + period_s})


def _outlook(expected: Expected, ids: "pd.Index[str]") -> tuple[pd.DataFrame, pd.DataFrame]:
    forecast = expected.forecast
    station, hour = np.indices(forecast.expected.shape).reshape(2, -1)
    cells = pd.DataFrame({"station_id": ids[station], "hour": hour})
    ranges = {name: getattr(forecast, name).ravel() for name in ("expected", "low", "high")}
    outlook = cells.assign(**ranges, counted=expected.latest.ravel())
    factors = {name: (getattr(forecast, name) + 1e-9) / (forecast.expected + 1e-9) for name in ("low", "high")}
    factors |= {f"like {day}": factor for day, factor in forecast.surprises.items()}
    scenarios = pd.concat(cells.assign(scenario=name, factor=factor.ravel()) for name, factor in factors.items())
    return outlook[(outlook["expected"] > 0) | (outlook["counted"] > 0)], scenarios
