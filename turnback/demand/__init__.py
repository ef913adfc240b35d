"""Forecasts the planned day's demand from the counts of past days. docs/demand.md follows the steps.

    history.py       each counted day as arrays (with binning.py)
    like_days.py     what the past days say about the planned day: entries, their timing, and journeys
      hourly.py        entries by station and hour (with calendar.py and quality.py)
      destinations.py  journeys, where only the fare gates are counted
    fit.py           the rates, shares and bulks that planners get (with pieces.py and events.py)

`backtest.py` and `actual.py` measure the forecast's error afterwards.
"""

from turnback.demand.fit import fit_demand
from turnback.demand.history import History

__all__ = ["History", "fit_demand"]
