"""Expected journeys, as arrival rates at the platforms and shares of destinations."""

from datetime import date

import numpy as np
import pandas as pd

from turnback.demand.events import event_flows
from turnback.demand.forecast import forecast_journeys
from turnback.errors import InputError
from turnback.model import Counts, Demand, Network
from turnback.model.demand import FLOW, PAIR
from turnback.model.routing import find_routes
from turnback.settings import FitSettings


def fit_demand(counts: Counts, network: Network, day: date, settings: FitSettings) -> tuple[Demand, list[str]]:
    """The day's demand from the counts before it, and notes for the user."""
    journeys, notes = forecast_journeys(counts.journeys, day, settings)
    flows, flow_notes = _flows(journeys, counts, network, settings)
    cells = _by_period(flows, settings.period_s)
    totals = cells.groupby(["origin", "start_s", "end_s"])["passengers"]
    bulks, event_notes = event_flows(settings.events, flows, network, day)
    demand = Demand(
        rates=totals.sum().reset_index().rename(columns={"origin": "station_id"}),
        shares=cells.assign(share=cells["passengers"] / totals.transform("sum")),
        bulks=bulks,
    )
    if uncounted := sorted(set(network.stations["station_id"]) - set(flows["origin"]) - set(flows["destination"])):
        flow_notes.append(f"{len(uncounted)} stations have no counts, and so no demand: {', '.join(uncounted[:20])}.")
    return demand, notes + flow_notes + event_notes


def counted_flows(counts: Counts, network: Network, day: date, settings: FitSettings) -> pd.DataFrame | None:
    """The journeys that were really made on a day, if it was counted."""
    journeys = counts.journeys[counts.journeys["day"] == day]
    return _flows(journeys, counts, network, settings)[0] if len(journeys) else None


def _flows(
    journeys: pd.DataFrame, counts: Counts, network: Network, settings: FitSettings
) -> tuple[pd.DataFrame, list[str]]:
    """The journeys that the network can carry, timed by when they reach their first platform."""
    routes = find_routes(network)
    connected = routes.connects(journeys)
    if not connected.any():
        raise InputError("No counted journey can be made on the lines that are planned. Check network.routes.")
    lost = journeys["passengers"][~connected].sum()
    notes = [f"{lost:,.0f} journeys a day cannot be made on the planned lines, and are left out."] if lost else []
    flows = journeys.loc[connected, FLOW]
    if counts.time_is == "exit":
        pair = routes.number(flows["origin"]), routes.number(flows["destination"])
        legs = routes.legs[pair]
        on_the_way_s = routes.total_ride_s[pair] + legs * settings.usual_wait_s + (legs - 1) * network.change_walk_s
        times = ["start_s", "end_s"]
        flows[times] = flows[times].sub(np.rint(on_the_way_s).astype(int) + settings.gate_s, axis=0).clip(lower=0)
    return flows, notes


def _by_period(flows: pd.DataFrame, period_s: int) -> pd.DataFrame:
    """Spreads each flow evenly over the periods that it touches."""
    start = flows["start_s"].to_numpy()
    end = np.maximum(flows["end_s"].to_numpy(), start + 1)
    pair, pairs = pd.MultiIndex.from_frame(flows[PAIR]).factorize(sort=True)
    rate = flows["passengers"].to_numpy() / (end - start)
    cells = np.zeros((len(pairs), end.max() // period_s + 1))
    for later in range(((end - 1) // period_s - start // period_s).max() + 1):
        period = start // period_s + later
        overlap_s = np.minimum(end, (period + 1) * period_s) - np.maximum(start, period * period_s)
        np.add.at(cells, (pair[overlap_s > 0], period[overlap_s > 0]), (rate * overlap_s)[overlap_s > 0])
    pair, period = cells.nonzero()
    table = pd.MultiIndex.from_tuples(list(pairs), names=PAIR).to_frame(index=False).take(pair)
    return table.assign(start_s=period * period_s, end_s=(period + 1) * period_s, passengers=cells[pair, period])
