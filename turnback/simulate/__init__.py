"""Gives a plan its score, by carrying every passenger on it."""

from turnback.simulate.metrics import summarise, weighed_minutes
from turnback.simulate.passengers import Passengers, draw_passengers, forecast_passengers
from turnback.simulate.simulation import Outcome, Simulation, simulate

__all__ = [
    "Outcome",
    "Passengers",
    "Simulation",
    "draw_passengers",
    "forecast_passengers",
    "simulate",
    "summarise",
    "weighed_minutes",
]
