"""The simulator: scores a plan by carrying every passenger on it. Every score in Turnback comes from here.

`passengers.py` draws single passengers from the demand, `simulation.py` runs them through the compiled loop in
`kernel.py`, `metrics.py` sums the result up, and `score.py` sets a plan beside the feed's timetable.
"""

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
