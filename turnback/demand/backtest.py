"""Scores the forecast on past days, each from the days before it, beside the simple ways to forecast."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from turnback.demand.binning import by_hour
from turnback.demand.expected import Expected
from turnback.demand.fit import fit_arrivals
from turnback.demand.history import History
from turnback.demand.quality import HOURS
from turnback.errors import InputError
from turnback.support.arrays import Floats
from turnback.support.progress import Progress, silent

METHODS = ("forecast", "same day last week", "mean of that weekday", "median of that day type", "blend of those two")


def backtest_forecast(
    history: History, first: date | None, last: date | None, progress: Progress = silent
) -> pd.DataFrame:
    """A row for each day: its entries, each method's absolute error by station and hour, and those within the range.

    By default it takes the last seven days that have a week of counts before them.
    """
    dates = [day for day in history.counts.dates if history.counts.day(str(day)).hours["hour"].lt(24).any()]
    days = [day for day in dates[1:] if (first or dates[0] + timedelta(7)) <= day <= (last or day)]
    if not days:
        span = f"from {dates[0]} to {dates[-1]}" if dates else "of no date"
        raise InputError(
            f"No day can be scored: the counts are {span}. By default a day needs a week before it. Give --from."
        )
    rows = []
    for number, day in enumerate(days := days if first else days[-7:]):
        progress("backtest", number / len(days))
        expected, counted = Expected(history, day), by_hour(history.day(str(day)).entries)
        known = slice(HOURS if day + timedelta(1) in dates or counted[:, 24:].any() else 24)
        guesses = [_fitted(expected), *_baselines(history, day, [other for other in expected.dates if other in dates])]
        errors = {name: abs(guess - counted)[:, known].sum() for name, guess in zip(METHODS, guesses, strict=True)}
        is_within = (expected.forecast.low <= counted) & (counted <= expected.forecast.high)
        rows.append(
            {
                "date": day,
                "entries": counted[:, known].sum(),
                **errors,
                "within range": (counted * is_within)[:, known].sum(),
            }
        )
    return pd.DataFrame(rows)


def _fitted(expected: Expected) -> Floats:
    """The entries by station and hour that planners get, after the fit."""
    rates, bulks = fit_arrivals(expected, expected.history.settings)
    hourly, edges_s = np.zeros_like(expected.forecast.expected), np.arange(HOURS + 1) * 3600
    start_s, end_s = rates[["start_s", "end_s"]].to_numpy(dtype=float).T[:, :, None]
    shares = np.diff(edges_s.clip(start_s, end_s), axis=1) / (end_s - start_s)
    np.add.at(hourly, rates["station"].to_numpy(), shares * rates[["passengers"]].to_numpy(dtype=float))
    np.add.at(
        hourly,
        (bulks["station"].to_numpy(), bulks["time_s"].to_numpy() // 3600),
        bulks["passengers"].to_numpy(dtype=float),
    )
    return hourly


def _baselines(history: History, day: date, before: list[date]) -> list[Floats]:
    """Each falls back on all the days before, if it has none of its own."""

    def entries(days: list[date]) -> Floats:
        return np.array([by_hour(history.day(str(other)).entries) for other in days or before])

    weekday = entries([other for other in before if other.weekday() == day.weekday()])
    median = np.median(entries([other for other in before if max(other.weekday(), 4) == max(day.weekday(), 4)]), axis=0)
    return [weekday[-1], weekday.mean(axis=0), median, (weekday.mean(axis=0) + median) / 2]
