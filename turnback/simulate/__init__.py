"""The simulator: scores a plan by carrying every passenger on it. Every score in Turnback comes from here.

| File | Job |
| --- | --- |
| passengers.py | draws single passengers from the demand |
| running.py, luck.py | how delays can spread on a timetable; and what goes wrong on one day |
| rides.py | which trains passengers would take between two stations |
| spots.py, detours.py | where passengers choose their way; and when they leave the usual route |
| kernel.py | the compiled loop, with its arrays in state.py and its parts in trains.py, journeys.py and platforms.py |
| simulation.py | runs one day, punctual or rough |
| rough_days.py | runs several rough days, and takes their mean |
| metrics.py, score.py | sum a day up; and set a plan beside the feed's timetable |
| fewest_trains.py | counts the trains of a feed that has no blocks |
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
