"""A day's entries by station and hour, from the days before it. Arrays of entries are by day, station and hour."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from scipy.ndimage import gaussian_filter1d

from turnback.demand import quality
from turnback.demand.calendar import SUNDAY, WORKING, HolidayCalendar
from turnback.support.arrays import Floats

SAME_WEEKDAY_WEIGHT = 1.5
"""The days on the same weekday weigh this many times as much as the other like days together."""
TRIMMED = 0.15
"""The share of the weight that is dropped at each end, cell by cell."""
OTHER_REST_DAYS = 0.1
"""Weekend days are few, so each borrows this much of its shape from the other kind."""
CARRIED_OVER = {1: (0.35, 0.5, 0.45, 0.1), 2: (0.25, 0.1, 0.1, 0.1)}
"""By days since: how much of a day's surprise lasts, by hour, by station, by its part of the day, and by cell."""
ACROSS_KINDS = 0.3
DAY_TO_DAY = 0.1
"""Besides chance, a cell's entries scatter by about this share."""
RANGE = (0.1, 0.9)
NORMAL_RANGE = (-1.28, 1.28)
SCENARIOS = 8


@dataclass(frozen=True, eq=False)
class Forecast:
    expected: Floats
    low: Floats
    high: Floats
    surprises: dict[date, Floats]
    """For the latest like days, their entries over the usual ones."""
    weights: Floats
    """Of each past day in the usual day. Those of other kinds have none."""

    def scaled(self, factor: float) -> "Forecast":
        return replace(self, expected=self.expected * factor, low=self.low * factor, high=self.high * factor)


class Past:
    """Cells that are not known are missing: closed stations, silent gates, and hours that no export has reached."""

    def __init__(self, dates: list[date], entries: Floats, calendar: HolidayCalendar, half_life_days: float) -> None:
        self.dates, self.calendar, self.half_life_days = dates, calendar, half_life_days
        self.kinds = np.array([calendar.kind(day) for day in dates], dtype=np.int64)
        is_open = quality.open_stations(entries)
        self.is_known = is_open[:, :, None] & ~quality.silent_hours(entries, self.kinds, is_open) & ~np.isnan(entries)
        self.entries = np.where(self.is_known, entries, np.nan)
        totals = np.nansum(entries, axis=(1, 2))
        self.is_whole = totals >= 0.1 * totals.max()
        level = quality.levels(entries, np.where(self.is_whole, self.kinds, -1), self.is_known)
        self.is_ordinary = self.is_whole & (abs(level - 1) <= quality.ODD_BEYOND)

    def forecast(self, day: date) -> Forecast:
        usual, weights = self.usual(day), self.weights(day)
        expected = usual.copy()
        for days_since, shares in CARRIED_OVER.items():
            if (before := day - timedelta(days_since)) in self.dates and self.is_ordinary[
                at := self.dates.index(before)
            ]:
                is_alike = (self.kinds[at] == WORKING) == (self.calendar.kind(day) == WORKING)
                parts = _surprise(self.entries[at], self.usual(before, without=at))
                expected += usual * np.tensordot(shares, parts, 1) * (1 if is_alike else ACROSS_KINDS)
        expected = expected.clip(min=0)
        latest = np.flatnonzero(weights)[-SCENARIOS:]
        others = {at: self.usual(self.dates[at], without=at) for at in latest}
        errors = np.array(
            [np.where(own > 20, (self.entries[at] - own) / _scatter(own), np.nan) for at, own in others.items()]
        )
        below, above = (
            np.nanquantile(errors, RANGE) if np.isfinite(errors).sum() > 100 and len(latest) > 1 else NORMAL_RANGE
        )
        return Forecast(
            expected=expected,
            low=(expected + min(below, 0) * _scatter(expected)).clip(min=0),
            high=expected + max(above, 0) * _scatter(expected),
            surprises={self.dates[at]: np.nan_to_num((self.entries[at] + 10) / (usual + 10), nan=1) for at in latest},
            weights=weights,
        )

    def weights(self, day: date, without: int | None = None) -> Floats:
        """Of the ordinary days of the same kind. Failing those, of the nearest kind."""
        kind, usable = self.calendar.kind(day), np.arange(len(self.dates)) != without
        choices = [self.kinds == kind, (self.kinds == WORKING) == (kind == WORKING), usable]
        tried = (
            usable & own & choice
            for choice in choices[: 3 if without is None else 1]
            for own in (self.is_ordinary, self.is_whole)
        )
        like = next((choice for choice in tried if choice.any()), np.zeros_like(usable))
        age = np.array([abs((day - other).days) for other in self.dates])
        weights = like * (0.5 ** ((age - age[like].min(initial=10**6)).clip(min=0) / self.half_life_days) + 1e-6)
        is_holiday = kind == SUNDAY and bool(self.calendar.holiday(day))
        is_same = np.array(
            [
                bool(self.calendar.holiday(other))
                if is_holiday
                else other.weekday() == day.weekday() and not self.calendar.holiday(other)
                for other in self.dates
            ]
        )
        if (like & is_same).any() and (like & ~is_same).any():
            weights[is_same] *= max(1, SAME_WEEKDAY_WEIGHT * (like & ~is_same).sum() / (like & is_same).sum())
        return np.asarray(weights / max(weights.sum(), 1e-300))

    def usual(self, day: date, without: int | None = None) -> Floats:
        """With a day left out, cells that no other like day knows are missing."""
        weights, kind = self.weights(day, without), self.calendar.kind(day)
        usual = trimmed_mean(self.entries, weights)
        others = self.is_ordinary & (weights == 0) & (np.arange(len(weights)) != without)
        if kind != WORKING and (rest_days := others & (self.kinds != WORKING)).any():
            usual += OTHER_REST_DAYS * np.nan_to_num(
                _reshaped(trimmed_mean(self.entries, rest_days * 1.0), usual) - usual
            )
        if without is None and np.isnan(usual).any():
            # A station that no like day knows is taken from other days, at this kind's level.
            level = np.nansum(self.entries * ~np.isnan(usual), axis=(1, 2)) / (
                np.nansum(usual * self.is_known, axis=(1, 2)) + 1e-9
            )
            scaled = self.entries / np.where(level > 0, level, 1).clip(0.25, 4)[:, None, None]
            usual = np.nan_to_num(np.where(np.isnan(usual), trimmed_mean(scaled, self.is_whole * 1.0), usual))
        return usual


def trimmed_mean(values: Floats, weights: Floats) -> Floats:
    """Over the first axis, of the values that are known."""
    values, weights = values[weights > 0], weights[weights > 0]
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    order = np.argsort(values, axis=0)
    ranked = np.take_along_axis(values, order, axis=0)
    upto = np.where(np.isnan(ranked), 0, weights[order]).cumsum(axis=0)
    is_known = upto[-1] > 0
    kept = np.diff((upto / np.where(is_known, upto[-1], 1)).clip(TRIMMED, 1 - TRIMMED), axis=0, prepend=TRIMMED)
    return np.where(is_known, np.nansum(ranked * kept, axis=0) / (1 - 2 * TRIMMED), np.nan)


def _reshaped(shape: Floats, totals: Floats) -> Floats:
    """With the totals of another day, by hour and by station."""
    is_known = ~np.isnan(shape + totals)
    shape, totals = np.where(is_known, shape + 1e-6, 0), np.where(is_known, totals, 0)
    for axis in (0, 1) * 5:
        shape = shape * totals.sum(axis, keepdims=True) / (shape.sum(axis, keepdims=True) + 1e-12)
    return np.where(is_known, shape, np.nan)


def _surprise(counted: Floats, usual: Floats) -> Floats:
    """How a day differed, as shares of the usual: by hour, by station, by a station's part of the day, and by cell."""
    rest, usual = np.nan_to_num(counted - usual), np.where(np.isnan(counted - usual), 0, usual)
    by_hour = rest.sum(axis=0) / (usual.sum(axis=0) + 100)
    by_station = (rest - by_hour * usual).sum(axis=1, keepdims=True) / (usual.sum(axis=1, keepdims=True) + 100)
    rest = rest - (by_hour + by_station) * usual
    by_part = gaussian_filter1d(rest, 1.5) / (gaussian_filter1d(usual, 1.5) + 30)
    return np.array(np.broadcast_arrays(by_hour, by_station, by_part, rest / (usual + 30))).clip(-0.4, 0.4)


def _scatter(expected: Floats) -> Floats:
    return np.sqrt(expected + (DAY_TO_DAY * expected) ** 2 + 1e-12)
