"""Adds the crowds in `fit.events`, which the user knows of and past counts cannot show."""

from datetime import date

import pandas as pd

from turnback.errors import InputError
from turnback.model import Demand, Network
from turnback.model.demand import FLOW
from turnback.model.names import StationNames
from turnback.settings import Event
from turnback.support.files.values import parse_clock

NEAR_S = 3600
"""A crowd goes where the station's passengers go who set out within this time of it."""


def event_flows(events: list[Event], usual: Demand, network: Network, day: date) -> tuple[pd.DataFrame, list[str]]:
    """Returns the day's events as flows, and notes for the user. `usual` is the demand without the events."""
    names = StationNames(network.stations, network.stops)
    rows, notes = [], []
    for number, event in enumerate(events, 1):
        if event.date not in (None, day):
            continue
        try:
            station, start_s = names.resolve(event.station), parse_clock(event.time)
            given = [(names.resolve(word), share) for word, share in event.destinations.items()]
            shares = given or _usual_shares(usual.flows().query("origin == @station"), start_s)
        except ValueError as error:
            raise InputError(f"fit.events, event {number}: {error} Correct the event.") from error
        if any(destination == station for destination, _ in shares):
            raise InputError(
                f"fit.events, event {number}: its station is also among its destinations. Remove it there."
            )
        rows += [
            (station, destination, start_s, start_s + event.over_s, event.passengers * share)
            for destination, share in shares
        ]
        notes.append(f"An event adds {event.passengers:,.0f} passengers at {event.station} at {event.time}.")
    return pd.DataFrame(rows, columns=FLOW), notes


def _usual_shares(flows: pd.DataFrame, time_s: int) -> list[tuple[str, float]]:
    """Returns each destination's share of one station's flows around a time, or else over the whole day."""
    if flows.empty:
        raise ValueError("its station has no counts to show where passengers go, so it needs destinations.")
    near = flows[(flows["start_s"] < time_s + NEAR_S) & (flows["end_s"] > time_s - NEAR_S)]
    totals = (near if len(near) else flows).groupby("destination")["passengers"].sum()
    return list(zip(totals.index, totals / totals.sum(), strict=True))
