"""Measures the forecast's error on past days, beside the errors of four simple ways to forecast."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from turnback.demand.binning import by_hour
from turnback.demand.fit import fit_arrivals
from turnback.demand.history import History
from turnback.demand.like_days import LikeDays
from turnback.demand.quality import HOURS
from turnback.errors import InputError
from turnback.support.arrays import Floats
from turnback.support.progress import Progress, silent

METHODS = ("forecast", "same day last week", "mean of that weekday", "median of that day type", "blend of those two")


def backtest_forecast(
    history: History, first: date | None, last: date | None, progress: Progress = silent
) -> pd.DataFrame:
    """Forecasts each day from the days before it, and returns a row for each day.

    The columns are the date, the counted entries, each method's absolute error summed over stations and hours, and the
    entries of the stations and hours whose count lay within the forecast's range. Without `first`, the days are the
    last seven that have a week of counts before them.
    """
    dates = [day for day in history.counts.dates if history.counts.day(str(day)).hours["hour"].lt(24).any()]
    days = [day for day in dates[1:] if (first or dates[0] + timedelta(7)) <= day <= (last or day)]
    if not days:
        span = f"from {dates[0]} to {dates[-1]}" if dates else "of no date"
        raise InputError(
            f"No day can be scored: the counts are {span}. By default a day needs a week before it. Give --from."
        )
    if not first:
        days = days[-7:]
    rows = []
    for number, day in enumerate(days):
        progress("backtest", number / len(days))
        rows.append(_score_day(history, day, dates))
    return pd.DataFrame(rows)


def _score_day(history: History, day: date, counted_dates: list[date]) -> dict[str, object]:
    like_days = LikeDays(history, day)
    counted = by_hour(history.day(str(day)).entries)
    known_hours = slice(HOURS if day + timedelta(1) in counted_dates or counted[:, 24:].any() else 24)
    before = [other for other in like_days.dates if other in counted_dates]
    forecasts = [_fitted_entries(like_days), *_simple_forecasts(history, day, before)]
    errors = {
        method: abs(forecast - counted)[:, known_hours].sum()
        for method, forecast in zip(METHODS, forecasts, strict=True)
    }
    is_within = (like_days.forecast.low <= counted) & (counted <= like_days.forecast.high)
    return {
        "date": day,
        "entries": counted[:, known_hours].sum(),
        **errors,
        "within range": (counted * is_within)[:, known_hours].sum(),
    }


def _fitted_entries(like_days: LikeDays) -> Floats:
    """Returns the entries by station and hour that the fitted rates and bulks add up to."""
    rates, bulks = fit_arrivals(like_days, like_days.history.settings)
    hourly, edges_s = np.zeros_like(like_days.forecast.expected), np.arange(HOURS + 1) * 3600
    start_s, end_s = rates[["start_s", "end_s"]].to_numpy(dtype=float).T[:, :, None]
    shares = np.diff(edges_s.clip(start_s, end_s), axis=1) / (end_s - start_s)
    np.add.at(hourly, rates["station"].to_numpy(), shares * rates[["passengers"]].to_numpy(dtype=float))
    np.add.at(
        hourly,
        (bulks["station"].to_numpy(), bulks["time_s"].to_numpy() // 3600),
        bulks["passengers"].to_numpy(dtype=float),
    )
    return hourly


def _simple_forecasts(history: History, day: date, before: list[date]) -> list[Floats]:
    """Returns the entries by station and hour by each of METHODS but the first.

    A method that finds no day of the kind that it needs uses all the days before.
    """

    def entries(days: list[date]) -> Floats:
        return np.array([by_hour(history.day(str(other)).entries) for other in days or before])

    same_weekday = entries([other for other in before if other.weekday() == day.weekday()])
    kind = history.calendar.kind
    median = np.median(entries([other for other in before if kind(other) == kind(day)]), axis=0)
    return [same_weekday[-1], same_weekday.mean(axis=0), median, (same_weekday.mean(axis=0) + median) / 2]
