"""Forecasts a day's entries by station and hour from the days before it.

The forecast is the usual day, which is a trimmed and weighted mean of the like days, plus a part of what was unusual on
the last two days. Like days are past days of the same kind (see `calendar.py`). Arrays of several days' entries are by
day, station and hour, and are NaN where the entries are not known.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from scipy.ndimage import gaussian_filter1d

from turnback.demand import quality
from turnback.demand.calendar import WORKING, HolidayCalendar
from turnback.support.arrays import Flags, Floats, Ints

SAME_WEEKDAY_WEIGHT = 1.5
"""The like days on the same weekday are given this many times the weight of all other like days, age aside."""
TRIMMED_SHARE = 0.15
"""The share of the weight that the mean drops at the low end and at the high end, for each station and hour."""
OTHER_REST_DAYS_SHARE = 0.1
"""Saturdays and Sundays are few, so each of the two kinds takes this share of its shape from the other."""
CARRIED_OVER = {1: (0.35, 0.5, 0.45, 0.1), 2: (0.25, 0.1, 0.1, 0.1)}
"""The shares of a past day's surprise that last, after one day and after two, for the four parts of `_surprise`."""
ACROSS_KINDS_FACTOR = 0.3
"""A factor on CARRIED_OVER if one of the two days is a working day and the other is not."""
DAY_TO_DAY_SCATTER = 0.1
"""Besides Poisson chance, the entries of a station and hour scatter by about this share from day to day."""
RANGE_QUANTILES = (0.1, 0.9)
NORMAL_RANGE_SIGMAS = (-1.28, 1.28)
"""The RANGE_QUANTILES of a normal distribution, for when there are too few past errors to measure."""
SCENARIO_DAYS = 8
"""The number of latest like days that give the forecast its range and its scenarios."""


@dataclass(frozen=True, eq=False)
class HourlyForecast:
    """A day's entries by station and hour. About eight days in ten lie between `low` and `high`."""

    expected: Floats
    low: Floats
    high: Floats
    surprises: dict[date, Floats]
    """For each of the latest like days, its entries as a multiple of the usual entries."""

    def scaled(self, factor: float) -> "HourlyForecast":
        return replace(self, expected=self.expected * factor, low=self.low * factor, high=self.high * factor)


class PastEntries:
    """The entries of past days by station and hour, and which of them can be trusted."""

    def __init__(self, dates: list[date], entries: Floats, calendar: HolidayCalendar, half_life_days: float) -> None:
        self.dates, self.calendar, self.half_life_days = dates, calendar, half_life_days
        self.kinds = np.array([calendar.kind(day) for day in dates], dtype=np.int64)
        is_open = quality.open_stations(entries)
        self.is_known = is_open[:, :, None] & ~quality.silent_hours(entries, self.kinds, is_open) & ~np.isnan(entries)
        """False for closed stations, silent gates, and hours that no file of counts has reached yet."""
        self.entries = np.where(self.is_known, entries, np.nan)
        totals = np.nansum(entries, axis=(1, 2))
        self.is_whole = totals >= 0.1 * totals.max()
        """Whether each day's counts are more than a fragment."""
        level = quality.relative_totals(entries, np.where(self.is_whole, self.kinds, -1), self.is_known)
        self.is_ordinary = self.is_whole & (abs(level - 1) <= quality.ODD_BEYOND)
        """Whether each day is whole, and has about the usual total of its kind."""

    def forecast(self, day: date) -> HourlyForecast:
        """Returns the day's expected entries, with their range."""
        usual = self.usual(day)
        expected = self._with_recent_surprises(usual, day)
        latest = np.flatnonzero(self.weights(day))[-SCENARIO_DAYS:]
        below, above = self._error_range(latest)
        return HourlyForecast(
            expected=expected,
            low=(expected + min(below, 0) * _scatter(expected)).clip(min=0),
            high=expected + max(above, 0) * _scatter(expected),
            surprises={
                self.dates[past]: np.nan_to_num((self.entries[past] + 10) / (usual + 10), nan=1) for past in latest
            },
        )

    def weights(self, day: date, without: int | None = None) -> Floats:
        """Returns each past day's weight in the usual entries of `day`. The like days' weights sum to 1.

        Newer days weigh more, and so do days on the same weekday. `without` is the number of a past day to leave out.
        """
        is_like = self._like_days(day, without)
        age_days = np.array([abs((day - other).days) for other in self.dates])
        older_than_newest = (age_days - age_days[is_like].min(initial=10**6)).clip(min=0)
        weights = is_like * (0.5 ** (older_than_newest / self.half_life_days) + 1e-6)
        is_same = self._is_same_weekday(day)
        same, others = (is_like & is_same).sum(), (is_like & ~is_same).sum()
        if same and others:
            weights[is_same] *= max(1, SAME_WEEKDAY_WEIGHT * others / same)
        return np.asarray(weights / max(weights.sum(), 1e-300))

    def usual(self, day: date, without: int | None = None) -> Floats:
        """Returns the usual entries of such a day, by station and hour.

        `without` is the number of a past day to leave out, to test the forecast on that day. The result is then NaN
        where no other like day is known.
        """
        weights = self.weights(day, without)
        usual = trimmed_mean(self.entries, weights)
        is_unused = self.is_ordinary & (weights == 0) & (np.arange(len(weights)) != without)
        other_rest_days = is_unused & (self.kinds != WORKING)
        if self.calendar.kind(day) != WORKING and other_rest_days.any():
            borrowed = _scaled_to_totals(trimmed_mean(self.entries, other_rest_days * 1.0), usual)
            usual += OTHER_REST_DAYS_SHARE * np.nan_to_num(borrowed - usual)
        if without is None and np.isnan(usual).any():
            return self._filled_from_other_days(usual)
        return usual

    def _like_days(self, day: date, without: int | None) -> Flags:
        """Returns which past days stand for `day`: the ordinary days of its kind, or failing those the whole ones.

        If there are none, and no day is being left out, days of the nearest kind stand in, and then any days.
        """
        kind = self.calendar.kind(day)
        is_usable = np.arange(len(self.dates)) != without
        choices = [self.kinds == kind]
        if without is None:
            choices += [(self.kinds == WORKING) == (kind == WORKING), is_usable]
        for is_of_kind in choices:
            for is_sound in (self.is_ordinary, self.is_whole):
                if (is_like := is_usable & is_sound & is_of_kind).any():
                    return np.asarray(is_like)
        return np.zeros(len(self.dates), dtype=bool)

    def _is_same_weekday(self, day: date) -> Flags:
        """Returns which past days fall on the same weekday as `day`. Holidays count as a weekday of their own."""
        holiday = self.calendar.holiday
        if holiday(day):
            return np.array([bool(holiday(other)) for other in self.dates])
        return np.array([other.weekday() == day.weekday() and not holiday(other) for other in self.dates])

    def _filled_from_other_days(self, usual: Floats) -> Floats:
        """Fills in the cells that no like day knows from the other days, each scaled to the level of `usual`."""
        day_totals = np.nansum(self.entries * ~np.isnan(usual), axis=(1, 2))
        level = day_totals / (np.nansum(usual * self.is_known, axis=(1, 2)) + 1e-9)
        scaled = self.entries / np.where(level > 0, level, 1).clip(0.25, 4)[:, None, None]
        return np.nan_to_num(np.where(np.isnan(usual), trimmed_mean(scaled, self.is_whole * 1.0), usual))

    def _with_recent_surprises(self, usual: Floats, day: date) -> Floats:
        """Returns the usual entries, plus the lasting part of what was unusual on the two days before."""
        expected = usual.copy()
        for days_since, shares in CARRIED_OVER.items():
            before = day - timedelta(days_since)
            if before in self.dates and self.is_ordinary[past := self.dates.index(before)]:
                is_alike = (self.kinds[past] == WORKING) == (self.calendar.kind(day) == WORKING)
                parts = _surprise(self.entries[past], self.usual(before, without=past))
                expected += usual * np.tensordot(shares, parts, 1) * (1 if is_alike else ACROSS_KINDS_FACTOR)
        return expected.clip(min=0)

    def _error_range(self, days: Ints) -> tuple[float, float]:
        """Returns the RANGE_QUANTILES of the errors in forecasting each of these days from the other past days.

        The errors are in units of `_scatter`, and count only the stations and hours that usually have over 20 entries.
        """
        errors = []
        for past in days.tolist():
            usual = self.usual(self.dates[past], without=past)
            errors.append(np.where(usual > 20, (self.entries[past] - usual) / _scatter(usual), np.nan))
        if len(days) <= 1 or np.isfinite(errors).sum() <= 100:
            return NORMAL_RANGE_SIGMAS
        below, above = np.nanquantile(errors, RANGE_QUANTILES)
        return below, above


def trimmed_mean(values: Floats, weights: Floats) -> Floats:
    """Returns the weighted mean over the first axis, ignoring NaN, without TRIMMED_SHARE of the weight at each end."""
    values, weights = values[weights > 0], weights[weights > 0]
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    order = np.argsort(values, axis=0)
    ranked = np.take_along_axis(values, order, axis=0)
    weight_so_far = np.where(np.isnan(ranked), 0, weights[order]).cumsum(axis=0)
    is_known = weight_so_far[-1] > 0
    kept_weights = np.diff(
        (weight_so_far / np.where(is_known, weight_so_far[-1], 1)).clip(TRIMMED_SHARE, 1 - TRIMMED_SHARE),
        axis=0,
        prepend=TRIMMED_SHARE,
    )
    return np.where(is_known, np.nansum(ranked * kept_weights, axis=0) / (1 - 2 * TRIMMED_SHARE), np.nan)


def _scaled_to_totals(shape: Floats, totals: Floats) -> Floats:
    """Returns one day's entries, `shape`, scaled to have the sums by hour and by station of another day, `totals`."""
    is_known = ~np.isnan(shape + totals)
    shape, totals = np.where(is_known, shape + 1e-6, 0), np.where(is_known, totals, 0)
    for axis in (0, 1) * 5:
        shape = shape * totals.sum(axis, keepdims=True) / (shape.sum(axis, keepdims=True) + 1e-12)
    return np.where(is_known, shape, np.nan)


def _surprise(counted: Floats, usual: Floats) -> Floats:
    """Returns how a day differed from the usual, as four arrays by station and hour of shares of the usual entries.

    They are the difference of the whole network in each hour, of each station over the whole day, of each station over
    a few neighbouring hours, and of each station in each single hour. The last two are measured on what the first two
    leave unexplained. The constants in the divisors damp the shares where there are few entries.
    """
    difference, usual = np.nan_to_num(counted - usual), np.where(np.isnan(counted - usual), 0, usual)
    by_hour = difference.sum(axis=0) / (usual.sum(axis=0) + 100)
    by_station = (difference - by_hour * usual).sum(axis=1, keepdims=True) / (usual.sum(axis=1, keepdims=True) + 100)
    difference = difference - (by_hour + by_station) * usual
    by_nearby_hours = gaussian_filter1d(difference, 1.5) / (gaussian_filter1d(usual, 1.5) + 30)
    return np.array(np.broadcast_arrays(by_hour, by_station, by_nearby_hours, difference / (usual + 30))).clip(
        -0.4, 0.4
    )


def _scatter(expected: Floats) -> Floats:
    """Returns the standard deviation that is assumed for so many expected entries."""
    return np.sqrt(expected + (DAY_TO_DAY_SCATTER * expected) ** 2 + 1e-12)
